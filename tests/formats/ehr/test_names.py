from datetime import date

import pytest

from tests.support.blotters import NAME, blotter_of, report_of, trade
from tradedock import check
from tradedock.formats.ehr.names import environment_of, read_name

DAY = date(2024, 3, 15)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        (NAME, ("0", "Prod", "ABC", DAY, True)),
        ("ISE_EHR_g_2_Prod_ABC_20240315 (1).txt", ("g", "Prod", "ABC", DAY, False)),
        ("Copy of ise_ehr_G_2_TEST_abc_20240315_v2.TXT", ("g", "Test", "abc", DAY, False)),
        ("ISE_EHR_0_1_Prod_ABC.txt", ("0", "Prod", "ABC", None, False)),
        ("ISE_EHR_0_1_Prod_ABC_20240230.txt", ("0", "Prod", "ABC", None, False)),
        ("ISE_EHR_0_1_Prod_20240315.txt", None),
        ("report.txt", None),
    ],
)
def test_the_parts_are_read_from_a_name_that_has_been_altered(name, parts):
    assert read_name(name) == parts
    assert check(report_of(trade()), name=name).counts == ({} if name == NAME else {"EHR-NAME": 1})


@pytest.mark.parametrize(
    ("name", "environment"),
    [
        ("ISE_EHR_0_1_Test_ABC_20240315 (1).txt", "Test"),
        ("ISE_EHR_0_1_Prod_TEST_20240315.txt", "Prod"),
        ("ISE_EHR_0_test_Prod_ABC_20240315.txt", "Prod"),
        ("copy of ehr_0_v_2_test_ABC.csv", "Test"),
        ("trades_TEST_20240315.csv", "Test"),
        ("trades_test.csv", "Test"),
        ("Test blotter.csv", "Test"),
        ("trades_Prod_TEST_20240315.csv", "Prod"),
        ("trades_testing_latest.csv", "Prod"),
    ],
)
def test_one_rule_tells_a_test_report_and_a_test_blotter(name, environment):
    assert environment_of(name) == check(blotter_of(trade()), name=name).summary["environment"] == environment
