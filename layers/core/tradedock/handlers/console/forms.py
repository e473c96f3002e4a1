"""The fields of an execution's forms, and how typed text becomes the values that are filed."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from tradedock.files.spreadsheet.dates import TIME
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, choice
from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.trades import EXCHANGE
from tradedock.model.verdict import MAX_VALUE

FormValues = dict[str, str]


class FormField(NamedTuple):
    """`name` is the field's name in the XML. `kind` parses what people type into the value that is filed.

    A field that is not `required` is filled from the basket's lines if it is left blank.
    """

    name: str
    label: str
    kind: CellType
    choices: Mapping[str, str] | None = None
    required: bool = True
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


_WHOLE = INTEGER.then(str)
_YES_NO = {"N": "No", "Y": "Yes"}
_FLAG = BOOLEAN.then(lambda flag: "Y" if flag else "N")
_EXCHANGES = {fields.NYSE: "NYSE", fields.AMEX: "AMEX"}

BASKET = (
    FormField(fields.CLEARING_FIRM.name, "Clearing firm", _WHOLE),
    FormField(
        fields.NYSE_VALUE.name, "NYSE dollars", _WHOLE, required=False, is_number=True, example="From lines"
    ),
    FormField(
        fields.AMEX_VALUE.name, "AMEX dollars", _WHOLE, required=False, is_number=True, example="From lines"
    ),
    FormField(fields.BUYER.name, "Buying member", TEXT),
    FormField(fields.CROSS_SALE.name, "Cross sale", _FLAG, _YES_NO),
)
LINE = (
    FormField(fields.EXCHANGE.name, "Exchange", EXCHANGE, _EXCHANGES),
    FormField(fields.SYMBOL.name, "Symbol", TEXT.then(fields.stock_of)),
    FormField(fields.SHARES.name, "Shares", _WHOLE, is_number=True),
    FormField(fields.SHORT.name, "Short", _FLAG, _YES_NO),
    FormField(fields.SHORT_EXEMPT.name, "Short exempt", _FLAG, _YES_NO),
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
            if not (text := form.get(field.name, "").strip()) and field.required:
                raise CellError("is required")
            values[field.name] = text and field.validate(field.kind.parse(text, Dialect()))
        except CellError as error:
            faults[field.name] = f"{field.label} {error}"
    return values, faults
