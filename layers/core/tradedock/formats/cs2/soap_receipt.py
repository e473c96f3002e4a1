"""The string that sendXml returns: the outcome and ID, then a line for each error and each warning."""

import re
from typing import NamedTuple

from tradedock.formats.cs2.soap_envelope import escape
from tradedock.model.verdict import ERROR, Finding, Verdict

_FIRST_LINE = re.compile(r"(ACCEPTED|REJECTED) (\S+)")
_RESERVED_BYTES = 1000  # For the envelope, the first line and the last line.


class Receipt(NamedTuple):
    """`findings` has a line for each error, then for each warning."""

    accepted: bool
    id: str
    findings: list[str]

    def __str__(self) -> str:
        return "\n".join([f"{'ACCEPTED' if self.accepted else 'REJECTED'} {self.id}", *self.findings])

    @classmethod
    def parse(cls, text: str) -> "Receipt | None":
        first, *findings = text.strip().splitlines() or [""]
        outcome = _FIRST_LINE.fullmatch(first)
        return cls(outcome[1] == "ACCEPTED", outcome[2], findings) if outcome else None

    @classmethod
    def of(cls, verdict: Verdict, submission_id: str, max_bytes: int) -> "Receipt":
        """The receipt for a verdict, with as many findings as fit in an envelope of `max_bytes`."""
        errors_first = sorted(verdict.findings, key=lambda finding: finding.severity != ERROR)
        lines = []
        room = max_bytes - _RESERVED_BYTES
        for finding in errors_first:
            line = _line(finding)
            room -= len(escape(line).encode()) + 1
            if room < 0:
                break
            lines.append(line)
        if left_out := sum(verdict.counts.values()) - len(lines):
            lines.append(f"warning: findings not shown: {left_out:,}; see the submission's findings.csv")
        return cls(verdict.accepted, submission_id, lines)


def _line(finding: Finding) -> str:
    """A finding on one line. Its message may quote the document, so control characters become spaces."""
    message = "".join(c if c.isprintable() else " " for c in finding.message)
    prefix = "" if finding.severity == ERROR else "warning "
    return f"{prefix}{finding.code}: {message}"
