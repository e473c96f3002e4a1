"""Cuts a stream of FCS lines into messages."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tradedock.files.encoding import as_text
from tradedock.files.source import Source, over_limit
from tradedock.formats.makes.terms import SIDES

LINE_0 = re.compile(r"[A-Z]{1,4}")
LINE_1 = re.compile(r"([A-Z]{1,4} [0-9]{1,4})( PD)?")
LINE_2 = re.compile(rf"(ADD )?({'|'.join(SIDES)})")
ETX = b"\x03"

_LINE = re.compile(rb"[^\r\n\x03]*(?:\r{0,2}\n|\r|\x03)|[^\r\n\x03]+")
_PADDING = b" \t\r\n\x01\x02\x03\x0c\x1a"


class Line(NamedTuple):
    """`text` is without its padding and its end, printed or real; `words` is that in capitals."""

    number: int
    raw: bytes
    text: bytes
    words: str


def line_of(number: int, raw: bytes) -> Line:
    text = raw.strip(_PADDING)
    if text.endswith(b"="):
        text = b"" if text == b"=" else text.removesuffix(b"<=").rstrip()
    return Line(number, raw, text, " ".join(as_text(text).upper().split()) if text else "")


def lines_of(raw: bytes, number: int) -> list[Line]:
    """The lines of one message, whose first is line `number` of its file."""
    return [line_of(number + index, piece) for index, piece in enumerate(_LINE.findall(raw))]


def stretches(source: Source) -> Iterator[list[Line]]:
    """Each message with the blank lines after it, and whatever stands between messages. None is all blank."""
    limit = source.settings.max_record_bytes
    stretch: list[Line] = []
    filled: list[int] = []
    size = 0
    for line in _lines(source):
        if line.words:
            if filled and LINE_1.fullmatch(line.words) and _opens_message(stretch, filled, line):
                if len(filled) > 1:
                    yield stretch[: filled[-1]]
                stretch, filled = stretch[filled[-1] :], [0]
                size = sum(len(kept.raw) for kept in stretch)
            filled.append(len(stretch))
        stretch.append(line)
        size += len(line.raw)
        if size > limit:
            raise over_limit("A message, or a stretch that holds none,", limit, line=stretch[0].number)
        if line.raw.endswith(ETX):
            if filled:  # A run of ETX with nothing between counts as one stretch.
                yield stretch
                size = 0
            stretch, filled = [], []
    if filled:
        yield stretch


def _opens_message(stretch: list[Line], filled: list[int], line: Line) -> bool:
    """Whether the last line that is not blank, and this one, are lines 0 and 1."""
    if not LINE_0.fullmatch(stretch[filled[-1]].words):
        return False
    # DAY over WAS 700 has the same form, as has an instruction's last word some way over GU 123.
    if line.words.startswith(("WAS ", "LVS ")):
        return not (len(filled) > 2 and LINE_2.fullmatch(stretch[filled[-3]].words))
    return not line.words.startswith("GU ") or filled[-1] == len(stretch) - 1


def _lines(source: Source) -> Iterator[Line]:
    limit = source.settings.max_record_bytes
    number, unfinished = 1, b""
    for block, is_last in source.blocks():
        pieces = _LINE.findall(unfinished + block)
        # A block may end inside CR CR LF, which then looks like two lines.
        held = 0 if is_last else 2 if pieces[-1] == b"\r" else 1
        whole = max(0, len(pieces) - held)
        unfinished = b"".join(pieces[whole:])
        for raw in pieces[:whole]:
            yield line_of(number, raw)
            number += not raw.endswith(ETX)
        if len(unfinished) > 2 * limit:
            yield line_of(number, unfinished)
