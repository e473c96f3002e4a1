"""The records around the transactions: Datatrak header, header and trailer."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tradedock.files.encoding import with_plain_spaces
from tradedock.files.fixedwidth.arrays import ZERO, Bytes, Integers, byte_table, translated
from tradedock.files.fixedwidth.batch import LATEST_YEAR
from tradedock.files.fixedwidth.layout import Fixed
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.reader import LineReader
from tradedock.files.source import Source
from tradedock.formats.ebs import layout
from tradedock.formats.ebs.editions.edition import Edition, EditionChooser
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.layout import WIDTH
from tradedock.formats.ebs.masking import MaskedBatch, hidden_line
from tradedock.formats.ebs.records import NUMBER, check_record
from tradedock.formats.ebs.signature import DATATRAK_START, OPENING_LINES
from tradedock.formats.ebs.trade_request import REQUEST_NUMBERS
from tradedock.model.findings import Findings
from tradedock.model.rules import SPECIFICATION, Location, Rule
from tradedock.model.verdict import ERROR

DATATRAK = Rule(
    "EBS-DATATRAK",
    ERROR,
    "The Datatrak header is missing or not first, or its fixed text is wrong",
    source=SPECIFICATION,
)
HEADER = Rule("EBS-HEADER", ERROR, "The header is missing, or does not start with 0", source=SPECIFICATION)
TRAILER = Rule(
    "EBS-TRAILER",
    ERROR,
    "The trailer is missing or does not start with 9, or records follow it",
    source=SPECIFICATION,
)
COUNT = Rule("EBS-COUNT", ERROR, "A total in the trailer differs from the file", source=SPECIFICATION)

YEARS_AHEAD = 15
_HEADER_TYPE_CODES = layout.HEADER_TYPE_CODES.encode("latin-1")
_BODY_TYPE_CODES = layout.RECORD_TYPE_CODES + layout.TRAILER.type_codes
_IS_TRAILER = byte_table(dict.fromkeys(layout.TRAILER.type_codes, 1))
_EPOCH = date(1970, 1, 1).toordinal()


def has_no_line_ends(head: bytes) -> bool:
    first_line, *others = re.split(rb"[\r\n]", head, maxsplit=1)
    return len(first_line.rstrip()) > (2 * WIDTH if others else WIDTH)


def reader_of(source: Source) -> LineReader:
    width = WIDTH if has_no_line_ends(source.head) else 0
    return LineReader(source, type_codes="0" + _BODY_TYPE_CODES, width=width)


@dataclass(frozen=True)
class Headers:
    """What comes before a file's transactions, which is its first `size` lines.

    `datatrak` and `header` are batches of one line each, or None if that record was not found.
    `edition` is the one that the file is read by.
    """

    edition: Edition
    size: int = 0
    datatrak: MaskedBatch | None = None
    header: MaskedBatch | None = None
    lacks_header: bool = False

    def text(self, name: str) -> str | None:
        """A header field, unless it is blank or faulty."""
        if self.header is None or not self.header[name].present[0]:
            return None
        return self.header[name].columns.matrix.tobytes().decode().rstrip()

    @property
    def request_numbers(self) -> dict[str, str]:
        """Those that are given. A line that only starts like a header may be a customer's, and gives none."""
        if self.header is None or not self.header.in_place[0] or self.text("creation_date") is None:
            return {}
        return {name: text.strip() for name in REQUEST_NUMBERS if (text := self.text(name))}

    @property
    def created(self) -> int | None:
        """The creation date, in days from 1970."""
        return _day_in(self.header, "creation_date")

    @property
    def creation_date(self) -> date | None:
        """If the creation date is faulty, the submission date stands in for it."""
        day = _day_in(self.datatrak, "submission_date") if self.created is None else self.created
        return None if day is None else day_of(day)

    @property
    def latest_year(self) -> int:
        """The latest year that a two-digit year in this file can stand for."""
        return LATEST_YEAR if self.creation_date is None else self.creation_date.year + YEARS_AHEAD

    def texts(self) -> dict[str, str]:
        """The text of each field of the two headers that is neither blank nor faulty."""
        return {
            name: parser.columns.matrix.tobytes().decode().rstrip()
            for batch in (self.datatrak, self.header)
            if batch
            for name, parser in batch.parsers.items()
            if parser.present[0] or parser.zero_filled[0]
        }


def _day_in(batch: MaskedBatch | None, name: str) -> int | None:
    return int(batch[name].value[0]) if batch is not None and batch[name].present[0] else None


def day_of(days_from_1970: int) -> date:
    return date.fromordinal(_EPOCH + days_from_1970)


def read_headers(lines: Lines, findings: Findings, choose_edition: EditionChooser) -> Headers:
    """Checks all but the header's fields. `lines` is the whole file, or more than its `OPENING_LINES`."""
    found = _found_headers(lines, findings)
    created = found.creation_date  # Every edition has it in the same place.
    edition = (choose_edition(created) or found.edition).for_file(created)
    header = found.header and MaskedBatch(edition.header, found.header.lines, findings)
    return replace(found, edition=edition, header=header)


def _found_headers(lines: Lines, findings: Findings) -> Headers:
    edition = built_in()
    texts = [lines.text(index) for index in range(min(len(lines), OPENING_LINES + 1))]
    datatrak, at = _read_datatrak(lines, texts[:OPENING_LINES], findings)
    if at == len(texts):
        line = int(lines.numbers[-1]) + 1 if texts else 1
        findings.add(HEADER, "The file ends before its header", Location(line=line))
        return Headers(edition, at, datatrak, lacks_header=True)
    if texts[at][0] in _HEADER_TYPE_CODES:
        return Headers(
            edition, at + 1, datatrak, MaskedBatch(edition.header, _header_line(lines, at), findings)
        )
    if chr(texts[at][0]) in _BODY_TYPE_CODES:
        findings.add(HEADER, "The header is missing; it must come before this record", hidden_line(lines, at))
        return Headers(edition, at, datatrak, lacks_header=True)
    findings.add(HEADER, "The header must start with 0 or the byte 0x00", hidden_line(lines, at))
    return Headers(edition, at + 1, datatrak)


def _header_line(lines: Lines, at: int) -> Lines:
    """A header is often pasted from a document or an email, which brings no-break spaces with it."""
    text = lines.text(at)
    if (plain := with_plain_spaces(text)) == text:
        return lines[at : at + 1]
    if len(text) == WIDTH:  # The program that wrote it counted bytes, so each takes two columns in UTF-8.
        plain = with_plain_spaces(text.replace("\xa0".encode(), b"  "))
    return Lines.of([plain], lines.numbers[at : at + 1])


def _read_datatrak(lines: Lines, texts: list[bytes], findings: Findings) -> tuple[MaskedBatch | None, int]:
    """The Datatrak header, and the index of the line where the header should be."""
    at = next((at for at, text in enumerate(texts) if text.startswith(DATATRAK_START)), None)
    if at is None or any(text[0] in _HEADER_TYPE_CODES and len(text) == WIDTH for text in texts[:at]):
        if texts:
            message = "The file must start with the Datatrak header, whose first characters are HDR.S"
            findings.add(DATATRAK, message, hidden_line(lines, 0))
        headers = (at for at, text in enumerate(texts) if text[0] in _HEADER_TYPE_CODES)
        return None, next(headers, min(len(texts), 1))
    if at:
        message = (
            f"A title or other text stands above the Datatrak header on line {lines.numbers[at]}; remove it"
        )
        findings.add(DATATRAK, message, hidden_line(lines, 0))
    batch = MaskedBatch(layout.DATATRAK, _header_line(lines, at), findings)
    for name, field in batch.record.fields.items():
        if isinstance(field, Fixed):
            batch.flag_field(DATATRAK, batch.parsed & ~batch[name].present, name, f"must be {field.content}")
    check_record(batch)
    return batch, at + 1


def find_trailer(lines: Lines, kinds: Bytes) -> int | None:
    """The index of the trailer, if it is among the lines.

    A stray part of a record may start with 9 too, so a trailer is told by the zeros that start its total.
    """
    candidates = np.flatnonzero(kinds == 0)
    lines = with_high_values(lines, candidates)
    candidates = candidates[translated(lines[candidates].column(1), _IS_TRAILER) > 0]
    for column in (2, 3, 4):
        candidates = candidates[lines[candidates].column(column) == ZERO]
    if len(candidates):
        return int(candidates[0])
    if lines.last and len(lines) and _may_be_trailer(lines.text(-1)):
        return len(lines) - 1
    return None


def with_high_values(lines: Lines, candidates: Integers | slice) -> Lines:
    """A trailer may start with the byte 0xFF, which is two bytes in UTF-8. This counts it as one column."""
    return lines.by_character() if (lines[candidates].column(1) == "\xff".encode()[0]).any() else lines


def _may_be_trailer(last_line: bytes) -> bool:
    """Whether the line has the trailer's type code, or has an unknown type code and then the totals."""
    type_code = chr(last_line[0])
    has_totals = type_code not in _BODY_TYPE_CODES and re.fullmatch(rb".\d{32} *", last_line)
    return type_code in layout.TRAILER.type_codes or bool(has_totals)


def check_trailer(lines: Lines, totals: dict[str, tuple[int, int]], findings: Findings) -> None:
    """Checks the trailer, which is the first of `lines`, and that nothing follows it.

    `totals` gives, for each total, the figure counted in the file and then another that is acceptable.
    """
    lines = with_high_values(lines, slice(1))
    if chr(lines.text(0)[0]) not in layout.TRAILER.type_codes:
        findings.add(TRAILER, "The trailer must start with 9 or the byte 0xFF", hidden_line(lines, 0))
    batch = MaskedBatch(layout.TRAILER, lines[:1], findings)
    check_record(batch, missing=NUMBER)
    for name, figures in totals.items():
        if batch[name].present[0] and (stated := int(batch[name].value[0])) not in figures:
            message = f"The trailer's {name} is {stated}, but the file has {figures[0]}"
            if note := batch.record.fields[name].note:
                message += f" ({note})"
            findings.add(COUNT, message, batch.location(0, name))
    if len(lines) > 1:
        message = f"Records follow the trailer on line {lines.numbers[0]}, and were not read"
        findings.add(TRAILER, message, hidden_line(lines, 1))


def flag_no_trailer(last_line: int, findings: Findings) -> None:
    message = "The file ends with no trailer (record 9); it was probably cut short"
    findings.add(TRAILER, message, Location(line=last_line + 1))
