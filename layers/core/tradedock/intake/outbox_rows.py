"""Streams a file's rows to the outbox as Parquet, unseen until they are published."""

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
    upload: ObjectWriter


class OutboxRows:
    """A `RowSink`. The partition is the report's firm, and its day or else the day of receipt.

    A file's key follows from the submission alone, so a retry replaces its rows and never adds to them.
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
            self._files = self._files or [self._open(dataset) for dataset in datasets_of(table)]
            for dataset, parquet, _ in self._files:
                parquet.write([self._array(column, batch, count) for column in dataset.columns])

    def publish(self) -> dict[str, str]:
        """Makes the rows visible, and returns their keys by output name."""
        # Personal rows go first, so that no visible row lacks its other half.
        for _, parquet, upload in reversed(self._files):
            parquet.finish()
            upload.commit()
        if unfit := +self._unfit:
            logger.warning(
                "numbers that do not fit their columns were stored as null", extra={"unfit": unfit}
            )
        return {dataset.output: upload.key for dataset, _, upload in self._files}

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
        firm, day = self._builder.firm or NO_FIRM, self._builder.day or self._received_on
        upload = self._stack.outbox.writer(dataset.key(firm, day, self._submission_id), PARQUET)
        self._cleanup.callback(upload.discard)
        parquet = ParquetWriter(dataset.columns, upload.write)
        self._cleanup.callback(parquet.abandon)
        return _ParquetObject(dataset, parquet, upload)
