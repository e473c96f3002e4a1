"""Many lines of one kind of record, read by its layout, and the findings on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tradedock.files.encoding import as_text
from tradedock.files.fixedwidth import datetimes, layout, parsers
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns, columns_of, words_of
from tradedock.files.fixedwidth.layout import OPTIONAL, Field, Record
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.parsers import FieldParser
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import Excerpt

LATEST_YEAR = 2069

_Parser = TypeVar("_Parser", bound=FieldParser[Any])
_PARSERS: dict[type[Field], type[FieldParser[Any]]] = {
    layout.Fixed: parsers.FixedTextParser,
    layout.Identifier: parsers.IdentifierParser,
    layout.Word: parsers.WordParser,
    layout.Letters: parsers.LettersParser,
    layout.Digits: parsers.DigitsParser,
    layout.DigitIdentifier: parsers.DigitsParser,
    layout.Number: parsers.NumberParser,
    layout.Figure: parsers.FigureParser,
    layout.Code: parsers.CodeParser,
    layout.Date: datetimes.DateParser,
    layout.Time: datetimes.TimeParser,
    layout.FineTime: datetimes.FineTimeParser,
}
_FIRST_UTF8_LEAD = 0xC2
_SHOWN = bytes(byte if BLANK <= byte <= ord("~") else ord("?") for byte in range(256))


def flag_lines(
    findings: Findings,
    rule: Rule,
    found: Mask,
    numbers: Integers,
    message: Callable[[int], str],
    location: Callable[[int], Location],
) -> None:
    """Raises a finding on each line that is `found`. Both functions are given the line's index."""
    indices = np.flatnonzero(found)
    if len(indices):
        findings.add(
            rule,
            lambda nth: message(int(indices[nth])),
            lambda nth: location(int(indices[nth])),
            count=len(indices),
            earliest=(int(numbers[indices[0]]), 0),
        )


def shown(line: bytes) -> str:
    """A line with one character for each column."""
    return line.translate(_SHOWN).decode()


class ParsedRecords:
    """Rows of a record's width, and a reading of each of its fields."""

    def __init__(self, record: Record, rows: Bytes, latest_year: int = LATEST_YEAR) -> None:
        self.record, self.rows, self._latest_year = record, rows, latest_year
        self._transpose()

    def _transpose(self) -> None:
        """Follows any change to the rows, which must come before the first reading."""
        self.words = words_of(self.rows)
        self.columns = ByteColumns.of(columns_of(self.words)[: self.record.width])

    @cached_property
    def parsers(self) -> dict[str, FieldParser[Field]]:
        return {name: self._read(field) for name, field in self.record.fields.items()}

    def _read(self, field: Field) -> FieldParser[Field]:
        columns, kind = self.columns[field.span], _PARSERS.get(type(field), FieldParser)
        if isinstance(field, layout.Number) and field.signed:
            kind = parsers.SignedNumberParser
        if self.record.floating and kind is not parsers.FigureParser:
            columns, kind = (
                columns.left_justified(),
                parsers.FloatingTextParser if kind is FieldParser else kind,
            )
        return kind(field, columns, self.rows, self._latest_year)

    def __getitem__(self, name: str) -> FieldParser[Field]:
        return self.parsers[name]

    def read_as(self, kind: type[_Parser], name: str) -> _Parser:
        parser = self.parsers[name]
        if not isinstance(parser, kind):
            raise TypeError(f"the layout does not make {name} a {kind.__name__}")
        return parser

    def misfit(self, name: str) -> Mask:
        """Where a field is faulty, or blank though it should not be."""
        parser = self.parsers[name]
        return (
            parser.faulty
            if parser.field.need is OPTIONAL
            else self.columns.either(parser.faulty, parser.blank)
        )

    @cached_property
    def strays(self) -> list[tuple[slice, Mask]]:
        """Each gap between fields that holds data on some lines, and those lines."""
        blanks = ((gap, self.columns[gap].blank()) for gap in self.record.gaps)
        return [(gap, ~blank) for gap, blank in blanks if blank is not self.columns.everywhere]

    @cached_property
    def misfits(self) -> Bytes:
        """How many fields and gaps of each line do not fit the layout."""
        counts = np.zeros(len(self.rows), np.uint8)
        for found in (*map(self.misfit, self.parsers), *(found for _, found in self.strays)):
            counts += found.view(np.uint8)
        return counts


class RecordBatch(ParsedRecords):
    """`lengths` are in columns, and a line is `overlong` if it has data past the last."""

    def __init__(
        self, record: Record, lines: Lines, findings: Findings, latest_year: int = LATEST_YEAR
    ) -> None:
        self.lines, self.numbers, self.findings = lines, lines.numbers, findings
        self.lengths, self.overlong = lines.lengths, lines.have_data_past(record.width)
        super().__init__(record, lines.rows(record.width), latest_year)
        if max(self.columns.highs) >= _FIRST_UTF8_LEAD:
            self._realign()

    def _realign(self) -> None:
        """Counts characters as columns, on the lines with UTF-8 that were written that way."""
        width, narrow = self.record.width, self.lines.by_character()
        accented = np.flatnonzero(narrow.lengths != self.lengths)
        if not len(accented):
            return
        narrow = narrow[accented]
        rows, overlong = narrow.rows(width), narrow.have_data_past(width)
        better = (narrow.lengths == width) | self.overlong[accented]
        if len(doubtful := np.flatnonzero(~better)):
            by_byte = ParsedRecords(self.record, self.rows[accented[doubtful]], self._latest_year)
            by_character = ParsedRecords(self.record, rows[doubtful], self._latest_year)
            better[doubtful] = by_character.misfits < by_byte.misfits
        chosen, self.lengths = accented[better], self.lengths.copy()
        if len(chosen):
            self.rows[chosen], self.overlong[chosen] = rows[better], overlong[better]
            self.lengths[chosen] = narrow.lengths[better]
            self._transpose()

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        """What a finding on these columns may show: their content, and the line."""
        line = self.rows[index, : self.record.width].tobytes()
        if (excess := self.lengths[index] - len(line)) > 0:
            line += self.lines.text(index)[-excess:]
        value = as_text(line[span]).strip(" ") or None
        return value, Excerpt(shown(line).rstrip(), span.start, span.stop - span.start)

    def subject(self, name: str, index: int) -> str:
        """A field in a message: its name, and its value if that may be shown."""
        value, _ = self.quote(index, self.record.fields[name].span, name)
        return name if value is None else f"{name} {value[:40]!r}"

    def location(self, index: int, place: str | slice) -> Location:
        """`place` is a field's name, or else columns."""
        name, span = (place, self.record.fields[place].span) if isinstance(place, str) else (None, place)
        value, excerpt = self.quote(index, span, name)
        return Location(int(self.numbers[index]), excerpt.start + 1, name, value, excerpt)

    def flag(
        self,
        rule: Rule,
        found: Mask,
        place: str | slice | Callable[[int], slice],
        message: str | Callable[[int], str],
    ) -> None:
        """Reports the lines that are `found`. Place and message may depend on a line's index."""
        if found is self.columns.nowhere:
            return
        flag_lines(
            self.findings,
            rule,
            found,
            self.numbers,
            lambda index: message(index) if callable(message) else message,
            lambda index: self.location(index, place(index) if callable(place) else place),
        )

    def flag_field(self, rule: Rule, found: Mask, name: str, predicate: str) -> None:
        """The message is the field's name and value, then `predicate`."""
        self.flag(rule, found, name, lambda index: f"{self.subject(name, index)} {predicate}")

    def stray_data(self, gap: slice, index: int) -> slice:
        """The columns of a gap from its first byte that is not a blank to its last."""
        found = self.rows[index, gap].tobytes()
        return slice(gap.stop - len(found.lstrip(b" ")), gap.start + len(found.rstrip(b" ")))
