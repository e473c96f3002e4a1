"""A first look at a table: its headings and a few of its cells, even if it cannot be read as its kind.

The cells may be personal, so a preview must never go into a verdict.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from tradedock.files.source import Source
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.grid import Grid, TopRow
from tradedock.files.spreadsheet.header import Header, best_header, read_header
from tradedock.files.spreadsheet.mapping import TableMapping
from tradedock.files.spreadsheet.opening import grids_of, require_table, with_headings
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.model.rules import RefusalError
from tradedock.model.verdict import clip

_SAMPLES = 3
_LONGEST_SAMPLE = 40


class PreviewColumn(NamedTuple):
    """`key` is how a mapping names the column."""

    heading: str
    key: str
    samples: list[str]


class TablePreview(NamedTuple):
    """`rows` counts the rows below the headings, blank ones too. `sheets` is empty for a CSV file.

    `layout` is a hash of the headings and their order, which every table from one export has in common.
    """

    columns: list[PreviewColumn]
    headings_row: int
    rows: int
    sheets: list[str]
    layout: str


def preview_table(
    source: Source, kind: TableKind, choose_mapping: Callable[[Iterator[str]], TableMapping]
) -> tuple[TablePreview, TableMapping]:
    """`choose_mapping` is given the layout of each row that may be the headings.

    Its choice is returned too, without the columns and the sheet that this file does not have.
    """
    require_table(source)
    grids = grids_of(source, TableMapping())
    mapping = choose_mapping(_layout(row) for grid in grids for row in grid.top_rows())
    sheets = source.workbook.names if source.workbook else []
    named = (name for name in sheets if name.casefold() == (mapping.sheet or "").strip().casefold())
    mapping = replace(kind.fitted(mapping), sheet=next(named, None))
    grid, header = _likeliest_headings(grids_of(source, mapping) if mapping.sheet else grids, kind, mapping)
    cells: Sequence[Sequence[str]] = [()] * len(header.titles)
    rows = 0
    with suppress(SheetError, RefusalError):  # Reading the table will report these.
        blocks = grid.blocks_below(header.row)
        if first := next(blocks, None):
            cells, rows = first.columns, first.read
        if source.workbook and grid.sheet:
            rows = source.workbook.height(grid.sheet) - header.row.line
        else:
            for block in blocks:
                rows += block.read
    columns = [
        PreviewColumn(title.text, _key(header, place), _samples(cells[place]))
        for place, title in enumerate(header.titles)
    ]
    own_columns = {columns[place].key: field for place, field in header.mapped.items()}
    preview = TablePreview(columns, header.row.line, rows, sheets, _layout(header.row))
    return preview, replace(mapping, columns=own_columns)


def _layout(row: TopRow) -> str:
    headings = "\n".join(" ".join(cell.casefold().split()) for cell in row.cells).rstrip()
    return hashlib.sha256(headings.encode(errors="replace")).hexdigest()[:24]


def _likeliest_headings(grids: Sequence[Grid], kind: TableKind, mapping: TableMapping) -> tuple[Grid, Header]:
    """If the reader would stop, the headings are those of the first grid that has any, or the fullest row."""
    with suppress(SheetError):
        return with_headings(grids, kind, mapping)
    columns = dict(mapping.columns)
    for grid in grids:
        if header := best_header(grid.top_rows(), kind.headings, columns, mapping.constants):
            return grid, header
    rows = [(grid, row) for grid in grids for row in grid.top_rows()]
    if not rows:
        raise SheetError(SheetFault("The file has no row that could be its headings"))
    fullest = max(_filled(row.cells) for _, row in rows)
    # Headings may leave out a column that has values, so a row that is nearly as full comes first.
    grid, row = next((grid, row) for grid, row in rows if _filled(row.cells) >= fullest * 2 / 3)
    return grid, read_header(row, kind.headings, columns)


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _key(header: Header, place: int) -> str:
    """A heading that was cut short, or is only punctuation, would not be found again by its text."""
    is_whole = header.titles[place].text == " ".join(header.row.cells[place].split())
    label = header.label(place)
    return label if is_whole and any(map(str.isalnum, label)) else f"column {place + 1}"


def _samples(cells: Sequence[str]) -> list[str]:
    distinct = filter(None, dict.fromkeys(map(str.strip, cells)))
    return [clip(cell, _LONGEST_SAMPLE) for cell in islice(distinct, _SAMPLES)]
