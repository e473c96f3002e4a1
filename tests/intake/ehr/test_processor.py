from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from itertools import permutations

import pytest

from tests.support.blotters import NAME, blotter_of, report_of, trade
from tests.support.ehr_days import day_of
from tests.support.tables import renamed, workbook_of
from tradedock import TableMapping
from tradedock.files.spreadsheet.unread import UnreadColumns
from tradedock.handlers.runtime import HandlerError
from tradedock.store import mappings, reconciliations

EVENING = datetime(2024, 3, 15, 23, tzinfo=UTC)
REPORT, BLOTTER = f"ehr/ABC/{NAME}", "ehr/ABC/blotter.csv"


@pytest.mark.parametrize(("order", "waiting"), [(1, "awaiting_blotter"), (-1, "awaiting_report")])
def test_either_may_come_first(dock, order, waiting):
    first, second = [(REPORT, report_of(trade())), (BLOTTER, blotter_of(trade(premium="1.25")))][::order]
    submission = dock.drop(*first)
    assert submission.details == {"reconciliation": {"day": "2024-03-15", "environment": "Prod"}}
    assert day_of(dock).status == waiting
    assert reconciliations.breaks(dock.stack, day_of(dock)) == []
    dock.drop(*second)
    assert (day_of(dock).status, day_of(dock).summary["differing"]) == ("breaks", 1)
    [row] = reconciliations.breaks(dock.stack, day_of(dock))
    assert (row["fields"], row["report_values"], row["blotter_values"]) == ("premium", "1.20", "1.25")
    assert len(dock.objects("tables/")) == 1


@pytest.mark.parametrize("order", list(permutations(range(4)))[::5])
def test_the_newest_uploads_stand_whatever_the_order_of_events(dock, order):
    uploads = [
        dock.put(
            REPORT.replace(".txt", " (1).txt"), report_of(trade(quantity=1)), at=EVENING - timedelta(hours=1)
        ),
        dock.put(REPORT, report_of(trade()), at=EVENING),
        dock.put(BLOTTER, blotter_of(trade(quantity=2)), at=EVENING),
        dock.put(BLOTTER, blotter_of(trade()), at=EVENING + timedelta(milliseconds=1)),
    ]
    for index in order:
        dock.deliver(uploads[index])
    day = day_of(dock)
    assert (day.status, [r.id for r in day.reports], day.blotter.id) == (
        "matched",
        [uploads[1].id],
        uploads[3].id,
    )


def test_racing_uploads_meet(dock, monkeypatch):
    uploads = dock.put(REPORT, report_of(trade())), dock.put(BLOTTER, blotter_of(trade()))
    save, rivals = reconciliations.save, []
    with ThreadPoolExecutor(1) as other:

        def save_after_the_rival_had_its_chance(*arguments):
            if not rivals:
                rivals.append(other.submit(dock.deliver, uploads[1]))
                with pytest.raises(TimeoutError):
                    rivals[0].result(0.3)
            save(*arguments)

        monkeypatch.setattr(reconciliations, "save", save_after_the_rival_had_its_chance)
        dock.deliver(uploads[0])
    assert (rivals[0].result().status, day_of(dock).status) == ("accepted", "matched")


@pytest.mark.parametrize("took_effect", [False, True])
def test_a_late_retry_does_not_undo_a_newer_upload(dock, monkeypatch, took_effect):
    dock.drop(REPORT, report_of(trade()))
    older = dock.put(BLOTTER, blotter_of(trade(quantity=2)), at=EVENING)
    save = reconciliations.save
    with monkeypatch.context() as patch:
        patch.setattr(reconciliations, "save", lambda *record: (took_effect and save(*record), 1 / 0))
        with pytest.raises(HandlerError):
            dock.deliver(older)
    dock.drop(BLOTTER, blotter_of(trade()))
    assert dock.deliver(older).status == "accepted"
    assert (day_of(dock).status, reconciliations.breaks(dock.stack, day_of(dock))) == ("matched", [])


def test_a_rejected_upload_supersedes_nothing(dock):
    dock.drop(REPORT, report_of(trade()))
    dock.drop(BLOTTER, blotter_of(trade()))
    before = day_of(dock)
    assert dock.drop(REPORT, report_of(trade())[:200]).status == "rejected"
    assert dock.drop(BLOTTER, blotter_of(trade(side="?"))).status == "rejected"
    assert day_of(dock) == before


def test_a_side_whose_original_has_expired_is_awaited_again(dock):
    gone = dock.drop(REPORT, report_of(trade()))
    dock.stack.s3.delete_object(Bucket=gone.bucket, Key=gone.key, VersionId=gone.version_id)
    assert dock.drop(BLOTTER, blotter_of(trade())).status == "accepted"
    assert (day_of(dock).status, day_of(dock).reports) == ("awaiting_report", [])


def test_firms_and_environments_stay_apart(dock):
    dock.drop(BLOTTER, blotter_of(trade()))
    dock.drop(REPORT.replace("Prod", "Test"), report_of(trade()))
    dock.drop(REPORT.replace("Prod", "Test").replace(".txt", " (1).txt"), report_of(trade()))
    dock.drop(f"ehr/XYZ/{NAME}", report_of(trade()))
    assert (day_of(dock).status, day_of(dock, "XYZ").status) == ("awaiting_report", "awaiting_blotter")
    dock.drop(BLOTTER, blotter_of(trade(environment="test", quantity=1)))
    assert (day_of(dock).status, day_of(dock, environment="Test").status) == ("awaiting_report", "breaks")


def test_the_reports_of_a_firms_members_count_together(dock):
    dock.drop(REPORT, report_of(trade()))
    dock.drop(REPORT.replace("_ABC_", "_ABCMM_"), report_of(trade(symbol="GE")))
    dock.drop(BLOTTER, blotter_of(trade(), trade(symbol="GE")))
    assert (day_of(dock).status, day_of(dock).summary["matched"]) == ("matched", 2)


def test_a_blotter_with_no_date_is_of_the_day_of_receipt(dock):
    dock.drop(BLOTTER, blotter_of(trade(), without=["trade_date"]), at=EVENING + timedelta(hours=2))
    dock.drop(REPORT, report_of())
    assert day_of(dock).summary["missing_from_report"] == 1


def test_too_many_trades_are_accepted_but_not_compared(dock):
    dock.configure(max_reconciled_trades=1)
    dock.drop(BLOTTER, blotter_of(trade()))
    assert dock.drop(REPORT, report_of(trade(), trade())).status == "accepted"
    assert day_of(dock).status == "too_large"


def test_days_and_breaks_come_in_pages(dock):
    for firm, day in [("ABC", 13), ("ABC", 14), ("XYZ", 14)]:
        dock.drop(f"ehr/{firm}/{day}.csv", blotter_of(trade(trade_date=f"2024-03-{day}")))
    dock.drop(REPORT, report_of())
    dock.drop(BLOTTER, blotter_of(*(trade(symbol=symbol) for symbol in ("A", "=B", '"C,""D"', "D"))))
    table = dock.stack.table
    first = reconciliations.listing(table, "ABC", limit=2)
    second = reconciliations.listing(table, "ABC", limit=2, cursor=first.cursor)
    assert [day.day[-2:] for day in first.records + second.records] == ["15", "14", "13"]
    assert second.cursor is None
    everyones = reconciliations.listing(table, None, first_day=date(2024, 3, 14), last_day=date(2024, 3, 14))
    assert [day.firm for day in everyones.records] == ["XYZ", "ABC"]
    page = reconciliations.breaks(dock.stack, day_of(dock), start=1, limit=2)
    assert [row["symbol"] for row in page] == ["=B", 'C,"D']


def test_a_firms_mapping_reads_its_blotter_and_is_kept_with_it(dock):
    blotter = workbook_of(renamed([trade(side="1", time="14:00:00")], quantity="A", symbol="B", premium="C"))
    mapping = TableMapping(
        table="blotter",
        columns={"A": "quantity", "B": "symbol", "C": "premium"},
        values={"side": {"1": "buy"}},
        zone="UTC",
    )
    mappings.save(dock.stack.table, "ABC", "blotter", mapping)
    assert dock.drop("ehr/XYZ/blotter.xlsx", blotter).counts == {"FILE-FORMAT": 1}
    submission = dock.drop("ehr/ABC/blotter.xlsx", blotter)
    assert dock.verdict(submission)["import"]["time_zone"]["value"] == "UTC"
    mappings.delete(dock.stack.table, "ABC", "blotter")
    dock.drop(REPORT, report_of(trade()))
    assert day_of(dock).status == "matched"


def test_a_stored_blotter_that_can_no_longer_be_read_does_not_fail_the_report(dock, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(UnreadColumns, "apply", lambda self, rows: None)
        blotter = dock.drop(BLOTTER, blotter_of(trade()).replace(b",time,", b",Col 2,"))
    report = dock.drop(REPORT, report_of(trade()))
    assert (blotter.status, report.status, report.counts) == (
        "accepted",
        "accepted",
        {"EHR-BLOTTER-UNREADABLE": 1},
    )
    assert day_of(dock).status == "awaiting_blotter"
