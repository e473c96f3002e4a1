"""Checks a report's header line, and refuses the file if the header shows that its columns have moved."""

import re
from itertools import islice, zip_longest

from tradedock.files.encoding import as_text
from tradedock.formats.ehr import signature
from tradedock.model.findings import Findings
from tradedock.model.rules import FILE_FORMAT, SPECIFICATION, Location, RefusalError, Rule
from tradedock.model.verdict import ERROR, Excerpt, clip

HEADER = Rule(
    "EHR-HEADER",
    ERROR,
    "The header line is missing, or its words are not the exchange's",
    source=SPECIFICATION,
)

_WORDS = signature.HEADER.split()
_MUST_BE = f"it must be: {signature.HEADER}"
_MOVED = "Columns were moved, added or removed, so the trades were not read"
_SEPARATED = rb"(?:[^,;\t]*[,;\t]){8}"
_EMPTY_FIRST_CELL = rb'(?:"")?[,;\t]'
_IN_ONE_CELL = rb'"[^",;\t]{60,}"[,;\t]*|[^",;\t]{60,}[,;]+'


def check_header(head: bytes, start: signature.ReportStart, findings: Findings) -> None:
    lines = signature.first_lines(head)
    if start.has_header:
        _check_cells(start.line, [line for number, line in lines if number >= start.line][:2])
        return
    for number, line in lines:
        if number < start.line and signature.resembles_header(line):
            message, location = _first_difference(number, line)
            if re.match(_SEPARATED, line) and _columns_moved(line):
                raise RefusalError(HEADER, f"{_MOVED}. {message}", location)
            findings.add(HEADER, message, location)
            return
    findings.add(HEADER, f"The header line is missing above this line; {_MUST_BE}", Location(line=start.line))


def _check_cells(number: int, lines: list[bytes]) -> None:
    """Refuses a report that a spreadsheet has damaged, if the header and the next line both show it."""
    if len(lines) < 2:
        return
    if all(re.fullmatch(_IN_ONE_CELL, line) for line in lines):
        message = (
            "The file seems to be an EHR report that a spreadsheet saved with each whole line in one cell; "
            "send the exchange's own file, or give each field a column"
        )
        raise RefusalError(FILE_FORMAT, message, Location(line=number))
    if all(re.match(_EMPTY_FIRST_CELL + _SEPARATED, line) for line in lines):
        raise RefusalError(HEADER, f"{_MOVED}. The first column is empty; remove it", Location(line=number))


def _words_of(line: bytes) -> list[str]:
    return re.findall(signature.WORD, as_text(line.upper()))


def _columns_moved(line: bytes) -> bool:
    words = _words_of(line)
    misplaced = (word != wanted and word in _WORDS for word, wanted in zip(words, _WORDS, strict=False))
    return len(words) != len(_WORDS) or any(misplaced)


def _first_difference(number: int, line: bytes) -> tuple[str, Location]:
    at, wanted = next(
        (at, wanted)
        for at, (word, wanted) in enumerate(zip_longest(_words_of(line), _WORDS))
        if word != wanted
    )
    text = as_text(line)
    word = next(islice(re.finditer(signature.WORD, text), at, None), None)
    start, found = (word.start(), word[0]) if word else (len(text), None)
    has = f"has {clip(found, 20)!r}" if found else "ends"
    place = f"where {wanted} belongs" if wanted else "after its last word"
    location = Location(number, start + 1, value=found, excerpt=Excerpt(text, start, len(found or " ")))
    return f"The header line {has} {place}; {_MUST_BE}", location
