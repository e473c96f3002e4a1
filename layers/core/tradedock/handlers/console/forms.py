"""The fields of an execution's forms, and how typed or pasted text becomes the values that are filed."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from tradedock.files.spreadsheet.dates import TIME
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import pasted
from tradedock.files.spreadsheet.words import TEXT, choice
from tradedock.formats.cs2 import fields
from tradedock.model.rules import RefusalError
from tradedock.model.verdict import MAX_VALUE

MAX_PASTE = 500_000
"""In characters. A refused paste is shown again, and must fit in a page even if all of it is escaped."""

FormValues = dict[str, str]


class FormField(NamedTuple):
    """`name` is the field's name in the XML. `kind` parses what people type into the value that is filed."""

    name: str
    label: str
    kind: CellType
    choices: Mapping[str, str] | None = None
    aliases: tuple[str, ...] = ()
    is_number: bool = False
    example: str | None = None

    def validate(self, value: str) -> str:
        fault = fields.fault_in(self.name, value)
        if fault or len(value) > MAX_VALUE:
            raise CellError(fault or f"must have at most {MAX_VALUE} characters")
        return value

    def amount(self, value: str) -> Decimal:
        """A valid number with all of its field's decimal places, so that a column of them lines up."""
        return Decimal(fields.FIELDS[self.name].clean(value) or 0)

    def display(self, value: str) -> str:
        """A filed value as people write it. An invalid one stays as it is."""
        if self.name != fields.TIME.name or fields.fault_in(self.name, value):
            return value
        whole, _, fraction = (fields.TIME.clean(value) or "").partition(".")
        whole = whole.zfill(6)
        return f"{whole[:2]}:{whole[2:4]}:{whole[4:]}.{fraction}".rstrip("0").rstrip(".")


def _symbol(typed: str) -> str:
    """Mixed case is kept, because it is deliberate, as in a preferred share's suffix."""
    return typed.upper() if typed.islower() else typed


_WHOLE = INTEGER.then(str)
_YES_NO = {"N": "No", "Y": "Yes"}
_FLAG = choice({"Y": "Y", "N": "N", "yes": "Y", "no": "N", "true": "Y", "false": "N"})
_EXCHANGES = {fields.NYSE: "NYSE", fields.AMEX: "AMEX"}
_EXCHANGE = choice({word: code for code, name in _EXCHANGES.items() for word in (code, name)})

BASKET = (
    FormField(fields.CLEARING_FIRM.name, "Clearing firm", _WHOLE),
    FormField(fields.NYSE_VALUE.name, "NYSE dollars", _WHOLE, is_number=True),
    FormField(fields.AMEX_VALUE.name, "AMEX dollars", _WHOLE, is_number=True),
    FormField(fields.BUYER.name, "Buying member", TEXT),
    FormField(fields.CROSS_SALE.name, "Cross sale", _FLAG, _YES_NO),
)
LINE = (
    FormField(fields.EXCHANGE.name, "Exchange", _EXCHANGE, _EXCHANGES, ("market",)),
    FormField(fields.SYMBOL.name, "Symbol", TEXT.then(_symbol), aliases=("ticker", "stock")),
    FormField(fields.SHARES.name, "Shares", _WHOLE, aliases=("quantity", "qty"), is_number=True),
    FormField(fields.SHORT.name, "Short", _FLAG, _YES_NO, ("sell short",)),
    FormField(fields.SHORT_EXEMPT.name, "Short exempt", _FLAG, _YES_NO, ("exempt",)),
    FormField(fields.PRICE.name, "Price", DECIMAL.then("{:f}".format), is_number=True),
    FormField(fields.TIME.name, "Time", TIME.then(fields.filed_time), example="16:15:00"),
)
BY_NAME = {field.name: field for field in (*BASKET, *LINE)}


def basket_fields(clearing_numbers: Sequence[int]) -> Sequence[FormField]:
    """The clearing firm is chosen from the firm's own numbers, if the register has any."""
    if not clearing_numbers:
        return BASKET
    numbers = {str(number): str(number) for number in clearing_numbers}
    return BASKET[0]._replace(kind=choice(numbers), choices=numbers), *BASKET[1:]


def read_form(form: Mapping[str, str], form_fields: Sequence[FormField]) -> tuple[FormValues, FormValues]:
    """Returns the values to file and the faults, both by field name."""
    values, faults = {}, {}
    for field in form_fields:
        try:
            if not (text := form.get(field.name, "").strip()):
                raise CellError("is required")
            values[field.name] = field.validate(field.kind.parse(text, Dialect()))
        except CellError as error:
            faults[field.name] = f"{field.label} {error}"
    return values, faults


def read_paste(text: str) -> tuple[list[FormValues], list[str]]:
    """Returns the stock lines, and every fault with its row and column. A blank short flag means no."""
    if len(text) > MAX_PASTE:
        return [], [f"A paste may have {MAX_PASTE:,} characters; paste it in parts, or upload a file"]
    headings = [
        Heading(
            field.label,
            field.kind.then(field.validate),
            field.kind is not _FLAG,
            (field.name, *field.aliases),
        )
        for field in LINE
    ]
    faults: list[SheetFault] = []
    try:
        rows = pasted(text, headings, on_fault=faults.append).rows()
        lines = [{field.name: values[field.label] or "N" for field in LINE} for _, values in rows]
    except SheetError as error:
        return [], list(map(str, (*faults, error.fault)))
    except RefusalError as refusal:
        return [], [refusal.message]
    if not lines and not faults:
        return [], ["There is no stock line in the box"]
    return lines, list(map(str, faults))
