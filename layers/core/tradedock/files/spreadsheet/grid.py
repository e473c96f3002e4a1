"""What the table reader needs of a CSV file or of a workbook's sheet: rows of cells, all as text."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from tradedock.files.factors import Factor

MAX_TITLE_ROWS = 30
MAX_BLOCK_ROWS = 4096


class TopRow(NamedTuple):
    """One way to split an early row, which may be the row of headings. It ends on `last_line`.

    `spaced` says that a blank follows each separator.
    """

    line: int
    last_line: int
    cells: list[str]
    separator: str = ","
    spaced: bool = False


class CellBlock(NamedTuple):
    """Rows that are not blank, cut or padded to the width of the headings.

    `read` counts the blank rows too. `widths` has each row's own number of cells, unless all have as many as
    the headings. `overflowing` lists the rows that have text beyond the headings, and `multiline` those in
    which a quoted cell runs over several lines.
    """

    lines: Sequence[int]
    columns: "list[Factor[str]]"
    read: int
    widths: Sequence[int] = ()
    overflowing: frozenset[int] = frozenset()
    multiline: Sequence[int] = ()


class Grid(Protocol):
    """It can be read once. `sheet` is its name in its workbook, and None for a CSV file."""

    @property
    def sheet(self) -> str | None: ...

    def top_rows(self) -> Iterator[TopRow]:
        """The rows among which the headings must be, each in every way that it can be split."""

    def rows_above(self, headings: TopRow) -> list[tuple[int, list[str]]]:
        """The line and the cells of each row above the headings that is not blank."""

    def blocks_below(self, headings: TopRow) -> Iterator[CellBlock]: ...


def block_of(numbered: Sequence[tuple[int, list[str]]], width: int) -> CellBlock:
    """Turns rows, each with its line, into columns."""
    from tradedock.files.factors import Factor  # Looking for headings must not cost the import of NumPy.

    filled = [(line, row) for line, row in numbered if "".join(row).strip()]
    lines, rows = [line for line, _ in filled], [row for _, row in filled]
    widths = list(map(len, rows))
    overflowing: frozenset[int] = frozenset()
    if max(widths, default=0) > width:
        overflowing = frozenset(index for index, row in enumerate(rows) if "".join(row[width:]).strip())
        rows = [row[:width] for row in rows]
    columns = list(map(Factor.of, zip_longest(*rows, fillvalue="")))
    columns += [Factor.constant("", len(rows))] * (width - len(columns))
    return CellBlock(lines, columns, len(numbered), widths if set(widths) != {width} else (), overflowing)
