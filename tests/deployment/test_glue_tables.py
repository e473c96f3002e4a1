"""What the functions write, read with DuckDB as the template tells Athena to read it."""

import duckdb
import pytest

from scripts import glue_tables
from tests.support.samples import sample
from tradedock.formats.registry import FORMATS
from tradedock.local.template import Template
from tradedock.store.datasets import all_datasets

TEMPLATE = Template()
DECLARED = [TEMPLATE.properties(name)["TableInput"] for name in TEMPLATE.of_type("AWS::Glue::Table")]
GLUE_NAMES = {"VARCHAR": "string"}


def parquet_in(dock):
    return {key: content for key, content in dock.objects().items() if key.endswith(".parquet")}


def declared_for(key):
    firm, day = (part.partition("=")[2] for part in key.split("/")[2:4])
    folder = f"s3://{TEMPLATE.name('Outbox')}/{key.rpartition('/')[0]}/"
    (table,) = (
        table
        for table in DECLARED
        if table["Parameters"]["storage.location.template"].replace("${firm}", firm).replace("${date}", day)
        == folder
    )
    return table


def test_the_template_is_up_to_date():
    template = glue_tables.TEMPLATE.read_text(encoding="utf-8")
    assert glue_tables.refreshed(template) == template, "run python scripts/glue_tables.py"


@pytest.mark.parametrize("dataset", all_datasets(), ids=lambda dataset: dataset.name)
def test_athena_can_tell_every_column_from_the_others_and_from_the_partitions(dataset):
    names = ["firm", "date", *(column.name for column in dataset.columns)]
    assert len(set(names)) == len(names)
    assert all(name.isidentifier() and name.islower() for name in names)


@pytest.mark.parametrize("format", FORMATS)
def test_files_lie_where_their_table_looks_and_have_its_columns(dock, tmp_path, format):
    submission = dock.drop(f"{format}/ABC/{sample(format).name}", sample(format).read_bytes())
    files = parquet_in(dock)
    assert len(files) == (2 if format == "ebs" else 1)
    assert set(files) <= set(submission.outputs.values())
    for key, content in files.items():
        path = tmp_path / "file.parquet"
        path.write_bytes(content)
        rows = duckdb.sql(f"from '{path}'")
        kinds = [GLUE_NAMES.get(str(kind), str(kind).lower()) for kind in rows.types]
        declared = declared_for(key)["StorageDescriptor"]["Columns"]
        assert list(zip(rows.columns, kinds, strict=True)) == [(c["Name"], c["Type"]) for c in declared]
        assert {row[0] for row in rows.fetchall()} == {submission.id}


@pytest.mark.parametrize("format", ["cs2", "ebs", "ehr"])
def test_a_rejected_file_adds_no_rows(dock, format):
    submission = dock.drop(
        f"{format}/ABC/{sample(format, 'faulty').name}", sample(format, "faulty").read_bytes()
    )
    assert (submission.status, parquet_in(dock)) == ("rejected", {})
