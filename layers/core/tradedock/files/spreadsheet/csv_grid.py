"""Splits a CSV file into blocks of columns. The blocks do not depend on where its chunks were cut."""

import csv
import re
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import islice

from tradedock.files.encoding import as_text
from tradedock.files.source import over_limit
from tradedock.files.spreadsheet.faults import Place, SheetError, SheetFault
from tradedock.files.spreadsheet.grid import MAX_BLOCK_ROWS, MAX_TITLE_ROWS, CellBlock, TopRow, block_of
from tradedock.model.rules import RefusalError
from tradedock.model.settings import MB

SEPARATORS = ",;\t|"
BLOCK_BYTES = 1 << 18
"""The size of a table's first blocks, and of those that the csv module has to split."""
_SMALL_BLOCKS = 4
_PIECES_IN_A_LARGE_BLOCK = 16
_MAX_HEADING_CHARACTERS = 1 << 15
_MAX_HEADING_LINES = 40
_DECLARED = re.compile(r'"?sep=([^"\r\n])', re.IGNORECASE)
_BLANKS = " \t\r\n\x0b\x0c\x1c\x1d\x1e\x1f\x85\xa0\u2007\u202f\u3000"
_BAD_QUOTE = "A quoted cell is not closed where it should be, or is too long; double any quote inside one"


class CsvGrid:
    """A line of over `limit` bytes raises `RefusalError`, and an unclosed quote `SheetError`."""

    sheet = None

    def __init__(self, chunks: Iterable[bytes], limit: int = MB) -> None:
        self._limit = limit
        self._pieces = _whole_lines(_in_even_pieces(chunks), limit)
        self._ahead: deque[bytes] = deque()  # Pieces that were read, and are still to be split
        self._stop: RefusalError | None = None
        self._top: list[str] = []

    def top_rows(self) -> Iterator[TopRow]:
        separators = SEPARATORS
        for number, line in islice(self._filled_lines(), MAX_TITLE_ROWS + 1):
            if declared := _DECLARED.match(line):
                separators = declared[1] + SEPARATORS
                continue
            if len(line) > _MAX_HEADING_CHARACTERS:
                continue
            # A heading that is wrapped in its cell is saved with a line end between quotes.
            is_wrapped = line.count('"') % 2
            lines = self._top[number - 1 : number + is_wrapped * _MAX_HEADING_LINES]
            for separator in [one for one in separators if is_wrapped or one in line] or separators[:1]:
                reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
                with suppress(csv.Error):
                    cells = next(reader)
                    yield TopRow(
                        number, number + reader.line_num - 1, cells, separator, f"{separator} " in line
                    )

    def rows_above(self, headings: TopRow) -> list[tuple[int, list[str]]]:
        rows = []
        for number, line in enumerate(self._top[: max(headings.line - 1, 0)], 1):
            if _is_filled(line):
                try:
                    cells = next(csv.reader([line], delimiter=headings.separator, skipinitialspace=True))
                except csv.Error:
                    cells = [line]
                rows.append((number, cells))
        return rows

    def blocks_below(self, headings: TopRow) -> Iterator[CellBlock]:
        """Many pieces make one block, unless the csv module has to split any of them."""
        from tradedock.files.spreadsheet.splitting import split_block  # It needs NumPy, and `top_rows` not.

        before, singly = headings.last_line, _SMALL_BLOCKS
        if rest := "".join(self._top[before:]):
            self._ahead.appendleft(rest.encode())
        self._top = []
        while pieces := self._next_pieces(1 if singly > 0 else _PIECES_IN_A_LARGE_BLOCK):
            singly -= 1
            if block := split_block(list(map(_in_utf8, pieces)), before, headings, self._limit):
                yield block
                before += block.read
                continue
            self._ahead.extendleft(reversed(pieces))
            if len(pieces) > 1:
                singly = len(pieces)
            else:
                before = yield from self._parsed(deque(self._next_lines(before)), before, headings)
                singly = max(singly, 1)

    def _next_pieces(self, most: int) -> list[bytes]:
        """What stops the reading is raised only once all that came before it has been taken."""
        try:
            if not self._stop:
                self._ahead += islice(self._pieces, max(most - len(self._ahead), 0))
        except RefusalError as refusal:
            self._stop = refusal
        if self._stop and not self._ahead:
            raise self._stop
        return [self._ahead.popleft() for _ in range(min(most, len(self._ahead)))]

    def _next_lines(self, before: int) -> list[str]:
        """The lines of the next piece. There are none at the end of the file."""
        lines = b"".join(self._next_pieces(1)).splitlines(keepends=True)
        if max(map(len, lines), default=0) > self._limit:
            index = next(index for index, line in enumerate(lines) if len(line) > self._limit)
            self._ahead.clear()
            self._stop = over_limit("A line", self._limit, line=before + index + 1)
            return _decoded(lines[:index]) or self._next_lines(before)
        return _decoded(lines)

    def _filled_lines(self) -> Iterator[tuple[int, str]]:
        """The lines at the top, as far as the longest gap that a file may have."""
        yield from ((number, line) for number, line in enumerate(self._top, 1) if _is_filled(line))
        size = sum(map(len, self._top))
        while size <= self._limit and (block := self._next_lines(len(self._top))):
            start = len(self._top)
            self._top += block
            size += sum(map(len, block))
            yield from ((number, line) for number, line in enumerate(block, start + 1) if _is_filled(line))

    def _parsed(self, waiting: deque[str], before: int, headings: TopRow) -> Generator[CellBlock, None, int]:
        """Reads the waiting lines, and more while a quote is open. Returns the number of the last line."""
        first, length = before + 1, 0

        def measured() -> Iterator[str]:
            nonlocal length
            while True:
                if not waiting:
                    waiting.extend(self._next_lines(before + reader.line_num))
                    if not waiting:
                        return
                length += len(waiting[0])
                if length > self._limit:
                    raise over_limit("A row", self._limit, line=first)
                yield waiting.popleft()

        reader = csv.reader(
            measured(), delimiter=headings.separator, skipinitialspace=headings.spaced, strict=True
        )
        while waiting:
            rows: list[tuple[int, list[str]]] = []
            multiline, size, stop = set(), 0, None
            try:
                while waiting and len(rows) < MAX_BLOCK_ROWS and size < BLOCK_BYTES:
                    rows.append((first, next(reader)))
                    if before + reader.line_num > first:
                        multiline.add(first)
                    first, size, length = before + reader.line_num + 1, size + length, 0
            except csv.Error:
                stop = SheetError(SheetFault(_BAD_QUOTE, Place(first)))
            block = block_of(rows, len(headings.cells))
            yield block._replace(multiline=[n for n, line in enumerate(block.lines) if line in multiline])
            if stop:
                raise stop
        return first - 1


def _is_filled(line: str) -> bool:
    return bool(line.strip(SEPARATORS + '"' + _BLANKS))


def _in_utf8(piece: bytes) -> bytes:
    try:
        if not piece.isascii():
            piece.decode()
    except UnicodeDecodeError:
        return "".join(map(as_text, piece.splitlines(keepends=True))).encode()
    return piece


def _decoded(lines: list[bytes]) -> list[str]:
    try:
        return list(map(bytes.decode, lines))
    except UnicodeDecodeError:
        return list(map(as_text, lines))


def _in_even_pieces(chunks: Iterable[bytes]) -> Iterator[tuple[bytearray, bool]]:
    """Pieces of `BLOCK_BYTES`, each with whether it is the last."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        while len(held) > BLOCK_BYTES:
            yield held[:BLOCK_BYTES], False
            del held[:BLOCK_BYTES]
    yield held.rstrip(b"\x1a"), True


def _whole_lines(pieces: Iterable[tuple[bytearray, bool]], limit: int) -> Iterator[bytes]:
    """Pieces that end where a line ends. A line is cut short only if it is over the limit."""
    unfinished = b""
    for piece, is_last in pieces:
        text = unfinished + piece
        # The last line waits even if it ends in CR, since LF may follow.
        end = len(text) - (2 if text.endswith(b"\r\n") else 1)
        line_feed = text.rfind(b"\n", 0, end)
        cut = max(line_feed, text.rfind(b"\r", line_feed + 1, end)) + 1
        cut = len(text) if is_last or len(text) - cut > limit else cut
        if cut:
            yield text[:cut]
        unfinished = text[cut:]
