"""Says in words how a field differs, if it does so alike in many pairs of trades."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from tradedock.matching.books import HOUR, NO_TIME, QUANTITY, Books
from tradedock.matching.scheme import Scheme
from tradedock.matching.sorting import Indices
from tradedock.model.verdict import clip, counted

_MOSTLY = 0.9
_SAMPLE = 2000
_ZONES = {4: "UTC", 5: "UTC", -1: "Central time", -2: "Mountain time", -3: "Pacific time"}
_A_MINUTE = HOUR // 60


class ChangeDescriber(NamedTuple):
    """`tolerance` is in microseconds."""

    books: Books
    scheme: Scheme
    tolerance: int

    def words(self, field: str, reported: Indices, booked: Indices) -> str:
        """What follows "trades". It names a change if there are one or two for nearly all these pairs."""
        step = len(reported) // _SAMPLE + 1
        pairs = list(zip(reported[::step].tolist(), booked[::step].tolist(), strict=True))
        changes = Counter(self._change(field, *pair) for pair in pairs)
        for size in (1, 2):
            commonest = dict(changes.most_common(size))
            if None not in commonest and sum(commonest.values()) >= _MOSTLY * len(pairs):
                if field == self.books.time:
                    words = self._shift_words(sorted(commonest))
                else:
                    words = (size == 2 and self._swap_words(field, pairs)) or ", or ".join(commonest)
                return words if len(changes) == size else f"differ in {field}, and nearly all {words}"
        return f"differ in {field}"

    def _swap_words(self, field: str, pairs: list[tuple[int, int]]) -> str | None:
        values = Counter(tuple(self.books.value(field, trade) for trade in pair) for pair in pairs)
        (one, _), (other, _) = values.most_common(2)
        if one != other[::-1] or None in one:
            return None
        first, second = sorted(clip(str(value), 60) for value in one)
        return f"have {field} {first} and {second} reversed in the {self.scheme.report_noun}"

    def _change(self, field: str, reported: int, booked: int) -> Any:
        """For a time, the shift in minutes. For any other field, the words."""
        books, scheme = self.books, self.scheme
        if field == books.time:
            return self._shift(books.times[reported], books.times[booked])
        if field in scheme.personal:
            return None
        ours, theirs = books.value(field, reported), books.value(field, booked)
        if words := scheme.change_words(field, ours, theirs):
            return words
        there = f"in the {scheme.report_noun}"
        if ours is None:
            return f"have no {field} {there}"
        if field == "trade_date" and isinstance(theirs, date):
            days = (ours - theirs).days
            return f"are {counted(abs(days), 'day')} {'later' if days > 0 else 'earlier'} {there}"
        is_amount = field in (QUANTITY, books.price, *scheme.additive) and isinstance(ours, int | Decimal)
        if is_amount and ours and theirs:
            factor = max(abs(ours), abs(theirs)) / min(abs(ours), abs(theirs))
            size = "large" if abs(ours) > abs(theirs) else "small"
            is_scaled = factor in (10, 100, 1000)
            return f"have a {field} {factor:,.0f} times too {size} {there}" if is_scaled else None
        return f"have {field} {clip(str(ours), 60)} {there}"

    def _shift(self, ours: int, theirs: int) -> int | None:
        if NO_TIME in (ours, theirs):
            return None
        shift = ours - theirs
        if round(shift / HOUR) != -12:  # That is a 12-hour clock, and no zone.
            shift = (shift + 9 * HOUR) % (24 * HOUR) - 9 * HOUR  # Tokyo is 14 hours ahead.
        hours = round(shift / HOUR)
        is_in_hours = hours and abs(shift - hours * HOUR) <= self.tolerance
        return (60 * hours if is_in_hours else round(shift / _A_MINUTE)) or None

    def _shift_words(self, minutes: list[int]) -> str:
        def amount(shift: int) -> str:
            size = counted(abs(shift) // 60, "hour") if shift % 60 == 0 else counted(abs(shift), "minute")
            return f"{size} {'later' if shift > 0 else 'earlier'}"

        hints = {self._hint(shift // 60) if shift % 60 == 0 else None for shift in minutes}
        hint = f"; {hints.pop()}" if len(hints) == 1 and None not in hints else ""
        return f"are {' or '.join(map(amount, minutes))} in the {self.scheme.report_noun}{hint}"

    def _hint(self, hours: int) -> str | None:
        if hours == -12:
            return "it may be on a 12-hour clock"
        if _ZONES.get(-hours) == "UTC":
            return f"the {self.scheme.blotter_noun} may be in UTC"
        return f"it may be in {_ZONES[hours]}" if hours in _ZONES else None
