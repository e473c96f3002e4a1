"""What any release stored opens whole in this one."""

import base64
import json
from datetime import date

import polars
import pytest
import simplefix

from tests.support import stored
from tests.support.callers import ABC, add_users
from tests.support.console import Browser
from tests.support.ebs import MOVED
from tests.support.makes import id_of, makes
from tests.support.samples import SAMPLES
from tradedock import TableMapping
from tradedock.intake.backlog import without_outcome
from tradedock.intake.cs2 import edits
from tradedock.store import (
    drafts,
    editions,
    executions,
    fetches,
    mappings,
    orders,
    reconciliations,
    sheet_books,
    submissions,
    verdicts,
)
from tradedock.store.datasets import all_datasets
from tradedock.store.table import FORMAT_VERSION, Key, decode

DAY = stored.RECEIVED.date()


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def entries(request, dock):
    return stored.load(dock, stored.FOLDER / f"version-{request.param}.jsonl")


def test_everything_says_its_version_and_parquet_has_columns_that_are_still_declared(entries):
    declared = {dataset.prefix: {column.name for column in dataset.columns} for dataset in all_datasets()}
    tables = set()
    for entry in entries:
        if "Item" in entry:
            assert "format_version" in entry["Item"]
        elif entry["Bucket"] == "outbox":
            assert "format-version" in entry["Metadata"]
            if entry["Key"].endswith(".parquet"):
                prefix, rows = (
                    entry["Key"].partition("firm=")[0],
                    polars.read_parquet(base64.b64decode(entry["Body"])),
                )
                assert len(rows)
                assert set(rows.columns) <= declared[prefix]
                tables.add(prefix)
    assert len(tables) >= 5


def test_each_submission_opens_with_its_findings_and_its_page(dock, entries):
    records = submissions.listing(dock.stack.table, "ABC", first_day=DAY, last_day=DAY).records
    assert len(records) == 12
    assert [upload for upload, _ in without_outcome(dock.stack) if upload.firm == "ABC"] == []
    add_users(dock)
    browser = Browser(ABC)
    for record in records:
        assert verdicts.load(dock.stack, record) == json.loads(
            dock.stack.outbox.get(f"{record.key}.verdict.json")
        )
        assert {
            finding.code for finding in verdicts.load_findings(dock.stack, record)
        } == record.counts.keys()
        assert record.file in browser.get(f"/submissions/{record.id}").text


def test_executions_drafts_and_reconciliations_open(dock, entries):
    stack = dock.stack
    found = {execution.status: execution for execution in executions.of_day(stack.table, "ABC", DAY)}
    accepted, rejected = found["accepted"], found["rejected"]
    assert [basket.nyse_stocks for basket in executions.baskets(stack, accepted)] == [15]
    assert [accepted.dptr(basket, DAY) for basket in executions.baskets(stack, accepted)] == ["matched"]
    assert (rejected.state, [change.user for change in rejected.changes]) == ("edited", [ABC.user])
    assert edits.load_draft(stack, rejected).clearing_firm == "1234"
    [draft] = drafts.unsubmitted(stack.table, ABC.user)
    assert b"<submission" in drafts.get(stack.table, ABC.user, draft.id).document
    [day] = reconciliations.listing(stack.table, "ABC").records
    assert len(reconciliations.breaks(stack, day)) == day.summary["breaks"] == 3
    assert fetches.received_days(stack.table, "FETCH#ABC#ABC#Prod#0", date.min) == {DAY}


def test_a_stored_order_takes_another_makes_and_remembers_its_ids(dock, entries):
    makes = "ABC\nPQ {}\n\nADD BUY\n100 PEP 168.40\nGTC DNR A\nWAS 4000\n\nRE PQ 101/03042024\n\n"
    record = dock.drop("makes/ABC/later.fcs", makes.format("103 PD") + makes.format(104), at=stored.RECEIVED)
    answers = [(answer["status"], answer["order_quantity"]) for answer in dock.verdict(record)["messages"]]
    assert answers == [("duplicate", 4000), ("accepted", 4100)]
    chain = orders.history(dock.stack.table, "ABC", "PQ 0101/03042024")
    assert [step.quantity for step in chain] == [2000, 2500, 4000, 4000, 4100]


def test_a_stored_journal_gives_its_verdict_again(dock, entries):
    """A Makes attempt that failed after its commit is finished from the journal, by whichever release."""
    for record in submissions.listing(dock.stack.table, "ABC", format="makes").records:
        verdict, findings = dock.verdict(record), verdicts.load_findings(dock.stack, record)
        dock.stack.table.delete(Key(submissions.subject(record.id), "RECORD"))
        finished = dock.deliver(record.upload)
        assert finished.outputs == record.outputs
        again = dock.verdict(finished)
        if "causes" in verdict:  # The snapshots before format version 3 have none.
            assert again["causes"] == verdict.pop("causes")
        assert sum(cause["count"] for cause in again.pop("causes")) == sum(verdict["counts"].values())
        assert again == {**verdict, "format_version": FORMAT_VERSION}
        assert verdicts.load_findings(dock.stack, finished) == findings


def test_a_stored_line_and_a_stored_unmatched_fill_are_taken_up(dock):
    stored.load(dock, stored.FOLDER / "version-2.jsonl")
    assert (
        dock.drop("makes/XYZ/next.fix", makes({49: "XYZ", 37: id_of(5)}, own=6, after=5)).status == "accepted"
    )
    found = [
        (each.status, each.quantity, each.leaves) for each in orders.listing(dock.stack.table, "XYZ").records
    ]
    assert found == [("open", 1000, 700), ("done_for_day", 1000, 900)]


def test_a_stored_pack_of_orders_is_read_and_changed(dock):
    stored.load(dock, stored.FOLDER / "version-3.jsonl")
    requests = makes({49: "PAK"}, own=21) + makes({49: "PAK", 37: id_of(1)}, own=30, after=1)
    record = dock.drop("makes/PAK/next.fix", requests)
    assert (record.summary["duplicates"], record.summary["accepted"]) == (1, 1)
    leaves = [each.leaves for each in orders.listing(dock.stack.table, "PAK").records]
    assert leaves == [*[700] * 3, 1000, *[700] * 11, 650, *[700] * 3, 1000]
    steps = orders.history(dock.stack.table, "PAK", "KL 0005/03042024")
    assert [step.leaves for step in steps] == list(range(700, 649, -1))


def attribute_names(value, path=""):
    """Every path to a value in an item. The keys of `summary` and the like are content, and are left out."""
    if isinstance(value, list):
        return {name for element in value for name in attribute_names(element, path)} | {path}
    if isinstance(value, dict) and not path.endswith(("summary", "counts", "outputs", "details")):
        return {name for key, inner in value.items() for name in attribute_names(inner, f"{path}/{key}")}
    return {path}


def stored_names(items):
    return {name for item in items for name in attribute_names(item, item["pk"].partition("#")[0])}


def test_items_are_written_under_the_names_of_the_current_format_version(dock):
    lines = (stored.FOLDER / f"version-{FORMAT_VERSION}.jsonl").read_text().splitlines()
    released = [decode(entry["Item"]) for entry in map(json.loads, lines) if "Item" in entry]
    stored.fill(dock)
    assert stored_names(dock.items()) == stored_names(released)


def test_a_mapping_is_stored_as_the_text_of_its_file(dock):
    mapping = TableMapping(
        table="blotter", zone="UTC", columns={"Col 5": "time"}, values={"side": {"1": "buy"}}
    )
    toml = 'table = "blotter"\nzone = "UTC"\ncolumns."Col 5" = "time"\nvalues.side."1" = "buy"\n'
    mappings.save(dock.stack.table, "ABC", "blotter", mapping)
    item = {"pk": "MAPPINGS#ABC", "sk": "blotter", "toml": toml, "format_version": FORMAT_VERSION}
    assert item in dock.items()
    assert mappings.load(dock.stack.table, "ABC") == [mapping]


def test_an_edition_and_a_sheets_latest_books_keep_their_stored_forms(dock):
    edition = editions.StoredEdition(date(2020, 11, 30), "Invented", MOVED.decode())
    editions.save(dock.stack.table, edition)
    sheet_books.note(dock.stack.table, "sheet", "books", "now")
    for item in (
        {"pk": "EDITIONS", "sk": "2020-11-30", "name": "Invented", "toml": MOVED.decode()},
        {"pk": "SUBMISSION#sheet", "sk": "BOOKS", "books": "books", "place": "now#books"},
    ):
        assert item | {"format_version": FORMAT_VERSION} in dock.items()
    assert (editions.load(dock.stack.table), sheet_books.latest(dock.stack.table, "sheet")) == (
        [edition],
        "books",
    )


def test_a_pending_replacement_is_stored_as_a_list_in_a_fixed_order(dock):
    messages = (SAMPLES / "makes" / "good.fix").read_bytes().splitlines(keepends=True)
    order = simplefix.FixParser()
    order.append_buffer(messages[0].replace(b"|", b"\x01"))
    replacement = order.get_message()
    original_id = replacement.get(11).decode()
    for tag, value in {35: "G", 11: "ZZ 9/03042024", 37: original_id, 41: original_id, 38: 900}.items():
        replacement.remove(tag)
        replacement.append_pair(tag, value)
    dock.drop("makes/ABC/day.fix", messages[0] + replacement.encode() + b"\n")
    [item] = [item for item in dock.items() if item["sk"] == "ORDER"]
    terms = [item[name] for name in ("side", "symbol", "price", "time_in_force")]
    terms += [item[name] for name in ("conditions", "account_type", "give_up")]
    assert item["pending"] == [["ZZ 0009/03042024", ["ZZ 9/03042024", terms, 900, item["instructions"]]]]
