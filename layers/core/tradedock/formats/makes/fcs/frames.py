"""Cuts a stream of FCS lines into messages."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tradedock.files.encoding import as_text
from tradedock.files.source import Source, over_limit
from tradedock.formats.makes.messages import Message
from tradedock.formats.makes.terms import SIDES

# FCS names a message's lines. Line 0 is the firm. Line 1 is the branch and sequence, with PD on a possible
# duplicate. Line 2 is the side, after ADD in a Makes and CXL in a cancel.
LINE_0 = re.compile(r"[A-Z]{1,4}")
LINE_1 = re.compile(r"([A-Z]{1,4} [0-9]{1,4})( PD)?")
LINE_2 = re.compile(rf"(ADD |CXL )?({'|'.join(SIDES)})")
ETX = b"\x03"

_BLANKS = rb"(?:[ \t\xa0]|\xc2\xa0)*+"  # With the no-break spaces of text that was copied from a page.
# A line with its end, which is LF, CR, CR LF, CR CR LF or ETX; or a last line that has none.
_LINE = re.compile(rb"[^\r\n\x03]*(?:\r{0,2}\n|\r|\x03)|[^\r\n\x03]+")
# The start of a message whose lines are printed side by side: lines 0 and 1, each ended by <=.
_RUN_TOGETHER = re.compile(
    rb"(?i)[^\w/]*+[A-Z]{1,4}%b<=\W*+[A-Z]{1,4}\W++\d{1,4}\W*?(?:PD%b)?<=" % (_BLANKS, _BLANKS)
)
# One of those lines, with the blanks after it: a lone =, text that ends in <=, or whatever is left.
_PRINTED_LINE = re.compile(rb"(?s)(?:%b=|.*?<=|.+)%b[\r\n\x03]*+" % (_BLANKS, _BLANKS))
_EQUALS = ord("=")
_PADDING = b" \t\r\n\x01\x02\x03\x0c\x1a"


class Line(NamedTuple):
    """One FCS line.

    It starts at `column` of the file's line `number`, which in print may hold several FCS lines. `place`
    counts the FCS lines before it. `text` is `raw` without its padding and its line end, whether that is real
    or printed as <=. `words` is the same in upper case, with single spaces.
    """

    number: int
    column: int
    place: int
    raw: bytes
    text: bytes
    words: str


@dataclass(slots=True)
class FcsMessage(Message):
    """A message with its lines, by the names that FCS gives them."""

    named: Mapping[str, Line] = field(default_factory=dict)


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
    number = column = 1
    for place, raw in enumerate(_raw_lines(source)):
        text = raw.strip(_PADDING)
        if _EQUALS in text:
            text = _without_printed_end(text)
        words = " ".join(as_text(text).upper().split()) if text else ""
        # This builds a `Line` in half the time of Line(...).
        yield tuple.__new__(Line, (number, column, place, raw, text, words))
        if raw[-1] in b"\r\n":
            number, column = number + 1, 1
        else:
            column += len(raw)


def _without_printed_end(text: bytes) -> bytes:
    printed = text.rstrip(b" \xc2\xa0")  # With any no-break spaces
    if printed == b"=":
        return b""
    return printed.removesuffix(b"<=").rstrip() if printed.endswith(b"<=") else text


def _raw_lines(source: Source) -> Iterator[bytes]:
    """The FCS lines, each with its end.

    An instruction may say PRICE <= 41. So <= ends a line in the middle of one of the file's lines only once a
    message's lines 0 and 1 have been printed side by side, and only until a line that is not in print.
    """
    limit = source.settings.max_record_bytes
    unfinished, is_run_together = b"", False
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
        for raw in pieces[:complete]:
            if _EQUALS not in raw:
                is_run_together = is_run_together and not raw.strip(_PADDING)
                yield raw
            elif is_run_together or _RUN_TOGETHER.match(raw):
                is_run_together = True
                yield from _PRINTED_LINE.findall(raw)
            else:
                yield raw
        held = pieces[complete:]
        if held and (is_run_together or _RUN_TOGETHER.match(held[0])):
            # A whole file may be on this line. The two printed lines that are kept show that it is in print.
            printed = _PRINTED_LINE.findall(held[0])
            is_run_together, held[:1] = True, printed[-2:]
            yield from printed[:-2]
        unfinished = b"".join(held)
        if len(unfinished) > 2 * limit:
            yield unfinished  # This line is over the limit already, so `stretches` will refuse it.
