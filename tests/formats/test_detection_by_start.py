import gzip
import io
import random
import zipfile

import pytest

from tests.support.samples import sample
from tradedock import Settings
from tradedock.formats.detection import format_of
from tradedock.formats.registry import FORMATS

START = 64 * 1024


def zipped(content, method):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        archive.mkdir("folder")
        archive.writestr("folder/a.txt", content)
    return packed.getvalue()


PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "zip": lambda content: zipped(content, zipfile.ZIP_DEFLATED),
    "stored zip": lambda content: zipped(content, zipfile.ZIP_STORED),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("format", FORMATS)
def test_a_format_is_told_from_a_whole_file_or_from_its_start(format, packing):
    content, pack = sample(format).read_bytes(), PACKINGS[packing]
    long = pack(content * (START // len(content)) + random.Random(0).randbytes(2 * START).hex().encode())
    assert format_of(pack(content), "a", Settings()) == format
    assert format_of(long[:START], "a", Settings()) == format


@pytest.mark.parametrize("start", [b"", b"%PDF-1.7", b"\x1f\x8bdamaged", b"PK\x03\x04", b"PK\x03\x04" * 20])
def test_anything_else_has_no_format(start):
    assert format_of(start, "a", Settings()) is None
