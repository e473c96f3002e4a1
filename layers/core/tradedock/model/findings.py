"""Gathers findings while a file is checked, and turns them into the verdict."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, repeat, takewhile
from itertools import count as counter
from typing import Any, NamedTuple, TypeAlias

from tradedock.model.causes import CauseCounts
from tradedock.model.rows import RowSink
from tradedock.model.rules import WHOLE_FILE, AboutTrade, Location, RefusalError, Rule
from tradedock.model.spool import SortedSpool
from tradedock.model.verdict import ERROR, MAX_MESSAGE, SHOWN_PER_CODE, Finding, Severity, Verdict, clip

FindingEntry: TypeAlias = tuple[
    int, int, str, str, int, Severity, str | None, str | None, str | None, AboutTrade | None
]
"""A finding's line, column, code, message, serial number, severity, field, value, title and trade.

Entries sort in file order. A line or a column that is unknown is 0. They are plain tuples because there can
be millions, and a named tuple takes several times as long to make and to store.
"""

FindingListener: TypeAlias = Callable[[Iterable[FindingEntry], int], object]
"""Is told of every finding, some at a time, with their lot. They stand if that lot is in `Findings.lots`."""

_LOTS, _SERIAL_NUMBERS = counter(), counter()


class FindingColumns(NamedTuple):
    """The findings of one rule on one field, in file order. Each column must have an item for each line."""

    field: str | None
    lines: list[int]
    columns: Iterable[int]
    values: Iterable[str | None]
    messages: Iterable[str]
    trades: Iterable[AboutTrade | None]


def _file_order(finding: Finding) -> tuple[int, int, str, str]:
    return finding.line or 0, finding.column or 0, finding.code, finding.message


def _finding(rule: Rule, message: str, location: Location) -> Finding:
    line, column, name, value, excerpt, _ = location
    return rule.finding(message, line=line, column=column, field=name, value=value, excerpt=excerpt)


def _entry(finding: Finding, trade: AboutTrade | None = None) -> FindingEntry:
    code, severity, message, line, column, name, value, title, _ = finding
    return line or 0, column or 0, code, message, next(_SERIAL_NUMBERS), severity, name, value, title, trade


def _entries(rule: Rule, found: FindingColumns) -> Iterator[FindingEntry]:
    return zip(
        found.lines,
        found.columns,
        repeat(rule.code),
        map(clip, found.messages, repeat(MAX_MESSAGE)),
        _SERIAL_NUMBERS,
        repeat(rule.severity),
        repeat(found.field and clip(found.field)),
        (value and clip(value) for value in found.values),
        repeat(rule.title),
        found.trades,
    )


class Findings:
    """Counts every finding, and keeps the first `keep` of each code in file order.

    Those that a verdict shows stay in memory. If more are to be kept, they go to a spool.
    They may be added in any order, so what is kept does not depend on how a file was cut into chunks.
    `new_errors` has the codes of the errors that were added since a caller last emptied it.

    Findings can be cleared, or held back and never adopted. So those that stand or fall together form a
    numbered lot, and `lots` has the ones that stand.
    """

    def __init__(self, keep: int = SHOWN_PER_CODE, listener: FindingListener | None = None) -> None:
        self.keep, self.listener = keep, listener
        self._shown_per_code = min(keep, SHOWN_PER_CODE)
        self.clear()

    def clear(self) -> None:
        self.counts: dict[str, int] = {}
        self.causes = CauseCounts()
        self.has_error = False
        self.new_errors: set[str] = set()
        self._lot = next(_LOTS)
        self.lots = {self._lot}
        self._shown: dict[str, list[Finding]] = {}
        self._last_shown: dict[str, tuple[int, int]] = {}  # The line and column, once a code has enough.
        self._spool: SortedSpool[FindingEntry] = SortedSpool()
        self._spooled: dict[str, tuple[int, tuple[int, int]]] = {}  # A code's count there, and last place.

    def add(
        self,
        rule: Rule,
        message: str | Callable[[int], str],
        location: Location | Callable[[int], Location] = WHOLE_FILE,
        *,
        count: int = 1,
        alike: Iterable[tuple[int, int]] | None = None,
        in_columns: Callable[[bool], FindingColumns] | None = None,
    ) -> None:
        """Raises a finding. Every rule of every format is raised through this method.

        A file can have millions of faults, and describing one costs far more than counting it. So one
        call may raise `count` findings on one field, in file order, and the message and the location may be
        functions of a finding's index. They are called for as few findings as possible.

        To that end, `alike` may group the findings after the first by their value. It yields the index of
        each group's first finding, and the group's size. `in_columns` may describe them all at once, for when
        many are to be listed. It is told whether their trades are wanted.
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
        describe = message if callable(message) else lambda _: message
        self._count_causes(code, first, locate, count, alike)
        for index in range(min(count, self._shown_per_code)):
            place = locate(index) if index else first
            position = (place.line or 0, place.column or 0)
            if position > self._last_shown.get(code, position):
                break
            self._show(_finding(rule, describe(index), place))
        if not (self.listener or self._is_spooled(code, (first.line or 0, first.column or 0))):
            return
        if in_columns:
            self._list(code, _entries(rule, in_columns(self.listener is not None)))
            return
        places = chain([first], map(locate, range(1, count)))
        entries = (
            _entry(
                _finding(rule, describe(index), place),
                place.trade() if self.listener and place.trade else None,
            )
            for index, place in enumerate(places)
        )
        self._list(code, entries)

    def wants_details(self, rule: Rule, field: str | None, line: int) -> bool:
        """Whether a finding on this field, from this line on, needs its value and its excerpt.

        A caller for whom those are slow to find may give a bare location if it does not.
        """
        code = rule.code
        is_shown = line <= self._last_shown.get(code, (line, 0))[0]
        is_listed = is_shown or self.listener is not None or self._is_spooled(code, (line, 0))
        return is_listed or self.causes.values_matter(code, field)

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
        self._take(held.each_in_file_order(), held.counts, held.causes.to_rows())

    def merge(
        self, kept: list[Finding], counts: dict[str, int], causes: list[list[Any]] | None = None
    ) -> None:
        """Takes over findings that were made elsewhere, with their counts and the rows of their causes."""
        self._take(kept, counts, CauseCounts.of(kept, counts).to_rows() if causes is None else causes)
        if self.listener:
            self.listener(map(_entry, kept), self._lot)

    def _take(self, kept: Iterable[Finding], counts: dict[str, int], causes: list[list[Any]]) -> None:
        for finding in kept:
            self.has_error |= finding.severity == ERROR
            self._show(finding)
            if self._is_spooled(finding.code, _file_order(finding)[:2]):
                self._spool_up(finding.code, [_entry(finding)])
        for code, count in counts.items():
            self.counts[code] = self.counts.get(code, 0) + count
        self.causes.add_rows(causes)

    def in_file_order(self, per_code: int | None = None) -> list[Finding]:
        return list(self.each_in_file_order(per_code))

    def each_in_file_order(self, per_code: int | None = None) -> Iterator[Finding]:
        """The findings that are kept, one at a time. Only those that a verdict shows have their excerpts."""
        most = self.keep if per_code is None else min(per_code, self.keep)
        shown = {
            code: sorted(kept, key=_file_order)[: min(most, SHOWN_PER_CODE)]
            for code, kept in self._shown.items()
        }
        if most <= SHOWN_PER_CODE:
            yield from sorted(chain.from_iterable(shown.values()), key=_file_order)
            return
        given = dict.fromkeys(shown, 0)
        for line, column, code, message, _, severity, name, value, title, _ in self._spool:
            if (nth := given[code]) < SHOWN_PER_CODE:
                yield shown[code][nth]
            elif nth < most:
                yield Finding(code, severity, message, line or None, column or None, name, value, title)
            given[code] += 1

    def _show(self, finding: Finding) -> None:
        shown, most = self._shown.setdefault(finding.code, []), self._shown_per_code
        shown.append(finding)
        # Once the list is full it may grow by an eighth before it is cut again, so that sorts are rare.
        if most and len(shown) in (most, most + most // 8 + 1):
            shown.sort(key=_file_order)
            del shown[most:]
            self._last_shown[finding.code] = _file_order(shown[-1])[:2]

    def _is_spooled(self, code: str, position: tuple[int, int]) -> bool:
        """Whether more are kept than shown, and a finding at this line and column may be among them."""
        count, last = self._spooled.get(code, (0, position))
        return self.keep > SHOWN_PER_CODE and (count < self.keep or position <= last)

    def _list(self, code: str, entries: Iterable[FindingEntry]) -> None:
        if self.listener:
            entries = list(entries)
            self.listener(entries, self._lot)
        self._spool_up(code, takewhile(lambda entry: self._is_spooled(code, entry[:2]), entries))

    def _spool_up(self, code: str, entries: Iterable[FindingEntry]) -> None:
        """Counts the entries as they go, since the count may be what ends them."""

        def counted() -> Iterator[FindingEntry]:
            for entry in entries:
                count, last = self._spooled.get(code, (0, (0, 0)))
                self._spooled[code] = count + 1, max(last, entry[:2])
                yield entry

        self._spool.extend(counted())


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
