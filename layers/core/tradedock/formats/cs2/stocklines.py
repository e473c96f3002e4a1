"""Reads a run of neighbouring stock lines as columns, and checks their values a column at a time."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TypeAlias

from tradedock.formats.cs2.fields import EXCHANGE, FIELDS, STOCK_FIELDS, SYMBOL, XmlField
from tradedock.formats.cs2.markup import ATTRIBUTE, ATTRIBUTES, GAP, attribute_value
from tradedock.formats.cs2.spans import Piece, Span
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule

TAG = "basketStock"
NAMES = tuple(field.name for field in STOCK_FIELDS)

StockColumns: TypeAlias = dict[str, Sequence[str | None]]
"""Values by XML name, each in its canonical form, or None where it is missing or invalid."""

_TAG_NAME = re.compile(f"<{TAG}")
_START_TAG = re.compile(rf"<{TAG}({ATTRIBUTES})/?>")
# A stock line with no child elements, and the gap after it. The groups are its attributes and any text.
_ANY_LINE = re.compile(rf"<{TAG}({ATTRIBUTES})(?:/>|>([^<&]*)</{TAG}[ \t\n]*>){GAP}")
_KNOWN = frozenset(NAMES)
_BASKET_END = "</basket>"
_MAX_MIXED_RUN_LINES = 500
_MAX_MODEL_LINE_LENGTH = 1000


@dataclass
class StockLines:
    """A run of consecutive stock lines, which stands between two offsets of a piece.

    `raw` has a column for each attribute, with the values as written and "" where a line lacks one. It may
    have columns that the XSD does not define. `irregular` lists the lines that have content, or attributes
    that are not in `raw`, each as its index and its `_ANY_LINE` match. The run `is_plain` if every value is
    known to match its field's `plain` pattern, and only blanks stand between the lines.
    """

    piece: Piece
    start: int
    end: int
    raw: dict[str, list[str]]
    irregular: list[tuple[int, re.Match[str]]] = field(default_factory=list)
    is_plain: bool = False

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

    def span(self, name: str, index: int) -> Span:
        """Where an attribute's value stands on a line, or the tag's name if the line lacks the attribute."""
        tag = self._tags[index]
        for attribute in ATTRIBUTE.finditer(self.piece.markup, *tag.span(1)):
            if attribute[1] == name:
                return Span(self.piece, attribute.start(2) + 1, attribute.end(2) - 1)
        return Span(self.piece, tag.start(), tag.start(1))


class _LineFormat:
    """How a model line is written. `markup` has what stands before, between and after its quoted values."""

    def __init__(self, names: list[str], quote: str, markup: list[str]) -> None:
        self.names, self.quote, self._markup = names, quote, markup

    @cached_property
    def any_run(self) -> re.Pattern[str]:
        """Matches consecutive lines that differ from the model only in values."""
        return re.compile(f"(?:{self._line([f'[^{self.quote}]*+'] * len(self.names))}{GAP})+")

    @cached_property
    def plain_line(self) -> re.Pattern[str]:
        """Matches one such line whose values are plain, and the blanks after it. Each value is a group."""
        return re.compile(self._line([f"({FIELDS[name].plain})" for name in self.names]) + r"[ \t\n]*+")

    def _line(self, values: list[str]) -> str:
        first, *others = map(re.escape, self._markup)
        return self.quote.join([first, *chain.from_iterable(zip(values, others, strict=True))])


class RunReader:
    """Reads runs of stock lines from one piece.

    Most programs format every line alike, so the piece's first line serves as a model. `plain_runs` has, by
    their offsets, the baskets' lines that are all like it and all plain. One pattern reads and checks those.
    Another run of lines like the model is read with one `split` at the quotes. The slow path matches each
    line by itself.
    """

    def __init__(self, piece: Piece) -> None:
        self._piece = piece
        first = _ANY_LINE.search(piece.markup)
        self._format = _format_of(first) if first else None
        self.plain_runs = {lines.start: lines for lines in self._find_plain_runs()}

    def runs(self, start: int, end: int) -> Iterator[StockLines]:
        """The runs from `start` on. They end at anything but a stock line, or at one with child elements."""
        if (lines := self.plain_runs.pop(start, None)) and lines.end <= end:
            yield lines
            return
        while self._piece.markup.startswith(f"<{TAG}", start) and (
            lines := self._uniform_lines(start, end) or self._mixed_lines(start, end)
        ):
            yield lines
            start = lines.end
            # A line that differs is seldom the only one, and one mixed run is faster than many short runs.
            if lines := self._mixed_lines(start, end):
                yield lines
                start = lines.end

    def _find_plain_runs(self) -> Iterator[StockLines]:
        if self._format is None or sorted(names := self._format.names) != sorted(NAMES):
            return
        markup, line, stride = self._piece.markup, self._format.plain_line, len(names) + 1
        end = 0
        while (start := markup.find(f"<{TAG}", end)) >= 0:
            if (end := markup.find(_BASKET_END, start)) < 0:
                end = len(markup)
            # Before each line's values, `parts` has the text that the pattern passed over to reach it.
            if line.match(markup, start, end) and not any((parts := line.split(markup[start:end]))[::stride]):
                raw = {name: parts[index::stride] for index, name in enumerate(names, 1)}
                yield StockLines(self._piece, start, end, raw, is_plain=True)

    def _uniform_lines(self, start: int, end: int) -> StockLines | None:
        if self._format is None:
            return None
        names, quote = self._format.names, self._format.quote
        run = self._format.any_run.match(self._piece.markup, start, end)
        if run is None:
            return None
        # Markup and values alternate in `parts`, so one attribute's values are a slice with a fixed stride.
        parts = run[0].split(quote)
        stride = 2 * len(names)
        raw = {name: parts[2 * index + 1 :: stride] for index, name in enumerate(names)}
        for name in _KNOWN.difference(names):
            raw[name] = [""] * (len(parts) // stride)
        return StockLines(self._piece, start, run.end(), raw)

    def _mixed_lines(self, start: int, end: int) -> StockLines | None:
        tags: list[re.Match[str]] = []
        position = start
        while len(tags) < _MAX_MIXED_RUN_LINES and (
            tag := _ANY_LINE.match(self._piece.markup, position, end)
        ):
            tags.append(tag)
            position = tag.end()
        if not tags:
            return None
        lines = [dict(ATTRIBUTE.findall(tag[1])) for tag in tags]
        irregular = [
            (index, tag) for index, tag in enumerate(tags) if tag[2] or not _KNOWN.issuperset(lines[index])
        ]
        return StockLines(self._piece, start, position, _columns(lines), irregular)


def single_line(tag: Span) -> StockLines:
    """A run of one line, for a tag that `RunReader` could not read."""
    attributes = dict(ATTRIBUTE.findall(tag.piece.markup, tag.start, tag.end))
    return StockLines(*tag, _columns([attributes]))


def _columns(lines: list[dict[str, str]]) -> dict[str, list[str]]:
    return {name: [line.get(name, "")[1:-1] for line in lines] for name in NAMES}


def _format_of(line: re.Match[str]) -> _LineFormat | None:
    """The format of a model line, or None if the fast path cannot read lines like it."""
    attributes = ATTRIBUTE.findall(line[1])
    names = [name for name, _ in attributes]
    quotes = {value[0] for _, value in attributes}
    has_namespaces = any(":" in name or name == "xmlns" for name in names)
    if len(quotes) != 1 or line[2] or has_namespaces or len(line[0]) > _MAX_MODEL_LINE_LENGTH:
        return None
    quote = quotes.pop()
    return _LineFormat(names, quote, line[0].rstrip(" \t\n\0").split(quote)[::2])


def checked_columns(lines: StockLines, basket: int, findings: Findings) -> StockColumns:
    """Reports each faulty value of a run, and returns the cleaned columns."""
    columns: StockColumns = {}
    for stock_field in STOCK_FIELDS:
        raw = lines.raw[stock_field.name]
        plain = lines.is_plain or stock_field.all_plain(raw)
        columns[stock_field.name] = raw if plain else _cleaned(stock_field, lines, basket, findings)
    return columns


def _cleaned(stock_field: XmlField, lines: StockLines, basket: int, findings: Findings) -> list[str | None]:
    """The slow path, for a column that is not all plain. It checks each different value only once."""
    raw = lines.raw[stock_field.name]
    warning = stock_field.warning
    values = {written: stock_field.clean(attribute_value(written)) for written in set(raw)}
    faulty = {
        written
        for written, value in values.items()
        if value is None or (warning and not stock_field.all_plain([value]))
    }
    exchanges = lines.raw[EXCHANGE.name] if stock_field.amex_codes else [""] * len(raw)
    faulty_lines = defaultdict(list)
    if faulty:
        for index, written in enumerate(raw):
            if written in faulty:
                faulty_lines[written, exchanges[index]].append(index)
    lines_by_rule: defaultdict[Rule, list[int]] = defaultdict(list)
    for (written, exchange), indices in faulty_lines.items():
        if warning and values[written]:
            rule = warning.rule
        else:
            rule = stock_field.broken_rule(attribute_value(written), attribute_value(exchange))
        lines_by_rule[rule] += indices
    for rule, indices in lines_by_rule.items():
        _report_lines(rule, sorted(indices), stock_field, lines, basket, findings)
    return [values[written] for written in raw]


def _report_lines(
    rule: Rule, indices: list[int], stock_field: XmlField, lines: StockLines, basket: int, findings: Findings
) -> None:
    name = stock_field.name

    def message(nth: int) -> str:
        index = indices[nth]
        return stock_field.message(rule, lines.text(name, index), basket, lines.text(SYMBOL.name, index))

    def location(nth: int) -> Location:
        return lines.span(name, indices[nth]).location(name, lines.text(name, indices[nth]) or None)

    def alike() -> Iterator[tuple[int, int]]:
        texts = [lines.raw[name][index] for index in indices]
        firsts = {texts[nth]: nth for nth in reversed(range(1, len(texts)))}
        yield from ((firsts[text], size) for text, size in Counter(texts[1:]).items())

    findings.add(rule, message, location, count=len(indices), alike=alike())
