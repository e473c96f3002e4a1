"""What a check says of a file: its verdict, and a finding for each fault."""

from dataclasses import dataclass, field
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


def counted(count: int, noun: str) -> str:
    """As "1 line" or "1,200 lines"."""
    return f"{count:,} {plural(noun, count)}"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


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
    """One fault in a file, and where it is. Lines and columns count from 1."""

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
class Verdict:
    """The outcome for one file. `messages` is None unless the format answers each message by itself.

    `import_report` is None unless a table was read. Its key in JSON is `import`. `causes` groups all the
    findings, even those that `findings` has no room for.
    """

    format: str | None
    file: str | None
    status: Literal["accepted", "rejected"]
    summary: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    messages: list[dict[str, Any]] | None = None
    import_report: dict[str, Any] | None = None
    causes: list[dict[str, Any]] = field(default_factory=list)

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    @property
    def truncated(self) -> bool:
        return sum(self.counts.values()) > len(self.findings)

    def to_dict(self) -> dict[str, Any]:
        document = {
            "format": self.format,
            "file": self.file,
            "status": self.status,
            "summary": self.summary,
            "findings": [finding.to_dict() for finding in self.findings],
            "counts": self.counts,
            "truncated": self.truncated,
            "skipped": self.skipped,
        }
        optional = {"messages": self.messages, "import": self.import_report}
        present = {key: value for key, value in optional.items() if value is not None}
        return document | present | {"causes": self.causes}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Verdict":
        """Reads what `to_dict` wrote, passing over keys that it does not know."""
        findings = [
            Finding(**{key: value for key, value in finding.items() if key in Finding._fields})
            for finding in stored["findings"]
        ]
        known = {key: value for key, value in stored.items() if key in cls.__dataclass_fields__}
        return cls(**{**known, "findings": findings, "import_report": stored.get("import")})
