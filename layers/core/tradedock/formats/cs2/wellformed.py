"""Cuts a document into pieces of whole tags, and has lxml check that each is well-formed."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from lxml import etree

from tradedock.files.source import Source, over_limit
from tradedock.formats.cs2.decoding import decoded, encoding_of
from tradedock.formats.cs2.markup import flatten
from tradedock.formats.cs2.spans import Piece, Span
from tradedock.formats.cs2.stocklines import TAG, RunReader, StockLines
from tradedock.model.rules import SPECIFICATION, Location, RefusalError, Rule
from tradedock.model.verdict import ERROR

NOT_XML = Rule(
    "CS2-XML", ERROR, "The document is not well-formed XML, or it has a DOCTYPE", source=SPECIFICATION
)

_CUT_BEFORE = "<basket"  # The start of a basket, of its header or of a stock line.
_DOCTYPE = "<!DOCTYPE"
# A pattern for the start of one of lxml's messages, and what a finding says in its place.
_PLAIN_CAUSES = (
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
    """A parser target with no handlers, so that lxml builds no tree and hands nothing to Python."""

    def close(self) -> None:
        pass


class Document:
    """Yields the document's pieces, each with a reader of its stock lines and the offset up to which it is
    safe to read.

    If a piece is not well-formed, it is still yielded, and `RefusalError` is raised after it. `watch` is
    called with the text of each piece.

    Where a piece ends depends only on the content, so the size of the source's chunks changes nothing. lxml
    is never given a DOCTYPE, and without one there is no entity, file or URL that it could resolve.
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

    def __iter__(self) -> Iterator[tuple[Piece, RunReader, int]]:
        window = self._limit + len(_CUT_BEFORE)
        line = column = 1
        pending = ""
        while True:
            pending = self._read_ahead(pending, window)
            text = pending[:window]
            is_last = len(pending) < window
            markup = flatten(text)
            cut = len(text) if is_last else _last_cut(markup)
            # With nowhere to cut, the piece is the whole window. It is over the limit, unless it is the last.
            piece = Piece(text[: cut or None], markup[: cut or None], line, column)
            run_reader = RunReader(piece)
            abridged = _abridged(piece.text, run_reader.plain_runs.values())
            readable_end, refusal = self._check(piece, abridged, is_last)
            if not (refusal or cut):
                readable_end = max(0, markup.rfind("<"))
                refusal = over_limit("A stretch with no basket or stock line", self._limit, line=line)
            if self._watch:
                self._watch(piece.text)
            yield piece, run_reader, readable_end
            if refusal:
                raise refusal
            if is_last:
                return
            pending = pending[cut:]
            line_ends = abridged.count("\n")
            line += line_ends
            column = cut - piece.text.rfind("\n") if line_ends else column + cut

    def unreadable(self, piece: Piece, offset: int) -> RefusalError:
        """The refusal for markup that cannot be read, but which lxml has not yet reported.

        lxml is still waiting for that markup to end, so it is told that the document is over.
        """
        refusal = self._feed(piece, b"", is_last=True)[1]
        message = "The XML is not well-formed"
        return refusal or RefusalError(NOT_XML, message, Span(piece, offset, offset + 1).location())

    def _read_ahead(self, pending: str, size: int) -> str:
        """Extends the text to at least `size` characters, or to the end of the document."""
        parts, length = [pending], len(pending)
        while length < size and (text := next(self._texts, None)) is not None:
            parts.append(text)
            length += len(text)
        return "".join(parts)

    def _check(self, piece: Piece, abridged: str, is_last: bool) -> tuple[int, RefusalError | None]:
        """Returns the offset up to which the piece is safe to read, and the refusal that follows, if any.

        lxml is given the piece only up to a DOCTYPE or an undecodable byte, since either is refused here.
        """
        stop = piece.markup.find(_DOCTYPE) if "!" in piece.markup else -1
        width = len(_DOCTYPE)
        message = "The document has a DOCTYPE, which is not allowed; remove it"
        try:
            content = (abridged if stop < 0 else piece.text[:stop]).encode()
        except UnicodeEncodeError as error:
            stop, width = piece.text.index(error.object[error.start]), 1
            content = piece.text[:stop].encode()
            message = (
                f"A character here is not in the encoding {self._encoding}. The file may have been saved "
                "as Windows-1252: save it as UTF-8, or name its encoding in the XML declaration"
            )
        if (piece.line, piece.column) == (1, 1):
            # Every pretty-printed envelope puts blank lines above the declaration. They are harmless, but XML
            # forbids them, so lxml is given the declaration as an ordinary processing instruction.
            content = re.sub(rb"\A([ \t\n]+<\?)xml(?=\s)", rb"\1_ml", content, count=1)
        readable_end, refusal = self._feed(piece, content, is_last and stop < 0)
        if refusal or stop < 0:
            return readable_end, refusal
        refusal = RefusalError(NOT_XML, message, Span(piece, stop, stop + width).location())
        return _tag_before(piece, stop), refusal

    def _feed(self, piece: Piece, content: bytes, is_last: bool) -> tuple[int, RefusalError | None]:
        # Errors are read from lxml's log, as it raises late, or never, for an unknown entity or prefix.
        with suppress(etree.XMLSyntaxError):
            self._parser.feed(content)
            if is_last and not self._parser.feed_error_log.filter_from_errors():
                self._parser.close()
        errors = self._parser.feed_error_log.filter_from_errors()
        if not errors:
            return len(piece.text), None
        offset = piece.offset(errors[0].line, errors[0].column)
        cause = _in_plain_words(errors[0].message)
        if is_last and _ends_in_tag(piece, offset):
            cause = "the file ends in the middle of a tag; it may have been cut short"
        message = f"The XML is not well-formed: {cause}"
        refusal = RefusalError(NOT_XML, message, Span(piece, offset, offset + 1).location())
        return _tag_before(piece, offset), refusal


def _abridged(text: str, plain_runs: Iterable[StockLines]) -> str:
    """The text with blanks in place of all but the first two lines of each run, which spares lxml most work.

    The lines of a plain run differ only in values, and no such value can break the XML. So if two of them are
    well-formed where they stand, all are. One would not do, as it could be the root. What follows a run keeps
    its line and column.
    """
    parts: list[str] = []
    position = 0
    for lines in plain_runs:
        if lines.size > 2:
            second = text.index(f"<{TAG}", lines.start + 1)
            third = text.index(f"<{TAG}", second + 1)
            last_line = max(third, text.rfind("\n", third, lines.end) + 1)
            parts += text[position:third], "\n" * text.count("\n", third, lines.end)
            parts.append(" " * (lines.end - last_line))
            position = lines.end
    return "".join([*parts, text[position:]])


def _tag_before(piece: Piece, offset: int) -> int:
    return max(0, piece.markup.rfind("<", 0, offset))


def _ends_in_tag(piece: Piece, offset: int) -> bool:
    """Whether the text stops inside the tag that `offset` is in."""
    return piece.markup.rfind(">") < piece.markup.rfind("<") <= offset


def _last_cut(markup: str) -> int:
    """Where the last basket, header or stock line starts, with its indentation, or 0 if there is none."""
    start = max(0, markup.rfind(_CUT_BEFORE))
    line_start = markup.rfind("\n", 0, start) + 1
    return start if markup[line_start:start].strip(" \t") else line_start


def _in_plain_words(message: str) -> str:
    for pattern, plain in _PLAIN_CAUSES:
        if found := re.match(pattern, message):
            return found.expand(plain)
    return message.strip().partition("\n")[0]
