"""The breaks of either kind of reconciliation: their patterns, their lists, and their counts in the log."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from tradedock.handlers.console import workbooks
from tradedock.handlers.console.request import PAGE_ROWS, ConsoleRequest, PageOfRows
from tradedock.handlers.http import HttpError, Response
from tradedock.model.breaks import ALL_BREAKS, BreakLists, ComparedBreak
from tradedock.store import breaks, presigned, reconciliations, sheet_books, submissions
from tradedock.store.reconciliations import ReconciliationRecord
from tradedock.store.submissions import Submission

_NUMBERS = ("quantity", "strike", "premium", "price", "dollars")


class Comparison(NamedTuple):
    """`nouns` are what the two sides are called. `download_url` gives the breaks as CSV, named `saved_as`."""

    nouns: tuple[str, str]
    summary: dict[str, Any]
    patterns: list[dict[str, Any]]
    breaks_key: str
    download_url: str
    saved_as: str


class ShownBreaks(NamedTuple):
    """One page of the `chosen` list. `sizes` has every list's size, and `fields` are the page's columns."""

    comparison: Comparison
    sizes: dict[str, int]
    chosen: str
    fields: list[str]
    breaks: list[ComparedBreak]
    row_page: PageOfRows
    numbers: Sequence[str] = _NUMBERS


class BreakCount(NamedTuple):
    """How many breaks a submission's latest reconciliation has, and the URL of that one's page."""

    breaks: int
    url: str


def of_books(request: ConsoleRequest, books: Submission) -> Comparison | None:
    """None unless the submission is books that were compared."""
    if (key := books.outputs.get(sheet_books.BREAKS)) is None:
        return None
    url = request.url(f"/submissions/{books.id}/download", name=sheet_books.BREAKS)
    patterns = books.details.get("patterns", [])
    return Comparison(
        ("sheet", "books"), books.summary, patterns, key, url, f"{books.id}-{sheet_books.BREAKS}"
    )


def of_day(request: ConsoleRequest, day: ReconciliationRecord) -> Comparison | None:
    """None unless the day has been compared."""
    if day.breaks_key is None:
        return None
    return Comparison(
        ("report", "blotter"),
        day.summary,
        reconciliations.patterns(request.stack, day),
        day.breaks_key,
        request.url(f"/reconciliations/{day.firm}/{day.day}/download", environment=day.environment),
        f"breaks-{day.firm}-{day.day}.csv",
    )


def shown_breaks(request: ConsoleRequest, comparison: Comparison) -> ShownBreaks:
    """The list of all the breaks goes on in the CSV. Any other ends where its stored part does."""
    with breaks.reading(request.stack, comparison.breaks_key, comparison.summary["breaks"]) as lists:
        chosen = _chosen_list(request, lists)
        size = lists.sizes[chosen]
        row_page = request.page_of_rows(size if chosen == ALL_BREAKS else min(size, lists.most))
        if row_page.stop <= lists.most:
            members = (each for each in lists.breaks if chosen in each.lists)
            page = list(islice(members, row_page.start, row_page.stop))
        else:
            rows = reconciliations.breaks(request.stack, comparison, row_page.start, PAGE_ROWS)
            page = [breaks.from_csv(*numbered) for numbered in enumerate(rows, row_page.start)]
    values = (side.values.items() for each in page for side in (each.report, each.blotter) if side)
    fields = {field: None for items in values for field, _ in items}
    filled = {field for each in page for field in _telling_fields(each)}
    return ShownBreaks(
        comparison, lists.sizes, chosen, [each for each in fields if each in filled], page, row_page
    )


def _telling_fields(compared: ComparedBreak) -> list[str]:
    """A column is left out if it is blank on the whole page, as an option's are among stocks."""
    sides = filter(None, (compared.report, compared.blotter))
    return [*compared.differing, *(field for side in sides for field, text in side.values.items() if text)]


def download(request: ConsoleRequest, comparison: Comparison) -> Response:
    """All the breaks, as CSV or a workbook, or one list of them as a workbook."""
    stack, key, saved_as = request.stack, comparison.breaks_key, comparison.saved_as
    if request.query.get("saved_as") != "xlsx":
        return Response(
            303, headers={"Location": presigned.object_url(stack, stack.outbox_name, key, saved_as)}
        )
    with breaks.reading(stack, key, comparison.summary["breaks"]) as lists:
        if (chosen := _chosen_list(request, lists)) == ALL_BREAKS:
            return workbooks.download(stack, key, saved_as, _NUMBERS)
        if lists.sizes[chosen] > lists.most:
            raise HttpError(413, f"The list has over {lists.most:,} breaks. Download all the breaks as CSV")
        numbers = {each.number for each in lists.breaks if chosen in each.lists}
    name = f"{saved_as.removesuffix('.csv')}-pattern-{chosen}.csv"
    return workbooks.download(stack, key, name, _NUMBERS, only=numbers)


def _chosen_list(request: ConsoleRequest, lists: BreakLists) -> str:
    chosen = request.query.get("pattern") or ALL_BREAKS
    if chosen not in lists.sizes:
        raise HttpError(404, "There is no such pattern. The reconciliation may have changed")
    return chosen


def counts(request: ConsoleRequest, records: Sequence[Submission]) -> dict[str, BreakCount]:
    """By the ID of each submission that has been compared. A day's file counts only while it stands."""
    table = request.stack.table
    sheets = (each.id for each in records if each.status == "accepted" and sheet_books.takes_books(each))
    books_ids = sheet_books.latest_of_each(table, sheets)
    latest = submissions.get_many(table, books_ids.values())
    found = {}
    for record in records:
        books = latest.get(books_ids.get(record.id, ""), record)
        if sheet_books.BREAKS in books.outputs:
            found[record.id] = BreakCount(books.summary["breaks"], request.url(f"/submissions/{books.id}"))
    days = (
        reconciliations.partition_key(str(each.firm), day["day"], day["environment"])
        for each in records
        if (day := each.details.get("reconciliation"))
    )
    for day in reconciliations.get_many(table, days).values():
        if day.breaks_key and day.blotter:
            url = request.url(f"/reconciliations/{day.firm}/{day.day}", environment=day.environment)
            found |= {file.id: BreakCount(day.summary["breaks"], url) for file in (*day.reports, day.blotter)}
    return found
