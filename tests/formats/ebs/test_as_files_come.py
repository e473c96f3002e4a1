import io
from itertools import cycle

import pytest

from tests.support.ebs import check, content, equity, faults, header, option, put, sheet
from tests.support.sources import with_bdw, with_rdw
from tradedock import Settings
from tradedock.files.source import Source
from tradedock.formats.ebs.reading import SheetReader
from tradedock.model.findings import Findings

LINES = sheet(equity(), option(), equity(account="2"))
MARKED = [LINES[0], put(LINES[1], 1, "\0"), *LINES[2:-1], put(LINES[-1], 1, "\xff")]
LOW_VALUES = [line.rstrip().ljust(80, "\0") for line in MARKED]
RECORDS = [line.encode("cp037").replace(b"\xdf", b"\xff") for line in LOW_VALUES]
PASTED = [LINES[0].replace(" ", "\xa0", 4), LINES[1].replace(" ", "\xa0"), *LINES[2:]]
ALIKE = {
    "CRLF": content(LINES, "\r\n"),
    "CR": content(LINES, "\r"),
    "mixed line ends": "".join(map("".join, zip(LINES, cycle(["\n", "\r\n", "\r"])))).encode(),
    "no final line end": content(LINES)[:-1],
    "no line ends": content(LINES, ""),
    "only a final line end": content(LINES, "") + b"\r\n",
    "EBCDIC": content(LINES, "", "cp037"),
    "EBCDIC with NL": content(LINES, "\x85", "cp037"),
    "byte-order mark": content(LINES, "\n", "utf-8-sig"),
    "UTF-16": content(LINES, "\r\n", "utf-16"),
    "Ctrl-Z": content(LINES) + b"\x1a",
    "Ctrl-Z and no line ends": content(LINES, "") + b"\x1a",
    "blank lines": b"\n" + content(LINES, "\n  \n") + b"\n\n",
    "low and high values": content(MARKED, "\n", "latin-1"),
    "low and high values in EBCDIC": content(MARKED, "", "cp037").replace(b"\xdf", b"\xff"),
    "low and high values in UTF-16": content(MARKED, "\n", "utf-16"),
    "low and high values in UTF-16 with no line ends": content(MARKED, "", "utf-16"),
    "NEL in UTF-8": content(MARKED, "\x85"),
    "NEL in Latin-1": content(MARKED, "\x85", "latin-1"),
    "padded with low values": b"".join(RECORDS),
    "padded with low values, with NL": b"\x15".join(RECORDS),
    "padded with low values, in ASCII": content(LOW_VALUES, "\r\n", "latin-1"),
    "padded with low values, in ASCII with no line ends": content(LOW_VALUES, "", "latin-1"),
    "a last block padded with low values": content(LINES, "", "cp037") + bytes(1234),
    "record descriptor words": with_rdw(RECORDS),
    "block descriptor words": with_bdw(RECORDS),
    "descriptor words around ASCII": with_rdw(line.encode("latin-1") for line in LOW_VALUES),
    "no-break spaces in the headers": content(PASTED),
    "no-break spaces in the headers, in Windows-1252": content(PASTED, "\n", "cp1252"),
    "no-break spaces in the headers, with no line ends": content(PASTED, ""),
    "a no-break space counted as two columns": content(
        [LINES[0], LINES[1].replace("  ", "\xa0", 1), *LINES[2:]]
    ),
}


@pytest.mark.parametrize("chunk_bytes", [None, 1, 81])
@pytest.mark.parametrize("form", ALIKE)
def test_each_form_reads_like_the_clean_file(form, chunk_bytes):
    clean = check(LINES)
    assert clean.findings == []
    assert check(ALIKE[form], chunk_bytes) == clean


@pytest.mark.parametrize("change", [str.rstrip, "{}   ".format])
def test_trailing_blanks_cut_or_added_are_a_warning(change):
    lines = [change(line) for line in LINES]
    assert faults(lines) == [(n, None, "EBS-PADDING") for n, line in enumerate(lines, 1) if len(line) != 80]
    assert check(lines).summary == check(LINES).summary


def to_80_bytes(line):
    return line.replace("OZ" + " " * (len(line.encode()) - 80), "OZ")


@pytest.mark.parametrize("chunk_bytes", [None, 7])
@pytest.mark.parametrize("end", ["\n", ""])
@pytest.mark.parametrize(
    ("encoding", "pad"),
    [("utf-8", str), ("utf-8", to_80_bytes), ("cp1252", str), ("utf-16", str), ("cp037", str)],
)
def test_an_accent_is_reported_in_its_field_and_later_fields_are_read(encoding, pad, end, chunk_bytes):
    name = "MUÑOZ" if encoding == "cp037" else "MU€ÑOZ"
    lines = sheet(equity(short_name=name, tin2_type="9"), option(address4=name, address_lines="4"))
    assert faults(content(map(pad, lines), end, encoding), chunk_bytes=chunk_bytes) == [
        (4, "short_name", "EBS-CHARACTER"),
        (4, "tin2_type", "EBS-CODE"),
        (12, "address4", "EBS-CHARACTER"),
    ]


@pytest.mark.parametrize("pad", [str, to_80_bytes])
def test_an_accent_on_a_line_whose_blanks_were_cut(pad):
    lines = sheet(equity(short_name="MUÑOZ", address4="MUÑOZ", address_lines="4"))
    found = faults([pad(line).rstrip() for line in lines])
    assert [fault for fault in found if fault[2] != "EBS-PADDING"] == [
        (4, "short_name", "EBS-CHARACTER"),
        (6, "address4", "EBS-CHARACTER"),
    ]


def test_the_fields_that_a_cut_took_are_not_faults():
    assert faults(content(LINES[:3])[:-40]) == [(4, None, "EBS-SEQUENCE"), (4, None, "EBS-TRAILER")]


@pytest.mark.parametrize("chunk_bytes", [100, 1 << 20])
@pytest.mark.parametrize("stretch", [b"1" * 6000 + b"\n", b"\n" * 6000, b"no record\n" * 600])
def test_a_stretch_with_no_record_is_refused(stretch, chunk_bytes):
    settings = Settings(max_record_bytes=5000, chunk_bytes=chunk_bytes)
    file = content(LINES[:15]) + stretch + content(LINES[15:])
    assert faults(file, settings=settings) == [(16, None, "FILE-LIMIT")]


@pytest.mark.parametrize(
    "text", ["0\n1\n", "04/25/2013 first\n10/01/2013 130425 second\n", header() + "\nhello\n"]
)
def test_other_text_is_no_blue_sheet(text):
    assert check(text.encode()).format is None


def test_header_values_can_be_read_alone():
    values = SheetReader(
        Source(io.BytesIO(ALIKE["EBCDIC"]), settings=Settings(chunk_bytes=10)), Findings(), lambda _: None
    ).headers.texts()
    assert (values["originator"], values["creation_time"], values["requestor"]) == ("ABCX", "08:15:00", "R")
