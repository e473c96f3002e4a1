"""The one place that reads input: it unpacks, transcodes and measures a stream for the formats."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, TypeAlias

from tradedock.files import archives
from tradedock.files import encoding as encodings
from tradedock.model.rules import FILE_LIMIT, Location, RefusalError
from tradedock.model.settings import MB, Settings
from tradedock.model.verdict import InputError

_RATIO_APPLIES_FROM = 128 * MB

PathLike: TypeAlias = str | os.PathLike[str]
File: TypeAlias = PathLike | bytes | bytearray | memoryview | IO[bytes]


@contextmanager
def opened(file: File, name: str | None = None) -> Iterator[tuple[IO[bytes], str | None]]:
    """Opens a path, bytes or a binary stream as a stream, with its name. It closes only a file it opened."""
    if isinstance(file, bytes | bytearray | memoryview):
        yield io.BytesIO(file), name
    elif isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:  # noqa: PTH123 (pathlib is slow to import)
            yield stream, name or os.fspath(file)
    elif isinstance(file, io.TextIOBase):
        raise InputError("the stream gives text; open the file in binary mode ('rb')")
    else:
        own_name = getattr(file, "name", None)
        yield file, name or (own_name if isinstance(own_name, str) else None)


def over_limit(what: str, limit: int, *, line: int | None = None) -> RefusalError:
    """The error for something that is too large. `what` starts the message, as "The file" or "A line"."""
    return RefusalError(FILE_LIMIT, f"{what} is over the limit of {limit:,} bytes", Location(line=line))


class Source:
    """A file's content, as ASCII-compatible bytes with no byte-order mark. It can be read once.

    `head` is the first `settings.max_record_bytes` + 1 bytes, from which the format is detected. `encoding`
    is the file's original encoding, or None if its bytes do not show one; see `encoding.transcode`. `name`
    is the file's own name, without folders: for an archive, that of the file inside. Reading raises
    `RefusalError` on a damaged archive or past a limit. The stream's own errors pass through.
    """

    def __init__(
        self,
        stream: IO[bytes],
        name: str | None = None,
        settings: Settings | None = None,
        *,
        encoding: str | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self.name = None if name is None else name.replace("\\", "/").rpartition("/")[2]
        self._limit = self.settings.max_bytes(None)
        self._known_size = _size_of(stream)
        self._packed_bytes = 0
        self._enforce_size()
        start, rest = _peek(self._measured(self._unpacked(stream)), 512)
        detected, bom_size = encodings.detect(start)
        # A byte-order mark overrides the caller's encoding, which overrides a guess from the bytes.
        self.encoding = encoding if encoding and not bom_size else detected
        text = encodings.transcode(_rejoined(start[bom_size:], rest), self.encoding)
        start, rest = _peek(text, self.settings.max_record_bytes + 1)
        self.head = start[: self.settings.max_record_bytes + 1]
        self._content = _rejoined(start, rest)

    def limit_to(self, max_bytes: int) -> None:
        """Sets the size limit once the format is known. Until then it is the largest that any format has."""
        self._limit = max_bytes
        self._enforce_size()

    def chunks(self) -> Iterator[bytes]:
        """The whole content, head included, in pieces of 1 to `settings.chunk_bytes` bytes cut anywhere."""
        return _sliced(self._content, self.settings.chunk_bytes)

    def blocks(self) -> Iterator[tuple[bytes, bool]]:
        """The content in blocks, each with whether it is the last. The others can hold the longest record."""
        gathered: list[bytes] = []
        size = 0
        for chunk in self.chunks():
            gathered.append(chunk)
            size += len(chunk)
            if size >= self.settings.max_record_bytes:
                yield b"".join(gathered), False
                gathered, size = [], 0
        yield b"".join(gathered), True

    def _enforce_size(self) -> None:
        if self._known_size > self._limit:
            raise over_limit("The file's size", self._limit)

    def _enforce_ratio(self, unpacked_bytes: int) -> None:
        ratio = self.settings.max_packing_ratio
        if self._packed_bytes and unpacked_bytes > max(_RATIO_APPLIES_FROM, ratio * self._packed_bytes):
            message = f"The archive unpacks to over {ratio} times its size; send the file unpacked"
            raise RefusalError(FILE_LIMIT, message)

    def _stored(self, stream: IO[bytes]) -> Iterator[bytes]:
        total = 0
        while chunk := stream.read(max(self.settings.chunk_bytes, 1 << 16)):
            total += len(chunk)
            if total > self._limit:
                raise over_limit("The file's size", self._limit)
            yield chunk

    def _unpacked(self, stream: IO[bytes]) -> Iterator[bytes]:
        size = max(self.settings.chunk_bytes, 1 << 16)
        start, rest = _peek(self._stored(stream), 4)
        stored = _rejoined(start, rest)
        start = start[:4]
        if start.startswith(archives.GZIP):
            if self.name and self.name.lower().endswith(".gz"):
                self.name = self.name[:-3]
            yield from archives.gunzip(self._packed(stored), size)
        elif not start.startswith(archives.ZIP):
            yield from stored
        elif stream.seekable():
            yield from self._unzipped(stream, size)
        else:
            import tempfile  # A zip's directory is at its end, so a zip from a pipe must be saved first.

            with tempfile.TemporaryFile() as copy:
                copy.writelines(stored)
                yield from self._unzipped(copy, size)

    def _packed(self, stored: Iterator[bytes]) -> Iterator[bytes]:
        """Counts packed bytes in small pieces, so that bytes not yet unpacked do not lower the ratio."""
        for piece in _sliced(stored, 1 << 16):
            self._packed_bytes += len(piece)
            yield piece

    def _unzipped(self, stream: IO[bytes], size: int) -> Iterator[bytes]:
        self._packed_bytes = stream.seek(0, io.SEEK_END)
        member = archives.ZipMember(stream)
        self.name, self._known_size = member.name, member.size
        self._enforce_size()
        self._enforce_ratio(member.size)
        yield from member.chunks(size)

    def _measured(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        total = 0
        for chunk in chunks:
            total += len(chunk)
            self._known_size = max(self._known_size, total)
            self._enforce_size()
            self._enforce_ratio(total)
            yield chunk


def _size_of(stream: IO[bytes]) -> int:
    if not stream.seekable():
        return 0
    here = stream.tell()
    size = stream.seek(0, io.SEEK_END) - here
    stream.seek(here)
    return size


def _sliced(chunks: Iterator[bytes], size: int) -> Iterator[bytes]:
    for chunk in chunks:
        for offset in range(0, len(chunk), size):
            yield chunk[offset : offset + size]


def _rejoined(start: bytes, rest: Iterator[bytes]) -> Iterator[bytes]:
    """Puts back what `_peek` read.

    `chain` would hold a plain list, and so `start`, to the end. A list's iterator frees it once exhausted.
    """
    return chain(iter([start]), rest)


def _peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """Reads at least `size` bytes, unless the content is shorter. Returns them and the remaining chunks."""
    pieces, length = [], 0
    while length < size and (piece := next(chunks, None)) is not None:
        pieces.append(piece)
        length += len(piece)
    return b"".join(pieces), chunks
