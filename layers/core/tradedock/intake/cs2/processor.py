"""Records a CS2 document as an execution, or compares a CSV of waves with the firm's executions."""

from contextlib import ExitStack
from datetime import date

from tradedock.files.source import Source
from tradedock.files.spreadsheet.cells import csv_lines
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2 import filer, ids
from tradedock.formats.cs2.baskets import Basket
from tradedock.formats.cs2.checker import ExecutionCheck
from tradedock.formats.cs2.signature import is_waves
from tradedock.formats.cs2.wellformed import NOT_XML
from tradedock.intake.cs2.waves import compare_waves
from tradedock.intake.processor import Job, Processor
from tradedock.model.calendar import new_york_day, trading_day_after
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import RefusalError
from tradedock.model.verdict import clip
from tradedock.store import executions
from tradedock.store.bucket import CSV, ObjectWriter
from tradedock.store.executions import BASKET_COLUMNS, BASKETS, BASKETS_IN_ITEM, Change, Execution
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission, timestamp
from tradedock.store.verdicts import output_key

_DAYS_TO_REPORT = 2
_BASKETS_PER_WRITE = 1000


class Cs2Processor(Processor):
    def process(self, job: Job) -> None:
        if is_waves(job.source.head):
            results = compare_waves(job.stack, job.source, job.context, job.builder)
            executions.save_wave_results(job.stack.table, job.upload.id, job.arrival, results)
            return
        with ExitStack() as cleanup:
            _Filing(job, cleanup).run()

    def dry_run(self, stack: Stack, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        if is_waves(source.head):
            compare_waves(stack, source, context, builder)
            return
        fingerprint = ids.Fingerprint()
        ExecutionCheck(source, context, builder, watch_text=fingerprint.update).run()
        if builder.firm and context.received_at:
            day = new_york_day(context.received_at)
            if first := executions.first_with_content(stack.table, builder.firm, day, fingerprint.reference):
                filer.warn_of_repeat(builder.findings, first)

    def roll_back(self, stack: Stack, invocation: Invocation, submission: Submission, day: date) -> None:
        super().roll_back(stack, invocation, submission, day)
        if BASKETS not in submission.outputs:
            executions.remove(stack.table, submission)


class _Filing:
    """Checks one CS2 document, and stores it as an execution with its baskets."""

    def __init__(self, job: Job, cleanup: ExitStack) -> None:
        self._job = job
        self._cleanup = cleanup
        self._channel = job.original.channel
        self._user = clip(job.original.notes.user or "") or None
        self._received_at = timestamp(job.arrival.at)
        self._fingerprint = ids.Fingerprint()
        self._first_baskets: list[Basket] = []
        self._unwritten: list[Basket] = []
        self._writer: ObjectWriter | None = None
        self._check = ExecutionCheck(
            job.source,
            job.context,
            job.builder,
            basket_id=self._basket_id,
            keep_basket=self._keep_basket,
            watch_text=self._fingerprint.update,
        )

    def run(self) -> None:
        job = self._job
        try:
            self._check.run()
        except RefusalError as refusal:
            if refusal.rule is NOT_XML:
                self._warn_of_repeat(job.original.sha256())
            raise
        self._warn_of_repeat(self._fingerprint.reference)
        replaces = job.original.notes.replaces
        firm = job.builder.firm
        clearing_firm = self._check.clearing_firm
        if replaces and not self._replace_rejected(replaces):
            return
        if firm is None or clearing_firm is None:
            return
        accepted = not job.builder.findings.has_error
        due = trading_day_after(job.day, _DAYS_TO_REPORT).isoformat() if accepted else None
        execution = Execution(
            id=job.upload.id,
            firm=firm,
            trade_date=job.day.isoformat(),
            status="accepted" if accepted else "rejected",
            channel=self._channel,
            user=self._user,
            received_at=self._received_at,
            reference=self._fingerprint.reference,
            clearing_firm=clearing_firm,
            selling_member=(job.context.firms or {})[firm].clearing_member,
            summary=job.builder.summary,
            errors=self._check.errors,
            first_baskets=self._first_baskets,
            dptr_due=due,
            replaces=replaces,
        )
        writer = self._write_baskets()
        if writer.key != output_key(firm, job.upload.id, BASKETS):
            return  # The document named its firm so late that baskets had already been written under no firm.
        writer.commit()
        job.outputs[BASKETS] = writer.key
        if accepted:
            job.publish_rows()
        executions.save(job.stack.table, execution)
        basket_ids = [execution.basket_id(basket.number) for basket in self._first_baskets]
        job.details.update(basket_ids=basket_ids, dptr_due=due)

    def _basket_id(self, number: int) -> str:
        job = self._job
        stem = ids.id_stem(job.builder.firm or "", self._channel, job.arrival.at, job.upload.id)
        return ids.basket_id(stem, number)

    def _keep_basket(self, basket: Basket) -> None:
        if len(self._first_baskets) < BASKETS_IN_ITEM:
            self._first_baskets.append(basket)
        self._unwritten.append(basket)
        if len(self._unwritten) == _BASKETS_PER_WRITE:
            self._write_baskets()

    def _write_baskets(self) -> ObjectWriter:
        job = self._job
        rows = (executions.basket_row(self._basket_id(basket.number), basket) for basket in self._unwritten)
        header, *lines = csv_lines(BASKET_COLUMNS, rows)
        if self._writer is None:
            self._writer = job.stack.outbox.writer(output_key(job.builder.firm, job.upload.id, BASKETS), CSV)
            self._cleanup.callback(self._writer.discard)
            self._writer.write(header.encode())
        self._writer.write("".join(lines).encode())
        self._unwritten.clear()
        return self._writer

    def _warn_of_repeat(self, fingerprint: str) -> None:
        job = self._job
        if job.builder.firm:
            first = executions.record_content(
                job.stack.table, job.builder.firm, job.day, fingerprint, job.upload.id
            )
            if first and first != job.upload.id:
                filer.warn_of_repeat(job.builder.findings, first)

    def _replace_rejected(self, rejected_id: str) -> bool:
        """Records this upload as the resubmission of a rejected execution. Returns whether it may be filed.

        If two resubmissions race, only one wins. The loser is not stored as an execution, so it cannot be
        edited and submitted in its turn.
        """
        job, findings = self._job, self._job.builder.findings
        change = Change("resubmitted", self._user, self._received_at, target=job.upload.id)
        while True:
            rejected = executions.get(job.stack.table, rejected_id)
            if rejected is None or rejected.firm != job.upload.firm:
                findings.add(filer.CANNOT_REPLACE, "The firm has no such execution; nothing was filed")
                return False
            if rejected.replaced_by == job.upload.id:
                return True
            if not rejected.editable:
                findings.add(filer.CANNOT_REPLACE, f"{rejected.why_not_editable}; nothing was filed")
                return False
            if filer.flag_if_too_late(findings, date.fromisoformat(rejected.trade_date), job.day):
                return False
            if self._check.clearing_firm is None:
                return False
            if executions.record_change(job.stack.table, rejected, change):
                return True
