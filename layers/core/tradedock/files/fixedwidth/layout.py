"""The words that a layout table is written in. Columns count from 1, and both ends are included."""

from collections.abc import Mapping
from enum import Enum

from tradedock.model.rows import Column, ColumnType


class Need(Enum):
    """What a blank field is: an error, a warning, or nothing to remark on."""

    REQUIRED = "required"
    EXPECTED = "expected"
    OPTIONAL = "optional"


REQUIRED, EXPECTED, OPTIONAL = Need


class Field:
    """`content` says what the field may hold, for messages and the manual; `note` adds to it there."""

    kind: ColumnType = "text"
    content = "text"
    decimals = 0
    zeros_can_mean_blank = False

    def __init__(
        self, name: str, first: int, last: int, need: Need = OPTIONAL, note: str = "", personal: bool = False
    ) -> None:
        self.name, self.first, self.last = name, first, last
        self.need, self.note, self.personal = need, note, personal
        self.width = last - first + 1
        self.span = slice(first - 1, last)

    @property
    def zeros_mean_blank(self) -> bool:
        return self.zeros_can_mean_blank and self.need is not REQUIRED

    @property
    def column(self) -> Column:
        return Column(self.name, self.kind, self.decimals, self.personal)


class Fixed(Field):
    """Text that every file has. With `any_digits`, other digits may stand in place of its own."""

    def __init__(self, name: str, first: int, text: str, last: int = 0, any_digits: bool = False) -> None:
        super().__init__(name, first, last or first + len(text) - 1, REQUIRED)
        self.text, self.any_digits = text.ljust(self.width), any_digits
        self.content = f"{self.width} digits, as in {text}" if any_digits else text


class Text(Field):
    """Printable ASCII."""


class Identifier(Text):
    zeros_can_mean_blank = True


class Word(Text):
    content = "text with no blank inside"


class Letters(Field):
    """A word of `least` or more letters, in either case."""

    def __init__(self, name: str, first: int, last: int, need: Need, note: str, *, least: int) -> None:
        super().__init__(name, first, last, need, note)
        self.least = least
        self.content = f"{least} to {self.width} letters"


class Digits(Field):
    """A digit in every column, kept as text because its leading zeros count."""

    def __init__(
        self, name: str, first: int, last: int, need: Need = OPTIONAL, note: str = "", personal: bool = False
    ) -> None:
        super().__init__(name, first, last, need, note, personal)
        self.content = f"{self.width} digits"


class DigitIdentifier(Digits):
    zeros_can_mean_blank = True


class Number(Field):
    """A digit in every column, the last `decimals` of them after an implied point.

    A `signed` number may start with + or -, or have its sign punched over its last digit.
    """

    PUNCHED_PLUS = "{ABCDEFGHI"
    PUNCHED_MINUS = "}JKLMNOPQR"

    def __init__(
        self,
        name: str,
        first: int,
        last: int,
        need: Need = OPTIONAL,
        note: str = "",
        *,
        decimals: int = 0,
        signed: bool = False,
    ) -> None:
        super().__init__(name, first, last, need, note)
        self.decimals, self.signed = decimals, signed
        self.kind = "decimal" if decimals else "integer"
        self.content = f"{self.width} digits, zero-filled" if self.width > 1 else "a digit"
        self.content += f", the last {decimals} being decimals" if decimals else ""
        self.content += ", with a leading sign, an overpunched one or none" if signed else ""


class Figure(Field):
    """An unsigned number as people write it, anywhere in its columns, with up to `decimals` after a point.

    A blank between digits in the column `point` is the point.
    """

    def __init__(
        self,
        name: str,
        first: int,
        last: int,
        need: Need = OPTIONAL,
        note: str = "",
        *,
        decimals: int = 0,
        positive: bool = False,
        point: int | None = None,
    ) -> None:
        super().__init__(name, first, last, need, note)
        self.decimals, self.positive, self.point = decimals, positive, point
        self.kind = "decimal" if decimals else "integer"
        self.content = f"a number with up to {decimals} decimals" if decimals else "a whole number"
        self.content += ", 1 or more" if positive else ""


class Date(Field):
    """`pattern` is made of YY or YYYY, MM, DD and separators."""

    kind = "date"
    zeros_can_mean_blank = True

    def __init__(self, name: str, first: int, last: int, pattern: str, need: Need = OPTIONAL) -> None:
        super().__init__(name, first, last, need)
        self.pattern = pattern
        self.content = f"a date as {pattern}"


class Time(Field):
    """`pattern` is made of HH, MM, SS and separators. In rows it is the text HH:MM:SS."""

    def __init__(
        self, name: str, first: int, last: int, pattern: str, need: Need = OPTIONAL, note: str = ""
    ) -> None:
        super().__init__(name, first, last, need, note)
        self.pattern = pattern
        self.content = f"a 24-hour time as {pattern}"


class FineTime(Field):
    """In rows it is the text HH:MM:SS.ffffff."""

    content = "a 24-hour time as HH.MM.SS.ffffff, with points or colons and 0 to 6 fraction digits"


class Code(Field):
    def __init__(
        self, name: str, first: int, last: int, meanings: Mapping[str, str], need: Need = OPTIONAL
    ) -> None:
        super().__init__(name, first, last, need)
        self.meanings = meanings
        self.zeros_can_mean_blank = "0" not in meanings
        self.content = f"one of {', '.join(meanings)}"


class Record:
    """One kind of line. Columns that no field has are its `gaps`, and must be blank.

    Column 1 holds one of the characters of `type_codes`, if there are any; a writer uses the first.
    In a `floating` record, a value may sit anywhere in its columns.
    """

    def __init__(
        self, name: str, width: int, fields: list[Field], *, type_codes: str = "", floating: bool = False
    ) -> None:
        self.name, self.width, self.type_codes, self.floating = name, width, type_codes, floating
        self.fields = {field.name: field for field in fields}
        self.personal = any(field.personal for field in fields)
        ends = [1 if type_codes else 0, *(field.last for field in fields)]
        starts = [*(field.first - 1 for field in fields), width]
        if any(end > start for end, start in zip(ends, starts, strict=True)):
            raise ValueError(f"the fields of {name} overlap, are out of order or pass column {width}")
        self.gaps = [slice(end, start) for end, start in zip(ends, starts, strict=True) if end < start]
