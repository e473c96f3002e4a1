"""Groups records into transactions: 1 to 5, then 6 for an option, then 7."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes, Integers, Mask, byte_table, translated
from tradedock.files.fixedwidth.lines import Lines
from tradedock.formats.ebs.layout import RECORD_TYPE_CODES
from tradedock.formats.ebs.masking import hidden_line
from tradedock.model.findings import Findings
from tradedock.model.rules import SPECIFICATION, AboutTrade, Location, Rule
from tradedock.model.verdict import ERROR

SEQUENCE = Rule(
    "EBS-SEQUENCE",
    ERROR,
    "A transaction lacks a record from 1 to 5, or has a doubled, misplaced or unknown one",
    source=SPECIFICATION,
)

REQUIRED_RECORDS = 5
"""Every transaction must have records 1 to 5."""

_LAST = len(RECORD_TYPE_CODES)
_KINDS = byte_table({code: kind for kind, code in enumerate(RECORD_TYPE_CODES, 1)})


def kinds_of(lines: Lines) -> Bytes:
    """Each line's record number, from 1 to 7, or 0 if it is no record of a transaction."""
    return translated(lines.column(1), _KINDS)


def count_checkable(kinds: Bytes) -> int:
    """How many lines of a block can be checked without seeing the next block.

    The last transaction may go on in the next block, so it is held back. So is the last line, in any case.
    """
    ending = kinds[-_LAST - 1 :].tobytes()
    held_back = len(ending) - ending.rindex(1) if 1 in ending else 1
    return len(kinds) - held_back


class Grouping(NamedTuple):
    """How a block's lines fall into transactions.

    `kinds` has each line's record number. For each transaction, `firsts` has the index of its record 1, and
    `sizes` the number of lines from there that are in sequence. A transaction is `whole` if it has every
    required record and the line after it is in sequence too.
    """

    kinds: Bytes
    firsts: Integers
    sizes: Integers
    whole: Mask

    def part(self, span: slice) -> "Grouping":
        return Grouping(self.kinds, self.firsts[span], self.sizes[span], self.whole[span])


def group(lines: Lines, kinds: Bytes, count: int) -> Grouping:
    """Groups the first `count` lines. Any that come before the first record 1 are left out."""
    before, after = kinds[: count - 1], kinds[1:count]
    follows = (after > 1) & ((after == before + 1) | ((before == REQUIRED_RECORDS) & (after == _LAST)))
    runs = np.flatnonzero(np.concatenate([[True], ~follows, [True]]))
    opening = np.flatnonzero(kinds[runs[:-1]] == 1)
    firsts, stops = runs[opening], runs[opening + 1]
    whole = (stops - firsts >= REQUIRED_RECORDS) & ((stops == count) | (kinds.take(stops, mode="clip") == 1))
    return Grouping(kinds, firsts, stops - firsts, whole)


def flag_broken(
    lines: Lines, grouping: Grouping, count: int, findings: Findings, about: Callable[[int], AboutTrade]
) -> None:
    """Raises a finding on the line that breaks off each transaction which is not whole."""
    kinds, broken = grouping.kinds, np.flatnonzero(~grouping.whole)
    stops = (grouping.firsts + grouping.sizes)[broken]

    def message(nth: int) -> str:
        stop = int(stops[nth])
        previous = int(kinds[stop - 1])
        if stop == len(lines):
            return f"The file ends where record {previous + 1} must follow"
        return out_of_sequence(lines, stop, previous, is_trailer=stop == count and not kinds[stop])

    def location(nth: int) -> Location:
        stop = int(stops[nth])
        place = Location(int(lines.numbers[-1]) + 1) if stop == len(lines) else hidden_line(lines, stop)
        return place._replace(trade=partial(about, int(broken[nth])))

    findings.add(SEQUENCE, message, location, count=len(broken))


def out_of_sequence(lines: Lines, index: int, previous: int, *, is_trailer: bool = False) -> str:
    """Says why a line is misplaced. `previous` is the number of the record before, or 0 for the header."""
    kind = int(kinds_of(lines[index : index + 1])[0])
    if is_trailer:
        found = "The trailer"
    elif kind:
        found = f"Record {kind}" if kind != previous else f"A second record {kind}"
    elif lines.text(index).startswith(b'"'):
        found = "A line in quotation marks, as a spreadsheet saves it,"
    else:
        found = "A line that is none of records 1 to 7"
    if 0 < previous < REQUIRED_RECORDS:
        allowed = f"record {previous + 1}"
    else:
        optional = range(previous + 1, _LAST + 1) if previous else ()
        allowed = f"record {', '.join(map(str, (*optional, 1)))} or the trailer"
    after = f"record {previous}" if previous else "the header"
    skipped = "" if is_trailer or kind == 1 else ". Reading resumes at the next record 1"
    return f"{found} follows {after}, where {allowed} must be{skipped}"
