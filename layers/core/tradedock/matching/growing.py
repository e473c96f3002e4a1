"""A column of integers that is collected in compact parts, and joined once it is read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class GrowingColumn:
    def __init__(self, dtype: type[np.integer[Any]]) -> None:
        self._whole: NDArray[Any] = np.zeros(0, dtype)
        self._parts: list[NDArray[Any]] = []
        self.length = 0

    def add(self, part: NDArray[Any]) -> None:
        self._parts.append(part)
        self.length += len(part)

    def add_coded(self, numbers: NDArray[Any], places: NDArray[Any]) -> None:
        """Adds `numbers[places]`. None of the numbers may be negative."""
        narrow = numbers.astype(np.min_scalar_type(numbers.max(initial=0)))
        self.add(np.broadcast_to(narrow, len(places)) if len(narrow) == 1 else narrow.take(places))

    def extend(self, other: "GrowingColumn", numbers: NDArray[Any] | None = None) -> None:
        """Moves the other column's integers here. With `numbers`, each `n` becomes `numbers[n]`."""
        parts, other._parts = [other._whole, *other._parts], []
        while parts:
            part = parts.pop(0)
            if numbers is None:
                self.add(part)
            elif part.strides == (0,):
                self.add_coded(numbers.take(part[:1]), part)
            else:
                self.add_coded(numbers, part)

    def whole(self) -> NDArray[Any]:
        """It is as wide as its widest part. A run of zeros is never written, and so takes no memory."""
        if self._parts:
            parts, start = [self._whole, *self._parts], 0
            self._whole, self._parts = np.zeros(self.length, np.result_type(*{p.dtype for p in parts})), []
            for part in parts:
                if (part[:1] if part.strides == (0,) else part).any():
                    self._whole[start : start + len(part)] = part
                start += len(part)
        return self._whole
