"""Links between the report's trades and the blotter's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeAlias

import numpy as np

from tradedock.matching.sorting import Flags, Indices, flags_at

TradeIndices: TypeAlias = list[int]
Link: TypeAlias = tuple[TradeIndices, TradeIndices]
"""Trades of the report, and the trades of the blotter that stand for them. Each list is in order of time."""


def _no_trades() -> Indices:
    return np.zeros(0, np.intp)


@dataclass(frozen=True)
class Links:
    """Most links are pairs, of `reported[n]` and `booked[n]`. The `groups` may have any number of trades."""

    reported: Indices = field(default_factory=_no_trades)
    booked: Indices = field(default_factory=_no_trades)
    groups: Sequence[Link] = ()

    def __bool__(self) -> bool:
        return bool(len(self.reported) or self.groups)

    def __add__(self, other: "Links") -> "Links":
        return Links.joined([self, other]) if self and other else self or other

    @staticmethod
    def joined(parts: Sequence["Links"]) -> "Links":
        return Links(
            np.concatenate([part.reported for part in parts]),
            np.concatenate([part.booked for part in parts]),
            [group for part in parts for group in part.groups],
        )

    def flags(self, size: int) -> Flags:
        """For each of `size` trades, whether it is linked."""
        flags = flags_at(self.reported, size)
        flags[self.booked] = True
        if self.groups:
            flags[list(chain.from_iterable(chain.from_iterable(self.groups)))] = True
        return flags

    def among(self, trades: Flags) -> "Links":
        """`trades` has a flag for each trade, which is the same for all those of one link."""
        kept, flags = np.flatnonzero(trades.take(self.reported)), trades.data
        groups = [group for group in self.groups if flags[group[0][0]]]
        return Links(self.reported.take(kept), self.booked.take(kept), groups)

    def each(self, numbers: Indices) -> list[Link]:
        """The groups and the pairs alike, with `numbers[n]` for trade n."""
        number = numbers.data.__getitem__
        pairs = zip(self.reported[:, np.newaxis].tolist(), self.booked[:, np.newaxis].tolist(), strict=True)
        return [([*map(number, ours)], [*map(number, theirs)]) for ours, theirs in chain(self.groups, pairs)]
