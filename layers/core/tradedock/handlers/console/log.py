"""The transmission log: every file of every format, and a chart of their outcomes by day."""

from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from tradedock.formats.ebs.trade_request import REQUEST_NUMBERS
from tradedock.formats.registry import FORMATS
from tradedock.handlers.console import breaks
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import Response
from tradedock.store import submissions
from tradedock.store.inbox import UNIQUE_FOLDER
from tradedock.store.submissions import Submission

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
    searched = request.query.get("search", "").strip().casefold()
    # The listing looks only so far back, and a whole ID is found however old it is.
    named = submissions.get(request.stack.table, searched) if UNIQUE_FOLDER.fullmatch(searched) else None
    if named and request.login.sees(named.firm):
        return request.redirect(f"/submissions/{named.id}")
    listing = submissions.listing(
        request.stack.table,
        firm,
        first_day=day,
        last_day=day,
        format=format,
        status=status,
        matches=partial(_matches, searched) if searched else None,
        limit=PAGE_FILES,
        cursor=request.query.get("cursor"),
    )
    return request.page(
        "log.html",
        listing=listing,
        break_counts=breaks.counts(request, listing.records),
        bars=_bars(request, firm, day, format),
        day=day,
        statuses={status: status.capitalize() for status in submissions.STATUSES},
        no_firm=submissions.NO_FIRM,
        filtered=any(request.query.get(name) for name in ("day", "format", "status", "firm", "search")),
    )


def _matches(searched: str, submission: Submission) -> bool:
    numbers = (submission.summary.get(name, "") for name in REQUEST_NUMBERS)
    texts = (
        submission.file,
        submission.id,
        *numbers,
        *submission.counts,
        *submission.details.get("basket_ids", ()),
    )
    return any(searched in text.casefold() for text in texts)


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
