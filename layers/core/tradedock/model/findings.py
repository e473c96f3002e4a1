"""Gathers findings while a file is checked, and turns them into the verdict."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from itertools import count as counter
from typing import Any, TypeAlias

from tradedock.model.causes import CauseCounts
from tradedock.model.rows import RowSink
from tradedock.model.rules import WHOLE_FILE, AboutTrade, Location, RefusalError, Rule
from tradedock.model.verdict import ERROR, SHOWN_PER_CODE, Finding, Verdict, clip

FindingListener: TypeAlias = Callable[[Finding, AboutTrade | None, int], object]
"""Is told of every finding, with its trade and its lot. It stands if that lot is in `Findings.lots`."""

_LOTS = counter()


def _file_order(finding: Finding) -> tuple[int, int, str, str]:
    return finding.line or 0, finding.column or 0, finding.code, finding.message


def _finding(rule: Rule, message: str, location: Location) -> Finding:
    line, column, name, value, excerpt, _ = location
    return rule.finding(message, line=line, column=column, field=name, value=value, excerpt=excerpt)


class Findings:
    """Counts every finding, and keeps the first `keep` of each code in file order.

    They may be added in any order, so what is kept does not depend on how a file was cut into chunks.
    `new_errors` has the codes of the errors that were added since a caller last emptied it.

    Findings can be cleared, or held back and never adopted. So those that stand or fall together form a
    numbered lot, and `lots` has the ones that stand.
    """

    def __init__(self, keep: int = SHOWN_PER_CODE, listener: FindingListener | None = None) -> None:
        self.keep, self.listener = keep, listener
        self.clear()

    def clear(self) -> None:
        self.counts: dict[str, int] = {}
        self.causes = CauseCounts()
        self.has_error = False
        self.new_errors: set[str] = set()
        self._lot = next(_LOTS)
        self.lots = {self._lot}
        self._kept: dict[str, list[Finding]] = {}
        self._last_kept: dict[str, tuple[int, int]] = {}  # The line and column, once a code has enough.
        self._last_shown_line: dict[str, int] = {}

    def add(
        self,
        rule: Rule,
        message: str | Callable[[int], str],
        location: Location | Callable[[int], Location] = WHOLE_FILE,
        *,
        count: int = 1,
        alike: Iterable[tuple[int, int]] | None = None,
    ) -> None:
        """Raises a finding. Every rule of every format is raised through this method.

        A file can have millions of faults, and describing one costs far more than counting it. So one
        call may raise `count` findings on one field, in file order, and the message and the location may be
        functions of a finding's index. They are called for as few findings as possible.

        To that end, `alike` may group the findings after the first by their value. It yields the index of
        each group's first finding, and the group's size.
        """
        if not count:
            return
        code = rule.code
        self.counts[code] = self.counts.get(code, 0) + count
        if rule.severity == ERROR:
            self.has_error = True
            self.new_errors.add(code)
        first = location(0) if callable(location) else location
        locate = location if callable(location) else lambda _: first
        self._count_causes(code, first, locate, count, alike)
        for index in range(count):
            place = locate(index) if index else first
            position = (place.line or 0, place.column or 0)
            is_kept = index < self.keep and position <= self._last_kept.get(code, position)
            if not (is_kept or self.listener):
                return
            finding = _finding(rule, message(index) if callable(message) else message, place)
            if self.listener:
                self.listener(finding, place.trade() if place.trade else None, self._lot)
            if is_kept:
                self._keep(finding)

    def wants_details(self, rule: Rule, field: str | None, line: int) -> bool:
        """Whether a finding on this field, from this line on, needs its value and its excerpt.

        A caller for whom those are slow to find may give a bare location if it does not.
        """
        is_listed = self.listener is not None or line <= self._last_kept.get(rule.code, (line, 0))[0]
        return is_listed or self.causes.values_matter(rule.code, field)

    def _count_causes(
        self,
        code: str,
        first: Location,
        locate: Callable[[int], Location],
        count: int,
        alike: Iterable[tuple[int, int]] | None,
    ) -> None:
        def values_still_matter(place: Location, size: int) -> bool:
            name, value = place.field and clip(place.field), place.value and clip(place.value)
            return self.causes.add(code, name, value, size, place.line)

        rest = count - 1
        if values_still_matter(first, 1) and rest:
            for index, size in alike or ((index, 1) for index in range(1, count)):
                rest -= size
                if not values_still_matter(locate(index), size):
                    break
        if rest:
            values_still_matter(first, rest)

    def held_back(self) -> "Findings":
        """A place for findings that may turn out not to stand. They count only once they are adopted."""
        return Findings(self.keep, self.listener)

    def adopt(self, held: "Findings") -> None:
        self.lots |= held.lots
        self._take(held.in_file_order(), held.counts, held.causes.to_rows())

    def merge(
        self, kept: list[Finding], counts: dict[str, int], causes: list[list[Any]] | None = None
    ) -> None:
        """Takes over findings that were made elsewhere, with their counts and the rows of their causes."""
        self._take(kept, counts, CauseCounts.of(kept, counts).to_rows() if causes is None else causes)
        if self.listener:
            for finding in kept:
                self.listener(finding, None, self._lot)

    def _take(self, kept: list[Finding], counts: dict[str, int], causes: list[list[Any]]) -> None:
        for finding in kept:
            self.has_error |= finding.severity == ERROR
            self._keep(finding)
        for code, count in counts.items():
            self.counts[code] = self.counts.get(code, 0) + count
        self.causes.add_rows(causes)

    def in_file_order(self, per_code: int | None = None) -> list[Finding]:
        most = self.keep if per_code is None else min(per_code, self.keep)
        firsts = []
        for kept in self._kept.values():
            firsts += sorted(kept, key=_file_order)[:most]
        return sorted(firsts, key=_file_order)

    def _keep(self, finding: Finding) -> None:
        kept = self._kept.setdefault(finding.code, [])
        line, last_shown_line = finding.line or 0, self._last_shown_line.get(finding.code, 0)
        if len(kept) < SHOWN_PER_CODE:
            self._last_shown_line[finding.code] = max(line, last_shown_line)
        elif line > last_shown_line:
            finding = finding._replace(excerpt=None)  # Only the findings in a verdict show their excerpts.
        kept.append(finding)
        # Once the list is full it may grow by an eighth before it is cut again, so that sorts are rare.
        if len(kept) in (self.keep, self.keep + self.keep // 8 + 1):
            kept.sort(key=_file_order)
            del kept[self.keep :]
            self._last_kept[finding.code] = _file_order(kept[-1])[:2]


@dataclass
class VerdictBuilder:
    """What a format's checker fills in.

    Before it writes any rows, a checker sets `firm` if that is None and the content names a registered
    firm. It sets `day` if the file belongs to a business day other than the day of receipt. It builds rows
    only when `rows` is set. `skipped` takes the codes of the rules that could not run. `messages` is None
    unless the format answers each message of a file by itself, and `import_report` unless a table was read.
    """

    format: str | None = None
    firm: str | None = None
    day: date | None = None
    rows: RowSink | None = None
    findings: Findings = field(default_factory=Findings)
    summary: dict[str, Any] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    messages: list[dict[str, Any]] | None = None
    import_report: dict[str, Any] | None = None

    @contextmanager
    def catching_refusal(self) -> Iterator[None]:
        """Ends the block at a `RefusalError`, which becomes a finding."""
        try:
            yield
        except RefusalError as refusal:
            # When the file is refused as a whole, it is chance how much was read first, so those findings
            # go. But messages that were answered have taken effect, and their findings stand.
            if refusal.location.line is None and self.messages is None:
                self.findings.clear()
            self.findings.add(refusal.rule, refusal.message, refusal.location)

    def verdict(self, file: str | None) -> Verdict:
        findings = self.findings.in_file_order(SHOWN_PER_CODE)
        return Verdict(
            format=self.format,
            file=file,
            status="rejected" if self.findings.has_error else "accepted",
            summary=self.summary,
            findings=findings,
            counts=dict(sorted(self.findings.counts.items())),
            skipped=self.skipped,
            messages=self.messages,
            import_report=self.import_report,
            causes=self.findings.causes.listed(findings),
        )
