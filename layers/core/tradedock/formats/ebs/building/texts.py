"""The last step in reading a table of trades, which turns each value into the text of its field."""

import textwrap
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from tradedock.files.factors import Factor
from tradedock.files.fixedwidth.arrays import BLANK, ZERO
from tradedock.files.fixedwidth.layout import Digits, Field, Number, Text, Time
from tradedock.files.fixedwidth.writer import (
    MisfitError,
    Texts,
    as_matrix,
    format_numbers,
    format_times,
    format_value,
    lead_with_signs,
    overpunch,
)
from tradedock.files.spreadsheet import repeats
from tradedock.files.spreadsheet.clocks import NO_TIME, SECOND, since_midnight
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.plain import (
    PlainReader,
    merged,
    plain_decimals,
    plain_text,
    unplain,
)
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep, on_row, on_value
from tradedock.formats.ebs.building.cells import NAMES, SYMBOLS, Style
from tradedock.formats.ebs.layout import ADDRESS_LINES
from tradedock.formats.ebs.tables import LEADING, MINUS_ZERO

_NO_ROOM_FOR_SIGN = CellError("has too many digits to leave room for a leading sign")


def plain_readers(style: Style) -> dict[str, PlainReader]:
    """For each field, the reader of the cells that need only be padded."""
    readers: dict[str, PlainReader] = dict(repeats.PLAIN)
    for name, field in style.edition.fields.items():
        if isinstance(field, Number) and field.decimals:
            readers[name] = plain_decimals(field.width, field.decimals, signed=field.signed)
        elif isinstance(field, Text | Digits) and name not in SYMBOLS:
            readers[name] = plain_text(
                field.width, digits=isinstance(field, Digits), capitals=style.upper_case
            )
    return readers


class FieldTexts(RowStep):
    """Leaves each field's texts in the block's `arrays`, unless the field is blank in every row."""

    def __init__(self, reading: Reading, style: Style) -> None:
        super().__init__(reading)
        self._style = style
        self._fields = style.edition.fields
        self._line_width = min(self._fields[name].width for name in ADDRESS_LINES)
        self._addresses = on_row(self._continued)
        self._memos = {
            name: on_value(partial(self._text, field), " " * field.width)
            for name, field in self._fields.items()
        }

    def apply(self, rows: RowBlock) -> None:
        if self._style.continue_lines and self._has_long_line(rows):
            rows.revise(("address_lines", *ADDRESS_LINES), self._addresses)
        for name, field in self._fields.items():
            if not rows.is_blank(name):
                rows.arrays[name] = self._texts(rows, field)
                if isinstance(field, Number) and field.signed:
                    _add_signs(rows, name)

    def _has_long_line(self, rows: RowBlock) -> bool:
        """A plain line fits its own field, but an edition may have made that wider than the others."""
        lines = (line for name in ADDRESS_LINES for line in unplain(rows[name]).levels)
        widths = {self._fields[name].width for name in ADDRESS_LINES}
        return len(widths) > 1 or any(
            type(line) is CellError or len(line or "") > self._line_width for line in lines
        )

    def _texts(self, rows: RowBlock, field: Field) -> Texts:
        """A value that does not fit becomes a fault, and its text is blank."""
        column, memo = rows[field.name], self._memos[field.name]
        if isinstance(field, Time):
            return self._times(field, column)
        values = unplain(column)
        texts = _padded(field, values)
        if texts is None:
            results = memo.over(values)
            texts = [text if type(text) is str else " " * field.width for text in results.levels]
            if CellError in results.types:
                rows[field.name] = column.map(
                    lambda value: memo[value] if type(memo[value]) is CellError else value
                )
        others = np.frombuffer("".join(texts).encode(), f"S{field.width}").take(values.codes)
        is_number = isinstance(field, Number)
        return merged(
            column, others, lambda plain: format_numbers(abs(plain), field.width) if is_number else plain
        )

    def _times(self, field: Time, column: Factor[Any]) -> Texts:
        times = since_midnight(column)
        is_blank = times == NO_TIME
        seconds, fractions = np.divmod(times * ~is_blank, SECOND)
        if fractions.any():
            self.reading.report.note(
                f"Fractions of a second were dropped, since {field.name} has whole seconds"
            )
        return np.where(is_blank, b" " * field.width, format_times(field, seconds))

    def _text(self, field: Field, value: Any) -> str:
        try:
            return format_value(field, value, self._style.years)
        except MisfitError as misfit:
            raise CellError(f"{misfit}{self._advice(field, value)}") from None

    def _advice(self, field: Field, value: Any) -> str:
        if field.name in NAMES and not value.isascii() and not self._style.transliterate:
            return ". Give --transliterate to write such letters in plain ASCII"
        if field.name in ADDRESS_LINES and len(value) > field.width and not self._style.continue_lines:
            return ". Shorten it, or give --continue-lines to continue it on a free address line"
        return ""

    def _continued(self, count: int | None, *address: str | None) -> tuple[Any, ...]:
        """Breaks each long line between words, and moves the lines after it down."""
        long = [
            name
            for name, line in zip(ADDRESS_LINES, address, strict=True)
            if line and len(line) > self._line_width
        ]
        if not long:
            return count, *address
        most = len(ADDRESS_LINES) * (self._line_width + 1)
        wrapped = [
            textwrap.wrap(line[: most + 1], self._line_width, break_long_words=False)
            for line in address
            if line
        ]
        lines = [piece for pieces in wrapped for piece in pieces]
        if len(lines) > len(ADDRESS_LINES) or any(len(line) > most for line in address if line):
            raise CellError(
                f"is too long to continue, since there are only {len(ADDRESS_LINES)} lines", field=long[0]
            )
        if any(len(line) > self._line_width for line in lines):
            raise CellError(
                f"has a word of over {self._line_width} characters, which no line can hold", field=long[0]
            )
        self.reading.report.note(f"A long {long[0]} was continued on the next address line")
        return count and len(lines), *lines, *[None] * (len(ADDRESS_LINES) - len(lines))


def _padded(field: Field, values: Factor[Any]) -> Sequence[str] | None:
    """Formats a whole column of free text at once, if all of it fits. Such text seldom repeats."""
    if not isinstance(field, Text) or CellError in values.types:
        return None
    texts = [(value or "").ljust(field.width) for value in values.levels]
    joined = "".join(texts)
    fits = len(joined) == field.width * len(texts) and joined.isascii() and joined.isprintable()
    return texts if fits else None


def _add_signs(rows: RowBlock, name: str) -> None:
    """Unless the row's `net_amount_sign` says otherwise, a minus is overpunched and a plus is left out."""
    amounts, digits = rows[name], as_matrix(rows.arrays[name])
    ways = rows[f"{name}_sign"].map(lambda way: way if isinstance(way, str) else "")
    is_below_zero = unplain(amounts).where(lambda amount: isinstance(amount, int | Decimal) and amount < 0)
    is_negative = merged(amounts, is_below_zero, lambda units: units < 0)
    is_signed = (digits[:, 0] != BLANK) & (is_negative | ways.where(bool))
    may_be_zero = ways.where(lambda way: way.endswith(MINUS_ZERO))
    is_negative[may_be_zero] |= (digits[may_be_zero] == ZERO).all(axis=1)
    is_leading = is_signed & ways.where(lambda way: way.startswith(LEADING))
    if (has_no_room := is_leading & (digits[:, 0] != ZERO)).any():
        rows[name] = amounts.replaced(has_no_room, _NO_ROOM_FOR_SIGN)
    lead_with_signs(digits, is_leading, is_negative)
    overpunch(digits, is_signed & ~is_leading, is_negative)
