"""Recognises a report by its header line, and finds where its trades start and how they are separated."""

import re
from typing import NamedTuple

from tradedock.files.encoding import with_plain_spaces
from tradedock.formats.base import Match
from tradedock.formats.ehr.names import may_be_occ_410

HEADER = "DATE TIME B/S O/C TYPE QTY SYM EXP C/P STRIKE PREM EXEC CMTA SUB C/PTY C/CLR"
WORD = r'[^ \t,;"\f]+'

_SAMPLE_BYTES = 1 << 16
_TITLE_LINES = 100
_SAMPLED_LINES = 20
_NOT_OF_WORDS = b' \t,;"\x0c'
_HEADER_LETTERS = HEADER.replace(" ", "").encode()
_DATE_AND_TIME = rb'[ "]*[\d/-]{6,10}[ \t,;"]+\d[\d.:]{6,15}[ \t,;"]+'
_TRADE = _DATE_AND_TIME + rb"(BOT|SLD)"
_TRADE_OR_FOOTER = _TRADE + rb'|[ "]*SUB-TOTALS[ \t,;"]*$'


class ReportStart(NamedTuple):
    """`line` is the header's number. If there is no valid header, it is where the trades or footer start."""

    line: int
    has_header: bool
    separator: str | None


def is_header(line: bytes) -> bool:
    return with_plain_spaces(line).translate(None, _NOT_OF_WORDS).upper() == _HEADER_LETTERS


def resembles_header(line: bytes) -> bool:
    """Whether it has most of the header's words, in any order."""
    words = HEADER.encode().split()
    return 2 * len(set(re.findall(WORD.encode(), line.upper())).intersection(words)) > len(words)


def first_lines(head: bytes) -> list[tuple[int, bytes]]:
    """The lines at the top of a file that have any words, each with its number."""
    start = len(head) - len(head.lstrip())
    skipped = len((head[:start] + b".").splitlines()) - 1
    numbered = enumerate(
        map(with_plain_spaces, head[start : start + _SAMPLE_BYTES].splitlines()), skipped + 1
    )
    return [(number, line) for number, line in numbered if line.strip(_NOT_OF_WORDS)]


def find_start(head: bytes) -> ReportStart | None:
    numbered = first_lines(head)
    lines = [line for _, line in numbered]
    top = lines[:_TITLE_LINES]
    known = (at for at, line in enumerate(top) if is_header(line) or re.match(_TRADE_OR_FOOTER, line))
    first = next(known, None)

    def start(at: int, *, has_header: bool = False, below: bool = False) -> ReportStart:
        return ReportStart(numbered[at][0] + below, has_header, _separator(lines[at : at + _SAMPLED_LINES]))

    if first is not None and is_header(top[first]):
        return start(first, has_header=True)
    for at, line in enumerate(top[:first]):
        if resembles_header(line):
            return start(at, below=True)
    while first and re.match(_DATE_AND_TIME, top[first - 1]):  # This is a trade whose side is faulty.
        first -= 1
    return None if first is None else start(first)


def _separator(lines: list[bytes]) -> str | None:
    """The cell separator, if any. It is read from the trades, since a fixed-width header may hold tabs."""
    trades = [line for line in lines if re.match(_TRADE, line)] or lines[:1]
    for separator in ";\t,":
        if 2 * sum(line.count(separator.encode()) >= 10 for line in trades) > len(trades):
            return separator
    return None


def is_blotter(head: bytes) -> bool:
    # This is imported late, so that checking a report does not load the CSV reader.
    from tradedock.formats.ehr import blotter_heading

    return blotter_heading.is_blotter(head)


def recognise(head: bytes, name: str | None) -> Match:
    start = find_start(head)
    if (start and start.has_header) or is_blotter(head):
        return Match.SURE
    return Match.POSSIBLE if start or may_be_occ_410(name) else Match.NO
