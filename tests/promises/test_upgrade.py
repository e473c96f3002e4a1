"""What format version 1 left wrong is put right, and its orders go on where they were.

The snapshot has a report of 10 contracts corrected to 12, one of 100 with another content letter, one of
1,000 of another member under a name with " (1)", and one of 10,000 of a member called TEST, in a zip.
"""

import pytest

from tests.support import stored
from tests.support.blotters import NAME, report_of, trade
from tests.support.ehr_days import DAY, contracts, day_of
from tests.support.makes import INELIGIBLE, cancel, fill, id_of, makes, orders_csv, outcome, report
from tradedock.intake.ehr.upgrade import settle_every_day


@pytest.fixture(autouse=True)
def _version_1(dock):
    stored.load(dock, stored.FOLDER / "version-1-corrections.jsonl")


def sums(dock):
    return [
        contracts(dock.stack, table) for table in ("ehr_trades", "ehr_trades_replaced", "ehr_test_trades")
    ]


def test_the_upgrade_leaves_only_the_standing_reports_and_can_be_repeated(dock):
    assert (sums(dock), day_of(dock).status) == ([1122, 0, 10_000], "breaks")
    for _ in range(2):
        assert list(settle_every_day(dock.stack)) == [("ABC", DAY)]
        assert (sums(dock), day_of(dock).status) == ([11_112, 10, 0], "matched")


def test_without_the_upgrade_a_day_is_put_right_by_its_next_file(dock):
    dock.drop(f"ehr/ABC/{NAME}", report_of(trade(quantity=15)))
    assert sums(dock) == [11_115, 22, 0]


def test_an_order_remembers_its_fill_and_its_cancel_and_its_unmatched_makes_can_be_sent_again(dock):
    all_or_none = makes({37: id_of(5), 18: "G"}, own=6, after=5)
    record = dock.drop("makes/ABC/again.fix", fill(200) + cancel({43: "Y"}) + makes() + all_or_none)
    assert [outcome(entry) for entry in dock.verdict(record)["messages"]] == [(1000, 800), INELIGIBLE]
    assert "MAKES-STALE" in dock.drop("makes/ABC/orders.csv", orders_csv(quantity=1000, leaves=1000)).counts
    bust = report(1, {20: 1, 17: "X2", 19: "X1", 32: 200, 151: 1000})
    assert dock.drop("makes/ABC/bust.fix", bust).counts == {}
