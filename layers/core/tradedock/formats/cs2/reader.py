"""Walks a document's elements, yields its records, and reports what the XSD's structure forbids."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from tradedock.formats.cs2 import stocklines
from tradedock.formats.cs2.fields import BLANKS, CLEARING_FIRM, FIELDS, HEADER_FIELDS, SCHEMA, SYMBOL, subject
from tradedock.formats.cs2.markup import ATTRIBUTE, GAP, NAME, TOKEN, attribute_value, text_value
from tradedock.formats.cs2.spans import Piece, Span
from tradedock.formats.cs2.stocklines import RunReader, StockLines
from tradedock.formats.cs2.wellformed import Document
from tradedock.model.findings import Findings
from tradedock.model.rules import FILE_LIMIT, RefusalError
from tradedock.model.verdict import clip

_ROOT, _SUBMISSION_HEADER, _BASKET, _BASKET_HEADER = (
    "submission",
    "submissionHeader",
    "basket",
    "basketHeader",
)
_HEADER_NAMES = tuple(field.name for field in HEADER_FIELDS)
_CHILDREN = {
    _ROOT: (_SUBMISSION_HEADER, _BASKET),
    _SUBMISSION_HEADER: (CLEARING_FIRM.name,),
    _BASKET: (_BASKET_HEADER, stocklines.TAG),
    _BASKET_HEADER: _HEADER_NAMES,
}
_REPEATING = frozenset((_BASKET, stocklines.TAG))
_ALLOWED_ATTRIBUTES = {_ROOT: ("user",), stocklines.TAG: stocklines.NAMES}
_SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA_HINTS = ("schemaLocation", "noNamespaceSchemaLocation")
_SKIPPED = ""

_VALUE = rf"<({'|'.join(_HEADER_NAMES)})>([^<&\0]+)</\w+>{GAP}"
_PLAIN_OPENING = re.compile(rf"<{_BASKET}>{GAP}<{_BASKET_HEADER}>{GAP}{_VALUE * 4}</{_BASKET_HEADER}>{GAP}")


class Value(NamedTuple):
    """A missing element has no text, and the place of the parent that lacks it."""

    text: str
    place: Span


class ClearingFirm(NamedTuple):
    value: Value


class BasketHeader(NamedTuple):
    values: dict[str, Value]


class BasketEnd(NamedTuple):
    """`strays` counts what look like stock lines but have the wrong name or place."""

    place: Span
    strays: int


DocumentPart: TypeAlias = ClearingFirm | BasketHeader | StockLines | BasketEnd


@dataclass(slots=True)
class _Element:
    """An open element. One that does not belong has no name, and all within it is passed over."""

    name: str
    place: Span
    children: set[str] = field(default_factory=set)
    values: dict[str, Value] = field(default_factory=dict)
    text: Span | None = None


class DocumentReader:
    """Gives one `ClearingFirm`; and for each basket one `BasketHeader`, its lines, and a `BasketEnd`.

    `basket` is the number of the basket in hand.
    """

    def __init__(self, document: Document, max_depth: int, findings: Findings) -> None:
        self.basket: int | None = None
        self._baskets = self._strays = 0
        self._document = document
        self._max_depth = max_depth
        self._findings = findings
        self._open: list[_Element] = []
        self._instance_prefixes: set[str] = set()
        self._names = Names()

    def __iter__(self) -> Iterator[DocumentPart]:
        for piece, end in self._document:
            self._names.meet_instructions(piece)
            yield from self._read(piece, end)

    def _read(self, piece: Piece, end: int) -> Iterator[DocumentPart]:
        markup, position, run_reader = piece.markup, 0, RunReader(piece, end)
        while position < end:
            within = self._open[-1].name if self._open else None
            if within == _BASKET:
                for lines in run_reader.runs(position):
                    self._take(lines)
                    position = lines.end
                    yield lines
            elif within == _ROOT and (header := self._plain_opening(piece, position, end)):
                yield header[0]
                position = header[1]
                continue
            if position == end:
                return
            token = TOKEN.match(markup, position, end)
            if token is None:
                raise self._document.unreadable(piece, position)
            if token["start"]:
                yield from self._start(piece, token)
            if token["text"]:
                self._text(Span(piece, position, token.end()))
            elif (token["end"] or token["empty"]) and self._open:
                yield from self._end()
            position = token.end()

    def _plain_opening(self, piece: Piece, start: int, end: int) -> tuple[BasketHeader, int] | None:
        """Takes a basket's start and its whole header in one step, as small baskets are mostly header."""
        opening = _PLAIN_OPENING.match(piece.markup, start, end)
        if opening is None or self._max_depth < 4:
            return None
        values = {opening[n]: Value(opening[n + 1], Span(piece, *opening.span(n + 1))) for n in (1, 3, 5, 7)}
        if len(values) < len(_HEADER_NAMES):
            return None
        self._open[-1].children.add(_BASKET)
        self._open.append(_Element(_BASKET, Span(piece, start, start + len(_BASKET) + 1), {_BASKET_HEADER}))
        self._count_basket()
        return BasketHeader(values), opening.end()

    def _count_basket(self) -> None:
        self.basket = self._baskets = self._baskets + 1
        self._strays = 0

    def _take(self, lines: StockLines) -> None:
        self._open[-1].children.add(stocklines.TAG)
        for name in [name for name in lines.raw if name not in stocklines.NAMES]:
            self._names.meet({name}, Span(lines.piece, lines.start, lines.start + 1))
            self._flag_unknown_attribute(lines, name)
        for index, tag in lines.unusual:
            symbol = lines.text(SYMBOL.name, index)
            self._check_attributes(stocklines.TAG, Span(lines.piece, *tag.span(1)), symbol)
            if text_value(tag[2] or ""):
                self._fault(
                    f"<{stocklines.TAG}> must be empty", Span(lines.piece, *tag.span(2)), None, symbol
                )

    def _flag_unknown_attribute(self, lines: StockLines, name: str) -> None:
        cause = _has_attribute(stocklines.TAG, name)
        self._findings.add(
            SCHEMA,
            lambda index: subject(self.basket, lines.text(SYMBOL.name, index)) + cause,
            lambda index: lines.place(name, index).location(name),
            count=lines.size,
            earliest=lines.position,
        )

    def _start(self, piece: Piece, tag: re.Match[str]) -> Iterator[DocumentPart]:
        name, place = tag["start"], Span(piece, tag.start(), tag.end("start"))
        if len(self._open) == self._max_depth:
            message = f"Elements are nested deeper than the limit of {self._max_depth} levels"
            raise RefusalError(FILE_LIMIT, message, place.location())
        if not self._belongs(name, place):
            self._names.meet_tag(Span(piece, *tag.span()))
            self._strays += SYMBOL.name in tag["attributes"]
            self._open.append(_Element(_SKIPPED, place))
            return
        self._open.append(_Element(name, place))
        if name == _BASKET:
            self._count_basket()
        if tag["attributes"]:
            self._check_attributes(name, Span(piece, *tag.span("attributes")))
        if name == stocklines.TAG:
            yield stocklines.single_line(Span(piece, *tag.span()))

    def _belongs(self, name: str, place: Span) -> bool:
        if not self._open:
            if name != _ROOT:
                self._fault(f"The root element is <{clip(name, 40)}>; it must be <{_ROOT}>", place, name)
            return name == _ROOT
        parent = self._open[-1]
        allowed = _CHILDREN.get(parent.name, ())
        if name not in allowed:
            if parent.name != _SKIPPED:
                holds = ", ".join(allowed) or "no elements"
                message = f"<{clip(name, 40)}> does not belong in <{parent.name}>, which holds {holds}"
                self._fault(message, place, name)
            return False
        if name not in _REPEATING:
            if name in parent.children:
                self._fault(f"<{name}> comes again in <{parent.name}>, which holds only one", place, name)
                return False
            if parent.children & _REPEATING:
                self._fault(f"<{name}> must come first in <{parent.name}>", place, name)
        parent.children.add(name)
        return True

    def _check_attributes(self, element: str, span: Span, symbol: str = "") -> None:
        self._names.meet_tag(span)
        allowed = _ALLOWED_ATTRIBUTES.get(element, ())
        found = ATTRIBUTE.finditer(span.piece.markup, span.start, span.end)
        others = [(other, attribute_value(other[2][1:-1])) for other in found if other[1] not in allowed]
        self._instance_prefixes.update(
            other[1].partition(":")[2] for other, value in others if value == _SCHEMA_INSTANCE
        )
        for other, value in others:
            prefix, _, name = other[1].rpartition(":")
            place = Span(span.piece, other.start(2) + 1, other.end(2) - 1)
            if other[1] == "xmlns":
                if value:
                    self._fault(f"<{element}> must have no namespace; remove xmlns", place, name, symbol)
            elif prefix != "xmlns" and not (name in _SCHEMA_HINTS and prefix in self._instance_prefixes):
                self._fault(_has_attribute(element, other[1]), place, other[1], symbol)

    def _text(self, place: Span) -> None:
        element = self._open[-1] if self._open else None
        if element is None or element.name == _SKIPPED:
            return
        if element.name in FIELDS:
            element.text = element.text or place  # More can only follow a child, which has had its finding.
            return
        markup = place.markup
        if element.name == stocklines.TAG:
            if text_value(markup) and not element.text:
                element.text = place
                self._fault(f"<{stocklines.TAG}> must be empty", place)
        elif text := text_value(markup).strip(BLANKS):
            place = place._replace(start=place.end - len(markup.lstrip(BLANKS + "\0")))
            self._fault(f'<{element.name}> has the text "{clip(text, 40)}"; it holds only elements', place)

    def _end(self) -> Iterator[DocumentPart]:
        element = self._open.pop()
        name, absent = element.name, Value("", element.place)
        if name in FIELDS:
            place = element.text
            self._open[-1].values[name] = Value(text_value(place.markup), place) if place else absent
        elif name == _SUBMISSION_HEADER or (name == _ROOT and _SUBMISSION_HEADER not in element.children):
            yield ClearingFirm(element.values.get(CLEARING_FIRM.name, absent))
        elif name == _BASKET_HEADER or (name == _BASKET and _BASKET_HEADER not in element.children):
            yield BasketHeader(dict.fromkeys(_HEADER_NAMES, absent) | element.values)
        if name == _BASKET:
            yield BasketEnd(element.place, self._strays)
            self.basket = None
        elif name == _ROOT and not self._baskets:
            self._fault(f"<{_ROOT}> has no <{_BASKET}>; it needs at least one", element.place, _BASKET)

    def _fault(self, message: str, place: Span, name: str | None = None, symbol: str = "") -> None:
        message = subject(self.basket, symbol) + message
        self._findings.add(SCHEMA, message, lambda _: place.location(name), earliest=place.position)


def _has_attribute(element: str, name: str) -> str:
    takes = ", ".join(_ALLOWED_ATTRIBUTES.get(element, ["none"]))
    return f"<{element}> has the attribute {clip(name, 40)}; it takes {takes}"


MAX_NAME_CHARACTERS = 1_000_000

_IN_A_TAG = re.compile(rf"""xmlns[^=\s]*+\s*+=\s*+(?:"[^"]*"|'[^']*')|"[^"]*"|'[^']*'|{NAME}""")
_INSTRUCTION = re.compile(r"<\?[^\s?<]+")


class Names:
    """The different names of elements, attributes, namespaces and processing instructions."""

    def __init__(self) -> None:
        self._met: set[str] = set()
        self._characters = 0

    def meet_tag(self, tag: Span) -> None:
        self.meet({word for word in _IN_A_TAG.findall(tag.markup) if word[0] not in "\"'"}, tag)

    def meet_instructions(self, piece: Piece) -> None:
        if "?" in piece.text:
            self.meet(set(_INSTRUCTION.findall(piece.text)), Span(piece, 0, 1))

    def meet(self, names: set[str], place: Span) -> None:
        self._characters += sum(map(len, names - self._met))
        self._met |= names
        if self._characters > MAX_NAME_CHARACTERS:
            message = (
                f"The document's different names are over the limit of {MAX_NAME_CHARACTERS:,} characters"
            )
            raise RefusalError(FILE_LIMIT, message, place.location())
