"""Finds a sheet's row of headings, and works out which field each column holds."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from tradedock.files.spreadsheet.csv_grid import CsvGrid
from tradedock.files.spreadsheet.currencies import DOLLARS, other_currency
from tradedock.files.spreadsheet.dialect import DateOrder
from tradedock.files.spreadsheet.grid import TopRow
from tradedock.files.spreadsheet.headings import Heading, lacking, subject_of
from tradedock.files.spreadsheet.words import fold
from tradedock.files.spreadsheet.zones import EASTERN, zone_named

_HEAD_BYTES = 1 << 14
_MAX_TITLE = 100
_NOTE = re.compile(r"[(\[]([^()\[\]]{1,40})[)\]]")
_WORDS = re.compile(r"[A-Z]{2,20}(?![a-z])(?:[+-]\d[\d:]{0,4})?|[A-Za-z][a-z]{0,30}|[^\W_A-Za-z]{1,30}")
# These notes change nothing. Others, such as (cents) or (000s), change what the values mean.
_PLAIN_NOTES = frozenset(["yn", "hhmm", "hhmmss", "yyyymmdd", "shares", "contracts", "optional", "required"])
_ORDERS: dict[str, DateOrder] = {
    "mmddyy": "mdy",
    "mmddyyyy": "mdy",
    "ddmmyy": "dmy",
    "ddmmyyyy": "dmy",
    "yymmdd": "ymd",
}


class Title(NamedTuple):
    """A heading as it is written, folded without its notes, what those notes say, and its usual subject."""

    text: str
    folded: str
    zone: str | None = None
    currency: str | None = None
    date_order: DateOrder | None = None
    subject: str | None = None


@lru_cache(maxsize=1 << 10)
def read_title(cell: str) -> Title:
    text = " ".join(cell[: _MAX_TITLE + 1].split())
    if len(cell.strip()) > _MAX_TITLE or "%" in text or "\xa2" in text:
        return Title(text, "")
    zone, order, bare = None, None, text
    for match in _NOTE.finditer(text):
        note = match[1].strip().removeprefix("in ")
        zone, order = zone_named(note) or zone, _ORDERS.get(fold(note), order)
        if zone_named(note) or fold(note) in (*_PLAIN_NOTES, *_ORDERS) or _is_currency(note):
            bare = bare.replace(match[0], " ")
    words = _WORDS.findall(bare)
    for end in (-1, 0):  # A zone or a currency may also stand without brackets, as in time_utc.
        word = words[end] if len(words) > 1 and not subject_of(words) else ""
        if len(word) > 1 and (zone_named(word) or (len(word) == len("USD") and _is_currency(word))):
            zone = zone_named(words.pop(end)) or zone
            bare = " ".join(words).removesuffix(" in")
    return Title(text, fold(bare), zone, other_currency(text), order, subject_of(_WORDS.findall(bare)))


def _is_currency(note: str) -> bool:
    return note.upper() in DOLLARS or other_currency(note) == note


class Header(NamedTuple):
    """`places` has, for each field that was found, the indices of its columns, the likeliest first.

    `mapped` has the field that the mapping gives for a column, which is "" if the column is to be ignored.
    `vague` has the columns whose heading often means something else, so that their cells must bear it out.
    """

    row: TopRow
    titles: list[Title]
    places: dict[str, list[int]]
    mapped: dict[int, str]
    vague: frozenset[int] = frozenset()

    def missing(self, headings: Sequence[Heading], constants: Iterable[str] = ()) -> list[str]:
        return lacking(headings, (*self.places, *constants))

    def without(self, place: int) -> "Header":
        kept = {name: [at for at in found if at != place] for name, found in self.places.items()}
        return self._replace(places={name: found for name, found in kept.items() if found})

    def label(self, place: int) -> str:
        """How messages and mappings name a column: by its heading, unless that is blank or repeated."""
        text = self.titles[place].text
        is_unique = text and sum(fold(title.text) == fold(text) for title in self.titles) == 1
        return text if is_unique else f"column {place + 1}"


def mapped_places(cells: Sequence[str], columns: dict[str, str]) -> dict[str, list[int]]:
    """The columns that each key of a mapping's `columns` names, by their heading or as "column 5"."""
    written = [" ".join(cell.casefold().split()) for cell in cells] if columns else []
    folded = list(map(fold, written))
    numbered = [f"column{place}" for place in range(1, len(written) + 1)]
    found = {}
    for key in columns:
        tries = ((written, " ".join(key.casefold().split())), (folded, fold(key)), (numbered, fold(key)))
        matches = ([n for n, name in enumerate(names) if name and name == sought] for names, sought in tries)
        found[key] = next(filter(None, matches), [])
    return found


def read_header(row: TopRow, headings: Sequence[Heading], columns: dict[str, str]) -> Header:
    """`columns` is the mapping's. A field that it gives a column for is read from no other."""
    titles = list(map(read_title, row.cells))
    mapped = {n: columns[key] for key, found in mapped_places(row.cells, columns).items() for n in found}
    places: dict[str, list[int]] = {}
    for place, name in mapped.items():
        if name:
            places.setdefault(name, []).append(place)
    free: dict[str, list[int]] = {}
    for place, title in enumerate(titles):
        if place not in mapped:
            free.setdefault(title.folded, []).append(place)
    unmapped = [(heading, *heading.titles()) for heading in headings if heading.name not in places]
    # A field's own name comes before another field's usual heading, and that before a vague one.
    for heading, sure, _ in unmapped:
        if (heading.hint or fold(heading.name) in sure) and (found := free.pop(fold(heading.name), None)):
            places[heading.name] = found[:1] if heading.hint else found
    for heading, sure, _ in unmapped:
        if found := [place for title in sure for place in free.pop(title, ())]:
            places[heading.name] = _in_one_zone(places.get(heading.name, []) + found, titles)
    by_subject = {heading.subject: heading for heading, _, _ in unmapped if not heading.hint}
    for folded, found in list(free.items()):
        if (subject := titles[found[0]].subject) in by_subject:
            places.setdefault(by_subject[subject].name, []).extend(free.pop(folded))
    doubted: list[int] = []
    for heading, _, vague in unmapped:
        if heading.name in places:
            places[heading.name] = _in_one_zone(places[heading.name], titles)
        # An Action may say that a sale was short, where the Side does not.
        is_wanted = heading.name not in places or heading.subject == "side"
        if is_wanted and (likeliest := next((title for title in vague if title in free), None)):
            doubted.append(free.pop(likeliest)[0])
            places.setdefault(heading.name, []).append(doubted[-1])
    return Header(row, titles, places, mapped, frozenset(doubted))


def _in_one_zone(places: list[int], titles: list[Title]) -> list[int]:
    """Of one time that is given in several zones, New York's is read, or else the first that is named."""
    zones = [titles[place].zone for place in places]
    if len(set(zones)) == 1:
        return places
    wanted = (EASTERN, None) if {EASTERN, None} & set(zones) else zones[:1]
    return [place for place, zone in zip(places, zones, strict=True) if zone in wanted]


def best_header(
    rows: Iterable[TopRow],
    headings: Sequence[Heading],
    columns: dict[str, str],
    constants: Iterable[str] = (),
) -> Header | None:
    """The first row that has every required heading, or else the one that has most of the headings."""
    best = None
    for row in rows:
        if best and row.line > best.row.line and not best.missing(headings, constants):
            break
        header = read_header(row, headings, columns)
        if _score(header, headings, constants) > (_score(best, headings, constants) if best else (False, 0)):
            best = header
    return best


def _score(header: Header, headings: Sequence[Heading], constants: Iterable[str]) -> tuple[bool, int]:
    """A column that the mapping names only by its number is there in any row, so it does not count."""
    named = [places for places in header.places.values() if header.titles[places[0]].folded]
    if len(named) == 1 and any(title.folded.isdigit() for title in header.titles):
        return False, 0  # This is a record with a word such as Stock in it.
    return bool(named) and not header.missing(headings, constants), len(named)


@lru_cache(maxsize=1)
def _top_rows(head: bytes) -> list[TopRow]:
    return list(CsvGrid([head]).top_rows())


def has_header(head: bytes, names: Iterable[str | Heading], at_least: int | None = None) -> bool:
    """Whether one of a file's first rows has these headings, or `at_least` so many of them."""
    headings = [Heading(name) if isinstance(name, str) else name for name in names]
    wanted = at_least or len(headings)
    rows = (row for row in _top_rows(head[:_HEAD_BYTES]) if len(row.cells) >= wanted)
    return any(len(read_header(row, headings, {}).places) >= wanted for row in rows)


def as_mapped(head: bytes, columns: dict[str, str], constants: Iterable[str]) -> bytes | None:
    """A file's head with the fields' names in place of the headings that a mapping gives them for.

    It shows which kind of table the file is. It is None if no row has one of those headings.
    """
    rows = _top_rows(head[:_HEAD_BYTES])
    headers = [read_header(row, (), columns) for row in rows]
    if not headers:
        return None
    header = max(headers, key=lambda header: (len(header.mapped), len(header.titles)))
    names = [header.mapped.get(place, title.folded) for place, title in enumerate(header.titles)]
    below = head[:_HEAD_BYTES].splitlines(keepends=True)[header.row.last_line :]
    return b"".join([header.row.separator.join([*names, *constants]).encode(), b"\n", *below])
