"""The waves of a program trading report (DPTR), as a CSV, and how they compare with a basket."""

import csv
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from tradedock.files.source import PathLike, Source
from tradedock.files.spreadsheet import screening
from tradedock.files.spreadsheet.cells import csv_lines, write_table
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import mapping_for
from tradedock.files.spreadsheet.numbers import INTEGER, not_negative
from tradedock.files.spreadsheet.opening import checked_blocks
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.sheet import rows_in
from tradedock.files.spreadsheet.sides import SIDE
from tradedock.files.spreadsheet.trades import Sides
from tradedock.files.spreadsheet.twins import Twins
from tradedock.files.spreadsheet.unread import UnreadColumns
from tradedock.files.spreadsheet.words import identifier
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2.baskets import Basket
from tradedock.formats.cs2.signature import WAVE_COLUMNS, WAVE_SUBJECTS
from tradedock.model.findings import Findings, VerdictBuilder
from tradedock.model.rules import FILE_LIMIT, Location, RefusalError, Rule
from tradedock.model.verdict import ERROR, WARNING, counted

BAD_WAVES = Rule("CS2-WAVES", ERROR, "A waves CSV has a faulty row, or no wave of any accepted basket")
UNKNOWN_BASKET = Rule("CS2-WAVES-BASKET", WARNING, "A wave names no accepted basket of the firm")
MISMATCH = Rule("CS2-WAVES-MISMATCH", WARNING, "A basket's waves do not add up to its stocks and shares")

BUY, SELL = "buy", "sell"
MAX_BASKETS = 100_000
_MAX_ID_LENGTH = 60


class Wave(NamedTuple):
    basket_id: str
    side: str
    stocks: int
    shares: int


@dataclass(slots=True)
class WaveTotals:
    """The sum of one basket's waves. `line` is that of its first wave in the CSV."""

    basket_id: str
    line: int
    stocks: int = 0
    shares: int = 0

    def flag(self, findings: Findings, rule: Rule, message: str) -> None:
        location = Location(self.line, field="basket_id", value=self.basket_id)
        findings.add(rule, f"Basket {self.basket_id}: {message}", location)

    def compare(self, basket: Basket, findings: Findings) -> bool:
        """Whether the waves add up to the basket. If they do not, that is a finding."""
        stocks, shares = basket.nyse_stocks + basket.amex_stocks, basket.nyse_shares + basket.amex_shares
        if (self.stocks, self.shares) == (stocks, shares):
            return True
        message = (
            f"its waves add up to {counted(self.stocks, 'stock')} and {counted(self.shares, 'share')}, "
            f"but it has {stocks:,} and {shares:,}"
        )
        self.flag(findings, MISMATCH, message)
        return False


def _basket_id(text: str) -> str:
    if len(text) > _MAX_ID_LENGTH:
        raise CellError(f"is longer than {_MAX_ID_LENGTH} characters")
    return text.upper()


_CELL_TYPES = (
    identifier().then(_basket_id),
    SIDE,
    INTEGER.then(not_negative),
    INTEGER,
)
WAVES = TableKind(
    "waves",
    [
        *(
            Heading(name, cell_type, required=True, usual=usual)
            for name, cell_type, usual in zip(WAVE_COLUMNS, _CELL_TYPES, WAVE_SUBJECTS, strict=True)
        ),
        *screening.HEADINGS,
    ],
    [screening.Executions, Twins, UnreadColumns, Sides],
)


def write_waves(waves: Iterable[Wave]) -> bytes:
    return "".join(csv_lines(WAVE_COLUMNS, waves)).encode()


def save_waves(waves: bytes, name: PathLike, write: Callable[[bytes], object]) -> None:
    """Writes what `write_waves` made: as it is, or as a workbook if the file's `name` is one's."""
    _, *rows = csv.reader(waves.decode().splitlines())
    write_table(name, WAVE_COLUMNS, rows, write, numbers=("stocks", "shares"))


def read_waves(source: Source, context: CheckContext, builder: VerdictBuilder) -> list[WaveTotals]:
    """Checks the rows, and adds them up by basket."""
    baskets: dict[str, WaveTotals] = {}
    count = 0
    mapping = mapping_for(WAVES.name, context.mappings())
    for line, values in rows_in(checked_blocks(source, WAVES, mapping, builder, BAD_WAVES)):
        totals = baskets.setdefault(values["basket_id"], WaveTotals(values["basket_id"], line))
        totals.stocks += values["stocks"]
        totals.shares += values["shares"]
        count += 1
        if len(baskets) > MAX_BASKETS:
            message = f"The file names more baskets than the limit of {MAX_BASKETS:,}; split it"
            raise RefusalError(FILE_LIMIT, message, Location(line=line))
    if not count and not builder.findings.has_error:
        builder.findings.add(BAD_WAVES, "The file has headings, but no waves")
    builder.summary = {"waves": count, "baskets": len(baskets)}
    return list(baskets.values())
