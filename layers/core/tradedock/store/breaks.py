"""A reconciliation's breaks in the outbox: all of them as CSV, and beside that the lists that pages show."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from tradedock.model.breaks import ALL_BREAKS, BreakLists, BreakSide, ComparedBreak
from tradedock.store import verdicts
from tradedock.store.bucket import CSV
from tradedock.store.stack import Stack
from tradedock.store.table import FORMAT_VERSION

if TYPE_CHECKING:
    from tradedock.matching.reconciliation import Reconciliation

MAX_LISTED = 10_000
AGREES = "agrees"
"""Stands for a value that was not kept, because it agreed with the other side's."""


def _lists_key(breaks_key: str) -> str:
    return breaks_key.removesuffix(".csv") + "-lists.jsonl"


def save(stack: Stack, breaks_key: str, result: "Reconciliation") -> None:
    from tradedock.matching.reconciliation import side_by_side  # Pages have no use for the engine.

    with stack.outbox.writer(breaks_key, CSV) as output:
        for line in result.breaks_csv():
            output.write(line.encode())
    if not result.summary["breaks"]:
        return
    shown, sizes, most, breaks = side_by_side(result, MAX_LISTED)
    with stack.outbox.writer(_lists_key(breaks_key)) as output:
        output.write(_line({"format_version": FORMAT_VERSION, "shown": shown, "sizes": sizes, "most": most}))
        for each in breaks:
            output.write(_line(_stored(each)))


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def _stored(compared: ComparedBreak) -> dict[str, Any]:
    report, blotter = (
        [side.lines, side.values] if side else None for side in (compared.report, compared.blotter)
    )
    return {
        "number": compared.number,
        "lists": compared.lists,
        "status": compared.status,
        "differing": compared.differing,
        "report": report,
        "blotter": blotter,
        "dollars": compared.dollars,
    }


def _compared(stored: dict[str, Any]) -> ComparedBreak:
    report, blotter = (BreakSide(*stored[side]) if stored[side] else None for side in ("report", "blotter"))
    return ComparedBreak(
        stored["number"],
        stored["lists"],
        stored["status"],
        stored["differing"],
        report,
        blotter,
        stored["dollars"],
    )


@contextmanager
def reading(stack: Stack, breaks_key: str, count: int) -> Iterator[BreakLists]:
    """The download stops when the block ends. `count` is the number of breaks.

    An earlier release stored only the CSV. Its breaks are then all in one list.
    """
    if body := stack.outbox.open(_lists_key(breaks_key)):
        with closing(body):
            lines = map(json.loads, body.iter_lines(1 << 16))
            head = next(lines)
            yield BreakLists(head["shown"], head["sizes"], head["most"], map(_compared, lines))
        return
    with verdicts.csv_rows(stack, breaks_key) as rows:
        columns = next(rows)
        shown = list(takewhile(lambda name: name != "fields", columns[1:]))
        named = (dict(zip(columns, row, strict=True)) for row in rows)
        breaks = (_from_csv(number, row, shown) for number, row in enumerate(named))
        yield BreakLists(shown, {ALL_BREAKS: count}, count, breaks)


def _from_csv(number: int, row: dict[str, str], shown: list[str]) -> ComparedBreak:
    differing = row["fields"].split("; ") if row["fields"] else []
    sides: list[BreakSide | None] = []
    for side in ("report", "blotter"):
        is_described = side == "report" or not row["report_lines"]
        values = {name: row[name] if is_described else AGREES for name in shown}
        values |= zip(differing, row[f"{side}_values"].split("; ", len(differing) - 1), strict=False)
        sides.append(BreakSide(row[f"{side}_lines"], values) if row[f"{side}_lines"] else None)
    return ComparedBreak(
        number, [ALL_BREAKS], row["status"], differing, sides[0], sides[1], row.get("dollars")
    )
