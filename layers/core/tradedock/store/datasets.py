"""The Parquet datasets in the outbox: where each table's rows are stored, and with which columns."""

from datetime import date
from typing import NamedTuple

from tradedock.formats.base import Format
from tradedock.formats.registry import FORMATS
from tradedock.model.rows import Column, Table
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission

SUBMISSION_ID = Column("submission_id", "text")


class Dataset(NamedTuple):
    """One Glue table. `output` is the name under which a submission's record lists its file."""

    name: str
    prefix: str
    output: str
    columns: tuple[Column, ...]

    def folder(self, firm: str, day: date) -> str:
        return f"{self.prefix}firm={firm}/date={day.isoformat()}/"

    def key(self, firm: str, day: date, submission_id: str) -> str:
        return f"{self.folder(firm, day)}{submission_id}.parquet"


def datasets_of(table: Table) -> list[Dataset]:
    """One dataset for the table, and a second one if the table has personal columns.

    Personal columns are stored under their own prefix, so that access to them can be granted separately. The
    two datasets join on `submission_id` and `line`.
    """
    public = [column for column in table.columns if not column.personal]
    datasets = [Dataset(table.name, f"tables/{table.name}/", "rows.parquet", (SUBMISSION_ID, *public))]
    if len(public) < len(table.columns):
        personal = [column for column in table.columns if column.personal or column.name == "line"]
        name, prefix = f"{table.name}_personal", f"personal/{table.name}/"
        datasets.append(Dataset(name, prefix, "personal.parquet", (SUBMISSION_ID, *personal)))
    return datasets


def replaced_dataset(dataset: Dataset) -> Dataset:
    """Where a file's rows go when a newer file replaces it."""
    return dataset._replace(name=f"{dataset.name}_replaced", prefix=f"{dataset.prefix[:-1]}_replaced/")


def datasets_in(format: Format) -> list[Dataset]:
    datasets = [dataset for table in format.tables() for dataset in datasets_of(table)]
    return [*datasets, *map(replaced_dataset, datasets)] if format.replaces_older_files else datasets


def present_key(stack: Stack, submission: Submission, name: str) -> str | None:
    """Where one of a submission's outputs is now. Its record has the key under which it was first written."""
    key = submission.outputs.get(name)
    format = FORMATS.get(submission.format or "")
    if key is None or format is None or not format.replaces_older_files:
        return key
    datasets = [dataset for dataset in datasets_in(format) if dataset.output == name]
    keys = (dataset.prefix + key[key.index("firm=") :] for dataset in datasets)
    return next((moved for moved in keys if stack.outbox.etag(moved)), key)


def all_datasets() -> list[Dataset]:
    return [dataset for format in FORMATS.values() for dataset in datasets_in(format)]
