"""Builds a blue sheet or a CS2 execution from an uploaded table."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import fields, replace
from datetime import date, time
from pathlib import Path
from typing import Any

from tradedock.files.line_ends import LINE_ENDS
from tradedock.formats.ebs import envelope
from tradedock.formats.ebs.building.header import BlueSheetHeader
from tradedock.formats.ebs.building.steps import NO_TRADE
from tradedock.formats.ebs.typed_request import request_in
from tradedock.model.causes import in_order
from tradedock.model.verdict import Verdict, counted
from tradedock.operations.build_cs2 import build_cs2, without_places
from tradedock.operations.build_ebs import EXCHANGE_HAS_MOVED, build_ebs
from tradedock.tasks.kinds import HAS_HEADER
from tradedock.tasks.tables import STYLES, UploadedTable, edition_file
from tradedock.tasks.work import Work

_LONGEST_STEM = 50  # In characters, of up to four bytes each. A name on a disk has 255 bytes at most.


def build_blue_sheet(work: Work) -> None:
    """A task with a subject mends that sheet, and takes its header."""
    table, options, result = UploadedTable(work), work.options, work.result
    if HAS_HEADER not in options:
        table.read()
        return
    path = work.folder / output_name(work.task.file, "", ".txt")
    upper_case, transliterate, continue_lines = (name in options for name in STYLES)
    with (
        table.read_if_refused(),
        work.open_subject() if work.task.subject else nullcontext() as mended,
        table.opened("Building the blue sheet") as trades,
    ):
        verdict = build_ebs(
            trades,
            path,
            header=_header_in(options),
            header_from=mended.stream if mended else None,
            request=request_in(options),
            ebcdic="ebcdic" in options,
            line_end=LINE_ENDS.get(options.get("line_end", "")),
            upper_case=upper_case,
            transliterate=transliterate,
            continue_lines=continue_lines,
            edition=edition_file(work.stack, work.task, options),
            mapping=table.mapping,
            encoding=table.encoding,
            settings=work.stack.settings,
        )
        _conclude(work, verdict, path)
    if result.verdict and result.import_report and result.outputs:
        notes = result.import_report["notes"]
        result.notices += [note for note in notes if note.startswith((EXCHANGE_HAS_MOVED, NO_TRADE))]
        result.notices += lost_trades(work, result.verdict) if work.task.subject else []


def build_basket(work: Work) -> None:
    table, options = UploadedTable(work), work.options
    if HAS_HEADER not in options:
        table.read()
        return
    with table.read_if_refused(), table.opened("Netting the trades") as trades:
        built = build_cs2(
            trades,
            clearing_firm=int(options["clearing_firm"]) if "clearing_firm" in options else None,
            buying_member=options.get("buying_member"),
            cross_sale="cross_sale" in options,
            mapping=table.mapping,
            encoding=table.encoding,
            settings=work.stack.settings,
        )
        xml, waves = (work.folder / output_name(work.task.file, "", end) for end in (".xml", ".waves.csv"))
        xml.write_bytes(built.xml)
        waves.write_bytes(built.waves)
        _conclude(
            work, built.verdict if built.verdict.accepted else without_places(built.verdict), xml, waves
        )


def _conclude(work: Work, verdict: Verdict, filing: Path, *others: Path) -> None:
    """As on the command line, there is a file only if it passes its own check."""
    result = work.result
    result.import_report, result.verdict = verdict.import_report, verdict
    if verdict.accepted:
        result.verdict = with_the_stacks_findings(work, verdict, filing)
        result.filing = filing.name if result.verdict.accepted else None
        for path in (filing, *others):
            work.keep(path)


def with_the_stacks_findings(work: Work, verdict: Verdict, path: Path) -> Verdict:
    """Adds what only a stack can find, since it knows the firm, the time and what was sent before."""
    work.begin("Checking the file")
    stacks = work.dry_run(path, path.name).verdict(path.name)
    added = {code: count for code, count in stacks.counts.items() if code not in verdict.counts}
    findings = [finding for finding in stacks.findings if finding.code in added] + verdict.findings
    causes = [cause for cause in stacks.causes if cause["code"] in added] + verdict.causes
    return replace(
        verdict,
        file=path.name,
        status=stacks.status if verdict.accepted else verdict.status,
        findings=findings,
        counts=dict(sorted((verdict.counts | added).items())),
        causes=in_order(causes, findings),
        skipped=stacks.skipped,
    )


def output_name(file: str, suffix: str, extension: str) -> str:
    """The name for a file that is made from another. It is safe in a path."""
    stem = file.removesuffix(".gz").rpartition(".")[0] or file
    plain = "".join(c if c.isalnum() or c in " ._-()" else "_" for c in stem[:_LONGEST_STEM]).strip(" .")
    return f"{plain or 'filing'}{suffix}{extension}"


def _header_in(options: Mapping[str, str]) -> BlueSheetHeader:
    parsers = {"date": date.fromisoformat, "time": time.fromisoformat}
    names = (part.name for part in fields(BlueSheetHeader) if part.name in options)
    values: dict[str, Any] = {
        name: parsers.get(name.rpartition("_")[2], str)(options[name]) for name in names
    }
    return BlueSheetHeader(**values)


def lost_trades(work: Work, verdict: Verdict) -> list[str]:
    """A corrected sheet gets a new trailer, so its own check cannot show that any trades are missing."""
    old, new = (each.summary.get("transactions") or 0 for each in (work.subject, verdict))
    notices = []
    if old != new:
        notices.append(f"The sheet that this corrects has {counted(old, 'trade')}, and this one has {new:,}")
    if work.subject.counts.keys() & {envelope.TRAILER.code, envelope.COUNT.code}:
        notices.append(
            "The sheet that this corrects had a missing or wrong trailer, so it may have been cut short. "
            "Make sure that no trade is lost"
        )
    return notices
