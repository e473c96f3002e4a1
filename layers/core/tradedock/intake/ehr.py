"""Publishes an accepted EHR report's rows, and reconciles it with the blotter of its business day.

A lease on the day takes its uploads one at a time. Which report and blotter stand for the day follows from
the order of their uploads, not of their events. The day's record is the last thing written.
"""

import hashlib
from dataclasses import replace
from datetime import timedelta

from tradedock.formats.ehr.reconciliation import Reconciliation, empty_books
from tradedock.formats.ehr.signature import says_test
from tradedock.intake.processor import Job, Processor
from tradedock.operations.reconcile import add_blotter, add_report
from tradedock.store import inbox, reconciliations
from tradedock.store.bucket import CSV
from tradedock.store.leases import lease
from tradedock.store.reconciliations import ReconciledFile, ReconciliationRecord
from tradedock.store.stack import Stack
from tradedock.store.submissions import timestamp
from tradedock.store.upload_reader import UploadReader
from tradedock.store.verdicts import output_key

MAX_MEMBERS = 50


class EhrProcessor(Processor):
    def process(self, job: Job) -> None:
        super().process(job)
        if not job.builder.findings.has_error and job.builder.firm:
            _enter_under_its_day(job, job.builder.firm)


def _enter_under_its_day(job: Job, firm: str) -> None:
    stack, upload, summary = job.stack, job.upload, job.builder.summary
    day = job.builder.day or job.day
    environment = summary.get("environment") or ("Test" if says_test(job.source.name) else "Prod")
    job.details["reconciliation"] = {"day": day.isoformat(), "environment": environment}
    side = ReconciledFile(
        id=upload.id,
        file=upload.name,
        bucket=upload.bucket,
        key=upload.key,
        version_id=upload.version_id,
        received_at=timestamp(job.original.received_at),
        trades=summary["trades"],
        member=summary.get("member") and summary["member"].upper(),
    )
    with lease(stack.table, reconciliations.subject(firm, day, environment), job.invocation):
        before = reconciliations.get(stack.table, firm, day, environment)
        before = before or ReconciliationRecord(firm, day.isoformat(), environment)
        if summary.get("kind") != "blotter":
            after = replace(before, reports=_standing(stack, before.reports, side))
        elif before.blotter is None or _is_newer(stack, side, before.blotter):
            after = replace(before, blotter=side)
        else:
            after = before
        if after != before:
            reconciliations.save(stack.table, _compared(stack, after))


def _is_newer(stack: Stack, side: ReconciledFile, other: ReconciledFile) -> bool:
    """S3's times are whole seconds. Within one, it still knows the order of a key's versions."""
    if (side.received_at, side.key) != (other.received_at, other.key) or side.id == other.id:
        return (side.received_at, side.key) > (other.received_at, other.key)
    both = (upload for upload, _ in inbox.uploads(stack, side.key) if upload.id in (side.id, other.id))
    return next(both, None) == side.upload


def _standing(stack: Stack, reports: list[ReconciledFile], report: ReconciledFile) -> list[ReconciledFile]:
    """Each member's newest report. One whose name tells no member may be any member's."""
    rivals = [
        known for known in reports if known.member == report.member or not (known.member and report.member)
    ]
    if not all(_is_newer(stack, report, rival) for rival in rivals):
        return reports
    standing = [report, *(known for known in reports if known not in rivals)]
    return sorted(standing, key=lambda side: (side.received_at, side.key))[-MAX_MEMBERS:]


def _compared(stack: Stack, day: ReconciliationRecord) -> ReconciliationRecord:
    day = replace(
        day,
        reports=[side for side in day.reports if reconciliations.is_kept(stack, side)],
        blotter=day.blotter if day.blotter and reconciliations.is_kept(stack, day.blotter) else None,
        summary={},
        breaks_key=None,
    )
    if day.blotter is None or not day.reports:
        return replace(day, status="awaiting_blotter" if day.reports else "awaiting_report")
    settings, books = stack.settings, empty_books()
    if max(day.blotter.trades, sum(side.trades for side in day.reports)) > settings.max_reconciled_trades:
        return replace(day, status="too_large")
    for side in day.reports:
        with UploadReader(stack, side.upload) as original:
            add_report(books, original.stream, settings)
    with UploadReader(stack, day.blotter.upload) as original:
        add_blotter(books, original.stream, settings)
    outcome = Reconciliation(books, timedelta(seconds=settings.reconcile_tolerance_seconds))
    # A key for each pairing of files, so that the record never points at another pairing's breaks.
    reports = hashlib.sha256(" ".join(side.id for side in day.reports).encode()).hexdigest()[:12]
    key = output_key(day.firm, day.blotter.id, f"breaks-{reports}.csv")
    with stack.outbox.writer(key, CSV) as output:
        for line in outcome.breaks_csv():
            output.write(line.encode())
    status: reconciliations.ReconciliationStatus = "breaks" if outcome.summary["breaks"] else "matched"
    return replace(day, status=status, summary=outcome.summary, breaks_key=key)
