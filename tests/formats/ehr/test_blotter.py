import pytest

from tests.support.blotters import blotter_of, report_of, trade
from tests.support.samples import SAMPLES
from tradedock import check


def faults(content):
    return [(f.code, f.line, f.field) for f in check(content).findings]


def test_a_blotter_is_told_from_its_headings():
    verdict = check(blotter_of(trade(), trade(quantity=5)))
    assert (verdict.format, verdict.status, verdict.findings) == ("ehr", "accepted", [])
    assert verdict.summary == {
        "kind": "blotter",
        "trades": 2,
        "contracts": 15,
        "business_date": "2024-03-15",
        "environment": "Prod",
    }


def test_a_report_saved_as_csv_and_cut_short_is_no_blotter():
    lines = report_of(trade()).decode().splitlines()[:2]
    assert check("\n".join(",".join(line.split()) for line in lines).encode()).counts["EHR-FOOTER"] == 1


def test_a_blue_sheets_trades_are_no_blotter():
    assert check(SAMPLES / "ebs" / "trades.csv").counts == {"FILE-FORMAT": 1}


def test_every_bad_cell_is_located():
    bad = trade(side="HOLD", quantity=0), trade(premium="-1", expiration=""), trade(sub_account="1.23E+11")
    assert faults(blotter_of(*bad)) == [
        ("EHR-BLOTTER", line, field)
        for line, field in [
            (2, "side"),
            (2, "quantity"),
            (3, "expiration"),
            (3, "premium"),
            (4, "sub_account"),
        ]
    ]


def test_a_missing_column_is_named():
    assert faults(blotter_of(trade(), without=["strike"])) == [("EHR-BLOTTER", 1, "strike")]


def test_of_several_days_the_busiest_is_the_blotters():
    verdict = check(blotter_of(trade(), trade(), trade(trade_date="2024-03-18")))
    assert (verdict.status, verdict.counts) == ("accepted", {"EHR-BLOTTER-DAYS": 1})
    assert verdict.summary["business_date"] == "2024-03-15"


@pytest.mark.parametrize(
    ("name", "day", "environment"),
    [
        ("desk_Test_20240314.csv", "2024-03-14", "Test"),
        ("latest 2024-03-13.csv", "2024-03-13", "Prod"),
        ("latest-20249999.csv", None, "Prod"),
    ],
)
def test_the_name_says_what_the_cells_do_not(name, day, environment):
    summary = check(blotter_of(trade(), without=["trade_date"]), name=name).summary
    assert (summary["business_date"], summary["environment"]) == (day, environment)
