"""Reads one upload's bytes, downloading and hashing ahead of the reader."""

import hashlib
import io
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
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
_BREAKS = (IncompleteReadError, ReadTimeoutError, ResponseStreamingError)
_RESUMPTIONS_IN_A_ROW = 3


class UploadReader:
    """An upload opened for reading. `notes` are its door's; `received_at` is when S3 took it."""

    def __init__(self, stack: Stack, upload: Upload) -> None:
        def fetch(**more: Any) -> Any:
            return stack.s3.get_object(
                Bucket=upload.bucket, Key=upload.key, VersionId=upload.version_id, **more
            )

        reply = fetch()
        self.size: int = reply["ContentLength"]
        self.received_at = reply["LastModified"]
        self.notes = UploadNotes.of(reply.get("Metadata", {}))
        self._download: _SeekableDownload | None = None
        self._sha256: str | None = None
        self.stream: IO[bytes]
        if self.size <= BLOCK_BYTES:
            content = reply["Body"].read()
            self.stream, self._sha256 = io.BytesIO(content), hashlib.sha256(content).hexdigest()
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
    def channel(self) -> str:
        return (self.notes.channel or "bucket")[:20]

    @property
    def encoding(self) -> str | None:
        """A door that was given text, not bytes, stores it as UTF-8 and says so."""
        return "utf-8" if self.notes.encoding == "utf-8" else None

    def sha256(self) -> str:
        """Of the bytes as stored. It reads whatever the check left unread, so ask after the check."""
        if self._sha256 is None and self._download is not None:
            self._sha256 = self._download.sha256()
        return str(self._sha256)


class _Transfer:
    """The object from `start` on, read by a thread a few blocks ahead."""

    def __init__(self, body: Any, start: int, fetch_from: Callable[[int], Any]) -> None:
        self.start = self.position = start
        self.digest = hashlib.sha256()
        self._body, self._fetch_from, self._downloaded = body, fetch_from, start
        self._blocks: queue.Queue[bytes | BaseException] = queue.Queue(_BLOCKS_AHEAD)
        self._block = memoryview(b"")
        self._stopped = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def take(self, size: int) -> memoryview:
        """Up to `size` bytes. The caller must not ask past the object's end."""
        if not self._block:
            block = self._blocks.get()
            if isinstance(block, BaseException) or not block:
                # Not an OSError, which a reader of archives would take for damage in the file.
                raise StoreError("the download broke off") from (block or None)
            self._block = memoryview(block)
        taken, self._block = self._block[:size], self._block[size:]
        self.position += len(taken)
        return taken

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
        """S3 drops a GET that sits unread, as one does while its run waits for a lease."""
        for _ in range(_RESUMPTIONS_IN_A_ROW):
            with suppress(*_BREAKS):
                return bytes(self._body.read(_READ_BYTES))
            self._body.close()
            self._body = self._fetch_from(self._downloaded)
        return bytes(self._body.read(_READ_BYTES))


class _SeekableDownload(io.RawIOBase):
    """Reading from somewhere else, as a zip archive needs, starts a new transfer."""

    def __init__(self, body: Any, size: int, fetch_from: Callable[[int], Any]) -> None:
        self._size = size
        self._fetch_from = fetch_from
        self._transfer = _Transfer(body, 0, fetch_from)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self._position >= self._size:
            return 0
        if self._position != self._transfer.position:
            self._restart(self._position)
        target = memoryview(buffer)
        taken = self._transfer.take(len(target))
        target[: len(taken)] = taken
        self._position += len(taken)
        return len(taken)

    def sha256(self) -> str:
        if self._transfer.start:
            self._restart(0)
        while self._transfer.position < self._size:
            self._transfer.take(BLOCK_BYTES)
        return self._transfer.digest.hexdigest()

    def close(self) -> None:
        self._transfer.stop()
        super().close()

    def _restart(self, start: int) -> None:
        self._transfer.stop()
        self._transfer = _Transfer(self._fetch_from(start), start, self._fetch_from)
