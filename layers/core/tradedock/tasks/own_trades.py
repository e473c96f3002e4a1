"""Reads a firm's own trades before they are submitted: the books for a sheet, or the blotter for a report."""

from dataclasses import replace

from tradedock.files.source import Source
from tradedock.model.verdict import ERROR, InputError, Verdict
from tradedock.operations.reconcile import is_blue_sheet
from tradedock.store.presigned import ORIGINAL
from tradedock.store.table_choices import TableChoices
from tradedock.tasks.tables import UploadedTable
from tradedock.tasks.work import Work


def read_books(work: Work) -> None:
    """The books may also be another blue sheet, which has no columns to choose."""
    with work.open_upload() as upload:
        is_a_sheet = is_blue_sheet(Source(upload.stream, work.task.file, work.stack.settings))
    if is_a_sheet or UploadedTable(work).read():
        work.result.filing = ORIGINAL


def read_blotter(work: Work) -> None:
    """The intake puts a blotter with the day that it names, so one that names none is given the report's."""
    table, result = UploadedTable(work), work.result
    if not table.read():
        return
    report = work.subject.details["reconciliation"]

    def checked() -> Verdict:
        mapping = replace(table.mapping, constants={**result.constants, **table.mapping.constants})
        with table.opened("Checking the blotter") as blotter:
            choices = TableChoices(mapping.to_toml(), {})
            return work.dry_run(blotter, work.task.file, choices).verdict(work.task.file)

    result.constants = {"environment": "Test"} if report["environment"] == "Test" else {}
    verdict = checked()
    if verdict.accepted and not verdict.summary["business_date"]:
        result.constants["trade_date"] = report["day"]
        result.notices.append(
            f"The blotter names no day, so it is taken to be of the report's, {report['day']}"
        )
        verdict = checked()
    if not verdict.accepted:
        raise InputError(next(finding.message for finding in verdict.findings if finding.severity == ERROR))
    day, environment = verdict.summary["business_date"], verdict.summary["environment"]
    if day != report["day"]:
        raise InputError(f"the blotter is of {day}, but the report is of {report['day']}")
    if environment != report["environment"]:
        raise InputError("the blotter's name or one of its rows says Test, but the report is no test")
    result.filing = ORIGINAL
