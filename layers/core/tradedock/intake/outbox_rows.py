"""Streams a file's rows to the outbox as Parquet. They are not visible until they are published."""

from collections import Counter
from contextlib import ExitStack
from datetime import date
from typing import NamedTuple

from arro3.core import Array

from tradedock.files.export.arrow import repeated, to_arrow
from tradedock.files.export.parquet import ParquetWriter
from tradedock.intake.telemetry import logger
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Batch, Column, Table, row_count
from tradedock.store.bucket import ObjectWriter
from tradedock.store.datasets import SUBMISSION_ID, Dataset, datasets_of
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM

PARQUET = "application/vnd.apache.parquet"


class _ParquetObject(NamedTuple):
    dataset: Dataset
    parquet: ParquetWriter
    writer: ObjectWriter


class OutboxRows:
    """A `RowSink` that writes to the outbox.

    Rows are partitioned by the builder's firm and day, or by the day of receipt if the builder has no day. An
    object's key depends only on the submission, so a retry replaces its rows and never duplicates them.
    """

    def __init__(self, stack: Stack, submission_id: str, builder: VerdictBuilder, received_on: date) -> None:
        self._stack = stack
        self._submission_id = submission_id
        self._builder = builder
        self._received_on = received_on
        self._files: list[_ParquetObject] = []
        self._unfit: Counter[str] = Counter()
        self._cleanup = ExitStack()

    def write(self, table: Table, batch: Batch) -> None:
        if count := row_count(batch):
            if not self._files:
                self._files = [self._open(dataset) for dataset in datasets_of(table)]
            for dataset, parquet, _ in self._files:
                parquet.write([self._array(column, batch, count) for column in dataset.columns])

    def publish(self) -> dict[str, str]:
        """Makes the rows visible, and returns their keys by output name."""
        # The personal columns are published first, so that every visible row has them.
        for _, parquet, writer in reversed(self._files):
            parquet.finish()
            writer.commit()
        if unfit := +self._unfit:  # Unary plus drops the columns whose count is zero.
            logger.warning(
                "numbers that do not fit their columns were stored as null", extra={"unfit": unfit}
            )
        return {dataset.output: writer.key for dataset, _, writer in self._files}

    def discard(self) -> None:
        """Drops what has not been published."""
        self._files = []
        self._unfit.clear()
        self._cleanup.close()

    def _array(self, column: Column, batch: Batch, count: int) -> Array:
        if column is SUBMISSION_ID:
            return repeated(self._submission_id, count)
        array, unfit = to_arrow(column, batch[column.name])
        self._unfit[column.name] += unfit
        return array

    def _open(self, dataset: Dataset) -> _ParquetObject:
        firm = self._builder.firm or NO_FIRM
        day = self._builder.day or self._received_on
        writer = self._stack.outbox.writer(dataset.key(firm, day, self._submission_id), PARQUET)
        self._cleanup.callback(writer.discard)
        parquet = ParquetWriter(dataset.columns, writer.write)
        self._cleanup.callback(parquet.abandon)
        return _ParquetObject(dataset, parquet, writer)
