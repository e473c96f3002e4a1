"""A reconciliation's breaks in the outbox: all of them as CSV, and beside that the lists that pages show."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from tradedock.model.breaks import ALL_BREAKS, BreakLists, BreakSide, ComparedBreak
from tradedock.store.bucket import CSV
from tradedock.store.stack import Stack
from tradedock.store.table import FORMAT_VERSION

if TYPE_CHECKING:
    from tradedock.matching.reconciliation import Reconciliation

MAX_LISTED = 10_000
_AGREES = "agrees"


def _lists_key(breaks_key: str) -> str:
    return breaks_key.removesuffix(".csv") + "-lists.jsonl"


def save(stack: Stack, breaks_key: str, result: "Reconciliation") -> None:
    from tradedock.matching.reconciliation import side_by_side  # Pages have no use for the engine.

    with stack.outbox.writer(breaks_key, CSV) as output:
        for line in result.breaks_csv():
            output.write(line.encode())
    if not result.summary["breaks"]:
        return
    sizes, most, breaks = side_by_side(result, MAX_LISTED)
    with stack.outbox.writer(_lists_key(breaks_key)) as output:
        output.write(_line({"format_version": FORMAT_VERSION, "sizes": sizes, "most": most}))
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

    An earlier release stored only the CSV, so its one list is empty.
    """
    body = stack.outbox.open(_lists_key(breaks_key))
    if body is None:
        yield BreakLists({ALL_BREAKS: count}, 0, iter(()))
        return
    with closing(body):
        lines = map(json.loads, body.iter_lines(1 << 16))
        head = next(lines)
        yield BreakLists(head["sizes"], head["most"], map(_compared, lines))


def from_csv(number: int, row: dict[str, str]) -> ComparedBreak:
    """For a break that is in no list. A row of the CSV has the blotter's values only where they differ."""
    shown = list(takewhile(lambda name: name != "fields", row))[1:]
    differing = row["fields"].split("; ") if row["fields"] else []

    def side(name: str) -> BreakSide | None:
        is_described = name == "report" or not row["report_lines"]
        values = {field: row[field] if is_described else _AGREES for field in shown}
        values |= zip(differing, row[f"{name}_values"].split("; ", len(differing) - 1), strict=False)
        return BreakSide(row[f"{name}_lines"], values) if row[f"{name}_lines"] else None

    return ComparedBreak(
        number, [], row["status"], differing, side("report"), side("blotter"), row.get("dollars")
    )
