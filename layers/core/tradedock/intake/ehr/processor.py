"""Adds an accepted EHR report or blotter to its business day.

A lease on the day makes its uploads wait their turn. Whatever the order in which they come, each one settles
the day afresh from all of its files.
"""

from datetime import date

from tradedock.files.spreadsheet.mapping import TableMapping, mapping_for
from tradedock.formats.ehr.blotter import BLOTTER, UNREADABLE_BLOTTER
from tradedock.formats.ehr.checker import UNREADABLE_REPORT
from tradedock.formats.ehr.names import UNIDENTIFIED, environment_of
from tradedock.intake.ehr import standing
from tradedock.intake.ehr.comparison import MAPPING
from tradedock.intake.ehr.entries import day_file
from tradedock.intake.processor import Job, Processor
from tradedock.model.findings import VerdictBuilder
from tradedock.store import day_files
from tradedock.store.day_files import BusinessDay
from tradedock.store.leases import Invocation, lease
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission, timestamp

_UNREADABLE = {"blotter": UNREADABLE_BLOTTER, "report": UNREADABLE_REPORT}


class EhrProcessor(Processor):
    def process(self, job: Job) -> None:
        job.rows.only_if_accepted = True
        self.format.check(job.source, job.context, job.builder)
        if job.builder.findings.has_error:
            return
        stack, builder = job.stack, job.builder
        environment = builder.summary.get("environment") or environment_of(job.source.name)
        day = BusinessDay(builder.firm or NO_FIRM, builder.day or job.day, environment)
        added = day_file(
            job.upload, job.source.name, builder.summary, timestamp(job.arrival.at), job.arrival.position
        )
        if builder.firm:
            job.details["reconciliation"] = {"day": day.day.isoformat(), "environment": environment}
        if added.is_blotter:
            _keep_mapping(job)
        elif added.file.member is None:
            _warn_of_no_identity(builder)
        if job.resumed and (noted := day_files.noted_day(stack.table, job.upload.id)) and noted != day:
            _withdraw(stack, job.invocation, noted, job.upload.id)
        day_files.note_day(stack.table, job.upload.id, day)
        with lease(stack.table, day.partition_key, job.invocation):
            day_files.add(stack.table, day, added)
            job.publish_rows()
            unreadable = standing.settle(stack, day)
        for kind, submission_id in unreadable:
            message = (
                f"The day's {kind}, submission {submission_id}, can no longer be read, and is not compared"
            )
            builder.findings.add(_UNREADABLE[kind], f"{message}. Send it again to see why")

    def roll_back(self, stack: Stack, invocation: Invocation, submission: Submission, day: date) -> None:
        """An attempt that accepts the file has already put right what an earlier one did."""
        if submission.status == "accepted":
            return
        if noted := day_files.noted_day(stack.table, submission.id):
            _withdraw(stack, invocation, noted, submission.id)
        super().roll_back(stack, invocation, submission, day)


def _warn_of_no_identity(builder: VerdictBuilder) -> None:
    unknown = "business day" if builder.summary["member"] else "member"
    message = (
        f"The report's {unknown} cannot be told from its name. So it replaces no other report, none "
        "will replace it, and its trades count in addition to theirs"
    )
    builder.findings.add(UNIDENTIFIED, message)


def _keep_mapping(job: Job) -> None:
    """A blotter is read again when a report comes, and must then be read as it was when it was accepted."""
    if (mapping := mapping_for(BLOTTER.name, job.context.mappings())) != TableMapping():
        with job.output(MAPPING) as output:
            output.write(mapping.to_toml().encode())


def _withdraw(stack: Stack, invocation: Invocation, day: BusinessDay, submission_id: str) -> None:
    """Takes out of a day the file that a failed attempt added. Any file that it replaced stands again."""
    with lease(stack.table, day.partition_key, invocation):
        day_files.remove(stack.table, day, submission_id)
        standing.delete_rows(stack, day, submission_id)
        standing.settle(stack, day)
