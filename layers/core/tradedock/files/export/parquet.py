"""Streams Arrow arrays out as one Parquet file, in memory that does not grow with the file."""

import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from threading import Semaphore, Thread
from typing import IO, Any, cast

from arro3.core import Array, RecordBatch, RecordBatchReader
from arro3.io import write_parquet

from tradedock.files.export.arrow import schema_of, to_arrow
from tradedock.model.rows import PARQUET_FORMAT_VERSION, Batch, Column

GROUP_ROWS = 32_768  # A row group is held in memory, encoded, until it is full.
_PAGE_ROWS = 4096  # Each column's open page takes 8 bytes a row.
_DICTIONARY_BYTES = 16 << 10  # Small, so that a column of unique values soon gives up its dictionary.


class _Destination(io.RawIOBase):
    """The stream that arro3 writes to. It keeps any exception, since arro3 would pass on only its text."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self.failure: BaseException | None = None
        self.abandoned = False

    def write(self, content: Any) -> int:
        if not self.abandoned and self.failure is None:
            try:
                self._write(content)
            except BaseException as failure:
                self.failure = failure
        return len(content)


class ParquetWriter:
    """The same batches always give the same bytes. End with `finish` or `abandon`.

    arro3 pulls batches from an iterator, while a checker pushes them, so arro3 runs in its own thread. It
    holds the GIL as it encodes, so a queue of batches would gain nothing: `write` waits until its batch is
    encoded.
    """

    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        self._schema = schema_of(columns)
        self._destination = _Destination(write)
        self._batches: SimpleQueue[RecordBatch | None] = SimpleQueue()
        self._encoded = Semaphore(0)
        self._encoder = Thread(target=self._encode, name="parquet", daemon=True)
        self._encoder.start()

    def write(self, arrays: Sequence[Array]) -> None:
        self._raise_failure()
        self._batches.put(RecordBatch.from_arrays(arrays, schema=self._schema))
        self._encoded.acquire()
        self._raise_failure()

    def finish(self) -> None:
        self._stop()
        self._raise_failure()

    def abandon(self) -> None:
        """Writes nothing more. It does nothing after `finish`."""
        self._destination.abandoned = True
        self._stop()

    def _stop(self) -> None:
        self._batches.put(None)
        self._encoder.join()

    def _raise_failure(self) -> None:
        if self._destination.failure:
            self._stop()
            raise self._destination.failure

    def _pulled(self) -> Iterator[RecordBatch]:
        while (batch := self._batches.get()) is not None:
            yield batch
            del batch  # Otherwise it would stay in memory while the next batch is made.
            self._encoded.release()

    def _encode(self) -> None:
        try:
            # Plain and dictionary pages in Snappy suit every reader, and are the quickest to write.
            write_parquet(
                RecordBatchReader.from_batches(self._schema, self._pulled()),
                cast(IO[bytes], self._destination),
                compression="snappy",
                dictionary_page_size_limit=_DICTIONARY_BYTES,
                data_page_row_count_limit=_PAGE_ROWS,
                max_row_group_size=GROUP_ROWS,
                key_value_metadata={"format_version": str(PARQUET_FORMAT_VERSION)},
                skip_arrow_metadata=True,
            )
        except BaseException as failure:
            self._destination.failure = self._destination.failure or failure
        finally:
            self._encoded.release()


class BatchParquetWriter:
    """Takes batches of any kind of column to a `ParquetWriter`. `unfit` counts what `to_arrow` made null."""

    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        self.unfit: Counter[str] = Counter()
        self._columns, self._parquet = columns, ParquetWriter(columns, write)
        self.finish, self.abandon = self._parquet.finish, self._parquet.abandon

    def write(self, batch: Batch) -> None:
        arrays = []
        for column in self._columns:
            array, unfit = to_arrow(column, batch[column.name])
            arrays.append(array)
            self.unfit[column.name] += unfit
        self._parquet.write(arrays)
