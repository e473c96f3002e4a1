"""Parses many lines of one kind of record by its layout, and raises findings on them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tradedock.files.encoding import as_text
from tradedock.files.fixedwidth import datetimes, layout, parsers
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.files.fixedwidth.layout import OPTIONAL, Field, Record
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.parsers import FieldParser
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import Excerpt

LATEST_YEAR = 2069
"""The latest year that a two-digit year stands for, unless a format gives another."""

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
_TO_PRINTABLE = bytes(byte if BLANK <= byte <= ord("~") else ord("?") for byte in range(256))


def as_printable(line: bytes) -> str:
    """The line as text with one character for each byte. A byte that is not printable ASCII becomes "?"."""
    return line.translate(_TO_PRINTABLE).decode()


class ParsedRecords:
    """A matrix with a row for each record, and a parser for each of the record's fields."""

    def __init__(
        self, record: Record, rows: Bytes, latest_year: int = LATEST_YEAR, columns: ByteColumns | None = None
    ) -> None:
        self.record, self.rows, self._latest_year = record, rows, latest_year
        self.columns = columns or self._transposed()

    def _transposed(self) -> ByteColumns:
        """Must replace `columns` after any change to `rows`, which must not change once `parsers` is used."""
        return ByteColumns.of_each(self.rows[np.newaxis], self.record.width)[0]

    @cached_property
    def parsers(self) -> dict[str, FieldParser[Field]]:
        return {name: self._parser_for(field) for name, field in self.record.fields.items()}

    def _parser_for(self, field: Field) -> FieldParser[Field]:
        columns = self.columns[field.span]
        parser_class = _PARSERS.get(type(field), FieldParser)
        if isinstance(field, layout.Number) and field.signed:
            parser_class = parsers.SignedNumberParser
        if self.record.floating and parser_class is not parsers.FigureParser:
            columns = columns.left_justified()
            if parser_class is FieldParser:
                parser_class = parsers.FloatingTextParser
        return parser_class(field, columns, self.rows, self._latest_year)

    def __getitem__(self, name: str) -> FieldParser[Field]:
        return self.parsers[name]

    def typed_parser(self, parser_class: type[_Parser], name: str) -> _Parser:
        """A field's parser, typed as the class that the caller expects it to be."""
        parser = self.parsers[name]
        if not isinstance(parser, parser_class):
            raise TypeError(f"the layout does not make {name} a {parser_class.__name__}")
        return parser

    def misfit(self, name: str) -> Mask:
        """The lines where a field does not fit the layout: it is faulty, or it is blank and not optional."""
        parser = self.parsers[name]
        if parser.field.need is OPTIONAL:
            return parser.faulty
        return self.columns.either(parser.faulty, parser.blank)

    @cached_property
    def filled_gaps(self) -> list[tuple[slice, Mask]]:
        """The gaps between fields that hold data on some line, each with the mask of those lines."""
        blanks = ((gap, self.columns[gap].blank()) for gap in self.record.gaps)
        return [(gap, ~blank) for gap, blank in blanks if blank is not self.columns.everywhere]

    @cached_property
    def misfits(self) -> Bytes:
        """How many fields and gaps of each line do not fit the layout."""
        counts = np.zeros(len(self.rows), np.uint8)
        for found in (*map(self.misfit, self.parsers), *(found for _, found in self.filled_gaps)):
            counts += found.view(np.uint8)
        return counts


class RecordBatch(ParsedRecords):
    """Parsed records together with the lines that they came from, so that findings can point at those.

    `lengths` has each line's length in columns. A line is `overlong` if it has data past the last column.
    A caller that has the lines' rows and columns already gives them as `laid_out`.
    """

    def __init__(
        self,
        record: Record,
        lines: Lines,
        findings: Findings,
        latest_year: int = LATEST_YEAR,
        laid_out: tuple[Bytes, ByteColumns] | None = None,
    ) -> None:
        self.lines, self.findings = lines, findings
        self.numbers, self.lengths = lines.numbers, lines.lengths
        self.overlong = lines.have_data_past(record.width)
        rows, columns = laid_out or (lines.rows(record.width), None)
        super().__init__(record, rows, latest_year, columns)
        if max(self.columns.highs) >= _FIRST_UTF8_LEAD:
            self._realign()

    def _realign(self) -> None:
        """Decides, for each line with UTF-8 in it, whether its columns count bytes or characters.

        They count characters if that gives the record's width, if the line is overlong in bytes, or if fewer
        fields then fail to fit the layout.
        """
        width = self.record.width
        narrow = self.lines.by_character()
        accented = np.flatnonzero(narrow.lengths != self.lengths)
        if not len(accented):
            return
        narrow = narrow[accented]
        rows, overlong = narrow.rows(width), narrow.have_data_past(width)
        counts_characters = (narrow.lengths == width) | self.overlong[accented]
        if len(ambiguous := np.flatnonzero(~counts_characters)):
            by_byte = ParsedRecords(self.record, self.rows[accented[ambiguous]], self._latest_year)
            by_character = ParsedRecords(self.record, rows[ambiguous], self._latest_year)
            counts_characters[ambiguous] = by_character.misfits < by_byte.misfits
        chosen = accented[counts_characters]
        self.lengths = self.lengths.copy()
        if len(chosen):
            self.rows[chosen], self.overlong[chosen] = rows[counts_characters], overlong[counts_characters]
            self.lengths[chosen] = narrow.lengths[counts_characters]
            self.columns = self._transposed()

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        """The value and excerpt for a finding on the columns `span`. `name` is their field, if any."""
        line = self.rows[index, : self.record.width].tobytes()
        if (excess := self.lengths[index] - len(line)) > 0:
            line += self.lines.text(index)[-excess:]
        value = as_text(line[span]).strip(" ") or None
        return value, Excerpt(as_printable(line).rstrip(), span.start, span.stop - span.start)

    def subject(self, name: str, index: int) -> str:
        """How a message refers to a field: by its name, followed by its value if that may be shown."""
        value, _ = self.quote(index, self.record.fields[name].span, name)
        return name if value is None else f"{name} {value[:40]!r}"

    def location(self, index: int, place: str | slice) -> Location:
        """`place` is a field's name, or a span of columns."""
        if isinstance(place, str):
            name, span = place, self.record.fields[place].span
        else:
            name, span = None, place
        value, excerpt = self.quote(index, span, name)
        return Location(int(self.numbers[index]), excerpt.start + 1, name, value, excerpt)

    def flag(
        self,
        rule: Rule,
        found: Mask,
        place: str | slice | Callable[[int], slice],
        message: str | Callable[[int], str],
    ) -> None:
        """Raises a finding on each line where `found` is true.

        `place` and `message` may be functions of the line's index.
        """
        if found is self.columns.nowhere or not np.count_nonzero(found):
            return
        indices = np.flatnonzero(found)

        def location(nth: int) -> Location:
            index = int(indices[nth])
            return self.location(index, place(index) if callable(place) else place)

        self.findings.add(
            rule,
            (lambda nth: message(int(indices[nth]))) if callable(message) else message,
            location,
            count=len(indices),
            alike=self._alike(indices, place) if isinstance(place, str) else None,
        )

    def _alike(self, indices: Integers, name: str) -> Iterator[tuple[int, int]]:
        """Groups these lines by a field's content, as `Findings.add` asks."""
        contents = self._quotable(indices[1:], name)
        _, firsts, sizes = np.unique(
            contents.view(f"V{contents.shape[1]}").ravel(), return_index=True, return_counts=True
        )
        yield from zip((firsts + 1).tolist(), sizes.tolist(), strict=True)

    def _quotable(self, indices: Integers, name: str) -> Bytes:
        """A row of bytes for each line. Where two are the same, so is the value that `quote` gives."""
        return np.ascontiguousarray(self.rows[indices, self.record.fields[name].span])

    def flag_field(self, rule: Rule, found: Mask, name: str, predicate: str) -> None:
        """The message is the field's name and value, then `predicate`."""
        self.flag(rule, found, name, lambda index: f"{self.subject(name, index)} {predicate}")

    def stray_data(self, gap: slice, index: int) -> slice:
        """The span of the data in a gap, without the blanks around it."""
        found = self.rows[index, gap].tobytes()
        return slice(gap.stop - len(found.lstrip(b" ")), gap.start + len(found.rstrip(b" ")))
