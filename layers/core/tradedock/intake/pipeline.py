"""Gives each upload exactly one outcome, however often and however late its event arrives.

An attempt holds the upload's lease. The key of everything that it writes depends only on the upload, so a
retry overwrites what a failed attempt wrote. Saving the submission's record is the point of no return: after
that the file is never checked again, and only the announcement may be repeated.
"""

from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from tradedock.files.source import File, Source, opened
from tradedock.formats.base import CheckContext, Format, MappingFetcher
from tradedock.formats.detection import identify
from tradedock.formats.registry import FORMATS
from tradedock.intake import telemetry
from tradedock.intake.outbox_rows import OutboxRows
from tradedock.intake.processor import Job, books_for
from tradedock.intake.registry import processor_for
from tradedock.model.calendar import new_york_day
from tradedock.model.findings import Findings, VerdictBuilder
from tradedock.model.rules import FILE_FORMAT, FILE_LIMIT, FILE_RECEIPT, RefusalError
from tradedock.model.verdict import ERROR, clip
from tradedock.store import events, mappings, register, submissions, table_choices, verdicts
from tradedock.store.arrivals import Arrival
from tradedock.store.inbox import Upload
from tradedock.store.leases import Invocation, lease
from tradedock.store.stack import Stack
from tradedock.store.submissions import FINDINGS_IN_RECORD, Submission, SubmissionStatus, timestamp
from tradedock.store.table_choices import TableChoices
from tradedock.store.upload_reader import BLOCK_BYTES, UploadReader

# A file that is over a limit must be refused quickly, so it is not hashed if it is larger than this.
_MAX_HASHED_IF_REFUSED = 64 * BLOCK_BYTES
_TEMPORARY_ENDINGS = (".filepart", ".part", ".tmp", ".crdownload")

_CHANNELS_WITH_FOLDERS = ("bucket", "sftp")  # In the others, the sender does not choose a folder.


def process(stack: Stack, invocation: Invocation, upload: Upload, arrival: Arrival) -> Submission:
    """Returns the upload's record. The file is checked unless it has already been accepted or rejected.

    `arrival` must be the one that is recorded for the upload, so that every attempt has the same.
    """
    telemetry.tag_submission(upload.id)
    with lease(stack.table, submissions.subject(upload.id), invocation) as resumed:
        submission = submissions.get(stack.table, upload.id)
        if submission is None or submission.status == "failed":
            with UploadReader(stack, upload) as original:
                submission, verdict = _check_and_write_outputs(
                    stack, invocation, upload, _completion(arrival, original), original, resumed
                )
            submissions.save(stack.table, submission)
        elif resumed:  # An earlier attempt saved the record, but may not have announced it.
            verdict = verdicts.load(stack, submission)
        else:
            return submission
        _announce(stack, submission, verdict)
    return submission


def give_up(stack: Stack, invocation: Invocation, upload: Upload, arrival: Arrival) -> Submission:
    """Records an upload as `failed`, if every attempt failed before it could save a verdict."""
    telemetry.tag_submission(upload.id)
    with lease(stack.table, submissions.subject(upload.id), invocation, finishes=False):
        submission = submissions.get(stack.table, upload.id)
        if submission is None or submission.status == "failed":
            submission = _bare_record(upload, "failed", arrival.at)
            submissions.save(stack.table, submission)
        _announce(stack, submission, verdicts.load(stack, submission))
    return submission


def dry_run(
    stack: Stack,
    file: File,
    name: str,
    *,
    format: str | None,
    firm: str | None,
    at: datetime,
    choices: TableChoices | None = None,
) -> VerdictBuilder:
    """The findings that the file would get if it arrived at this time. Nothing is stored or changed."""
    builder = VerdictBuilder(firm=firm, findings=Findings(stack.settings.max_findings_per_code))
    with opened(file) as (stream, _), builder.catching_refusal():
        _refuse_temporary_name(name)
        source = Source(stream, name, stack.settings)
        context = CheckContext(at, register.load(stack.table), firm, _mappings(stack, firm, choices))
        found = identify(source, format, builder, context.mappings)
        with source.reporting_to(builder):
            processor_for(found).dry_run(stack, source, context, builder)
    return builder


def _mappings(stack: Stack, firm: str | None, choices: TableChoices | None) -> MappingFetcher:
    if choices is None:
        return mappings.fetcher(stack.table, firm)
    from tradedock.files.spreadsheet.mapping import load_mapping  # Most uploads are no tables.

    chosen = [load_mapping(choices.mapping.encode())]
    return lambda: chosen


def _announce(stack: Stack, submission: Submission, verdict: dict[str, Any]) -> None:
    verdicts.publish_if_newest(stack, submission.upload, verdict)
    events.announce(stack, submission)
    telemetry.record_outcome(submission)


def _bare_record(upload: Upload, status: SubmissionStatus, received_at: datetime) -> Submission:
    return Submission(
        id=upload.id,
        status=status,
        format=upload.format,
        firm=upload.firm,
        file=upload.name,
        bucket=upload.bucket,
        key=upload.key,
        version_id=upload.version_id,
        received_at=timestamp(received_at),
        recorded_at=timestamp(datetime.now(UTC), "milliseconds"),
        day=new_york_day(received_at).isoformat(),
    )


def _completion(arrival: Arrival, original: UploadReader) -> Arrival:
    """S3's own date overrules a sample event that is older than its object, except in a multipart upload."""
    return arrival if original.is_multipart else arrival._replace(at=max(arrival.at, original.last_modified))


def _warn_of_doubt(arrival: Arrival, original: UploadReader, findings: Findings) -> None:
    if original.is_multipart and arrival.basis != "event":
        doubt = "it is dated from its start. It may have ended later"
    elif arrival.basis == "shared date":
        doubt = "its order among the firm's other uploads of the same second is not known"
    else:
        return
    findings.add(FILE_RECEIPT, f"The upload's event never came, so {doubt}")


def _check_and_write_outputs(
    stack: Stack,
    invocation: Invocation,
    upload: Upload,
    arrival: Arrival,
    original: UploadReader,
    resumed: bool,
) -> tuple[Submission, dict[str, Any]]:
    """Returns the record for the caller to save, and the verdict's JSON document."""
    firms = register.load(stack.table)
    received_at = arrival.at.replace(microsecond=0)
    day = new_york_day(received_at)
    # Outside the formats' folders, a key's second part is taken as a firm only if it is a registered one.
    firm = upload.firm if upload.format or upload.firm in firms else None
    builder = VerdictBuilder(firm=firm, findings=Findings(stack.settings.max_findings_per_code))
    job = None
    with ExitStack() as cleanup, builder.catching_refusal():
        _refuse_temporary_name(upload.name)
        source = Source(original.stream, upload.name, stack.settings, encoding=original.encoding)
        choices = table_choices.load(stack, firm, original.notes.choices) if upload.format else None
        context = CheckContext(received_at, firms, firm, _mappings(stack, firm, choices))
        format = _identify(source, upload, original, context, builder)
        builder.rows = rows = OutboxRows(stack, upload.id, builder, day, in_arrays=format.has_rows_in_arrays)
        cleanup.callback(rows.discard)
        job = Job(stack, invocation, upload, arrival, original, source, context, builder, rows, day, resumed)
        job.choices = choices
        with source.reporting_to(builder):
            processor_for(format).process(job)

    _warn_of_doubt(arrival, original, builder.findings)
    verdict = builder.verdict(upload.name)
    outputs = dict(job.outputs) if job else {}
    outputs.update(verdicts.write_findings(stack, upload.id, builder, verdict))
    outputs[verdicts.VERDICT] = verdicts.output_key(builder.firm, upload.id, verdicts.VERDICT)
    too_large = FILE_LIMIT.code in verdict.counts and original.size > _MAX_HASHED_IF_REFUSED
    errors_first = sorted(verdict.findings, key=lambda finding: finding.severity != ERROR)
    submission = replace(
        _bare_record(upload, verdict.status, received_at),
        format=upload.format or verdict.format,
        firm=builder.firm,
        channel=original.channel,
        user=clip(original.notes.user or "") or None,
        size=original.size,
        sha256=None if too_large else original.sha256(),
        summary=verdict.summary,
        counts=verdict.counts,
        findings=[finding.to_dict() for finding in errors_first[:FINDINGS_IN_RECORD]],
        outputs=outputs,
        details=job.details if job else {},
    )
    if resumed and upload.format:
        processor_for(FORMATS[upload.format]).roll_back(stack, invocation, submission, builder.day or day)
    document = verdicts.document(verdict, submission)
    verdicts.save(stack, outputs[verdicts.VERDICT], document)
    return submission, document


def _refuse_temporary_name(name: str) -> None:
    """Such a file may be incomplete, or may come again under its final name and so be filed twice."""
    if name.lower().endswith(_TEMPORARY_ENDINGS):
        message = (
            f"The name ends in {name[name.rindex('.') :]}, a temporary name that programs give to a file "
            "until its transfer is complete, so the file was not read. Send the whole file under its final "
            "name. If your client uploads under a temporary name and then renames, turn that off"
        )
        raise RefusalError(FILE_FORMAT, message)


def _identify(
    source: Source, upload: Upload, original: UploadReader, context: CheckContext, builder: VerdictBuilder
) -> Format:
    """Returns the format whose folder the upload is in. Refuses an upload that is in the wrong place."""
    if upload.format and books_for(upload, original):  # They are a table, which no format recognises.
        builder.format = upload.format
        source.limit_to(FORMATS[upload.format].max_bytes(source.settings))
        return FORMATS[upload.format]
    if upload.format:
        format = _identify_in_its_folder(source, upload, original, context, builder)
        # Taking the firm from the content would let anyone who can write to this folder file as any firm.
        if (folder := upload.misnamed_folder) is not None:
            message = (
                f"The folder {clip(folder, 60)!r} is not a firm's ID, which has 1 to 8 letters or digits. "
                f"Put the file in {format.name}/<FIRM>/"
            )
            raise RefusalError(FILE_FORMAT, message)
        return format
    try:
        format = identify(source, None, builder, context.mappings)
    except RefusalError as refusal:
        if original.channel not in _CHANNELS_WITH_FOLDERS:
            raise
        folders = ", ".join(f"{name}/" for name in FORMATS)
        message = f"{refusal.message}. Files belong in the folders {folders}"
        raise RefusalError(refusal.rule, message, refusal.location) from None
    place = f"{format.name}/{builder.firm or '<FIRM>'}/"
    message = (
        "The file is outside the folders that are read. "
        f"It seems to be {format.description}: put it in {place}"
    )
    raise RefusalError(FILE_FORMAT, message)


def _identify_in_its_folder(
    source: Source, upload: Upload, original: UploadReader, context: CheckContext, builder: VerdictBuilder
) -> Format:
    expected = FORMATS[str(upload.format)]
    try:
        return identify(source, expected.name, builder, context.mappings)
    except RefusalError as refusal:
        may_be_books = expected.takes_books and original.channel in _CHANNELS_WITH_FOLDERS
        if refusal.rule is not FILE_FORMAT or not may_be_books:
            raise
        place = f"{expected.name}/{upload.firm or '<FIRM>'}/books/<the sheet's submission ID>/"
        message = f"{refusal.message}. If it is the books to compare with a sheet, put it in {place}"
        raise RefusalError(FILE_FORMAT, message, refusal.location) from None
