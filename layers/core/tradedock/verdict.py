"""What a check says of a file: rules, the findings that they raise, and the verdict."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Final, Literal, NamedTuple

Severity = Literal["error", "warning"]
ERROR: Final = "error"
WARNING: Final = "warning"

SHOWN_PER_CODE = 100
MAX_VALUE = 200
MAX_MESSAGE = 1000
MAX_EXCERPT = 160


class InputError(ValueError):
    """Something that the caller gave, other than the file under check, cannot be used."""


def clip(text: str, length: int = MAX_VALUE) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


class Excerpt(NamedTuple):
    """The faulty line with its personal data masked, and the span to underline (from 0)."""

    text: str
    start: int = 0
    width: int = 0

    def windowed(self) -> "Excerpt":
        """The part around the span, when the line is too long to show."""
        if len(self.text) <= MAX_EXCERPT:
            return self
        first = max(0, min(self.start - MAX_EXCERPT // 3, len(self.text) - MAX_EXCERPT))
        lead = "..." if first else ""
        rest = "..." if first + MAX_EXCERPT < len(self.text) else ""
        start = self.start - first
        text = lead + self.text[first : first + MAX_EXCERPT] + rest
        return Excerpt(text, len(lead) + start, max(0, min(self.width, MAX_EXCERPT - start)))


class Finding(NamedTuple):
    """One fault, and its place. Lines and columns count from 1."""

    code: str
    severity: Severity
    message: str
    line: int | None = None
    column: int | None = None
    field: str | None = None
    value: str | None = None
    title: str | None = None
    excerpt: Excerpt | None = None

    def to_dict(self) -> dict[str, Any]:
        keys = ("code", "severity", "line", "column", "field", "value", "message", "title")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class Rule:
    """A code, and when it is raised. `title` is the exchange's own label, where it has one."""

    code: str
    severity: Severity
    when: str
    title: str | None = None

    def finding(
        self,
        message: str,
        *,
        line: int | None = None,
        column: int | None = None,
        field: str | None = None,
        value: str | None = None,
        excerpt: Excerpt | None = None,
    ) -> Finding:
        return Finding(
            self.code,
            self.severity,
            clip(message, MAX_MESSAGE),
            line,
            column,
            field and clip(field),
            value and clip(value),
            self.title,
            excerpt and excerpt.windowed(),
        )


class RefusalError(Exception):
    """The file cannot be read any further. The finding says why, and ends up in the verdict."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.message)
        self.finding = finding


def _place(finding: Finding) -> tuple[int, int, str, str]:
    return finding.line or 0, finding.column or 0, finding.code, finding.message


class Findings:
    """Counts every finding, and keeps each code's first `keep` in file order.

    They may arrive in any order, so what is kept does not depend on how a file was cut into chunks.
    """

    def __init__(self, keep: int = SHOWN_PER_CODE) -> None:
        self.keep = keep
        self.clear()

    def clear(self) -> None:
        self.counts: dict[str, int] = {}
        self.has_error = False
        self._kept: dict[str, list[Finding]] = {}
        self._last_wanted: dict[str, int] = {}
        self._last_shown: dict[str, int] = {}

    def wants(self, rule: Rule, line: int) -> bool:
        """Whether a finding on this line could be kept. If not, `tally` it and skip the wording."""
        return line <= self._last_wanted.get(rule.code, line)

    def tally(self, rule: Rule, count: int = 1) -> None:
        if count:
            self._count(rule.code, rule.severity, count)

    def add(self, finding: Finding) -> None:
        self._count(finding.code, finding.severity, 1)
        kept = self._kept.setdefault(finding.code, [])
        line, last_shown = finding.line or 0, self._last_shown.get(finding.code, 0)
        if len(kept) < SHOWN_PER_CODE:
            self._last_shown[finding.code] = max(line, last_shown)
        elif line > last_shown:
            finding = finding._replace(excerpt=None)  # Only a verdict's findings show theirs.
        kept.append(finding)
        if len(kept) in (self.keep, self.keep + self.keep // 8 + 1):
            kept.sort(key=_place)
            del kept[self.keep :]
            self._last_wanted[finding.code] = kept[-1].line or 0

    def add_many(self, rule: Rule, count: int, lines: Iterable[int], word: Callable[[int], Finding]) -> None:
        """Adds `count` findings on ascending `lines`, calling `word(index)` only for those worth keeping."""
        worded = 0
        for line in islice(lines, self.keep):
            if not self.wants(rule, line):
                break
            self.add(word(worded))
            worded += 1
        self.tally(rule, count - worded)

    def merge(self, kept: Iterable[Finding], counts: dict[str, int]) -> None:
        """Takes over the findings that were kept elsewhere, and the counts that go with them."""
        left_out = dict(counts)
        for finding in kept:
            self.add(finding)
            left_out[finding.code] -= 1
        for code, count in left_out.items():
            self.counts[code] += count

    def in_file_order(self, per_code: int | None = None) -> list[Finding]:
        most = self.keep if per_code is None else min(per_code, self.keep)
        firsts = (sorted(kept, key=_place)[:most] for kept in self._kept.values())
        return sorted((finding for kept in firsts for finding in kept), key=_place)

    def _count(self, code: str, severity: Severity, count: int) -> None:
        self.counts[code] = self.counts.get(code, 0) + count
        self.has_error |= severity == ERROR


@dataclass(frozen=True)
class Verdict:
    """The outcome for one file. `messages` has the answer to each Makes, and is None for other formats."""

    format: str | None
    file: str | None
    status: Literal["accepted", "rejected"]
    summary: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    messages: list[dict[str, Any]] | None = None

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    @property
    def truncated(self) -> bool:
        return sum(self.counts.values()) > len(self.findings)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "file": self.file,
            "status": self.status,
            "summary": self.summary,
            "findings": [finding.to_dict() for finding in self.findings],
            "counts": self.counts,
            "truncated": self.truncated,
            "skipped": self.skipped,
            **({} if self.messages is None else {"messages": self.messages}),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Verdict":
        """Reads what `to_dict` wrote, passing over keys that it does not know."""
        findings = [
            Finding(**{key: value for key, value in finding.items() if key in Finding._fields})
            for finding in stored["findings"]
        ]
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__}
        return cls(**{**known, "findings": findings})
