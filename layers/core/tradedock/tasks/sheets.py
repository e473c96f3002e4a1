"""Works on a blue sheet that was submitted: turns it into a table, or repairs it."""

from pathlib import PurePosixPath

from tradedock.model.verdict import InputError
from tradedock.operations.convert import convert, has_output
from tradedock.operations.repair import repair
from tradedock.store import editions
from tradedock.store.upload_reader import UploadReader
from tradedock.tasks.building import lost_trades, output_name, with_the_stacks_findings
from tradedock.tasks.work import Work

_REPAIRED = "-repaired"


def export_trades(work: Work) -> None:
    """The option `saved_as` is the table's extension, and `unmask` shows personal data."""
    sheet = work.subject
    path = work.folder / output_name(sheet.file, "-trades", f".{work.options['saved_as']}")
    with _open_sheet(work, "Making a table of the trades") as original:
        verdict = convert(
            original.stream,
            path,
            unmask="unmask" in work.options,
            keep_faulty=bool(sheet.counts),
            name=sheet.file,
            encoding=original.encoding,
            edition=editions.of_sheet(work.stack, sheet),
            settings=work.stack.settings,
        )
    if not has_output(verdict, keep_faulty=True):
        raise InputError("the sheet could not be read as far as any trade, so there is no table")
    work.result.verdict = verdict
    work.keep(path)


def repair_sheet(work: Work) -> None:
    sheet = work.subject
    stem = PurePosixPath(output_name(sheet.file, "", ".txt")).stem.removesuffix(_REPAIRED)
    path = work.folder / f"{stem}{_REPAIRED}.txt"
    with _open_sheet(work, "Repairing the sheet") as original:
        changes, verdict = repair(
            original.stream,
            path,
            replace=work.request.replacements,
            encoding=original.encoding,
            edition=editions.of_sheet(work.stack, sheet),
            settings=work.stack.settings,
        )
    work.result.changes = list(map(str, changes))
    work.result.verdict = with_the_stacks_findings(work, verdict, path)
    if any(change.count for change in changes):
        work.keep(path)
        work.result.filing = path.name
        work.result.notices += lost_trades(work, verdict)


def _open_sheet(work: Work, stage: str) -> UploadReader:
    limit, settings = work.stack.settings.max_console_rows, work.stack.settings
    if (trades := work.subject.summary.get("transactions") or 0) > limit:
        raise InputError(
            f"the sheet has {trades:,} trades, and the console works on {limit:,} at most. "
            "Download it, and use the commands tradedock convert and tradedock repair"
        )
    if (work.subject.size or 0) > settings.max_workbook_bytes:
        raise InputError(
            f"the sheet has over {settings.max_workbook_bytes:,} bytes, which is the console's limit"
        )
    original = work.open_subject()
    work.begin(stage, lambda: original.position, original.size)
    return original
