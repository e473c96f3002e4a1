"""Streams a file's rows to the outbox as Parquet. They are not visible until they are published."""

from collections import Counter
from contextlib import ExitStack
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from tradedock.intake.telemetry import logger
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Batch, Coded, Table, Values, row_count
from tradedock.store.bucket import ObjectWriter
from tradedock.store.datasets import SUBMISSION_ID, Dataset, datasets_of
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM

if TYPE_CHECKING:
    from tradedock.files.export.parquet import BatchParquetWriter
    from tradedock.files.export.parquet_arrays import ArrayParquetWriter

PARQUET = "application/vnd.apache.parquet"


class _ParquetObject(NamedTuple):
    dataset: Dataset
    parquet: "ArrayParquetWriter | BatchParquetWriter"
    writer: ObjectWriter


class OutboxRows:
    """A `RowSink` that writes to the outbox.

    Rows are partitioned by the builder's firm and day, or by the day of receipt if the builder has no day. An
    object's key depends only on the submission, so a retry replaces its rows and never duplicates them.

    A processor that publishes the rows `only_if_accepted` can say so, and then none is kept after an error.
    """

    def __init__(
        self,
        stack: Stack,
        submission_id: str,
        builder: VerdictBuilder,
        received_on: date,
        *,
        in_arrays: bool = False,
    ) -> None:
        self.only_if_accepted = False
        self._in_arrays = in_arrays
        self._stack = stack
        self._submission_id = submission_id
        self._builder = builder
        self._received_on = received_on
        self._files: list[_ParquetObject] = []
        self._cleanup = ExitStack()

    def write(self, table: Table, batch: Batch) -> None:
        if self.only_if_accepted and self._builder.findings.has_error:
            self.discard()
        elif count := row_count(batch):
            if not self._files:
                self._files = [self._open(dataset) for dataset in datasets_of(table)]
            batch = {**batch, SUBMISSION_ID.name: self._ids(count)}
            for _, parquet, _ in self._files:
                parquet.write(batch)

    def publish(self) -> dict[str, str]:
        """Makes the rows visible, and returns their keys by output name."""
        # The personal columns are published first, so that every visible row has them.
        for _, parquet, writer in reversed(self._files):
            parquet.finish()
            writer.commit()
        # Adding counters drops the columns whose count is zero.
        if unfit := sum((parquet.unfit for _, parquet, _ in self._files), Counter[str]()):
            logger.warning(
                "numbers that do not fit their columns were stored as null", extra={"unfit": unfit}
            )
        return {dataset.output: writer.key for dataset, _, writer in self._files}

    def discard(self) -> None:
        """Drops what has not been published."""
        self._files = []
        self._cleanup.close()

    def _ids(self, count: int) -> Values:
        if not self._in_arrays:
            return [self._submission_id] * count
        import numpy as np

        return Coded(np.zeros(count, np.uint8), [self._submission_id])

    def _open(self, dataset: Dataset) -> _ParquetObject:
        """One writer needs NumPy and the other Arrow, so each function imports only the one that it uses."""
        firm = self._builder.firm or NO_FIRM
        day = self._builder.day or self._received_on
        writer = self._stack.outbox.writer(dataset.key(firm, day, self._submission_id), PARQUET)
        self._cleanup.callback(writer.discard)
        if self._in_arrays:
            from tradedock.files.export.parquet_arrays import ArrayParquetWriter

            return _ParquetObject(dataset, ArrayParquetWriter(dataset.columns, writer.write), writer)
        from tradedock.files.export.parquet import BatchParquetWriter

        parquet = BatchParquetWriter(dataset.columns, writer.write)
        self._cleanup.callback(parquet.abandon)
        return _ParquetObject(dataset, parquet, writer)
