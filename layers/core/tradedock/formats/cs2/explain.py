"""A second opinion from the xmlschema package, which checks a document against the XSD alone.

It accepts some numbers that the XSD forbids, so it never affects the verdict.
"""

from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import xmlschema
from lxml import etree

from tradedock.files.source import Source
from tradedock.formats.cs2 import xsd
from tradedock.formats.cs2.signature import is_waves
from tradedock.formats.cs2.wellformed import Document
from tradedock.model.rules import RefusalError
from tradedock.model.settings import MB, Settings
from tradedock.model.verdict import SHOWN_PER_CODE, clip

MAX_EXPLAINED_BYTES = 4 * MB


def explain(stream: IO[bytes], settings: Settings | None = None, encoding: str | None = None) -> list[str]:
    """Lines to show beside a document's verdict."""
    try:
        source = Source(stream, None, settings, encoding=encoding)
        if is_waves(source.head):
            return []
        source.limit_to(MAX_EXPLAINED_BYTES)
        # `Document` refuses a DOCTYPE, so the text that is parsed into a tree has none.
        text = "".join(piece.text for piece, *_ in Document(source))
        parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True)
        root = etree.fromstring(text.lstrip().encode(), parser)
    except (RefusalError, etree.XMLSyntaxError) as reason:
        return [f"xmlschema has no opinion: {reason}"]
    lines_above = text[: len(text) - len(text.lstrip())].count("\n")
    violations = list(islice(_violations(root, lines_above), SHOWN_PER_CODE))
    return violations or ["xmlschema: the document is valid by the XSD"]


def _violations(root: Any, lines_above: int) -> Iterator[str]:
    schema = xmlschema.XMLSchema10(xsd().decode(), allow="none")
    for error in schema.iter_errors(root, use_location_hints=False):
        line = lines_above + (error.sourceline or 1)
        yield f"xmlschema: line {line}, {error.path}: {clip(error.reason or error.message)}"
