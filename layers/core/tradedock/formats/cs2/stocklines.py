"""Reads a run of neighbouring stock lines as columns, and checks their values a column at a time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from tradedock.formats.cs2.fields import EXCHANGE, STOCK_FIELDS, SYMBOL, XmlField
from tradedock.formats.cs2.markup import ATTRIBUTE, ATTRIBUTES, GAP, attribute_value
from tradedock.formats.cs2.spans import Piece, Span
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule

TAG = "basketStock"
NAMES = tuple(field.name for field in STOCK_FIELDS)

StockColumns: TypeAlias = dict[str, Sequence[str | None]]
"""Values by XML name, each in its simplest spelling, or None where it is missing or invalid."""

_TAG_NAME = re.compile(f"<{TAG}")
_START_TAG = re.compile(rf"<{TAG}({ATTRIBUTES})/?>")
_ANY_LINE = re.compile(rf"<{TAG}({ATTRIBUTES})(?:/>|>([^<&]*)</{TAG}[ \t\n]*>){GAP}")
_KNOWN = frozenset(NAMES)
_MIXED_LINES_A_RUN = 500
_LONGEST_MODEL = 1000


@dataclass
class StockLines:
    """`raw` has each attribute's column as written, with "" where a line lacks it.

    It may have columns that the XSD lacks. `unusual` has the lines with content, or with attributes that
    are not in `raw`, each with its tag's match.
    """

    piece: Piece
    start: int
    end: int
    raw: dict[str, list[str]]
    unusual: list[tuple[int, re.Match[str]]] = field(default_factory=list)

    @cached_property
    def _tags(self) -> list[re.Match[str]]:
        return list(_START_TAG.finditer(self.piece.markup, self.start, self.end))

    @property
    def size(self) -> int:
        return len(self.raw[SYMBOL.name])

    @property
    def position(self) -> tuple[int, int]:
        return self.piece.position(self.start)

    def line_numbers(self) -> list[int]:
        tags = _TAG_NAME.finditer(self.piece.markup, self.start, self.end)
        return [self.piece.position(tag.start())[0] for tag in tags]

    def text(self, name: str, index: int) -> str:
        return attribute_value(self.raw[name][index])

    def place(self, name: str, index: int) -> Span:
        """Of an attribute's value, or of the tag's name if it has no such attribute."""
        tag = self._tags[index]
        for attribute in ATTRIBUTE.finditer(self.piece.markup, *tag.span(1)):
            if attribute[1] == name:
                return Span(self.piece, attribute.start(2) + 1, attribute.end(2) - 1)
        return Span(self.piece, tag.start(), tag.start(1))


class _Spelling(NamedTuple):
    """The lines that differ from one model line in their values alone."""

    names: list[str]
    quote: str
    run: re.Pattern[str]


class RunReader:
    """Most writers spell every line alike, and a run of such lines is read by one `split` at the quotes."""

    def __init__(self, piece: Piece, end: int) -> None:
        self._piece = piece
        self._end = end
        first = _ANY_LINE.search(piece.markup, 0, end)
        self._spelling = first and _spelling_of(first)

    def runs(self, start: int) -> Iterator[StockLines]:
        """The lines from `start` on, up to anything else or to a line that has child elements."""
        while self._piece.markup.startswith(f"<{TAG}", start) and (
            lines := self._alike_lines(start) or self._mixed_lines(start)
        ):
            yield lines
            start = lines.end
            # One odd line is seldom the last, and many short runs would be slower than one mixed run.
            if lines := self._mixed_lines(start):
                yield lines
                start = lines.end

    def _alike_lines(self, start: int) -> StockLines | None:
        if self._spelling is None:
            return None
        names, quote, pattern = self._spelling
        run = pattern.match(self._piece.markup, start, self._end)
        if run is None:
            return None
        parts, step = run[0].split(quote), 2 * len(names)
        raw = {name: parts[2 * index + 1 :: step] for index, name in enumerate(names)}
        for name in _KNOWN.difference(names):
            raw[name] = [""] * (len(parts) // step)
        return StockLines(self._piece, start, run.end(), raw)

    def _mixed_lines(self, start: int) -> StockLines | None:
        tags: list[re.Match[str]] = []
        position = start
        while len(tags) < _MIXED_LINES_A_RUN and (
            tag := _ANY_LINE.match(self._piece.markup, position, self._end)
        ):
            tags.append(tag)
            position = tag.end()
        if not tags:
            return None
        lines = [dict(ATTRIBUTE.findall(tag[1])) for tag in tags]
        unusual = [
            (index, tag) for index, tag in enumerate(tags) if tag[2] or not _KNOWN.issuperset(lines[index])
        ]
        return StockLines(self._piece, start, position, _columns(lines), unusual)


def single_line(tag: Span) -> StockLines:
    attributes = dict(ATTRIBUTE.findall(tag.piece.markup, tag.start, tag.end))
    return StockLines(*tag, _columns([attributes]))


def _columns(lines: list[dict[str, str]]) -> dict[str, list[str]]:
    return {name: [line.get(name, "")[1:-1] for line in lines] for name in NAMES}


def _spelling_of(line: re.Match[str]) -> _Spelling | None:
    attributes = ATTRIBUTE.findall(line[1])
    names, quotes = [name for name, _ in attributes], {value[0] for _, value in attributes}
    of_namespaces = any(":" in name or name == "xmlns" for name in names)
    if len(quotes) != 1 or line[2] or of_namespaces or len(line[0]) > _LONGEST_MODEL:
        return None
    quote = quotes.pop()
    between_values = line[0].rstrip(" \t\n\0").split(quote)[::2]
    model = f"{quote}[^{quote}]*+{quote}".join(map(re.escape, between_values))
    return _Spelling(names, quote, re.compile(f"(?:{model}{GAP})+"))


def checked_columns(lines: StockLines, basket: int, findings: Findings) -> StockColumns:
    columns: StockColumns = {}
    for stock_field in STOCK_FIELDS:
        raw = lines.raw[stock_field.name]
        plain = stock_field.all_plain(raw)
        columns[stock_field.name] = raw if plain else _cleaned(stock_field, lines, basket, findings)
    return columns


def _cleaned(stock_field: XmlField, lines: StockLines, basket: int, findings: Findings) -> list[str | None]:
    """Judges each different value once."""
    raw, warning = lines.raw[stock_field.name], stock_field.warning
    values = {written: stock_field.clean(attribute_value(written)) for written in set(raw)}
    suspect = {
        written
        for written, value in values.items()
        if value is None or (warning and not re.fullmatch(stock_field.plain, value))
    }
    exchanges = lines.raw[EXCHANGE.name] if stock_field.amex_codes else [""] * len(raw)
    alike = defaultdict(list)
    for index, written in enumerate(raw if suspect else ()):
        if written in suspect:
            alike[written, exchanges[index]].append(index)
    broken: defaultdict[Rule, list[int]] = defaultdict(list)
    for (written, exchange), indices in alike.items():
        if warning and values[written]:
            broken[warning.rule] += indices
        else:
            broken[stock_field.broken_rule(attribute_value(written), attribute_value(exchange))] += indices
    for rule, indices in broken.items():
        _raise_on_lines(rule, sorted(indices), stock_field, lines, basket, findings)
    return [values[written] for written in raw]


def _raise_on_lines(
    rule: Rule, indices: list[int], stock_field: XmlField, lines: StockLines, basket: int, findings: Findings
) -> None:
    name = stock_field.name

    def message(nth: int) -> str:
        index = indices[nth]
        return stock_field.message(rule, lines.text(name, index), basket, lines.text(SYMBOL.name, index))

    def location(nth: int) -> Location:
        return lines.place(name, indices[nth]).location(name, lines.text(name, indices[nth]) or None)

    findings.add(rule, message, location, count=len(indices), earliest=lines.position)
