"""Groups a file's findings by their cause: the same code, on the same field, with the same value."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from tradedock.model.verdict import ERROR, Finding

MAX_VALUES = 10
"""If a code has more different values than this in one field, they make a single cause with no value."""
MAX_CAUSES = 50
"""The causes after this many are joined, into one for each code."""

_MAX_FIELDS = 1000  # In XML and FIX, the file itself names the fields.

_Tally: TypeAlias = tuple[int, int | None]
"""A number of findings, and the first line that has one."""


def _joined(*tallies: _Tally) -> _Tally:
    return sum(count for count, _ in tallies), min((line for _, line in tallies if line), default=None)


class CauseCounts:
    """Counts findings by cause in bounded memory. The order in which they come makes no difference."""

    def __init__(self) -> None:
        self._tallies: dict[tuple[str, str | None], dict[str | None, _Tally]] = {}
        self._with_many_values: set[tuple[str, str | None]] = set()

    @classmethod
    def of(cls, findings: Iterable[Finding], counts: Mapping[str, int]) -> "CauseCounts":
        """For findings of which only some were kept. Those that were not are known only by their code."""
        causes, unknown = cls(), Counter(counts)
        for finding in findings:
            causes.add(finding.code, finding.field, finding.value, 1, finding.line)
            unknown[finding.code] -= 1
        for code, count in (+unknown).items():
            causes.add(code, None, None, count, None)
        return causes

    def add(self, code: str, field: str | None, value: str | None, count: int, line: int | None) -> bool:
        """Returns whether the values of further findings with this code and field would matter."""
        if len(self._tallies) >= _MAX_FIELDS and (code, field) not in self._tallies:
            field = None
        key = code, field
        by_value = self._tallies.setdefault(key, {})
        values_matter = self.values_matter(code, field)
        value = value if values_matter else None
        by_value[value] = _joined(by_value[value], (count, line)) if value in by_value else (count, line)
        if len(by_value) - (None in by_value) > MAX_VALUES:
            self._forget_values(key)
            return False
        return values_matter

    def values_matter(self, code: str, field: str | None) -> bool:
        return field is not None and (code, field) not in self._with_many_values

    def to_rows(self) -> list[list[Any]]:
        """All that has been counted, in a form that JSON can hold."""
        return [
            [*key, value, *tally, key in self._with_many_values]
            for key, by_value in self._tallies.items()
            for value, tally in by_value.items()
        ]

    def add_rows(self, rows: Iterable[list[Any]]) -> None:
        for code, field, value, count, line, has_many_values in rows:
            self.add(code, field, value, count, line)
            if has_many_values and (code, field) in self._tallies:
                self._forget_values((code, field))

    def listed(self, findings: Iterable[Finding]) -> list[dict[str, Any]]:
        """The `causes` of a verdict. Its `findings` show which codes are errors."""
        return in_order((_cause(*row[:5]) for row in self.to_rows()), findings)

    def _forget_values(self, key: tuple[str, str | None]) -> None:
        self._with_many_values.add(key)
        self._tallies[key] = {None: _joined(*self._tallies[key].values())}


def _cause(code: str, field: str | None, value: str | None, count: int, line: int | None) -> dict[str, Any]:
    return {"code": code, "field": field, "value": value, "count": count, "line": line}


def in_order(causes: Iterable[dict[str, Any]], findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """Errors first, and then the largest. The counts of a code's causes still add up to its count."""
    errors = {finding.code for finding in findings if finding.severity == ERROR}

    def rank(cause: dict[str, Any]) -> tuple[Any, ...]:
        texts = (cause[key] or "" for key in ("code", "field", "value"))
        return cause["code"] not in errors, -cause["count"], cause["line"] or 0, *texts

    ordered = sorted(causes, key=rank)
    bounded = CauseCounts()
    for place, cause in enumerate(ordered):
        field = cause["field"] if place < MAX_CAUSES else None
        bounded.add(cause["code"], field, cause["value"], cause["count"], cause["line"])
    return sorted((_cause(*row[:5]) for row in bounded.to_rows()), key=rank)
