"""The string that sendXml returns: the outcome and ID, then a line for each error and each warning."""

import re
from typing import NamedTuple

from tradedock.formats.cs2.soap_envelope import escape
from tradedock.model.verdict import ERROR, Finding, Verdict

_FIRST_LINE = re.compile(r"(ACCEPTED|REJECTED) (\S+)")
_ROOM_FOR_THE_REST = 1000  # The envelope, the first line and the last.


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
        """With as many findings as fit in an envelope of `max_bytes`."""
        lines, room = [], max_bytes - _ROOM_FOR_THE_REST
        for line in map(_line, sorted(verdict.findings, key=lambda finding: finding.severity != ERROR)):
            room -= len(escape(line).encode()) + 1
            if room < 0:
                break
            lines.append(line)
        if left_out := sum(verdict.counts.values()) - len(lines):
            lines.append(f"warning: findings not shown: {left_out:,}; see the submission's findings.csv")
        return cls(verdict.accepted, submission_id, lines)


def _line(finding: Finding) -> str:
    """A message may quote the document, whose line ends must not start a line of their own."""
    message = "".join(c if c.isprintable() else " " for c in finding.message)
    return f"{'' if finding.severity == ERROR else 'warning '}{finding.code}: {message}"
