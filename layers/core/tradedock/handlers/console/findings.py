"""Arranges a verdict for a page, whether it is a submission's or only a trial's."""

from collections import defaultdict
from typing import Any, NamedTuple

from tradedock.files.spreadsheet.narration import narrate
from tradedock.formats.registry import left_unchecked
from tradedock.handlers.console.request import ConsoleRequest, PageOfRows
from tradedock.model.verdict import ERROR, SHOWN_PER_CODE, Finding, Severity, Verdict

_FIRST_OF_A_CODE = 10
_MANY_FINDINGS = 20


class FindingGroup(NamedTuple):
    """The findings that are shown for one code. `total` counts all that the file had."""

    code: str
    total: int
    findings: list[Finding]


class CauseRow(NamedTuple):
    """One of a verdict's `causes`. `message` is that of its first finding, unless that was not kept."""

    code: str
    field: str | None
    value: str | None
    findings: int
    line: int | None
    severity: Severity
    message: str | None


class ShownVerdict(NamedTuple):
    """If it `has_many` findings, the page opens with their causes. `findings_url` downloads them all."""

    verdict: Verdict
    causes: list[CauseRow]
    groups: list[FindingGroup]
    has_many: bool
    findings_url: str | None
    skipped: list[str]
    how_read: list[tuple[str, str]]
    answers: list[dict[str, Any]]
    answers_page: PageOfRows


def shown_verdict(request: ConsoleRequest, verdict: Verdict, findings_url: str | None = None) -> ShownVerdict:
    messages = verdict.messages or []
    row_page = request.page_of_rows(len(messages))
    return ShownVerdict(
        verdict,
        cause_rows(verdict),
        _groups(verdict, request.query.get("code")),
        sum(verdict.counts.values()) > _MANY_FINDINGS,
        findings_url,
        left_unchecked(verdict.format, verdict.skipped),
        narrate(verdict.import_report) if verdict.import_report else [],
        messages[row_page.start : row_page.stop],
        row_page,
    )


def cause_rows(verdict: Verdict) -> list[CauseRow]:
    severities = {finding.code: finding.severity for finding in verdict.findings}
    messages: dict[tuple[str, str | None, str | None], str] = {}
    for finding in reversed(verdict.findings):
        for field, value in ((finding.field, finding.value), (finding.field, None), (None, None)):
            messages[finding.code, field, value] = finding.message
    return [
        CauseRow(*key, cause["count"], cause["line"], severities.get(cause["code"], ERROR), messages.get(key))
        for cause in verdict.causes
        for key in [(cause["code"], cause["field"], cause["value"])]
    ]


def _groups(verdict: Verdict, chosen_code: str | None) -> list[FindingGroup]:
    """Errors first. To bound the page's size, only the chosen code shows more than a few."""
    by_code = defaultdict(list)
    for finding in verdict.findings:
        by_code[finding.code].append(finding)
    groups = [
        FindingGroup(
            code, verdict.counts[code], found[: SHOWN_PER_CODE if code == chosen_code else _FIRST_OF_A_CODE]
        )
        for code, found in by_code.items()
    ]
    return sorted(groups, key=lambda group: group.findings[0].severity != ERROR)
