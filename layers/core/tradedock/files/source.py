"""The one place that reads input: it unpacks, transcodes and measures a stream for the formats."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, TypeAlias

from tradedock.files import archives, tar
from tradedock.files.chunks import peek, rejoined, sliced, take, until_refusal
from tradedock.files.codepages import first_doubt
from tradedock.files.conversion import Conversion, converted
from tradedock.files.encoding import encoding_named, is_ebcdic
from tradedock.files.line_ends import LineCounter
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import (
    FILE_CODE_PAGE,
    FILE_ENCODING,
    FILE_LIMIT,
    TABLE_WORKBOOK,
    Location,
    RefusalError,
    unused_option,
)
from tradedock.model.settings import MB, Settings
from tradedock.model.verdict import Finding, InputError

if TYPE_CHECKING:
    from tradedock.files.workbook.reader import Workbook

_RATIO_APPLIES_FROM = 128 * MB
_READ_AHEAD_FROM = 4 * MB
_CODE_PAGE_ASSUMED = (
    "The file is in EBCDIC and was read as code page 037, but the byte here is another character in code "
    "page 500, 1047 or 1140. They differ in signs such as ! [ ] ^ and |. Name the code page with --encoding "
    "or in the XML declaration, or convert the file to UTF-8"
)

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
    is the file's original encoding, or None if nothing shows one; see `encoding.transcode`. `name` is the
    file's own name, without folders: for an archive, that of the file inside. `warnings` has the doubts about
    how the bytes were read, and is complete once they all have been; see `reporting_to`. If the file is a
    `workbook`, it has no content until `turn_to` has chosen a sheet.

    An `encoding` that is given is used unless the bytes rule it out, and an unknown one is an `InputError`.
    Making or reading a source raises `RefusalError` on a damaged archive, on a change of encoding, or past a
    limit. With `only_start`, the stream may break off anywhere, and the content just ends there. The stream's
    own errors pass through.
    """

    def __init__(
        self,
        stream: IO[bytes],
        name: str | None = None,
        settings: Settings | None = None,
        *,
        encoding: str | None = None,
        only_start: bool = False,
    ) -> None:
        self.settings = settings or Settings()
        self.name = None if name is None else name.replace("\\", "/").rpartition("/")[2]
        self.warnings: list[Finding] = []
        self._given_encoding = None if encoding is None else encoding_named(encoding)
        self.workbook: Workbook | None = None
        self._sheets_passed_over: list[str] = []
        self._stream = stream
        self._origin = stream.tell() if _can_seek(stream) else None
        self._limit = self.settings.max_bytes(None)
        self._known_size = 0 if self._origin is None else _size_of(stream)
        self._enforce_size()
        conversion = self._converted()
        self.encoding = conversion.encoding
        if conversion.is_overruled:
            shown = "EBCDIC" if is_ebcdic(self.encoding) else (self.encoding or "ASCII").upper()
            self.warnings.append(unused_option("encoding", f"the file is in {shown}, not in {encoding}"))
        text = self._located(conversion.text, conversion.is_assumed)
        if only_start:
            text = until_refusal(text)
        self._start_with(text)

    def turn_to(self, sheet: str, passed_over: Sequence[str] = ()) -> None:
        """Makes a sheet of the workbook the content, as CSV. Reading it warns of those `passed_over`."""
        assert self.workbook is not None
        self._sheets_passed_over = list(passed_over)
        self._start_with(self.workbook.as_csv(sheet))

    def _start_with(self, text: Iterator[bytes]) -> None:
        start = take(text, self.settings.max_record_bytes + 1)
        self.head = start[: self.settings.max_record_bytes + 1]
        self._content = rejoined(start, text)

    def limit_to(self, max_bytes: int) -> None:
        """Sets the size limit once the format is known. Until then it is the largest that any format has."""
        self._limit = max_bytes
        self._enforce_size()

    @property
    def suits_read_ahead(self) -> bool:
        """Whether the file is large enough to gain by a second thread, and safe to read on one.

        A pipe could keep that thread waiting, and a caller's own kind of stream may be tied to its thread.
        """
        return self._known_size >= _READ_AHEAD_FROM and self._origin is not None and _is_local(self._stream)

    def chunks(self) -> Iterator[bytes]:
        """The whole content, head included, in pieces of 1 to `settings.chunk_bytes` bytes cut anywhere."""
        if self._sheets_passed_over:
            names = ", ".join(map(repr, self._sheets_passed_over))
            self.warnings.append(TABLE_WORKBOOK.finding(f"Only one sheet was read, and not {names}"))
        return sliced(self._content, self.settings.chunk_bytes)

    def blocks(self) -> Iterator[tuple[bytes, bool]]:
        """The content in blocks, each with whether it is the last. The others can hold the longest record."""
        gathered: list[bytes] = []
        size = 0
        try:
            for chunk in self.chunks():
                gathered.append(chunk)
                size += len(chunk)
                if size >= self.settings.max_record_bytes:
                    yield b"".join(gathered), False
                    gathered, size = [], 0
        except RefusalError as refusal:
            if refusal.rule is FILE_ENCODING:  # All that comes before the change is sound.
                yield b"".join(gathered), True
            raise
        yield b"".join(gathered), True

    @contextmanager
    def reporting_to(self, builder: VerdictBuilder) -> Iterator[None]:
        """Surrounds the reading of the content, and then adds `warnings` to the builder's findings.

        A reader is some way behind its source when a refusal comes, and how far depends on the size of the
        chunks. So the findings that would depend on that are left out.
        """
        try:
            yield
        except RefusalError as refusal:
            if refusal.rule is FILE_ENCODING and builder.messages is None:
                builder.findings.clear()
            last_line = refusal.location.line or 0
            self.warnings = [warning for warning in self.warnings if (warning.line or 0) <= last_line]
            raise
        finally:
            for warning in self.warnings:
                builder.findings.merge([warning], {warning.code: 1})

    def _converted(self) -> Conversion:
        self._packed_bytes = 0
        start, content = peek(self._measured(self._unpacked(self._stream)), tar.BLOCK_BYTES)
        if tar.is_tar(start):
            member = tar.TarMember(content)
            self.name, self._known_size = member.name, max(self._known_size, member.size)
            self._enforce_size()
            start, content = peek(member.chunks(), len(archives.OLD_OFFICE))
        if start.startswith((*archives.ZIP, archives.OLD_OFFICE)):
            content = self._after_opening_workbook(content)
        return converted(content, self._given_encoding)

    def _after_opening_workbook(self, content: Iterator[bytes]) -> Iterator[bytes]:
        """Sets `workbook`, if the content is one. Otherwise the content is returned whole."""
        limit = self.settings.max_workbook_bytes
        if len(whole := take(content, limit + 1)) > limit:
            raise over_limit("The workbook, or the archive inside this one,", limit)
        from tradedock.files.workbook.reader import open_workbook

        self.workbook = open_workbook(whole, limit)
        return iter([] if self.workbook else [whole])

    def _located(self, text: Iterator[bytes], watches_code_page: bool) -> Iterator[bytes]:
        """Gives a change of encoding its place, and warns of the first byte whose code page matters.

        Counting lines would slow down every large file. So if the stream can seek, they are counted only
        once a change has been found, by reading it again.
        """
        counter = LineCounter()
        try:
            for chunk in text:
                doubt = first_doubt(chunk) if watches_code_page else None
                if doubt is not None:
                    watches_code_page = False
                    counter.advance(chunk[:doubt])
                    line, column, *_ = counter.location
                    self.warnings.append(FILE_CODE_PAGE.finding(_CODE_PAGE_ASSUMED, line=line, column=column))
                if watches_code_page or self._origin is None:
                    counter.advance(chunk[doubt:])
                yield chunk
        except RefusalError as refusal:
            if refusal.rule is not FILE_ENCODING:
                raise
            if self._origin is not None:
                self._stream.seek(self._origin)
                counter = LineCounter()
                for chunk in until_refusal(self._converted().text):
                    counter.advance(chunk)
            raise RefusalError(FILE_ENCODING, refusal.message, counter.location) from None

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
        start, stored = peek(self._stored(stream), 4)
        if start.startswith(archives.GZIP):
            if self.name and self.name.lower().endswith(".gz"):
                self.name = self.name[:-3]
            yield from archives.gunzip(self._packed(stored), size)
        elif not start.startswith(archives.ZIP):
            yield from stored
        elif self._origin is not None:
            yield from self._unzipped(stream, size)
        else:
            import tempfile  # A zip's directory is at its end, so a zip from a pipe must be saved first.

            with tempfile.TemporaryFile() as copy:
                copy.writelines(stored)
                yield from self._unzipped(copy, size)

    def _packed(self, stored: Iterator[bytes]) -> Iterator[bytes]:
        """Counts packed bytes in small pieces, so that bytes not yet unpacked do not lower the ratio."""
        for piece in sliced(stored, 1 << 16):
            self._packed_bytes += len(piece)
            yield piece

    def _unzipped(self, stream: IO[bytes], size: int) -> Iterator[bytes]:
        self._packed_bytes = stream.seek(0, io.SEEK_END)
        member = archives.ZipMember(stream)
        if member.is_workbook:
            stream.seek(self._origin or 0)
            yield from self._stored(stream)
            return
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


def _can_seek(stream: IO[bytes]) -> bool:
    """A caller's own stream may have no method but `read`."""
    return hasattr(stream, "seekable") and stream.seekable()


def _is_local(stream: IO[bytes]) -> bool:
    """Whether the stream is one of Python's own, over bytes in memory or over a file."""
    if type(stream) not in (io.BytesIO, io.FileIO, io.BufferedReader, io.BufferedRandom):
        return False
    try:
        return type(stream) is io.BytesIO or stream.fileno() >= 0
    except OSError:
        return False


def _size_of(stream: IO[bytes]) -> int:
    here = stream.tell()
    size = stream.seek(0, io.SEEK_END) - here
    stream.seek(here)
    return size
