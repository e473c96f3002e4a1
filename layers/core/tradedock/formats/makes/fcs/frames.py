"""Cuts a stream of FCS lines into messages."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tradedock.files.encoding import as_text
from tradedock.files.source import Source, over_limit
from tradedock.formats.makes.terms import SIDES

# FCS names a message's lines. Line 0 is the firm. Line 1 is the branch and sequence, with PD on a possible
# duplicate. Line 2 is the side, after ADD in a Makes.
LINE_0 = re.compile(r"[A-Z]{1,4}")
LINE_1 = re.compile(r"([A-Z]{1,4} [0-9]{1,4})( PD)?")
LINE_2 = re.compile(rf"(ADD )?({'|'.join(SIDES)})")
ETX = b"\x03"

# A line with its end, which is LF, CR, CR LF, CR CR LF or ETX; or a last line that has none.
_LINE = re.compile(rb"[^\r\n\x03]*(?:\r{0,2}\n|\r|\x03)|[^\r\n\x03]+")
_PADDING = b" \t\r\n\x01\x02\x03\x0c\x1a"


class Line(NamedTuple):
    """One line of the file.

    `text` is `raw` without its padding and its line end, whether that is real or printed as <=. `words` is
    the same in upper case, with single spaces.
    """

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
    """The lines of one message, which starts on line `number` of its file."""
    return [line_of(number + index, piece) for index, piece in enumerate(_LINE.findall(raw))]


def stretches(source: Source) -> Iterator[list[Line]]:
    """Cuts the file after each ETX, and before each line 0 that is followed by a line 1.

    A stretch is a message with the blank lines after it, or any other text that stands between messages. A
    stretch that is all blank is not yielded.
    """
    limit = source.settings.max_record_bytes
    lines: list[Line] = []
    nonblank: list[int] = []  # The indices, in `lines`, of those that are not blank.
    size = 0
    for line in _lines(source):
        if line.words:
            if nonblank and LINE_1.fullmatch(line.words) and _opens_message(lines, nonblank, line):
                if len(nonblank) > 1:
                    yield lines[: nonblank[-1]]
                lines, nonblank = lines[nonblank[-1] :], [0]
                size = sum(len(kept.raw) for kept in lines)
            nonblank.append(len(lines))
        lines.append(line)
        size += len(line.raw)
        if size > limit:
            raise over_limit("A message, or a stretch that holds none,", limit, line=lines[0].number)
        if line.raw.endswith(ETX):
            if nonblank:  # A run of ETX with nothing between counts as one stretch.
                yield lines
                size = 0
            lines, nonblank = [], []
    if nonblank:
        yield lines


def _opens_message(lines: list[Line], nonblank: list[int], line: Line) -> bool:
    """Whether the previous line that is not blank is a line 0, and so `line` is the line 1 after it."""
    if not LINE_0.fullmatch(lines[nonblank[-1]].words):
        return False
    # Other lines can have the same form: DAY and then WAS 700, or an instruction's last word and then, after
    # a blank line, GU 123.
    if line.words.startswith(("WAS ", "LVS ")):
        return not (len(nonblank) > 2 and LINE_2.fullmatch(lines[nonblank[-3]].words))
    return not line.words.startswith("GU ") or nonblank[-1] == len(lines) - 1


def _lines(source: Source) -> Iterator[Line]:
    limit = source.settings.max_record_bytes
    number, unfinished = 1, b""
    for block, is_last in source.blocks():
        pieces = _LINE.findall(unfinished + block)
        # The last line may go on in the next block. If this one ends inside CR CR LF, it looks like two.
        if is_last:
            held_back = 0
        elif pieces[-1] == b"\r":
            held_back = 2
        else:
            held_back = 1
        complete = max(0, len(pieces) - held_back)
        unfinished = b"".join(pieces[complete:])
        for raw in pieces[:complete]:
            yield line_of(number, raw)
            if not raw.endswith(ETX):
                number += 1
        if len(unfinished) > 2 * limit:
            # This line is over the limit already, so `stretches` will refuse it.
            yield line_of(number, unfinished)
