"""The write-ahead journal that makes a Makes file atomic: it takes effect completely or not at all.

A firm's stored orders are its book. An attempt first streams all that it intends to write into one object,
the journal. It then records the submission as pending work on each book that the file names, and last writes
a small commit object.

Whoever next holds the lease on a book with pending work finishes that work if the commit exists. If it does
not, the holder fences the commit off, and only then clears the pending work. The fence is needed because a
write of the commit whose reply never came may still be on its way.
"""

import gzip
import json
import os
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias, cast

from tradedock.formats.makes.outputs import Output
from tradedock.formats.makes.tables import ANSWERS
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Batch, Table
from tradedock.model.verdict import Finding
from tradedock.store.bucket import JSON, ObjectWriter
from tradedock.store.errors import StoreError
from tradedock.store.stack import Stack
from tradedock.store.table import FORMAT_VERSION, DynamoTable, Item, Key, batched
from tradedock.store.verdicts import excerpt_of, stored_excerpt

_COMMIT = "commit.json"
_ITEMS_IN_AN_ENTRY = 100
_FROM_TEXT: dict[str, Any] = {"decimal": Decimal, "timestamp": datetime.fromisoformat}


class Commit(NamedTuple):
    """The record that a submission's journal is complete and must be applied.

    `firm` is the submission's own firm, `books` lists the firms whose orders it may change, and `day` is the
    day of receipt.
    """

    submission_id: str
    firm: str | None
    books: list[str]
    day: str


class BookSummary(NamedTuple):
    """`latest_position` is the `Arrival.position` of the latest upload that has been applied to the book."""

    orders: int
    unmatched_pages: int
    latest_position: str


class PendingWork(NamedTuple):
    """A submission that may not be fully applied to a book. Its first `written` items are known to be."""

    submission_id: str
    written: int = 0


def _bytes_as_text(content: bytes) -> dict[str, str]:
    return {"base64": b64encode(content).decode()}


def _with_bytes(stored: dict[str, Any]) -> Any:
    return b64decode(stored["base64"]) if "base64" in stored else stored


class ItemsEntry(NamedTuple):
    """Items to write to a firm's book."""

    firm: str
    content: bytes

    @property
    def items(self) -> list[Item]:
        items: list[Item] = json.loads(self.content, object_hook=_with_bytes)
        return items


class OutputEntry(NamedTuple):
    """The next piece of an output."""

    output: Output
    content: bytes


class RowsEntry(NamedTuple):
    """A batch of the table of answers."""

    content: bytes

    @property
    def batch(self) -> Batch:
        batch: dict[str, list[Any]] = json.loads(self.content)
        for column in ANSWERS.columns:
            if parse := _FROM_TEXT.get(column.kind):
                batch[column.name] = [parse(text) if text else None for text in batch[column.name]]
        return batch


class VerdictEntry(NamedTuple):
    """The verdict with all the findings that were kept, so that a retry need not check the file again."""

    content: bytes

    def restore(self, builder: VerdictBuilder) -> None:
        """Earlier releases did not keep the causes, and format version 1 did not keep the import report."""
        builder.summary, builder.skipped, builder.messages, counts, stored, *more = json.loads(self.content)
        builder.import_report, causes = [*more, None, None][:2]
        findings = [
            Finding(code, severity, message, line, column, field, value, title, excerpt_of(excerpt))
            for code, severity, message, line, column, field, value, title, excerpt in stored
        ]
        builder.findings.merge(findings, counts, causes)


JournalEntry: TypeAlias = ItemsEntry | OutputEntry | RowsEntry | VerdictEntry


class JournalWriter:
    """Writes a journal. Each entry is a gzip member: a JSON line, `[kind, label, size]`, and `size` bytes."""

    def __init__(self, output: ObjectWriter) -> None:
        self._output = output

    def add_items(self, firm: str, items: Iterable[Item]) -> None:
        for batch in batched(items, _ITEMS_IN_AN_ENTRY):
            # The bulk of a large file's items is compressed already.
            self._add("items", firm, json.dumps(batch, default=_bytes_as_text).encode(), compression=0)

    def add_output(self, output: Output, content: bytes) -> None:
        self._add("output", [output.kind, output.extension, output.recipient, output.firm], content)

    def write(self, table: Table, batch: Batch) -> None:
        """Adds rows. This method makes the journal a `RowSink`."""
        self._add("rows", table.name, json.dumps(batch, default=str).encode())

    def add_verdict(self, builder: VerdictBuilder) -> None:
        findings = [
            [
                finding.code,
                finding.severity,
                finding.message,
                finding.line,
                finding.column,
                finding.field,
                finding.value,
                finding.title,
                stored_excerpt(finding.excerpt),
            ]
            for finding in builder.findings.in_file_order()
        ]
        stored: list[object] = [
            builder.summary,
            builder.skipped,
            builder.messages,
            builder.findings.counts,
            findings,
        ]
        stored += [builder.import_report, builder.findings.causes.to_rows()]
        self._add("report", None, json.dumps(stored).encode())

    def _add(self, kind: str, label: Any, content: bytes, compression: int = 1) -> None:
        heading = json.dumps([kind, label, len(content)]).encode()
        self._output.write(gzip.compress(b"%b\n%b" % (heading, content), compression, mtime=0))


def book_partition_key(firm: str) -> str:
    """The partition key of a firm's book: its lease, pending work, summary and unmatched messages."""
    return f"BOOK#{firm}"


def summary_key(firm: str) -> Key:
    return Key(book_partition_key(firm), "COUNT")


def summary_item(firm: str, summary: BookSummary) -> Item:
    return {
        **summary_key(firm).attributes,
        "orders": summary.orders,
        "unmatched_pages": summary.unmatched_pages,
        "latest_position": summary.latest_position,
    }


def summary_of(item: Item | None) -> BookSummary:
    """Format version 1 has only the count of orders."""
    item = item or {}
    return BookSummary(item.get("orders", 0), item.get("unmatched_pages", 0), item.get("latest_position", ""))


def _object_key(submission_id: str, name: str) -> str:
    return f"state/makes/{submission_id}/{name}"


def _pending_key(firm: str) -> Key:
    return Key(book_partition_key(firm), "MARK")


def _pending_item(firm: str, work: PendingWork) -> Item:
    return {**_pending_key(firm).attributes, "submission_id": work.submission_id, "written": work.written}


@contextmanager
def writing(stack: Stack, submission_id: str) -> Iterator[JournalWriter]:
    """Opens the submission's journal. It replaces any journal that an uncommitted attempt left."""
    with stack.outbox.writer(_object_key(submission_id, "journal.gz")) as output:
        yield JournalWriter(output)


def entries(stack: Stack, submission_id: str) -> Iterator[JournalEntry]:
    body = stack.outbox.open(_object_key(submission_id, "journal.gz"))
    if body is None:
        raise StoreError("a committed journal is missing from the outbox")
    with gzip.GzipFile(fileobj=cast(Any, body)) as journal:
        while heading := journal.readline():
            kind, label, size = json.loads(heading)
            yield _entry(kind, label, journal.read(size))


def _entry(kind: str, label: Any, content: bytes) -> JournalEntry:
    if kind == "items":
        return ItemsEntry(label, content)
    if kind == "output":
        output_kind, extension, recipient, firm = label
        return OutputEntry(Output(output_kind, extension, recipient, firm), content)
    return RowsEntry(content) if kind == "rows" else VerdictEntry(content)


def commit(stack: Stack, record: Commit) -> None:
    """The point of no return. The caller must hold the lease on the submission and on each book."""
    key = _object_key(record.submission_id, _COMMIT)
    etag = stack.outbox.etag(key)
    stack.table.write_many(_pending_item(firm, PendingWork(record.submission_id)) for firm in record.books)
    stored = {
        "submission_id": record.submission_id,
        "firm": record.firm,
        "books": record.books,
        "day": record.day,
    }
    # If boto3 retries a write that succeeded, the condition fails although the commit is there.
    if not _put_commit_object(stack, key, stored, etag) and not commit_of(stack, record.submission_id):
        raise StoreError("the commit was barred")


def commit_of(stack: Stack, submission_id: str) -> Commit | None:
    stored = json.loads(stack.outbox.get(_object_key(submission_id, _COMMIT)) or "{}")
    if "books" not in stored:
        return None
    return Commit(stored["submission_id"], stored["firm"], stored["books"], stored["day"])


def find_commit_or_fence(stack: Stack, submission_id: str) -> Commit | None:
    """The commit of an attempt that has ended, or None if it did not commit.

    Before returning None, it writes a fence to the commit's key. That changes the key's ETag, so a commit
    that arrives late fails its condition.
    """
    key = _object_key(submission_id, _COMMIT)
    while True:
        etag = stack.outbox.etag(key)
        if found := commit_of(stack, submission_id):
            return found
        if _put_commit_object(stack, key, {"barred": os.urandom(8).hex()}, etag):
            return None


def _put_commit_object(stack: Stack, key: str, content: dict[str, Any], etag: str | None) -> bool:
    stamped = json.dumps({**content, "format_version": FORMAT_VERSION}).encode()
    return stack.outbox.put_if_unchanged(key, stamped, JSON, etag)


def pending_work(table: DynamoTable, firm: str) -> PendingWork | None:
    item = table.get(_pending_key(firm))
    return PendingWork(item["submission_id"], item["written"]) if item else None


def record_progress(table: DynamoTable, firm: str, work: PendingWork) -> None:
    table.put(_pending_item(firm, work))


def clear_pending_work(table: DynamoTable, firm: str) -> None:
    table.delete(_pending_key(firm))
