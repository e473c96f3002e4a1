"""Browses and searches the trades of a blue sheet, in the table that an export has made of them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from tradedock.files.spreadsheet.cells import unguard
from tradedock.handlers.console import task as task_page
from tradedock.handlers.console.request import PAGE_ROWS, ConsoleRequest, PageOfRows, page_of, whole_number
from tradedock.handlers.http import HttpError, Response
from tradedock.store import workspace
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskResult
from tradedock.tasks import kinds

_FINDINGS = "findings"
_MAX_WORDS = 10
_US_DATE = re.compile(r"([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})")
_AMOUNT = re.compile(r"\$?[0-9][0-9,.]*+")
_SALE = ["sale", "sell"]
_SEARCH_FORM = ["text", "field", "faulty"]
_COLUMNS = (
    "trade_date",
    "execution_time",
    "buy_sell",
    "quantity",
    "ticker",
    "price",
    "exchange",
    "account",
    "branch",
)
# These serve to write the sheet again, or repeat another column.
_NOT_LISTED = ("line", _FINDINGS, "net_amount_sign", "zero_filled", "unpadded", "has_record_7", "executed_at")


class TradeSearch(NamedTuple):
    """Every word must be in the trade's `field`, or in any of its fields if that is blank."""

    text: str = ""
    field: str = ""
    faulty_only: bool = False

    def matches(self, lines: Iterable[bytes], header: Sequence[str]) -> Iterator[list[str]]:
        """A line is split only if it has the words somewhere, which makes a search ten times faster."""
        words = list(map(_spellings, self.text.lower().split()[:_MAX_WORDS]))
        for spellings in (each for each in words if "".join(each).isascii()):
            lines = _with_any(lines, [word.replace('"', '""').encode() for word in spellings])
        searched = (
            slice(header.index(self.field), header.index(self.field) + 1) if self.field else slice(None)
        )
        findings = header.index(_FINDINGS) if self.faulty_only else None
        for row in csv.reader(map(bytes.decode, lines)):
            text = "\n".join(row[searched]).lower()
            if (findings is None or row[findings]) and all(
                any(word in text for word in each) for each in words
            ):
                yield row


def _spellings(word: str) -> list[str]:
    """The word as it was typed, and as the table would have it."""
    if date := _US_DATE.fullmatch(word):
        month, day, year = date.groups()
        return [word, f"{year}-{month:0>2}-{day:0>2}"]
    if _AMOUNT.fullmatch(word):
        return [word, word.lstrip("$").replace(",", "")]
    return _SALE if word in _SALE else [word]


def _with_any(lines: Iterable[bytes], words: Sequence[bytes]) -> Iterator[bytes]:
    return (line for line in lines if any(map(line.lower().__contains__, words)))


class ShownTrade(NamedTuple):
    """`faulty` has the fields that its findings start by naming."""

    values: dict[str, str]
    findings: list[str]
    faulty: set[str]


def search(request: ConsoleRequest, task_id: str) -> Response:
    """A search is a POST, so that an account or a name never stands in a URL."""
    task, _ = task_page.finished_task(request, task_id)
    if task.kind != kinds.EXPORT.name:
        raise HttpError(404, "There is no such table of trades")
    typed = {name: request.form[name].strip() for name in _SEARCH_FORM if name in request.form}
    return request.redirect(f"/tasks/{task.id}", search=workspace.save_search(request.stack, task, typed))


def page(request: ConsoleRequest, task: Task, result: TaskResult) -> Response:
    options = workspace.load_request(request.stack, task).options
    if result.verdict is None or options["saved_as"] != "csv":
        return task_page.page(request, task, result, is_unmasked="unmask" in options)
    number = whole_number(request.query.get("page", "")) or 1
    form = workspace.load_search(request.stack, task, request.query.get("search", "")) or {}
    with closing(workspace.open_output(request.stack, task, result.outputs[0])) as body:
        lines = body.iter_lines(1 << 20)
        header = next(lines).decode().split(",")
        field = form["field"] if form.get("field") in header else ""
        wanted = TradeSearch(form.get("text", ""), field, "faulty" in form and _FINDINGS in header)
        if wanted.text or wanted.faulty_only:
            rows, total = _page_and_total(wanted.matches(lines, header), number)
        else:
            total = result.verdict.summary["transactions"]
            start = (min(number, page_of(total)) - 1) * PAGE_ROWS
            rows = list(csv.reader(map(bytes.decode, islice(lines, start, start + PAGE_ROWS))))
    return task_page.page(
        request,
        task,
        result,
        "trades.html",
        is_unmasked="unmask" in options,
        wanted=wanted,
        header=header,
        columns=_COLUMNS,
        not_listed=_NOT_LISTED,
        trades=[_shown_trade(header, row) for row in rows],
        row_page=PageOfRows(min(number, page_of(total)), total),
    )


def _page_and_total(rows: Iterator[list[str]], number: int) -> tuple[list[list[str]], int]:
    """The last page stands in for one that is past the end."""
    kept: list[list[str]] = []
    total = 0
    while batch := list(islice(rows, PAGE_ROWS)):
        total += len(batch)
        kept = batch if page_of(total) <= number else kept
    return kept, total


def _shown_trade(header: Sequence[str], row: Sequence[str]) -> ShownTrade:
    values = dict(zip(header, map(unguard, row), strict=True))
    findings = list(filter(None, values.get(_FINDINGS, "").split(" | ")))
    return ShownTrade(
        values, findings, {finding.partition(": ")[2].partition(" ")[0] for finding in findings}
    )
