import io

import pytest

from tradedock import Settings
from tradedock.files.fixedwidth import reader
from tradedock.files.fixedwidth.reader import LineReader
from tradedock.files.source import Source
from tradedock.model.rules import RefusalError

CHUNKS = pytest.mark.parametrize("chunk_bytes", [1, 7, 1 << 20])


def read(content, settings, **options):
    """The numbers of the lines that were given out, and the line of any refusal."""
    numbers = []
    try:
        for lines in LineReader(Source(io.BytesIO(content), settings=settings), **options):
            numbers += lines.numbers.tolist()
    except RefusalError as refusal:
        return numbers, refusal.location.line
    return numbers, None


@CHUNKS
@pytest.mark.parametrize(("line", "refused"), [(b"12345\n", 21), (b"12345678901\n", None)])
def test_lines_are_limited_by_the_bytes_that_they_hold(monkeypatch, chunk_bytes, line, refused):
    monkeypatch.setattr(reader, "_FREE_LINES", 10)
    given = list(range(1, refused or 41))
    assert read(line * 40, Settings(chunk_bytes=chunk_bytes), type_codes="1") == (given, refused)


@CHUNKS
def test_lines_with_no_sign_of_a_record_are_a_stretch(chunk_bytes):
    content = b"1\n" + b"junk\n" * 5 + b"a1b\n" + b"junk\n" * 5 + b"b1\n" + b"junk\n" * 9 + b"1\n"
    settings = Settings(chunk_bytes=chunk_bytes, max_record_bytes=40)
    assert read(content, settings, record_characters="1") == (list(range(1, 14)), 14)


def test_a_buffer_takes_fewer_bytes_when_its_lines_are_short(monkeypatch):
    monkeypatch.setattr(reader, "_MAX_LINES", 50)
    monkeypatch.setattr(reader, "_PIECE_BYTES", 100)
    blocks = list(LineReader(Source(io.BytesIO(b"1\n" * 5000)), type_codes="1"))
    assert sum(map(len, blocks)) == 5000
    assert max(len(block.buffer) for block in blocks) == 300 + len(reader.MARGIN)


@CHUNKS
def test_a_line_end_inside_lines_of_one_length_is_found(chunk_bytes):
    content = b"11111\n11111\n11\r11\n11111\n"
    assert read(content, Settings(chunk_bytes=chunk_bytes), type_codes="1") == ([1, 2, 3, 4, 5], None)
