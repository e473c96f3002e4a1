"""Compares a business day's standing reports with its blotter, and writes the breaks."""

import hashlib
from dataclasses import replace
from datetime import timedelta
from typing import Literal, NamedTuple

from tradedock.files.spreadsheet.mapping import TableMapping, load_mapping
from tradedock.formats.ehr.scheme import EhrScheme, empty_books
from tradedock.matching.reconciliation import Reconciliation
from tradedock.model.verdict import InputError
from tradedock.operations.reconcile import add_blotter, add_report
from tradedock.store import breaks, reconciliations
from tradedock.store.reconciliations import ReconciledFile, ReconciliationRecord
from tradedock.store.stack import Stack
from tradedock.store.upload_reader import UploadReader
from tradedock.store.verdicts import output_key

MAX_REPORTS = 100
"""The most reports that a day's record has room for."""

MAPPING = "mapping.toml"


class UnreadableFile(NamedTuple):
    """A file that was accepted under an earlier release or setting, and would not be now."""

    kind: Literal["report", "blotter"]
    submission_id: str


def compare(
    stack: Stack, record: ReconciliationRecord, unreadable: list[UnreadableFile]
) -> ReconciliationRecord:
    """Returns the record with the result of comparing its files.

    Those that have left the inbox are dropped from it. So are those that cannot be read, which are added to
    `unreadable`.
    """
    if len(record.reports) > MAX_REPORTS:
        return replace(record, reports=record.reports[-MAX_REPORTS:], status="too_large")
    reports = [file for file in record.reports if reconciliations.is_in_inbox(stack, file.upload)]
    blotter = record.blotter
    if blotter and not reconciliations.is_in_inbox(stack, blotter.upload):
        blotter = None
    record = replace(record, reports=reports, blotter=blotter)
    if blotter is None or not reports:
        return replace(record, status="awaiting_blotter" if reports else "awaiting_report")
    settings = stack.settings
    books = empty_books()
    if max(blotter.trades, sum(file.trades for file in reports)) > settings.max_reconciled_trades:
        return replace(record, status="too_large")
    for file in reports:
        try:
            with UploadReader(stack, file.upload) as original:
                add_report(books, original.stream, settings)
        except InputError:
            unreadable.append(UnreadableFile("report", file.id))
            return compare(
                stack, replace(record, reports=[each for each in reports if each != file]), unreadable
            )
    try:
        with UploadReader(stack, blotter.upload) as original:
            add_blotter(books, original.stream, settings, _mapping_of(stack, record.firm, blotter))
    except InputError:
        unreadable.append(UnreadableFile("blotter", blotter.id))
        return replace(record, blotter=None, status="awaiting_blotter")
    result = Reconciliation(books, EhrScheme(), timedelta(seconds=settings.reconcile_tolerance_seconds))
    # Each combination of files has its own key, so the record never points at the breaks of other files.
    digest = hashlib.sha256(" ".join(file.id for file in reports).encode()).hexdigest()[:12]
    key = output_key(record.firm, blotter.id, f"breaks-{digest}.csv")
    breaks.save(stack, key, result)
    reconciliations.save_patterns(stack, key, result.patterns)
    status: reconciliations.ReconciliationStatus = "breaks" if result.summary["breaks"] else "matched"
    return replace(record, status=status, summary=result.summary, breaks_key=key)


def _mapping_of(stack: Stack, firm: str, blotter: ReconciledFile) -> TableMapping:
    """The key is asked for directly, since the blotter's own record may not have been saved yet."""
    content = stack.outbox.get(output_key(firm, blotter.id, MAPPING))
    return TableMapping() if content is None else load_mapping(content)
