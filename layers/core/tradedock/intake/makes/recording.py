"""Records a Makes file's effects in its journal, and applies the journal once it is committed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

from tradedock.formats.makes import host
from tradedock.formats.makes.book import Order
from tradedock.formats.makes.outputs import Output
from tradedock.formats.makes.tables import ANSWERS
from tradedock.intake.makes.book import StoredBook
from tradedock.intake.processor import Job
from tradedock.model.findings import VerdictBuilder
from tradedock.store import journal, orders
from tradedock.store.bucket import BINARY, CSV, ObjectWriter
from tradedock.store.journal import (
    Commit,
    ItemsEntry,
    JournalWriter,
    OutputEntry,
    PendingWork,
    RowsEntry,
    VerdictEntry,
)
from tradedock.store.stack import Stack
from tradedock.store.table import Item, batched

ITEMS_PER_CHECKPOINT = 2500


class Recorder:
    """Listens to what a file does to orders, and writes the items that change to the journal."""

    def __init__(self, journal: JournalWriter, submission_id: str, book: StoredBook) -> None:
        self._journal = journal
        self._submission_id = submission_id
        self._book = book
        self._touched: defaultdict[str, dict[Order, None]] = defaultdict(dict)

    def add_step(self, event: host.OrderEvent) -> None:
        firm, order = event.message.firm, event.order
        if order is None or firm not in self._book.firms:
            return
        self._touched[firm][order] = None
        order.steps += 1
        order.latest_steps += orders.step_line(self._submission_id, event, order)
        if len(order.latest_steps) > orders.STEP_BYTES_IN_A_PAGE:
            self._journal.add_items(firm, [orders.move_steps_to_page(firm, order)])

    def finish(self, builder: VerdictBuilder, position: str) -> None:
        for firm, book in self._book.firms.items():
            touched = self._touched[firm]
            self._journal.add_items(firm, book.changes(touched, position))
            if touched:
                named = ((order.key, order.id) for order in touched)
                self._journal.add_items(firm, [orders.submission_item(self._submission_id, firm, named)])
        self._journal.add_verdict(builder)


def items_of(stack: Stack, commit: Commit, firm: str) -> Iterator[Item]:
    for entry in journal.entries(stack, commit.submission_id):
        if isinstance(entry, ItemsEntry) and entry.firm == firm:
            yield from entry.items


def apply(stack: Stack, commit: Commit, firm: str, written: int = 0) -> None:
    """Writes a commit's changes to one firm's book, drop copies and log, then clears its pending work.

    It is safe to repeat while the work is pending. Progress is checkpointed, and `written` is where to
    resume, so that work too long for one invocation cannot block the book for ever.
    """
    with ExitStack() as publishing:
        writers: dict[Output, ObjectWriter] = {}

        def items() -> Iterator[Item]:
            for entry in journal.entries(stack, commit.submission_id):
                if isinstance(entry, ItemsEntry) and entry.firm == firm:
                    yield from entry.items
                elif isinstance(entry, OutputEntry) and entry.output.firm == firm:
                    output = entry.output
                    if output not in writers:
                        writers[output] = publishing.enter_context(stack.outbox.writer(_key(output, commit)))
                    writers[output].write(entry.content)

        for batch in batched(islice(items(), written, None), ITEMS_PER_CHECKPOINT):
            stack.table.write_many(batch)
            written += len(batch)
            if len(batch) == ITEMS_PER_CHECKPOINT:
                journal.record_progress(stack.table, firm, PendingWork(commit.submission_id, written))
    journal.clear_pending_work(stack.table, firm)


def publish(job: Job, commit: Commit, *, restore_verdict: bool) -> None:
    """Writes the submission's own outputs and rows from its journal.

    `restore_verdict` is for a retry, which did not check the file and so reads the verdict from the journal.
    """
    job.builder.firm = commit.firm
    with ExitStack() as publishing:
        writers: dict[Output, ObjectWriter] = {}
        for entry in journal.entries(job.stack, commit.submission_id):
            match entry:
                case RowsEntry():
                    job.rows.write(ANSWERS, entry.batch)
                case VerdictEntry() if restore_verdict:
                    entry.restore(job.builder)
                case OutputEntry(output, content) if output.firm is None:
                    if output not in writers:
                        content_type = CSV if output.extension == "csv" else BINARY
                        writers[output] = publishing.enter_context(job.output(output.name, content_type))
                    writers[output].write(content)
                case OutputEntry(output, _) if output.firm in commit.books:
                    job.outputs[output.name] = _key(output, commit)
    job.publish_rows()


def _key(output: Output, commit: Commit) -> str:
    folder = f"drop-copies/{output.recipient}" if output.recipient else "makes-logs"
    return f"{folder}/{output.firm}/{commit.day}/{commit.submission_id}.{output.extension}"
