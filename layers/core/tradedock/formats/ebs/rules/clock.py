"""Finds times that are in another zone than New York's, from how they are spread over the day."""

from datetime import datetime, time
from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.envelope import day_of
from tradedock.formats.ebs.rules.markets import on_markets, overnight_options
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.calendar import NEW_YORK
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import WARNING, counted

CLOCK = Rule(
    "EBS-CLOCK",
    WARNING,
    "The times of the file, or of one exchange, fit the regular session far better when moved by whole hours",
)

_MIN_TIMES = 200
_SLOTS_IN_AN_HOUR = 4
_SLOTS = 24 * _SLOTS_IN_AN_HOUR
_SLOT = 3600 * 1_000_000 // _SLOTS_IN_AN_HOUR
# The session is 09:30 to 16:15, which takes in the closing auctions and the last option trades.
_OPEN, _CLOSE = 38, 65
_MIN_GAIN, _MIN_FIT, _MIN_AT_AN_EDGE, _SHARPNESS = 0.05, 0.7, 0.02, 3


class _Zone(NamedTuple):
    """How many hours a zone is ahead of New York, in winter and during daylight saving time."""

    name: str | None
    winter: int
    summer: int


# Of two zones that fit equally well, the earlier is named.
_ZONES = (
    _Zone("Central time", -1, -1),
    _Zone("UTC", 5, 4),
    _Zone("Mountain time", -2, -2),
    _Zone("Pacific time", -3, -3),
    _Zone("London time", 5, 5),
    _Zone("Central European time", 6, 6),
    _Zone("Hong Kong time", 13, 12),
    _Zone("Tokyo time", 14, 13),
    _Zone("Eastern Standard Time all year", 0, -1),
    *(_Zone(None, hours, hours) for hours in range(-5, 15) if hours),
)


def _in_new_york(counts: Integers, zone: _Zone) -> Integers:
    """The times by slot, if they were written in this zone. `counts` has a row for each season."""
    winter, summer = (
        np.roll(row, -hours * _SLOTS_IN_AN_HOUR) for row, hours in zip(counts, zone[1:], strict=True)
    )
    moved: Integers = winter + summer
    return moved


def _in_session(slots: Integers) -> int:
    return int(slots[_OPEN:_CLOSE].sum())


def _likely_zone(counts: Integers) -> _Zone | None:
    """The zone in which the times fit far better, if any.

    Any few hours of trading before the open would fit inside the session once they are moved. So the moved
    times must also start sharply at the open, and end sharply at the close.
    """
    total = int(counts.sum())
    as_written = _in_session(counts.sum(0))
    if total < _MIN_TIMES or as_written > (1 - _MIN_GAIN) * total:
        return None
    zone = max(_ZONES, key=lambda zone: _in_session(_in_new_york(counts, zone)))
    slots, hour = _in_new_york(counts, zone), _SLOTS_IN_AN_HOUR
    if _in_session(slots) < max(_MIN_FIT * total, as_written + _MIN_GAIN * total):
        return None
    before, first, last, after = (
        slots[at : at + hour].sum() for at in (_OPEN - hour, _OPEN, _CLOSE - hour, _CLOSE)
    )
    is_sharp = all(
        inside >= max(_MIN_AT_AN_EDGE * total, _SHARPNESS * outside)
        for inside, outside in ((first, before), (last, after))
    )
    return zone if is_sharp else None


class Clock:
    """Counts the times of US trades by market, season and quarter of an hour."""

    def __init__(self, edition: Edition) -> None:
        self._names = ["", *edition.meanings("exchange").values()]
        self._counts = np.zeros((len(self._names), 2, _SLOTS), np.int64)

    def add(self, trades: Transactions) -> None:
        traded, timed = trades["trade_date"], trades["execution_time"]
        known = traded.present & timed.present & on_markets(trades, lambda market: market.country == "US")
        known &= ~overnight_options(trades)
        summer = [
            day for day in trades.days(known) if datetime.combine(day_of(day), time(12), NEW_YORK).dst()
        ]
        rows = trades.market.astype(np.intp) * 2 + (np.isin(traded.value, summer) if summer else 0)
        places = (rows * _SLOTS + timed.value // _SLOT)[known]
        self._counts += np.bincount(places, minlength=self._counts.size).reshape(self._counts.shape)

    def finish(self, findings: Findings) -> None:
        """There is one finding for the file, unless its exchanges differ."""
        busy = [number for number, counts in enumerate(self._counts) if counts.sum() >= _MIN_TIMES]
        zones = {number: zone for number in busy if (zone := _likely_zone(self._counts[number]))}
        everywhere = self._counts.sum(0)
        zone = _likely_zone(everywhere)
        if zone and not any(self._disagrees(number, zones.get(number), zone) for number in busy):
            _report(findings, "US markets", everywhere, zone)
            return
        for number, zone in zones.items():
            _report(findings, self._names[number], self._counts[number], zone)

    def _disagrees(self, number: int, own: _Zone | None, of_the_file: _Zone) -> bool:
        counts = self._counts[number]
        best = _in_session(_in_new_york(counts, own) if own else counts.sum(0))
        return bool(best - _in_session(_in_new_york(counts, of_the_file)) > _MIN_GAIN * counts.sum())


def _report(findings: Findings, where: str, counts: Integers, zone: _Zone) -> None:
    total = int(counts.sum())
    shifts = sorted({hours for row, hours in zip(counts, zone[1:], strict=True) if hours and row.any()})
    amount = " or ".join([*(str(abs(hours)) for hours in shifts[:-1]), counted(abs(shifts[-1]), "hour")])
    before, after = (_in_session(slots) / total for slots in (counts.sum(0), _in_new_york(counts, zone)))
    message = (
        f"The {total:,} times on {where} seem to be in {zone.name or 'another zone'}, but must be Eastern: "
        f"{before:.0%} are in the regular session, and {after:.0%} would be if they were {amount} "
        f"{'earlier' if shifts[0] > 0 else 'later'}"
    )
    findings.add(CLOCK, message, Location(field="execution_time"))
