"""Reads bytes through a `Source`, and packs or frames them as users' programs do."""

import io
import struct
import tarfile

import pytest

from tradedock import Settings
from tradedock.files.source import Source
from tradedock.model.rules import RefusalError


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def trickle(size):
    """A kind of stream that gives at most `size` bytes at a time, so that a source's chunks end anywhere."""

    class Trickle(io.BytesIO):
        def read(self, wanted=-1):
            return super().read(min(wanted, size))

    return Trickle


def read(content, stream=io.BytesIO, encoding=None, **settings):
    return b"".join(Source(stream(content), None, Settings(**settings), encoding=encoding).chunks())


def refusal(content, stream=io.BytesIO, **options):
    with pytest.raises(RefusalError) as raised:
        read(content, stream, **options)
    line, column, *_ = raised.value.location
    return raised.value.rule.finding(raised.value.message, line=line, column=column)


def tarred(members, mode="w", format=tarfile.PAX_FORMAT):
    """A member's value is its content, or a dictionary of its header's fields."""
    packed = io.BytesIO()
    with tarfile.open(
        fileobj=packed, mode=mode, format=format, pax_headers={"comment": "nightly"}
    ) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            fields = content if isinstance(content, dict) else {"size": len(content)}
            for field, value in fields.items():
                setattr(entry, field, value)
            archive.addfile(entry, None if isinstance(content, dict) else io.BytesIO(content))
    return packed.getvalue()


def described(record, segment=0):
    """A record or a block, after its descriptor word."""
    return struct.pack(">HBB", len(record) + 4, segment, 0) + record


def with_rdw(records):
    return b"".join(map(described, records))


def with_bdw(records, per_block=3):
    return with_rdw(with_rdw(records[at : at + per_block]) for at in range(0, len(records), per_block))
