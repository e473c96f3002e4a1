"""The classes that a layout table is written with. Columns count from 1, and both ends are included."""

from collections.abc import Mapping, Sequence
from enum import Enum

from tradedock.model.rows import Column, ColumnType


class Need(Enum):
    """Whether a blank in a field is an error (required), a warning (expected) or allowed (optional)."""

    REQUIRED = "required"
    EXPECTED = "expected"
    OPTIONAL = "optional"


REQUIRED, EXPECTED, OPTIONAL = Need


class Field:
    """A named range of columns in a record.

    `content` describes what the field may hold, for messages and the manual. `note` is a further remark for
    the manual. If `zeros_can_mean_blank`, a field of all zeros counts as blank unless it is required.
    """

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
    """Text that is the same in every file. With `any_digits`, any digits are accepted in its place."""

    def __init__(self, name: str, first: int, text: str, last: int = 0, any_digits: bool = False) -> None:
        super().__init__(name, first, last or first + len(text) - 1, REQUIRED)
        self.text, self.any_digits = text.ljust(self.width), any_digits
        self.content = f"{self.width} digits, as in {text}" if any_digits else text


class Text(Field):
    """Printable ASCII."""


class Identifier(Text):
    """Text in which all zeros can mean that there is no value."""

    zeros_can_mean_blank = True


class Word(Text):
    content = "text with no blank inside"


class Letters(Field):
    """A word of at least `min_length` letters, in either case."""

    def __init__(self, name: str, first: int, last: int, need: Need, note: str, *, min_length: int) -> None:
        super().__init__(name, first, last, need, note)
        self.min_length = min_length
        self.content = f"{min_length} to {self.width} letters"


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

    A `signed` number may start with + or -, or have its sign overpunched on its last digit.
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
        if decimals:
            self.content += f", the last {decimals} being decimals"
        if signed:
            self.content += ", with a leading sign, an overpunched one or none"


class Figure(Field):
    """An unsigned number as people write it, anywhere in its columns, with up to `decimals` after a point.

    If the column `point` holds a blank with a digit on each side, that blank is read as the decimal point.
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
        if positive:
            self.content += ", 1 or more"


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
    """A time of day with an optional fraction of a second. In rows it is the text HH:MM:SS.ffffff."""

    content = "a 24-hour time as HH.MM.SS.ffffff, with points or colons and 0 to 6 fraction digits"


class Code(Field):
    """The `tolerated` codes are valid too, though their meanings are not known."""

    def __init__(
        self,
        name: str,
        first: int,
        last: int,
        meanings: Mapping[str, str],
        need: Need = OPTIONAL,
        *,
        tolerated: Sequence[str] = (),
    ) -> None:
        super().__init__(name, first, last, need)
        self.meanings, self.tolerated = meanings, tolerated
        self.codes = (*meanings, *tolerated)
        self.zeros_can_mean_blank = "0" * self.width not in meanings
        self.content = f"one of {', '.join(meanings)}"


class Record:
    """One kind of line. The columns that belong to no field are its `gaps`, and must be blank.

    If there are `type_codes`, column 1 holds one of those characters, and a writer uses the first. In a
    `floating` record, a value may sit anywhere in its field's columns.
    """

    def __init__(
        self, name: str, width: int, fields: list[Field], *, type_codes: str = "", floating: bool = False
    ) -> None:
        self.name, self.width, self.type_codes, self.floating = name, width, type_codes, floating
        self.fields = {field.name: field for field in fields}
        self.personal = any(field.personal for field in fields)
        # A gap can lie between the end of each field, or of the type code, and the start of the next.
        ends = [1 if type_codes else 0, *(field.last for field in fields)]
        starts = [*(field.first - 1 for field in fields), width]
        if any(end > start for end, start in zip(ends, starts, strict=True)):
            raise ValueError(f"the fields of {name} overlap, are out of order or pass column {width}")
        self.gaps = [slice(end, start) for end, start in zip(ends, starts, strict=True) if end < start]
