"""Turns chunks of bytes into lines and rows of text, wherever the chunks were cut."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain

from tradedock.files.encoding import as_text
from tradedock.files.source import over_limit
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Header

_BAD_QUOTE = "A quoted cell is not closed where it should be, or is too long; double any quote inside one"


def text_lines(chunks: Iterable[bytes], limit: int) -> Iterator[str]:
    """Lines with their ends. One of over `limit` bytes raises `RefusalError`."""
    return chain.from_iterable(map(_decoded, _whole_lines(chunks, limit)))


def filled_rows(lines: Iterator[str], header: Header, limit: int) -> Iterator[tuple[int, int, list[str]]]:
    """The first line, the length and the cells of each row under the header that is not blank."""
    first, length = header.line + 1, 0

    def measured() -> Iterator[str]:
        """Quoted line ends let a row run over many lines."""
        nonlocal length
        for line in lines:
            length += len(line)
            if length > limit:
                raise over_limit("A row", limit, line=first)
            yield line

    reader = csv.reader(measured(), delimiter=header.separator, skipinitialspace=header.spaced, strict=True)
    try:
        for row in reader:
            if "".join(row).strip():
                yield first, length, row
            first, length = header.line + reader.line_num + 1, 0
    except csv.Error:
        raise SheetError(SheetFault(_BAD_QUOTE, first)) from None


def _decoded(lines: list[bytes]) -> list[str]:
    try:
        return list(map(bytes.decode, lines))
    except UnicodeDecodeError:
        return list(map(as_text, lines))


def _whole_lines(chunks: Iterable[bytes], limit: int) -> Iterator[list[bytes]]:
    count, unfinished = 0, b""
    for chunk in filter(None, chunks):
        lines = (unfinished + chunk).splitlines(keepends=True)
        if max(map(len, lines)) > limit:
            index = next(index for index, line in enumerate(lines) if len(line) > limit)
            yield lines[:index]
            raise over_limit("A line", limit, line=count + index + 1)
        # The last line waits even if it ends in CR, since LF may follow.
        unfinished = lines.pop()
        count += len(lines)
        yield lines
    yield [unfinished.rstrip(b"\x1a")]
