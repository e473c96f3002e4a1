"""Prints a verdict for people: each finding as a compiler would show it, then one line of summary."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from tradedock.formats.base import EXCHANGE, FILE_NAME, FIRM_DETAILS, HOURS
from tradedock.formats.registry import left_unchecked
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR, WARNING, Finding, Verdict, clip, counted

_RED, _YELLOW, _GREEN, _BOLD = "1;31", "1;33", "1;32", "1"
_MANY_FINDINGS, _SHOWN_PER_CAUSE = 20, 3
_SHOWN_AS = {"\x01": "|", "\t": " "}  # FIX's separator, and the tab


def printable(text: str) -> str:
    """Replaces each control character by one other, so that a file's text cannot act on the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else _SHOWN_AS.get(c, "?") for c in text)


def option_hints(settings: Settings) -> dict[str, str]:
    """How to have `check` or `convert` look at each subject that it can leave unchecked."""
    return {
        FIRM_DETAILS: "give --firms",
        HOURS: "give --received-at" if settings.enforce_hours else "TRADEDOCK_ENFORCE_HOURS is false",
        FILE_NAME: "give the file's path",
        EXCHANGE: "give --edition",
    }


def import_lines(report: Mapping[str, Any]) -> list[str]:
    from tradedock.files.spreadsheet.narration import narrate  # Most checks read no table.

    lines = [f"  {subject}: {text}" for subject, text in narrate(report)]
    name = "the table" if report["file"] in (None, "-") else report["file"]
    return [f"How {name} was read:", *lines] if lines else []


class Printer:
    """`hints` says, for each subject that can be left unchecked, what the user can do about that."""

    def __init__(self, out: TextIO, hints: Mapping[str, str] | None = None) -> None:
        self._out = out
        self._hints = hints or {}
        self._colour = out.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"

    def show(self, verdict: Verdict) -> None:
        name = "<stdin>" if verdict.file in (None, "-") else printable(str(verdict.file))
        shown = None
        if verdict.import_report is not None:
            lines = list(self._by_cause(name, verdict, verdict.import_report))
        else:
            lines, findings = [], verdict.findings
            if verdict.causes and sum(verdict.counts.values()) > _MANY_FINDINGS:
                lines, findings = list(self._causes(name, verdict)), _first_of_each_cause(verdict)
            lines += (line for finding in findings for line in self._finding(name, finding))
            shown = len(findings)
        print(*lines, self._summary(name, verdict, shown), sep="\n", file=self._out, flush=True)

    def _causes(self, name: str, verdict: Verdict) -> Iterator[str]:
        severities = {finding.code: finding.severity for finding in verdict.findings}
        total = sum(verdict.counts.values())
        yield f"{self._paint(name, _BOLD)}: {total:,} findings from {counted(len(verdict.causes), 'cause')}"
        width = len(f"{max(cause['count'] for cause in verdict.causes):,}")
        for cause in verdict.causes:
            severity = severities[cause["code"]]
            label = self._paint(f"{severity} {cause['code']}", _RED if severity == ERROR else _YELLOW)
            subject = f" in {cause['field']}" if cause["field"] else ""
            value = f" {clip(cause['value'], 40)!r}" if cause["value"] else ""
            place = f", {'first ' * (cause['count'] > 1)}on line {cause['line']}" if cause["line"] else ""
            yield f"  {cause['count']:>{width},} {label}{printable(subject + value)}{place}"
        yield ""

    def show_writing(self, verdict: Verdict, written: Sequence[object]) -> None:
        """For a command that writes files, which ends by saying whether it did."""
        self.show(verdict)
        names = printable(" and ".join(map(str, written)))
        print(f"Wrote {names}" if written else "Nothing was written", file=self._out)

    def _by_cause(self, name: str, verdict: Verdict, report: Mapping[str, Any]) -> Iterator[str]:
        """For a table, where one wrong column puts the same fault in every row."""
        from tradedock.files.spreadsheet.faults import with_remedies
        from tradedock.files.spreadsheet.narration import findings_by_cause

        yield from map(printable, import_lines(report))
        for finding, extent in findings_by_cause(verdict, report):
            yield from self._finding(name, finding)
            if extent:
                yield f"    {printable(extent)}"
        yield from with_remedies("", report["mapping_lines"]).splitlines()

    def _paint(self, text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if self._colour else text

    def _finding(self, name: str, finding: Finding) -> Iterator[str]:
        style = _RED if finding.severity == ERROR else _YELLOW
        place = name
        if finding.line:
            place += f":{finding.line}:{finding.column}" if finding.column else f":{finding.line}"
        label = self._paint(f"{finding.severity} {finding.code}", style)
        title = f" [{finding.title}]" if finding.title else ""
        yield f"{self._paint(place, _BOLD)}: {label}: {printable(finding.message)}{title}"
        if finding.excerpt:
            text, start, width = finding.excerpt
            number = f"{finding.line or '':>6}"
            yield f"{number} | {printable(text).rstrip()}"
            if width:
                underline = " " * start + self._paint("^" * width, style)
                yield f"{' ' * len(number)} | {underline} {printable(finding.field or '')}".rstrip()

    def _summary(self, name: str, verdict: Verdict, shown: int | None) -> str:
        parts = [self._outcome(verdict, shown)]
        if figures := _figures(verdict):
            parts.append(printable(f"{verdict.format}: {figures}"))
        if subjects := left_unchecked(verdict.format, verdict.skipped):
            parts.append(f"not checked: {' and '.join(map(self._with_hint, subjects))}")
        return f"{self._paint(name, _BOLD)}: {'; '.join(parts)}"

    def _outcome(self, verdict: Verdict, shown: int | None) -> str:
        severities = {finding.code: finding.severity for finding in verdict.findings}
        words = [self._paint(verdict.status, _GREEN if verdict.accepted else _RED)]
        for severity in (ERROR, WARNING):
            if total := sum(verdict.counts[code] for code in severities if severities[code] == severity):
                words.append(counted(total, severity))
        is_cut = shown is not None and shown < sum(verdict.counts.values())
        return ", ".join(words) + (f" ({shown:,} shown; check --findings lists all)" if is_cut else "")

    def _with_hint(self, subject: str) -> str:
        return f"{subject} ({self._hints[subject]})" if subject in self._hints else subject


def _first_of_each_cause(verdict: Verdict) -> list[Finding]:
    listed = {(cause["code"], cause["field"], cause["value"]) for cause in verdict.causes}
    seen: Counter[object] = Counter()
    firsts = []
    for finding in verdict.findings:
        keys = ((finding.code, finding.field, finding.value), (finding.code, finding.field, None))
        cause = next((key for key in keys if key in listed), finding.code)
        seen[cause] += 1
        if seen[cause] <= _SHOWN_PER_CAUSE:
            firsts.append(finding)
    return firsts


def _figures(verdict: Verdict) -> str:
    figures = []
    for key, value in verdict.summary.items():
        if isinstance(value, int | str):
            shown = f"{value:,}" if type(value) is int else value
            figures.append(f"{key.replace('_', ' ')} {shown}")
    return ", ".join(figures)
