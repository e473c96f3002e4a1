"""Finds a sheet's row of headings, and with it the separator."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from tradedock.files.encoding import as_text
from tradedock.files.spreadsheet.dialect import CellType
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.words import TEXT, fold
from tradedock.model.verdict import plural

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 30
_HEAD_BYTES = 1 << 14
_DECLARED = re.compile(r'"?sep=([^"\r\n])', re.IGNORECASE)
# The notes in a heading that can be ignored. Others, such as (UTC) or (cents), change what the values mean.
_PLAIN_NOTE = re.compile(
    r"[(\[] ?(?:usd|e[sd]?t|ny|eastern|y/n|yyyy-mm-dd|hh:mm(?::ss)?) ?[)\]]", re.IGNORECASE
)


class Heading(NamedTuple):
    """A column to read. A `required` one must be there, and filled in every row."""

    name: str
    kind: CellType = TEXT
    required: bool = False
    aliases: tuple[str, ...] = ()
    personal: bool = False


class Header(NamedTuple):
    """`places` has the index of each heading found. `spaced` says that a blank follows each separator."""

    line: int
    separator: str
    spaced: bool
    titles: list[str]
    places: dict[str, int]

    def missing(self, headings: Sequence[Heading]) -> list[str]:
        return [heading.name for heading in headings if heading.required and heading.name not in self.places]


def has_header(head: bytes, names: Iterable[str | Heading], at_least: int | None = None) -> bool:
    """Whether one of a file's first rows has these headings, or `at_least` so many of them."""
    headings = [Heading(name) if isinstance(name, str) else name for name in names]
    lines = map(as_text, head[:_HEAD_BYTES].splitlines())
    return any(len(header.places) >= (at_least or len(headings)) for header in _candidates(lines, headings))


def find_header(lines: Iterator[str], headings: Sequence[Heading]) -> Header:
    """Reads `lines` up to the first that has every required heading, or raises `SheetError`."""
    best = None
    for header in _candidates(lines, headings):
        if not header.missing(headings):
            _refuse_duplicates(header)
            return header
        if best is None or len(header.places) > len(best.places):
            best = header
    if best is None:
        names = [heading.name for heading in headings if heading.required] or [h.name for h in headings]
        raise SheetError(SheetFault(f"No row of headings was found; it must name {', '.join(names)}", 1))
    missing = best.missing(headings)
    message = f"The row of headings lacks the {plural('column', len(missing))} {', '.join(missing)}"
    raise SheetError(SheetFault(message, best.line, field=missing[0]))


def _candidates(lines: Iterable[str], headings: Sequence[Heading]) -> Iterator[Header]:
    """For each early line that has any of the headings, the header under the separator that finds most."""
    accepted_titles = {h.name: [fold(name) for name in (h.name, *h.aliases)] for h in headings}
    all_titles = {title for known in accepted_titles.values() for title in known}
    separators = SEPARATORS
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip(SEPARATORS + ' "\r\n'))
    for number, line in islice(filled, MAX_TITLE_ROWS + 1):
        if declared := _DECLARED.match(line):
            separators = declared[1] + SEPARATORS
            continue
        letters = fold(line[:_HEAD_BYTES])
        if any(title in letters for title in all_titles):
            headers = (_parse_header(number, line, separator, accepted_titles) for separator in separators)
            best = max(headers, key=lambda header: len(header.places))
            if best.places:
                yield best


def _parse_header(number: int, line: str, separator: str, accepted_titles: dict[str, list[str]]) -> Header:
    titles: list[str] = []
    with suppress(csv.Error):
        titles = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    folded = _folded(titles)
    places = {}
    for name, known in accepted_titles.items():
        if title := next((title for title in known if title in folded), None):
            places[name] = folded.index(title)
    return Header(number, separator, f"{separator} " in line, titles, places)


def _folded(titles: list[str]) -> list[str]:
    return [fold(_PLAIN_NOTE.sub("", title)) for title in titles]


def _refuse_duplicates(header: Header) -> None:
    folded = _folded(header.titles)
    for name, place in header.places.items():
        if folded[place] in folded[place + 1 :]:
            duplicate = folded.index(folded[place], place + 1)
            raise SheetError(
                SheetFault(f"The heading {name} appears twice; remove one", header.line, duplicate + 1, name)
            )
