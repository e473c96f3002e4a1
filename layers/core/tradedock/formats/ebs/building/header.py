"""Writes the records around a blue sheet's transactions: the Datatrak header, the header and the trailer."""

import io
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from tradedock.files.arguments import instance_of
from tradedock.files.fixedwidth.layout import REQUIRED, Code, Date, Field
from tradedock.files.fixedwidth.writer import MisfitError, format_line, format_value
from tradedock.files.source import Source
from tradedock.files.spreadsheet.words import fold
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.envelope import YEARS_AHEAD
from tradedock.formats.ebs.layout import DATATRAK, HEADER_TYPE_CODES, TRAILER
from tradedock.formats.ebs.reading import SheetReader
from tradedock.formats.ebs.tables import USUAL_DIGITS
from tradedock.model.findings import Findings
from tradedock.model.verdict import InputError, clip

_CREATION_YEARS = range(1970, 2070)
_COPIED = ("request_number", "firm_request_number", "creation_date", "creation_time", "submission_date")
_EDGE_BYTES = 1024
_HIGH_VALUE_TRAILER = re.compile(rb"(?:\xff|\xc3\xbf)\d{32}")  # In Latin-1 or UTF-8


@dataclass(frozen=True, kw_only=True)
class BlueSheetHeader:
    """The values of the Datatrak header and the header. A value of None leaves that field at its default."""

    submitting_broker: str | None = None
    requestor: str | None = None
    request_number: str | None = None
    firm_request_number: str | None = None
    creation_date: date | None = None
    creation_time: time | None = None
    originator: str | None = None
    sub_originator: str | None = None
    submission_date: date | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            kind = date if name.endswith("_date") else time if name.endswith("_time") else str
            instance_of(kind).allow(**{name: value})


class HeaderTemplate(NamedTuple):
    """The text of each header field, and the characters that start the header and the trailer."""

    texts: Mapping[str, str]
    header_type_code: str = HEADER_TYPE_CODES[0]
    trailer_type_code: str = TRAILER.type_codes[0]


def template_for(created: datetime, submitted: date, edition: Edition) -> HeaderTemplate:
    dates = BlueSheetHeader(
        creation_date=created.date(), creation_time=created.time(), submission_date=submitted
    )
    return HeaderTemplate(_formatted(dates, edition))


def template_from(source: Source, edition: Edition) -> HeaderTemplate:
    """Copies an earlier blue sheet's header values, and its type codes, which may be 0x00 and 0xFF."""
    tail = b""
    for chunk in source.chunks():
        tail = (tail + chunk[-_EDGE_BYTES:])[-_EDGE_BYTES:]
    texts = SheetReader(Source(io.BytesIO(source.head)), Findings(), lambda _: edition).headers.texts()
    fields = _fields_of(edition)
    template = HeaderTemplate({name: text.ljust(fields[name].width) for name, text in texts.items()})
    if b"\0" in source.head[:_EDGE_BYTES]:
        template = template._replace(header_type_code=HEADER_TYPE_CODES[1])
    if _HIGH_VALUE_TRAILER.search(tail):
        template = template._replace(trailer_type_code=TRAILER.type_codes[1])
    return template


class Envelope:
    """Makes the headers and the trailer from a template. The values of `header` override the template's.

    `edition` is the given one, as it applies to a file that was `created` on the header's date.
    """

    def __init__(self, template: HeaderTemplate, header: BlueSheetHeader, edition: Edition) -> None:
        self._template = template
        self.created = header.creation_date or _date_in(template.texts.get("creation_date"))
        self.edition = edition.for_file(self.created)
        self._given = _formatted(header, self.edition)
        self._texts = {**template.texts, **self._given}
        required = (name for name, field in edition.header.fields.items() if field.need is REQUIRED)
        if lacking := [name for name in required if not self._texts.get(name, "").strip()]:
            options = " and ".join(f"--{name.replace('_', '-')}" for name in lacking)
            raise InputError(f"the header needs {' and '.join(lacking)}: give {options}, or --header-from")
        last = (self.created.year if self.created else _CREATION_YEARS[-1]) + YEARS_AHEAD
        self.years = range(last - 99, last + 1)
        self.submitting_broker = self._texts["submitting_broker"]

    def copied(self) -> str:
        """The request numbers and the dates that are the template's, which a new filing rarely shares."""
        fields = _fields_of(self.edition)
        names = (name for name in _COPIED if name not in self._given and self._texts.get(name, "").strip())
        return ", ".join(
            f"{name.replace('_', ' ')} {_shown(fields[name], self._texts[name])}" for name in names
        )

    def opening(self) -> list[bytes]:
        header = format_line(self.edition.header, self._texts, self._template.header_type_code)
        return [format_line(DATATRAK, self._texts), header]

    def trailer(self, transactions: int, records: int) -> bytes:
        """`records` counts the transactions' records. The header and the trailer are added to it here."""
        totals = {"total_transactions": transactions, "total_records": records + 2}
        texts = {
            name: format_value(TRAILER.fields[name], total, self.years) for name, total in totals.items()
        }
        return format_line(TRAILER, texts, self._template.trailer_type_code)


def _fields_of(edition: Edition) -> dict[str, Field]:
    return {**DATATRAK.fields, **edition.header.fields}


def _date_in(text: str | None) -> date | None:
    """Reads a valid creation date, which every edition has as YYMMDD."""
    if not text or not text.strip("0"):
        return None
    year = next(year for year in _CREATION_YEARS if year % 100 == int(text[:2]))
    return date(year, int(text[2:4]), int(text[4:]))


def _shown(field: Field, text: str) -> str:
    return f"{text} ({field.pattern})" if isinstance(field, Date) else text.strip()


def _formatted(header: BlueSheetHeader, edition: Edition) -> dict[str, str]:
    texts, fields = {}, _fields_of(edition)
    for name, value in asdict(header).items():
        if value is None:
            continue
        if name == "submitting_broker" and value.isdigit():
            value = value.zfill(USUAL_DIGITS[name])
        if isinstance(field := fields[name], Code):
            words = {
                **{meaning: code for code, meaning in field.meanings.items()},
                **edition.other_words[name],
            }
            meant = (code for word, code in words.items() if fold(word) == fold(value))
            value = next(meant, value.upper())
        try:
            texts[name] = format_value(field, value, _CREATION_YEARS)
        except MisfitError as misfit:
            raise InputError(f"the header's {name} {clip(str(value), 60)!r} {misfit}") from None
    return texts
