import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import polars
import pytest

from tests.support.callers import ABC, add_users
from tests.support.console import Browser
from tests.support.dock import s3_event
from tests.support.ebs import EQUITY, MOVED, content, equity, moved, option, sheet
from tests.support.invoking import invoke
from tests.support.weeks import books_of, sheet_of, week
from tradedock import TableMapping
from tradedock.intake import pipeline
from tradedock.store import editions, mappings, sheet_books, submissions
from tradedock.store.editions import StoredEdition


def test_an_accepted_blue_sheet_has_its_rows_under_the_firm_of_its_clearing_number(dock):
    submission = dock.drop("ebs/answer.txt", content(sheet(equity(), option())))
    assert (submission.status, submission.firm) == ("accepted", "ABC")
    assert len(dock.objects("tables/ebs_transactions/firm=ABC/")) == len(dock.objects("personal/")) == 1


def test_the_folder_names_the_firm_whatever_the_header_says(dock):
    assert dock.drop("ebs/XYZ/answer.txt", content(sheet(equity()))).firm == "XYZ"


def test_a_rejected_blue_sheet_adds_no_rows(dock):
    submission = dock.drop("ebs/ABC/answer.txt", content(sheet(equity(), option(price=""))))
    assert (submission.status, submission.counts) == ("rejected", {"EBS-REQUIRED": 1})
    assert dock.objects("tables/") == dock.objects("personal/") == {}


def load_edition(dock, first_day):
    editions.save(dock.stack.table, StoredEdition(first_day, "Invented", MOVED.decode()))


def test_a_sheet_is_read_by_the_edition_of_its_creation_date(dock):
    load_edition(dock, date(2020, 11, 30))
    before = dock.drop("ebs/ABC/a.txt", content(sheet(equity(), created="201129")))
    after = dock.drop("ebs/ABC/b.txt", content(sheet(moved("MEMX"), created="201130")))
    assert (before.counts, before.summary.get("edition"), after.counts, after.summary["edition"]) == (
        {},
        None,
        {},
        "Invented",
    )
    assert polars.read_parquet(dock.stack.outbox.get(after.outputs["rows.parquet"]))[
        "exchange"
    ].to_list() == ["MEMX"]
    wrong = content(sheet(moved("MEMZ"), created="201130"))
    dry_run = pipeline.dry_run(dock.stack, wrong, "c.txt", format="ebs", firm="ABC", at=datetime.now(UTC))
    assert dry_run.findings.counts == dock.drop("ebs/ABC/c.txt", wrong).counts == {"EBS-CODE": 1}


def test_books_are_compared_by_the_edition_that_their_sheet_was_read_by(dock):
    load_edition(dock, date(2017, 1, 1))
    filed = dock.drop("ebs/ABC/a.txt", content(sheet(moved("MEMX"))))
    editions.delete(dock.stack.table, date(2017, 1, 1))
    books = send_books(dock, filed, books_of([EQUITY | {"exchange": "MEMX"}]))
    assert (books.summary["reconciliation"], books.details["warnings"]) == ("matched", [])


def send_books(dock, filed, books, firm="ABC", **options):
    return dock.drop(f"ebs/{firm}/books/{filed.id}/books.csv", books, **options)


@pytest.mark.parametrize("books", [books_of(week(300)), sheet_of(week(300))])
def test_the_result_is_stored_announced_and_shown(dock, books):
    filed = dock.drop("ebs/ABC/a.txt", sheet_of([one for one in week(300) if one["branch"] != "10B"]))
    upload, events = dock.put(f"ebs/ABC/books/{filed.id}/books", books), []

    def note_events(call, send):
        events.extend(json.loads(entry["Detail"]) for entry in call.request.get("Entries", ()))
        return send(call.request)

    invoke("ebs", s3_event(upload), interfere=note_events)
    record, count = (
        submissions.get(dock.stack.table, upload.id),
        sum(one["branch"] == "10B" for one in week(300)),
    )
    [event], [pattern] = events, record.details["patterns"]
    assert event["summary"] == record.summary
    assert [record.summary[key] for key in ("kind", "sheet", "reconciliation", "breaks")] == [
        "books",
        filed.id,
        "breaks",
        count,
    ]
    assert len(dock.stack.outbox.get(event["outputs"]["breaks.csv"]).splitlines()) == 1 + count
    assert len(dock.objects("tables/")) == 1
    add_users(dock)
    page = Browser(ABC).get(f"/submissions/{record.id}")
    assert (page.texts("#patterns a"), "No errors" in page.text) == ([pattern["message"]], False)
    assert page.click(filed.file).id == filed.id


def test_the_books_are_read_by_the_firms_mapping(dock):
    filed = dock.drop("ebs/ABC/a.txt", content(sheet(equity())))
    mappings.save(
        dock.stack.table, "ABC", "ebs trades", TableMapping(table="ebs trades", columns={"Papier": "ticker"})
    )
    assert send_books(dock, filed, "Papier,Qty\nKO,300\n").summary["matched"] == 1


def test_the_latest_books_stand_whichever_are_processed_first(dock):
    filed = dock.drop("ebs/ABC/a.txt", content(sheet(equity())))
    earlier = dock.put(
        f"ebs/ABC/books/{filed.id}/1.csv", books_of([]), at=datetime.now(UTC) - timedelta(hours=1)
    )
    later = send_books(dock, filed, books_of([EQUITY]))
    assert (dock.deliver(earlier).summary["breaks"], sheet_books.latest(dock.stack.table, filed.id)) == (
        1,
        later.id,
    )


def test_books_that_cannot_be_compared_are_rejected_with_the_cause(dock):
    def cause(filed, books=b"ticker,quantity\nKO,300\n", **options):
        record = send_books(dock, filed, books, **options)
        assert (record.status, record.counts, "breaks.csv" in record.outputs) == (
            "rejected",
            {"EBS-BOOKS": 1},
            False,
        )
        return record.findings[0]["message"]

    filed = dock.drop("ebs/ABC/a.txt", content(sheet(equity(), option())))
    assert cause(filed, b"ticker,quantity\nKO,many\n").startswith("Row 2: quantity 'many'")
    assert "lacks the column quantity" in cause(filed, b"ticker,price\nKO,1\n")
    assert "is rejected, so nothing was reconciled" in cause(filed, content(sheet(equity(price=""))))
    assert (
        cause(filed, firm="XYZ")
        == cause(replace(filed, id="0" * 24))
        == cause(send_books(dock, filed, books_of([])))
    )
    assert "was not accepted" in cause(dock.drop("ebs/ABC/b.txt", content(sheet(equity(price="")))))
    dock.configure(max_reconciled_transactions=2)
    assert "The books have over 2 trades" in cause(filed, books_of(week(3)))
    dock.configure(max_reconciled_transactions=1)
    assert "has over 1 transactions" in cause(filed)
    dock.configure(max_reconciled_transactions=2)
    dock.stack.s3.delete_object(Bucket="inbox", Key=filed.key, VersionId=filed.version_id)
    assert "is no longer kept" in cause(filed)


def test_books_beside_their_sheet_are_told_where_to_go(dock):
    [finding] = dock.drop("ebs/ABC/books.csv", books_of(week(3))).findings
    assert finding["message"].endswith("put it in ebs/ABC/books/<the sheet's submission ID>/")
