"""Splits a CSV file into blocks of columns. The blocks do not depend on where its chunks were cut."""

import csv
import re
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import islice, repeat

from tradedock.files.encoding import as_text
from tradedock.files.source import over_limit
from tradedock.files.spreadsheet.faults import Place, SheetError, SheetFault
from tradedock.files.spreadsheet.grid import MAX_BLOCK_ROWS, MAX_TITLE_ROWS, CellBlock, TopRow, block_of
from tradedock.model.settings import MB

SEPARATORS = ",;\t|"
BLOCK_BYTES = 1 << 18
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
        self._blocks = map(_decoded, _whole_lines(_in_even_pieces(chunks), limit))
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
        lines, before = self._top[headings.last_line :], headings.last_line
        self._top = []
        while lines or (lines := next(filter(None, self._blocks), [])):
            if block := _split_plainly(lines, before, headings):
                yield block
                before, lines = before + len(lines), []
            else:
                waiting = deque(lines)
                lines, before = [], (yield from self._parsed(waiting, before, headings))

    def _filled_lines(self) -> Iterator[tuple[int, str]]:
        """The lines at the top, as far as the longest gap that a file may have."""
        yield from ((number, line) for number, line in enumerate(self._top, 1) if _is_filled(line))
        size = sum(map(len, self._top))
        while size <= self._limit and (block := next(self._blocks, None)) is not None:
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
                    waiting.extend(next(filter(None, self._blocks), ()))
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


def _split_plainly(lines: list[str], before: int, headings: TopRow) -> CellBlock | None:
    """Splits a whole block at once, if it has no quote and no blank row, and every row has all its cells."""
    separator, width = headings.separator, len(headings.cells)
    text = "".join(lines)
    if (
        '"' in text
        or headings.spaced
        or set(map(str.count, lines, repeat(separator))) != {width - 1}
        or not all(map(str.strip, lines, repeat(separator + _BLANKS)))
    ):
        return None
    cells = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").replace("\n", separator)
    split = cells.split(separator)
    numbers = range(before + 1, before + 1 + len(lines))
    return CellBlock(numbers, [split[place::width] for place in range(width)], len(lines))


def _decoded(lines: list[bytes]) -> list[str]:
    try:
        return list(map(bytes.decode, lines))
    except UnicodeDecodeError:
        return list(map(as_text, lines))


def _in_even_pieces(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Pieces of `BLOCK_BYTES`, each with whether it is the last."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        while len(held) > BLOCK_BYTES:
            yield bytes(held[:BLOCK_BYTES]), False
            del held[:BLOCK_BYTES]
    yield bytes(held).rstrip(b"\x1a"), True


def _whole_lines(pieces: Iterable[tuple[bytes, bool]], limit: int) -> Iterator[list[bytes]]:
    count, unfinished = 0, b""
    for piece, is_last in pieces:
        lines = (unfinished + piece).splitlines(keepends=True)
        if max(map(len, lines), default=0) > limit:
            index = next(index for index, line in enumerate(lines) if len(line) > limit)
            yield lines[:index]
            raise over_limit("A line", limit, line=count + index + 1)
        if not is_last:
            unfinished = lines.pop()  # It waits even if it ends in CR, since LF may follow.
        count += len(lines)
        yield lines
