"""Parses many lines of one kind of record by its layout, and raises findings on them."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from tradedock.files.encoding import as_text
from tradedock.files.fixedwidth import datetimes, layout, parsers
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.files.fixedwidth.layout import OPTIONAL, Field, Record
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.parsers import FieldParser
from tradedock.model.findings import FindingColumns, Findings
from tradedock.model.rules import AboutTrade, Location, Rule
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

    def _line(self, index: int) -> bytes:
        line = self.rows[index, : self.record.width].tobytes()
        excess = int(self.lengths[index]) - len(line)
        return line + self.lines.text(index)[-excess:] if excess > 0 else line

    def value(self, index: int, span: slice, name: str | None) -> str | None:
        """The value for a finding on the columns `span`. `name` is their field, if any."""
        return as_text(self._line(index)[span]).strip(" ") or None

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        """That value, and the finding's excerpt."""
        excerpt = Excerpt(as_printable(self._line(index)).rstrip(), span.start, span.stop - span.start)
        return self.value(index, span, name), excerpt

    def subject(self, name: str, index: int) -> str:
        """How a message refers to a field: by its name, followed by its value if that may be shown."""
        value = self.value(index, self.record.fields[name].span, name)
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
        *,
        by_value: bool = False,
    ) -> None:
        """Raises a finding on each line where `found` is true.

        `place` and `message` may be functions of the line's index. The message goes `by_value` if it
        depends on nothing but the value of the field `place`.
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
            in_columns=partial(self._in_columns, indices, place, message, by_value),
        )

    def _in_columns(
        self,
        indices: Integers,
        place: str | slice | Callable[[int], slice],
        message: str | Callable[[int], str],
        by_value: bool,
        with_trades: bool,
    ) -> FindingColumns:
        """Describes what `flag` found. On a field, that is done once for each of its different values."""
        chosen = indices.tolist()
        messages: Iterable[str] = map(message, chosen) if callable(message) else repeat(message)
        if isinstance(place, str):
            name, span = place, self.record.fields[place].span
            _, firsts, groups = np.unique(
                self._contents(indices, name), return_index=True, return_inverse=True
            )
            models, groups = indices[firsts].tolist(), groups.tolist()
            columns = map([self._column(index, span, name) for index in models].__getitem__, groups)
            values = map([self.value(index, span, name) for index in models].__getitem__, groups)
            if by_value and callable(message):
                messages = map(list(map(message, models)).__getitem__, groups)
        else:
            name, spans = None, list(map(place, chosen)) if callable(place) else [place] * len(chosen)
            columns = map(self._column, chosen, spans, repeat(None))
            values = map(self.value, chosen, spans, repeat(None))
        trades = self._trades(chosen) if with_trades else repeat(None)
        return FindingColumns(name, self.numbers[indices].tolist(), columns, values, messages, trades)

    def _column(self, index: int, span: slice, name: str | None) -> int:
        """The column of the excerpt that `quote` gives."""
        start: int = span.start
        return start + 1

    def _trades(self, indices: list[int]) -> Iterable[AboutTrade | None]:
        return repeat(None)

    def _alike(self, indices: Integers, name: str) -> Iterator[tuple[int, int]]:
        """Groups these lines by a field's content, as `Findings.add` asks."""
        _, firsts, sizes = np.unique(self._contents(indices[1:], name), return_index=True, return_counts=True)
        yield from zip((firsts + 1).tolist(), sizes.tolist(), strict=True)

    def _contents(self, indices: Integers, name: str) -> Integers:
        """Each row of `_quotable` as one item."""
        contents = self._quotable(indices, name)
        return contents.view(f"V{contents.shape[1]}").ravel()

    def _quotable(self, indices: Integers, name: str) -> Bytes:
        """A row of bytes for each line. Where two are the same, so is the value that `quote` gives."""
        return np.ascontiguousarray(self.rows[indices, self.record.fields[name].span])

    def flag_field(self, rule: Rule, found: Mask, name: str, predicate: str) -> None:
        """The message is the field's name and value, then `predicate`."""
        self.flag(rule, found, name, lambda index: f"{self.subject(name, index)} {predicate}", by_value=True)

    def stray_data(self, gap: slice, index: int) -> slice:
        """The span of the data in a gap, without the blanks around it."""
        found = self.rows[index, gap].tobytes()
        return slice(gap.stop - len(found.lstrip(b" ")), gap.start + len(found.rstrip(b" ")))
