"""Streams an upload from S3. A background thread downloads and hashes it ahead of the reader."""

import hashlib
import io
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import IO, TYPE_CHECKING, Any

from botocore.exceptions import IncompleteReadError, ReadTimeoutError, ResponseStreamingError

from tradedock.store.errors import StoreError
from tradedock.store.inbox import Upload, UploadNotes
from tradedock.store.stack import Stack

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BLOCK_BYTES = 2 << 20
_READ_BYTES = 1 << 19
_BLOCKS_AHEAD = 4
_DROPPED_CONNECTION = (IncompleteReadError, ReadTimeoutError, ResponseStreamingError)
_MAX_RECONNECTS = 3


class UploadReader:
    """An upload opened for reading. `notes` come from its channel; `last_modified` is its date in S3."""

    def __init__(self, stack: Stack, upload: Upload) -> None:
        def fetch(**more: Any) -> Any:
            version: dict[str, Any] = {"VersionId": upload.version_id} if upload.version_id else {}
            return stack.s3.get_object(Bucket=upload.bucket, Key=upload.key, **version, **more)

        reply = fetch()
        self.size: int = reply["ContentLength"]
        self.last_modified: datetime = reply["LastModified"]
        self.is_multipart = "-" in reply["ETag"]
        self.notes = UploadNotes.of(reply.get("Metadata", {}))
        self._download: _SeekableDownload | None = None
        self._sha256: str | None = None
        self.stream: IO[bytes]
        if self.size <= BLOCK_BYTES:
            content = reply["Body"].read()
            self.stream = io.BytesIO(content)
            self._sha256 = hashlib.sha256(content).hexdigest()
        else:
            self._download = _SeekableDownload(
                reply["Body"], self.size, lambda start: fetch(Range=f"bytes={start}-")["Body"]
            )
            self.stream = io.BufferedReader(self._download)

    def __enter__(self) -> "UploadReader":
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()

    @property
    def position(self) -> int:
        """How far the stream has been read. Another thread may ask."""
        return self._download.position if self._download else self.size

    @property
    def channel(self) -> str:
        return (self.notes.channel or "bucket")[:20]

    @property
    def encoding(self) -> str | None:
        """Set if the channel received text rather than bytes, and so stored the file as UTF-8."""
        return "utf-8" if self.notes.encoding == "utf-8" else None

    def sha256(self) -> str:
        """The hash of the bytes as stored. It consumes the rest of the stream, so call it after the check."""
        if self._sha256 is None and self._download is not None:
            self._sha256 = self._download.sha256()
        return str(self._sha256)


class _Transfer:
    """A download of the object from offset `start`. Its thread stays a few blocks ahead of the reader."""

    def __init__(self, body: Any, start: int, fetch_from: Callable[[int], Any]) -> None:
        self.start = self.position = start
        self.digest = hashlib.sha256()
        self._body = body
        self._fetch_from = fetch_from
        self._downloaded = start
        self._blocks: queue.Queue[bytes | BaseException] = queue.Queue(_BLOCKS_AHEAD)
        self._block = memoryview(b"")
        self._stopped = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def read(self, size: int) -> memoryview:
        """Up to `size` bytes. The caller must not ask past the object's end."""
        if not self._block:
            block = self._blocks.get()
            if isinstance(block, BaseException) or not block:
                # An OSError would be mistaken for a damaged file by the code that reads archives.
                raise StoreError("the download broke off") from (block or None)
            self._block = memoryview(block)
        piece, self._block = self._block[:size], self._block[size:]
        self.position += len(piece)
        return piece

    def stop(self) -> None:
        self._stopped = True
        while self._thread.is_alive():
            with suppress(queue.Empty):
                self._blocks.get_nowait()
            self._thread.join(0.005)
        self._body.close()

    def _run(self) -> None:
        try:
            while not self._stopped and (block := self._next_block()):
                self._downloaded += len(block)
                self.digest.update(block)
                self._blocks.put(block)
            self._blocks.put(b"")
        except BaseException as error:
            self._blocks.put(error)

    def _next_block(self) -> bytes:
        """Reconnects if need be: S3 drops a GET that is left unread, as during a wait for a lease."""
        for _ in range(_MAX_RECONNECTS):
            with suppress(*_DROPPED_CONNECTION):
                return bytes(self._body.read(_READ_BYTES))
            self._body.close()
            self._body = self._fetch_from(self._downloaded)
        return bytes(self._body.read(_READ_BYTES))


class _SeekableDownload(io.RawIOBase):
    """A download that can seek, as a zip archive needs. Reading from a new position starts a new transfer."""

    def __init__(self, body: Any, size: int, fetch_from: Callable[[int], Any]) -> None:
        self._size = size
        self._fetch_from = fetch_from
        self._transfer = _Transfer(body, 0, fetch_from)
        self.position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self._size)[whence]
        return self.position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self.position >= self._size:
            return 0
        if self.position != self._transfer.position:
            self._restart(self.position)
        target = memoryview(buffer)
        piece = self._transfer.read(len(target))
        target[: len(piece)] = piece
        self.position += len(piece)
        return len(piece)

    def sha256(self) -> str:
        if self._transfer.start:
            self._restart(0)
        while self._transfer.position < self._size:
            self._transfer.read(BLOCK_BYTES)
        return self._transfer.digest.hexdigest()

    def close(self) -> None:
        self._transfer.stop()
        super().close()

    def _restart(self, start: int) -> None:
        self._transfer.stop()
        self._transfer = _Transfer(self._fetch_from(start), start, self._fetch_from)
