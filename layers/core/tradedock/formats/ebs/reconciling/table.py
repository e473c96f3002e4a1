"""The books as a table: the columns of `build ebs`, of which only the ticker and the quantity are needed."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tradedock.files.factors import zipped
from tradedock.files.spreadsheet import repeats
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.plain import plain_decimals
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.sheet import Block, Sheet
from tradedock.formats.ebs.building.cells import Style, headings
from tradedock.formats.ebs.building.steps import TABLE_NAME, value_steps, with_verbatim_variant
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.reconciling.scheme import PRICE
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.rows import MASK
from tradedock.model.rules import Rule
from tradedock.model.verdict import ERROR

BOOKS = Rule(
    "EBS-BOOKS",
    ERROR,
    "In a stack, the books have a fault, or the sheet that they are for cannot be compared",
)

_NEEDED = ("ticker", "quantity")
_MAX_QUANTITY = 10**12 - 1
_ADVICE = ". The books must give at least each trade's ticker and quantity"


def books_table(edition: Edition, request: TradeRequest | None = None) -> TableKind:
    price = edition.fields[PRICE]
    plain = {**repeats.PLAIN, PRICE: plain_decimals(price.width, price.decimals, signed=False)}

    def kind(style: Style) -> TableKind:
        columns = [_for_comparing(heading, edition) for heading in headings(style)]
        return TableKind(TABLE_NAME, columns, value_steps(style, request), _ADVICE, plain=plain)

    return with_verbatim_variant(
        kind, Style(edition.for_file(date.max), range(0), upper_case=True, transliterate=True)
    )


def _for_comparing(heading: Heading, edition: Edition) -> Heading:
    if heading.name in ("quantity", "filled_quantity"):
        heading = heading._replace(kind=heading.kind.then(_within_reason))
    if heading.name not in edition.fields:
        return heading
    if heading.name == "ticker":
        heading = heading._replace(supplied_by=(*heading.supplied_by, "derivative_symbol"))
    kind = _blank_if_masked(heading.kind) if heading.personal else heading.kind
    if decimals := edition.fields[heading.name].decimals:  # An average may have more than a sheet can hold.
        kind = kind.then(lambda number: Decimal(f"{number:.{decimals}f}"))
    is_needed = heading.name in _NEEDED
    return heading._replace(kind=kind, required=is_needed, default=None if is_needed else "not compared")


def _within_reason(quantity: int) -> int:
    if abs(quantity) > _MAX_QUANTITY:
        raise CellError(f"is over {_MAX_QUANTITY:,}")
    return quantity


def _blank_if_masked(kind: CellType) -> CellType:
    def parse(cell: str, dialect: Dialect) -> object:
        return None if cell == MASK else kind.parse(cell, dialect)

    return kind._replace(parse=parse)


def blocks_of(sheet: Sheet) -> Iterator[Block]:
    """The rows with their values as a blue sheet has them: the strike is one number."""
    for lines, columns, _ in sheet.blocks():
        strikes = zipped(columns["strike_dollars"], columns["strike_decimals"]).map(_strike)
        yield Block(lines, columns | {"strike": strikes})


def _strike(parts: tuple[int | None, str | None]) -> Decimal | None:
    whole, fraction = parts
    return None if whole is None else Decimal(f"{whole}.{fraction or 0}")
