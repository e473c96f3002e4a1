"""Cuts a document into pieces of whole tags, and has lxml judge each before it is read."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from lxml import etree

from tradedock.files.source import Source, over_limit
from tradedock.formats.cs2.decoding import decoded, encoding_of
from tradedock.formats.cs2.markup import flatten
from tradedock.formats.cs2.spans import Piece, Span
from tradedock.model.rules import SPECIFICATION, Location, RefusalError, Rule
from tradedock.model.verdict import ERROR

NOT_XML = Rule(
    "CS2-XML", ERROR, "The document is not well-formed XML, or it has a DOCTYPE", source=SPECIFICATION
)

_RECORD = "<basket"
_DOCTYPE = "<!DOCTYPE"
_PLAINER = (
    (
        "XML or text declaration not at start|XML declaration allowed only",
        "<?xml may only come first; a file holds one document",
    ),
    ("Start tag expected|Document is empty", "there is text before the first tag, or no tag at all"),
    ("Extra content", "there is more after </submission>; a file holds one execution"),
    (r"Premature end of data in tag (\S+)", r"the file ends inside <\1>; it may have been cut short"),
    ("xmlParseEntityRef|EntityRef: expecting", "a bare & must be written &amp;"),
    (r"Entity '(\S+)' not defined", r"&\1; is not known to XML; write the character itself"),
    (
        r"Opening and ending tag mismatch: (\S+) line (\d+) and (\S+)",
        r"</\3> stands here, but the <\1> of line \2 has not been closed",
    ),
    (r"Attribute (\S+) redefined", r"the tag has \1 twice"),
    (
        "AttValue|attributes construct error|Specification mandates value",
        'attributes must be written name="value", in straight quotes and with a blank between them',
    ),
    ("Unescaped '<'", "a value lacks its closing quote, or has a < that must be written &lt;"),
    (
        "StartTag: invalid element name|error parsing attribute name",
        "a tag is broken or lacks its >, or a < in text must be written &lt;",
    ),
)


class _NoTree:
    def close(self) -> None:
        pass


class Document:
    """Iterating gives pieces, each with the offset up to which it is sound, then any `RefusalError`.

    Pieces are cut by the content alone, so the size of the source's chunks changes nothing. lxml is
    never shown a DOCTYPE, and without one there is no entity, file or URL that it could resolve.
    `watch` is shown the text of each piece.
    """

    def __init__(self, source: Source, watch: Callable[[str], None] | None = None) -> None:
        self._watch = watch
        self._limit = source.settings.max_record_bytes
        try:
            self._encoding = encoding_of(source)
        except LookupError as unknown:
            message = f"The declared encoding {unknown} cannot be read; save and declare the file as UTF-8"
            raise RefusalError(NOT_XML, message, Location(line=1, column=1)) from None
        self._texts = decoded(source, self._encoding)
        self._parser = etree.XMLParser(
            target=_NoTree(),  # type: ignore[call-overload]
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
        )

    def __iter__(self) -> Iterator[tuple[Piece, int]]:
        window = self._limit + len(_RECORD)
        line = column = 1
        pending = ""
        while True:
            pending = self._filled(pending, window)
            text, last = pending[:window], len(pending) < window
            markup = flatten(text)
            cut = len(text) if last else _last_record(markup)
            piece = Piece(text[: cut or None], markup[: cut or None], line, column)
            sound, refusal = self._judge(piece, last)
            if not (refusal or cut):
                sound = max(0, markup.rfind("<"))
                refusal = over_limit("A stretch with no basket or stock line", self._limit, line=line)
            if self._watch:
                self._watch(piece.text)
            yield piece, sound
            if refusal:
                raise refusal
            if last:
                return
            pending = pending[cut:]
            line_ends = piece.text.count("\n")
            line += line_ends
            column = cut - piece.text.rfind("\n") if line_ends else column + cut

    def unreadable(self, piece: Piece, offset: int) -> RefusalError:
        """The refusal of markup that makes no sense, while lxml is still waiting for its end."""
        refusal = self._feed(piece, b"", last=True)[1]
        message = "The XML is not well-formed"
        return refusal or RefusalError(NOT_XML, message, Span(piece, offset, offset + 1).location())

    def _filled(self, pending: str, size: int) -> str:
        parts, length = [pending], len(pending)
        while length < size and (text := next(self._texts, None)) is not None:
            parts.append(text)
            length += len(text)
        return "".join(parts)

    def _judge(self, piece: Piece, last: bool) -> tuple[int, RefusalError | None]:
        stop = piece.markup.find(_DOCTYPE) if "!" in piece.markup else -1
        width, message = len(_DOCTYPE), "The document has a DOCTYPE, which is not allowed; remove it"
        try:
            content = (piece.text if stop < 0 else piece.text[:stop]).encode()
        except UnicodeEncodeError as error:
            stop, width, content = error.start, 1, piece.text[: error.start].encode()
            message = (
                f"A character here is not in the encoding {self._encoding}. The file may have been saved "
                "as Windows-1252: save it as UTF-8, or name its encoding in the XML declaration"
            )
        if (piece.line, piece.column) == (1, 1):
            # Blank lines above the declaration come with every pretty-printed envelope, and harm nothing.
            content = re.sub(rb"\A([ \t\n]+<\?)xml(?=\s)", rb"\1_ml", content, count=1)
        sound, refusal = self._feed(piece, content, last and stop < 0)
        if refusal or stop < 0:
            return sound, refusal
        refusal = RefusalError(NOT_XML, message, Span(piece, stop, stop + width).location())
        return _tag_before(piece, stop), refusal

    def _feed(self, piece: Piece, content: bytes, last: bool) -> tuple[int, RefusalError | None]:
        # The log is what counts: lxml raises late, or never, for an unknown entity or prefix.
        with suppress(etree.XMLSyntaxError):
            self._parser.feed(content)
            if last and not self._parser.feed_error_log.filter_from_errors():
                self._parser.close()
        errors = self._parser.feed_error_log.filter_from_errors()
        if not errors:
            return len(piece.text), None
        offset = piece.offset(errors[0].line, errors[0].column)
        cause = _in_plain_words(errors[0].message)
        if last and _ends_in_tag(piece, offset):
            cause = "the file ends in the middle of a tag; it may have been cut short"
        message = f"The XML is not well-formed: {cause}"
        refusal = RefusalError(NOT_XML, message, Span(piece, offset, offset + 1).location())
        return _tag_before(piece, offset), refusal


def _tag_before(piece: Piece, offset: int) -> int:
    return max(0, piece.markup.rfind("<", 0, offset))


def _ends_in_tag(piece: Piece, offset: int) -> bool:
    """Whether the text stops inside the tag that `offset` is in."""
    return piece.markup.rfind(">") < piece.markup.rfind("<") <= offset


def _last_record(markup: str) -> int:
    """Where the last basket, header or stock line starts, with its indentation; 0 for none."""
    start = max(0, markup.rfind(_RECORD))
    line_start = markup.rfind("\n", 0, start) + 1
    return start if markup[line_start:start].strip(" \t") else line_start


def _in_plain_words(message: str) -> str:
    for pattern, plain in _PLAINER:
        if found := re.match(pattern, message):
            return found.expand(plain)
    return message.strip().partition("\n")[0]
