"""The transmission log: every file of every format, and a chart of their outcomes by day."""

from datetime import date, timedelta
from typing import NamedTuple

from tradedock.formats.registry import FORMATS
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import Response
from tradedock.store import submissions

PAGE_FILES = 50
_CHART_DAYS = 21


class Bar(NamedTuple):
    """One day of the chart. If it is not `complete`, counting stopped early and there may be more files."""

    day: date
    accepted: int
    rejected: int
    complete: bool


def show(request: ConsoleRequest) -> Response:
    firm = request.shown_firm()
    day = request.day()
    format = request.choice("format", FORMATS)
    status = request.choice("status", submissions.STATUSES)
    listing = submissions.listing(
        request.stack.table,
        firm,
        first_day=day,
        last_day=day,
        format=format,
        status=status,
        limit=PAGE_FILES,
        cursor=request.query.get("cursor"),
    )
    return request.page(
        "log.html",
        listing=listing,
        bars=_bars(request, firm, day, format),
        day=day,
        statuses={status: status.capitalize() for status in submissions.STATUSES},
        no_firm=submissions.NO_FIRM,
        filtered=any(request.query.get(name) for name in ("day", "format", "status", "firm")),
    )


def _bars(request: ConsoleRequest, firm: str | None, chosen: date | None, format: str | None) -> list[Bar]:
    """The days up to today, or up to the chosen day if that is not among them."""
    last = request.today if chosen is None or 0 <= (request.today - chosen).days < _CHART_DAYS else chosen
    days = [last - timedelta(back) for back in reversed(range(_CHART_DAYS))]
    counts, stopped_in = submissions.daily_counts(request.stack.table, firm, days[0], last, format)
    bars = []
    for day in days:
        iso_day = day.isoformat()
        complete = stopped_in is None or iso_day > stopped_in
        bars.append(Bar(day, counts[iso_day, "accepted"], counts[iso_day, "rejected"], complete))
    return bars
