"""Gives each distinct value of a field a number, so that trades can be compared as integers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import unique
from tradedock.files.fixedwidth.arrays import as_object, distinct
from tradedock.model.rows import Column, Values

BLANK = 0


class Encoded(NamedTuple):
    """Row `n` has the number `codes[places[n]]`."""

    codes: NDArray[np.int32]
    places: NDArray[Any]


def plain_value(value: Any) -> Any:
    """Drops the differences of case and of leading zeros, which spreadsheets lose."""
    if not isinstance(value, str):
        return value
    return (value.lstrip("0") or "0") if value.isdigit() else value.upper()


class Vocabulary(dict[Any, int]):
    """Values that `plain` makes the same get the same number. `words` has the first value for each."""

    def __init__(self, plain: Callable[[Any], Any] = plain_value) -> None:
        super().__init__({None: BLANK})
        self.words: list[Any] = [None]
        self._plain = plain
        # For each type of array, the items met so far in order, and their numbers
        self._known: dict[object, tuple[NDArray[Any], NDArray[np.int32]]] = {}

    def __missing__(self, value: Any) -> int:
        code = self[value] = self.setdefault(self._plain(value), len(self.words))
        if code == len(self.words):
            self.words.append(value)
        return code

    def codes_of(self, values: Sequence[Any]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, values), np.int32, len(values))

    def encode(self, column: Column, values: Values) -> Encoded:
        """An item of an array becomes a Python object only the first time that it is met."""
        if not isinstance(values, np.ndarray):
            places, words = distinct(column, values)
            return Encoded(self.codes_of(words), places)
        items, places = unique(values)
        kind = items.dtype, column.scale
        known, codes = self._known.get(kind) or (items[:0], np.empty(0, np.int32))
        first, after = known.searchsorted(items), known.searchsorted(items, "right")
        is_new = first == after
        if is_new.any():
            new = items[is_new]
            new_codes = self.codes_of([as_object(column, item) for item in new.tolist()])
            known, codes = np.insert(known, first[is_new], new), np.insert(codes, first[is_new], new_codes)
            self._known[kind] = known, codes
            first += is_new.cumsum() - is_new
        return Encoded(codes.take(first), places)
