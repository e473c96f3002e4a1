"""Compares a firm's books with a blue sheet that it submitted. The books are a submission of their own."""

from datetime import timedelta

from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.mapping import mapping_for
from tradedock.files.spreadsheet.opening import collecting_faults
from tradedock.formats.ebs.building.steps import TABLE_NAME
from tradedock.formats.ebs.editions.loading import load_edition
from tradedock.formats.ebs.reconciling.table import BOOKS
from tradedock.formats.ebs.typed_request import request_in
from tradedock.intake.processor import Job
from tradedock.matching.reconciliation import Reconciliation
from tradedock.model.rules import RefusalError
from tradedock.model.verdict import InputError
from tradedock.operations.reconcile import LoadedBooks, OpenedFile, load_blue_sheet, opened_file
from tradedock.store import breaks, editions, reconciliations, sheet_books, submissions
from tradedock.store.submissions import Submission
from tradedock.store.upload_reader import UploadReader
from tradedock.store.verdicts import output_key


def compare(job: Job, sheet_id: str) -> None:
    """The books are accepted if they could be compared, with or without breaks."""
    builder = job.builder
    builder.summary = {"kind": sheet_books.KIND}
    sheet = _sheet(job, sheet_id)
    builder.summary["sheet"] = sheet.id
    sheet_books.note(job.stack.table, sheet.id, job.upload.id, job.arrival.position)
    loaded = _loaded(job, sheet)
    if loaded is None or builder.findings.has_error:
        return
    builder.import_report = loaded.import_report
    tolerance = timedelta(seconds=job.stack.settings.reconcile_tolerance_seconds)
    result = Reconciliation(loaded.books, loaded.scheme, tolerance)
    job.outputs[sheet_books.BREAKS] = output_key(builder.firm, job.upload.id, sheet_books.BREAKS)
    breaks.save(job.stack, job.outputs[sheet_books.BREAKS], result)
    builder.summary |= {
        "reconciliation": "breaks" if result.summary["breaks"] else "matched",
        **result.summary,
    }
    job.details |= {"patterns": result.patterns, "warnings": loaded.warnings}


def _sheet(job: Job, sheet_id: str) -> Submission:
    """Another firm's sheet gets the same message as one that does not exist."""
    stack = job.stack
    sheet = submissions.get(stack.table, sheet_id)
    if sheet is None or sheet.firm != job.builder.firm or not sheet_books.takes_books(sheet):
        problem = "is no blue sheet of this firm, or has no verdict yet"
    elif sheet.status != "accepted":
        problem = "was not accepted. Repair it, and send the books for the repaired sheet"
    elif sheet.summary["transactions"] > stack.settings.max_reconciled_transactions:
        limit = stack.settings.max_reconciled_transactions
        problem = f"has over {limit:,} transactions. Compare it with the command tradedock reconcile"
    elif not reconciliations.is_in_inbox(stack, sheet.upload):
        problem = "is no longer kept. Send the sheet again"
    else:
        return sheet
    raise RefusalError(BOOKS, f"The books are for a submission that {problem}")


def _loaded(job: Job, sheet: Submission) -> LoadedBooks | None:
    stack, builder = job.stack, job.builder
    stored = editions.of_sheet(stack, sheet)
    mapping = mapping_for(TABLE_NAME, job.context.mappings())
    try:
        with (
            UploadReader(stack, sheet.upload) as original,
            opened_file(original.stream, stack.settings, original.encoding, "the sheet") as filed,
            collecting_faults(builder, BOOKS, SheetFault.after_its_place) as reading,
        ):
            loaded = load_blue_sheet(
                filed,
                OpenedFile(job.source, job.upload.name),
                None if stored is None else load_edition(stored),
                mapping=mapping,
                request=request_in(job.choices.request) if job.choices else None,
                reading=reading,
                max_trades=stack.settings.max_reconciled_transactions,
            )
            if loaded.import_report is not None:
                job.source.warnings.clear()  # The table's reader has reported them.
            return loaded
    except InputError as error:
        if not builder.findings.has_error:
            builder.findings.add(BOOKS, " ".join(str(error).split()))
    return None
