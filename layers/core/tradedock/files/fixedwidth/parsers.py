"""Parses one field on many lines at once: where it is blank, where it is faulty, and what it holds."""

from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from tradedock.files.fixedwidth import layout
from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask, byte_table, translated
from tradedock.files.fixedwidth.columns import ByteColumns, count_of
from tradedock.model.rows import NULL, Coded, Values

_Field = TypeVar("_Field", bound=layout.Field, covariant=True)
_POINT, _PLUS, _MINUS = b".+-"
_LAST_PRINTABLE = ord("~")
_PUNCHES = layout.Number.PUNCHED_PLUS + layout.Number.PUNCHED_MINUS
_UNPUNCHED = bytes.maketrans(_PUNCHES.encode(), b"0123456789" * 2)
_PUNCHED_MINUS = byte_table(dict.fromkeys(layout.Number.PUNCHED_MINUS, 1))


class FieldParser(Generic[_Field]):
    """On each line the field is one of three things: `blank`, `present` (filled and valid) or `faulty`.

    This base class parses text, and a subclass overrides `_valid` for its own type of field. `rows` are the
    whole lines. `latest_year` is the latest year that a two-digit year can stand for.
    """

    def __init__(self, field: _Field, columns: ByteColumns, rows: Bytes, latest_year: int) -> None:
        self.field, self.columns, self._rows, self._latest_year = field, columns, rows, latest_year

    def _valid(self) -> Mask:
        return self.printable

    @cached_property
    def printable(self) -> Mask:
        return self.columns.within(BLANK, _LAST_PRINTABLE)

    @cached_property
    def zero_filled(self) -> Mask:
        return self.columns.within(ZERO, ZERO) if self.field.zeros_mean_blank else self.columns.nowhere

    @cached_property
    def blank(self) -> Mask:
        return self.columns.either(self.columns.blank(), self.zero_filled)

    @cached_property
    def faulty(self) -> Mask:
        if self.columns.blank() is self.columns.everywhere:
            return self.columns.nowhere
        valid = self._valid()
        if valid is self.columns.everywhere:
            return self.columns.nowhere
        faulty = self.columns.neither(valid, self.blank)
        return faulty if np.count_nonzero(faulty) else self.columns.nowhere

    @cached_property
    def present(self) -> Mask:
        return self.columns.neither(self.blank, self.faulty)

    @cached_property
    def value(self) -> Integers:
        """The value as an integer, which is meaningless unless `present`. Subclasses say what it counts."""
        return self.columns.number()

    def values(self) -> Values:
        """The field as a column of typed rows."""
        field, rows = self.field, self._rows
        # A view of the field's bytes in each row as one string, which is then copied.
        texts = np.ndarray(len(rows), f"S{field.width}", rows, field.first - 1, rows.strides[:1]).copy()
        texts[self.columns.either(self.faulty, self.zero_filled)] = b""
        return texts

    def _or_null(self, values: Integers) -> Integers:
        return values if self.present is self.columns.everywhere else np.where(self.present, values, NULL)

    def _as_text(self, matrix: Bytes) -> Values:
        rows = np.empty(matrix.shape[::-1], np.uint8)
        for at, column in enumerate(matrix):  # A plain transposition would loop over a few bytes at a time.
            rows[:, at] = column
        texts = rows.view(f"S{len(matrix)}").ravel()
        texts[self.faulty] = b""
        return texts


class FloatingTextParser(FieldParser[_Field]):
    """Takes its text from the columns, which have been left-justified, and not from the lines as written."""

    def values(self) -> Values:
        return self._as_text(self.columns.matrix)


class FixedTextParser(FieldParser[layout.Fixed]):
    def _valid(self) -> Mask:
        return self.columns.digits() if self.field.any_digits else self.columns.equal_to(self.field.text)


class IdentifierParser(FieldParser[layout.Identifier]):
    @cached_property
    def blank(self) -> Mask:
        """Zeros followed by blanks count as blank too, since an ID may be shorter than its field."""
        if not self.field.zeros_mean_blank or self.columns.lows[0] > ZERO:
            return self.columns.blank()
        return self.columns.run_of(ZERO, ZERO) if self.columns.highs[0] >= ZERO else self.columns.blank()


class WordParser(FloatingTextParser[layout.Word]):
    def _valid(self) -> Mask:
        return self.columns.run_of(BLANK + 1, _LAST_PRINTABLE)


class LettersParser(FloatingTextParser[layout.Letters]):
    @cached_property
    def upper_case(self) -> ByteColumns:
        return self.columns.in_upper_case()

    def _valid(self) -> Mask:
        columns = self.upper_case
        long_enough = columns[: self.field.min_length].within(ord("A"), ord("Z"))
        return columns.both(long_enough, columns.run_of(ord("A"), ord("Z")))


class DigitsParser(FieldParser[layout.Digits]):
    def _valid(self) -> Mask:
        return self.columns.digits()


class NumberParser(FieldParser[layout.Number]):
    """`value` counts units of the last decimal place, such as cents for a field with two decimals."""

    def _valid(self) -> Mask:
        return self.columns.digits()

    def values(self) -> Values:
        return self._or_null(self.value)


class SignedNumberParser(NumberParser):
    @cached_property
    def leading_sign(self) -> Mask:
        return self.columns[:1].among("+-")

    @cached_property
    def overpunched(self) -> Mask:
        return self.columns[-1:].within(ord("A"), ord("}"))

    @cached_property
    def negative(self) -> Mask:
        first, last = self.columns.matrix[0], self.columns.matrix[-1]
        negative: Mask = (first == _MINUS) | translated(last, _PUNCHED_MINUS).view(np.bool_)
        return negative

    @cached_property
    def _unsigned(self) -> ByteColumns:
        """The columns with a leading sign turned into 0, and an overpunched digit into a plain one."""
        if self.columns.digits() is self.columns.everywhere:
            return self.columns
        matrix = self.columns.matrix.copy()
        matrix[0] += (ZERO - matrix[0]) * self.leading_sign
        matrix[-1] = translated(matrix[-1], _UNPUNCHED)
        return self.columns.changed_to(matrix)

    def _valid(self) -> Mask:
        return self._unsigned.digits() & ~(self.leading_sign & self.overpunched)

    @cached_property
    def value(self) -> Integers:
        signs = 1 - 2 * self.negative.view(np.int8)
        return self._unsigned.number() * signs


class FigureParser(FieldParser[layout.Figure]):
    """`value` counts units of the last decimal place that the field allows."""

    @cached_property
    def _matrix(self) -> Bytes:
        """The columns with implied points filled in, less those at either end that are always blank."""
        matrix, lows, highs = self.columns.matrix, self.columns.lows, self.columns.highs
        if self.field.point and lows[at := self.field.point - self.field.first] <= BLANK:
            matrix = matrix.copy()
            between = (matrix[at - 1] - ZERO < 10) & (matrix[at] == BLANK) & (matrix[at + 1] - ZERO < 10)
            matrix[at] += between * np.uint8(_POINT - BLANK)
        used = [at for at, high in enumerate(highs) if high != BLANK or lows[at] != BLANK]
        return matrix[used[0] : used[-1] + 1] if used else matrix

    @cached_property
    def _is_digit(self) -> Mask:
        return self._matrix - ZERO < 10

    @cached_property
    def _decimals(self) -> Bytes:
        """How many digits follow the point."""
        after = self._matrix == _POINT
        for at in range(1, len(after)):
            after[at] |= after[at - 1]
        return count_of(after & self._is_digit)

    def _valid(self) -> Mask:
        matrix, field = self._matrix, self.field
        filled = matrix != BLANK
        digits = count_of(self._is_digit)
        others = count_of(filled) - digits
        words = count_of(filled[1:] > filled[:-1]) + filled[0]  # A word starts wherever a blank ends.
        valid: Mask = (words == 1) & (digits > 0)
        if field.decimals:
            at_most_a_point = (others <= 1) & (others == count_of(matrix == _POINT))
            valid &= at_most_a_point & (self._decimals <= field.decimals)
        else:
            valid &= others == 0
        if field.positive:
            valid &= np.maximum.reduce(matrix) > ZERO
        return valid

    @cached_property
    def value(self) -> Integers:
        is_digit = self._is_digit.view(np.uint8)
        # A digit multiplies the value so far by 10 and is added. Any other column multiplies by 1 and adds 0.
        factors = is_digit * np.uint8(9) + 1
        digits = (self._matrix - ZERO) * is_digit
        value = digits[0].astype(np.uint32 if len(digits) < 10 else np.int64)
        for factor, digit in zip(factors[1:], digits[1:], strict=True):
            value *= factor
            value += digit
        if not self.field.decimals or (self._decimals == self.field.decimals).all():
            return np.asarray(value, np.int64)
        scales = 10 ** np.arange(self.field.decimals, -1, -1)
        scaled: Integers = scales.take(self._decimals, mode="clip") * value
        return scaled

    def values(self) -> Values:
        return self._or_null(self.value)


class CodeParser(FieldParser[layout.Code]):
    def _valid(self) -> Mask:
        return self.columns.among(self.field.codes)

    def values(self) -> Coded:
        return Coded(self.columns.position_in(self.field.codes), [None, *self.field.codes])

    def meanings(self) -> Coded:
        return Coded(self.columns.position_in(self.field.meanings), [None, *self.field.meanings.values()])
