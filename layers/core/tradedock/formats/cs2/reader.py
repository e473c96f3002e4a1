"""Walks a document's elements, yields its parts, and reports what the XSD's structure forbids."""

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

MAX_NAME_CHARACTERS = 1_000_000

_ROOT = "submission"
_SUBMISSION_HEADER = "submissionHeader"
_BASKET = "basket"
_BASKET_HEADER = "basketHeader"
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

# A header field with no attributes, references or comments. The groups are its name and its text.
_VALUE = rf"<({'|'.join(_HEADER_NAMES)})>([^<&\0]+)</\w+>{GAP}"
# A basket's start tag, and a header of four such fields.
_PLAIN_OPENING = re.compile(rf"<{_BASKET}>{GAP}<{_BASKET_HEADER}>{GAP}{_VALUE * 4}</{_BASKET_HEADER}>{GAP}")
# In a tag: a whole namespace declaration, any other quoted value, or a name.
_IN_A_TAG = re.compile(rf"""xmlns(?:{NAME})?+\s*+=\s*+(?:"[^"]*"|'[^']*')|"[^"]*"|'[^']*'|{NAME}""")
_INSTRUCTION = re.compile(r"<\?[^\s?<]+")


class Value(NamedTuple):
    """An element's text, and where it stands.

    An empty or missing element has no text. Its span is then its own start tag, or that of its parent.
    """

    text: str
    span: Span


class ClearingFirm(NamedTuple):
    value: Value


class BasketHeader(NamedTuple):
    values: dict[str, Value]


class BasketEnd(NamedTuple):
    """The end of a basket. `span` is its start tag.

    `stray_lines` counts the elements in it that look like stock lines, but have the wrong name or parent.
    """

    span: Span
    stray_lines: int


DocumentPart: TypeAlias = ClearingFirm | BasketHeader | StockLines | BasketEnd


@dataclass(slots=True)
class _Element:
    """An open element. One that does not belong has the name `_SKIPPED`, and its content is ignored."""

    name: str
    span: Span
    children: set[str] = field(default_factory=set)
    values: dict[str, Value] = field(default_factory=dict)
    text: Span | None = None


class DocumentReader:
    """Yields one `ClearingFirm`, and for each basket a `BasketHeader`, its `StockLines` and a `BasketEnd`.

    `basket` is the number of the basket that is being read, or None outside a basket.
    """

    def __init__(self, document: Document, max_depth: int, findings: Findings) -> None:
        self.basket: int | None = None
        self._basket_count = self._stray_lines = 0
        self._document = document
        self._max_depth = max_depth
        self._findings = findings
        self._open: list[_Element] = []
        self._instance_prefixes: set[str] = set()
        self._names = DistinctNames()

    def __iter__(self) -> Iterator[DocumentPart]:
        for piece, run_reader, end in self._document:
            self._names.add_instructions(piece)
            yield from self._read(piece, run_reader, end)

    def _read(self, piece: Piece, run_reader: RunReader, end: int) -> Iterator[DocumentPart]:
        """Reads a piece up to `end`.

        Runs of stock lines and plain basket headers have fast paths. All else is read a token at a time.
        """
        markup = piece.markup
        position = 0
        while position < end:
            parent_name = self._open[-1].name if self._open else None
            if parent_name == _BASKET:
                for lines in run_reader.runs(position, end):
                    self._check_run(lines)
                    position = lines.end
                    yield lines
            elif parent_name == _ROOT and (opening := self._read_plain_opening(piece, position, end)):
                header, position = opening
                yield header
                continue
            if position == end:
                return
            token = TOKEN.match(markup, position, end)
            if token is None:
                raise self._document.unreadable(piece, position)
            if token["start"]:
                yield from self._start_element(piece, token)
            if token["text"]:
                self._read_text(Span(piece, position, token.end()))
            elif (token["end"] or token["empty"]) and self._open:
                yield from self._end_element()
            position = token.end()

    def _read_plain_opening(self, piece: Piece, start: int, end: int) -> tuple[BasketHeader, int] | None:
        """Reads a basket's start tag and whole header in one match, as small baskets are mostly header.

        Returns the header and the offset after it, or None if the slow path must read them.
        """
        opening = _PLAIN_OPENING.match(piece.markup, start, end)
        if opening is None or self._max_depth < 4:  # A header's fields are on the fourth level.
            return None
        values = {opening[n]: Value(opening[n + 1], Span(piece, *opening.span(n + 1))) for n in (1, 3, 5, 7)}
        if len(values) < len(_HEADER_NAMES):  # A field came twice.
            return None
        self._open[-1].children.add(_BASKET)
        self._open.append(_Element(_BASKET, Span(piece, start, start + len(_BASKET) + 1), {_BASKET_HEADER}))
        self._count_basket()
        return BasketHeader(values), opening.end()

    def _count_basket(self) -> None:
        self._basket_count += 1
        self.basket = self._basket_count
        self._stray_lines = 0

    def _check_run(self, lines: StockLines) -> None:
        """Checks the structure of a run of stock lines. Their values are checked by `checked_columns`."""
        self._open[-1].children.add(stocklines.TAG)
        for name in [name for name in lines.raw if name not in stocklines.NAMES]:
            self._names.add({name}, Span(lines.piece, lines.start, lines.start + 1))
            self._report_unknown_attribute(lines, name)
        for index, tag in lines.irregular:
            symbol = lines.text(SYMBOL.name, index)
            self._check_attributes(stocklines.TAG, Span(lines.piece, *tag.span(1)), symbol)
            if text_value(tag[2] or ""):
                self._report(
                    f"<{stocklines.TAG}> must be empty", Span(lines.piece, *tag.span(2)), None, symbol
                )

    def _report_unknown_attribute(self, lines: StockLines, name: str) -> None:
        cause = _unknown_attribute_message(stocklines.TAG, name)
        self._findings.add(
            SCHEMA,
            lambda index: subject(self.basket, lines.text(SYMBOL.name, index)) + cause,
            lambda index: lines.span(name, index).location(name),
            count=lines.size,
            alike=[(1, lines.size - 1)],
        )

    def _start_element(self, piece: Piece, tag: re.Match[str]) -> Iterator[DocumentPart]:
        name = tag["start"]
        span = Span(piece, tag.start(), tag.end("start"))
        if len(self._open) == self._max_depth:
            message = f"Elements are nested deeper than the limit of {self._max_depth} levels"
            raise RefusalError(FILE_LIMIT, message, span.location())
        if not self._check_placement(name, span):
            self._names.add_tag(Span(piece, *tag.span()))
            if SYMBOL.name in tag["attributes"]:
                self._stray_lines += 1
            self._open.append(_Element(_SKIPPED, span))
            return
        self._open.append(_Element(name, span))
        if name == _BASKET:
            self._count_basket()
        if tag["attributes"]:
            self._check_attributes(name, Span(piece, *tag.span("attributes")))
        if name == stocklines.TAG:
            yield stocklines.single_line(Span(piece, *tag.span()))

    def _check_placement(self, name: str, span: Span) -> bool:
        """Reports an element that is out of place. Returns whether its content should be read."""
        if not self._open:
            if name != _ROOT:
                self._report(f"The root element is <{clip(name, 40)}>; it must be <{_ROOT}>", span, name)
            return name == _ROOT
        parent = self._open[-1]
        allowed = _CHILDREN.get(parent.name, ())
        if name not in allowed:
            if parent.name != _SKIPPED:
                holds = ", ".join(allowed) or "no elements"
                message = f"<{clip(name, 40)}> does not belong in <{parent.name}>, which holds {holds}"
                self._report(message, span, name)
            return False
        if name not in _REPEATING:
            if name in parent.children:
                self._report(f"<{name}> comes again in <{parent.name}>, which holds only one", span, name)
                return False
            if parent.children & _REPEATING:
                self._report(f"<{name}> must come first in <{parent.name}>", span, name)
        parent.children.add(name)
        return True

    def _check_attributes(self, element: str, attributes: Span, symbol: str = "") -> None:
        """Besides the XSD's attributes, an element may declare prefixes and give its schema's location."""
        self._names.add_tag(attributes)
        allowed = _ALLOWED_ATTRIBUTES.get(element, ())
        found = ATTRIBUTE.finditer(attributes.piece.markup, attributes.start, attributes.end)
        unlisted = [
            (attribute, attribute_value(attribute[2][1:-1]))
            for attribute in found
            if attribute[1] not in allowed
        ]
        self._instance_prefixes.update(
            attribute[1].partition(":")[2] for attribute, value in unlisted if value == _SCHEMA_INSTANCE
        )
        for attribute, value in unlisted:
            prefix, _, name = attribute[1].rpartition(":")
            span = Span(attributes.piece, attribute.start(2) + 1, attribute.end(2) - 1)
            if attribute[1] == "xmlns":
                if value:
                    self._report(f"<{element}> must have no namespace; remove xmlns", span, name, symbol)
            elif prefix != "xmlns" and not (name in _SCHEMA_HINTS and prefix in self._instance_prefixes):
                self._report(_unknown_attribute_message(element, attribute[1]), span, attribute[1], symbol)

    def _read_text(self, span: Span) -> None:
        element = self._open[-1] if self._open else None
        if element is None or element.name == _SKIPPED:
            return
        if element.name in FIELDS:
            # Further text can only come after a child element, and that has been reported already.
            element.text = element.text or span
            return
        markup = span.markup
        if element.name == stocklines.TAG:
            if text_value(markup) and not element.text:
                element.text = span
                self._report(f"<{stocklines.TAG}> must be empty", span)
        elif text := text_value(markup).strip(BLANKS):
            span = span._replace(start=span.end - len(markup.lstrip(BLANKS + "\0")))
            self._report(f'<{element.name}> has the text "{clip(text, 40)}"; it holds only elements', span)

    def _end_element(self) -> Iterator[DocumentPart]:
        element = self._open.pop()
        name = element.name
        absent = Value("", element.span)
        if name in FIELDS:
            span = element.text
            self._open[-1].values[name] = Value(text_value(span.markup), span) if span else absent
        elif name == _SUBMISSION_HEADER or (name == _ROOT and _SUBMISSION_HEADER not in element.children):
            yield ClearingFirm(element.values.get(CLEARING_FIRM.name, absent))
        elif name == _BASKET_HEADER or (name == _BASKET and _BASKET_HEADER not in element.children):
            yield BasketHeader(dict.fromkeys(_HEADER_NAMES, absent) | element.values)
        if name == _BASKET:
            yield BasketEnd(element.span, self._stray_lines)
            self.basket = None
        elif name == _ROOT and not self._basket_count:
            self._report(f"<{_ROOT}> has no <{_BASKET}>; it needs at least one", element.span, _BASKET)

    def _report(self, message: str, span: Span, name: str | None = None, symbol: str = "") -> None:
        message = subject(self.basket, symbol) + message
        self._findings.add(SCHEMA, message, span.location(name))


def _unknown_attribute_message(element: str, name: str) -> str:
    allowed = ", ".join(_ALLOWED_ATTRIBUTES.get(element, ["none"]))
    return f"<{element}> has the attribute {clip(name, 40)}; it takes {allowed}"


class DistinctNames:
    """Limits the total length of a document's different names, since lxml keeps each one in memory.

    They are the names of elements, attributes, namespaces and processing instructions.
    """

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._characters = 0

    def add_tag(self, tag: Span) -> None:
        self.add({token for token in _IN_A_TAG.findall(tag.markup) if token[0] not in "\"'"}, tag)

    def add_instructions(self, piece: Piece) -> None:
        if "?" in piece.text:
            self.add(set(_INSTRUCTION.findall(piece.text)), Span(piece, 0, 1))

    def add(self, names: set[str], span: Span) -> None:
        self._characters += sum(map(len, names - self._seen))
        self._seen |= names
        if self._characters > MAX_NAME_CHARACTERS:
            message = (
                f"The document's different names are over the limit of {MAX_NAME_CHARACTERS:,} characters"
            )
            raise RefusalError(FILE_LIMIT, message, span.location())
