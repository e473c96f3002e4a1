"""Keeps the reports and cancels whose order is not known, in case it comes later that day."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import count

from tradedock.formats.makes.ids import date_of, undated
from tradedock.formats.makes.messages import Message

MAX_KEPT = 10_000
_KEPT_FOR = timedelta(days=7)  # One day's files may come after the next day's.


class UnmatchedMessages:
    """One firm's unmatched messages, in the order in which they came. `changed` is for a stored book."""

    def __init__(self, kept: Iterable[Message] = ()) -> None:
        self.by_key: dict[str, dict[int, Message]] = {}
        self._by_number: dict[int, Message] = {}
        self._copies: set[tuple[object, ...]] = set()
        self._numbers = count()
        self._latest_day = self._earliest_day = date.min
        for message in kept:
            self.keep(message)
        self.changed = False

    def __iter__(self) -> Iterator[Message]:
        return iter(self._by_number.values())

    def __contains__(self, message: Message) -> bool:
        return _copy_of(message) in self._copies

    def keep(self, message: Message) -> bool:
        """Returns False if there is no room for the message, even once those of earlier days are dropped."""
        if message in self:
            return True
        if day := message.day:
            if day > self._latest_day:
                self._latest_day = day
                self._drop_before(day - _KEPT_FOR)
            if len(self._by_number) == MAX_KEPT:
                self._drop_before(day)
        if len(self._by_number) == MAX_KEPT:
            return False
        number = next(self._numbers)
        kept = self._by_number[number] = replace(message, raw=b"")
        self._earliest_day = min(self._earliest_day, message.day or date.max)
        self._copies.add(_copy_of(kept))
        for key in _keys(kept):
            self.by_key.setdefault(key, {})[number] = kept
        self.changed = True
        return True

    def take(self, request: Message) -> list[tuple[int, Message]]:
        """Removes the messages that name this request's ID. Returns those of its day, numbered and in order.

        A row of the orders CSV may describe its order as it stands on any day from the one in its ID.
        """
        named = dict(self.by_key.get(request.key, {}))
        if request.protocol == "FCS":
            named |= self.by_key.get(undated(request.key), {})
        self._remove(named)
        first_day = request.day or date_of(request.key) or date.min
        last_day = request.day or date.max
        return sorted(kept for kept in named.items() if first_day <= (kept[1].day or first_day) <= last_day)

    def keys_reached_by(self, keys: set[str]) -> set[str]:
        """These keys, with those in each kept message that a request under one of them would release."""
        reached, new = set(keys), keys
        while self.by_key and new:
            named = (message for key in new for message in self.by_key.get(key, {}).values())
            new = {key for message in named for key in (message.key, *message.order_keys)} - reached
            reached |= new
        return reached

    def _drop_before(self, day: date) -> None:
        if day > self._earliest_day:  # Without this, a full list would be searched for every message.
            self._earliest_day = day
            self._remove([number for number, kept in self._by_number.items() if kept.day and kept.day < day])

    def _remove(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            message = self._by_number.pop(number)
            self._copies.remove(_copy_of(message))
            for key in _keys(message):
                del self.by_key[key][number]
                if not self.by_key[key]:
                    del self.by_key[key]
            self.changed = True


def _copy_of(message: Message) -> tuple[object, ...]:
    """What two copies of one message have in common."""
    return message.kind, message.order_keys, message.key, message.stamp, message.report


def _keys(message: Message) -> set[str]:
    """An FCS order has the date of its receipt, which need not be the one that its cancel gives."""
    keys = set(message.order_keys) - {""}
    return keys | {undated(message.reference)} if message.protocol == "FCS" else keys
