import random
import threading
from datetime import date
from decimal import Decimal

import duckdb
import pytest
from botocore.exceptions import ClientError

from tradedock.files.export import parquet
from tradedock.intake import outbox_rows
from tradedock.intake.outbox_rows import OutboxRows
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Column, Table
from tradedock.model.rules import FILE_LIMIT
from tradedock.store import bucket

TRADES = Table(
    "trades",
    (Column("line", "integer"), Column("price", "decimal", 2), Column("name", "text", personal=True)),
)
BATCH = {"line": [3, 9], "price": [Decimal("1.10"), None], "name": ["ANN", "BO"]}
RECEIVED = date(2024, 3, 4)
KEYS = {
    "rows.parquet": "tables/trades/firm=ABC/date=2024-03-04/S1.parquet",
    "personal.parquet": "personal/trades/firm=ABC/date=2024-03-04/S1.parquet",
}


def sink(dock, **report):
    return OutboxRows(dock.stack, "S1", VerdictBuilder(**{"firm": "ABC", **report}), RECEIVED)


def read(dock, key, tmp_path):
    path = tmp_path / "read.parquet"
    path.write_bytes(dock.stack.outbox.get(key))
    return duckdb.sql(f"from '{path}'").fetchall()


def nothing_is_left(dock):
    unfinished = dock.stack.s3.list_multipart_uploads(Bucket="outbox").get("Uploads", [])
    return not (dock.objects() or unfinished or any(t.name == "parquet" for t in threading.enumerate()))


@pytest.fixture
def long_batch(monkeypatch):
    """Enough rows for several row groups, each of several parts."""
    monkeypatch.setattr(parquet, "GROUP_ROWS", 3000)
    monkeypatch.setattr(bucket, "PART_BYTES", 20_000)
    monkeypatch.setattr("moto.s3.models.S3_UPLOAD_PART_MIN_SIZE", 1)
    chance = random.Random(1)
    names = [chance.randbytes(8).hex() for _ in range(7000)]
    return {"line": list(range(7000)), "price": [Decimal(1)] * 7000, "name": names}


def test_rows_show_only_once_published_with_personal_columns_apart(dock, tmp_path):
    rows = sink(dock)
    rows.write(TRADES, BATCH)
    assert dock.objects() == {}
    assert rows.publish() == KEYS
    rows.discard()
    assert read(dock, KEYS["rows.parquet"], tmp_path) == [("S1", 3, Decimal("1.10")), ("S1", 9, None)]
    assert read(dock, KEYS["personal.parquet"], tmp_path) == [("S1", 3, "ANN"), ("S1", 9, "BO")]


def test_the_partition_is_the_reports_own_day_and_may_be_of_no_firm(dock):
    rows = sink(dock, firm=None, day=date(2010, 4, 19))
    rows.write(TRADES, BATCH)
    assert rows.publish()["rows.parquet"] == "tables/trades/firm=_/date=2010-04-19/S1.parquet"


def test_no_rows_make_no_file(dock):
    rows = sink(dock)
    rows.write(TRADES, {name: [] for name in BATCH})
    assert rows.publish() == {}
    assert nothing_is_left(dock)


def test_a_retry_writes_the_same_bytes_in_the_same_place(dock, long_batch, tmp_path):
    def attempt():
        rows = sink(dock)
        rows.write(TRADES, long_batch)
        rows.publish()
        return dock.objects()

    assert attempt() == attempt()
    assert [name for *_, name in read(dock, KEYS["personal.parquet"], tmp_path)] == long_batch["name"]


def test_discarded_rows_leave_nothing_though_parts_were_sent(dock, long_batch):
    rows = sink(dock)
    rows.write(TRADES, long_batch)
    assert dock.stack.s3.list_multipart_uploads(Bucket="outbox")["Uploads"]
    rows.discard()
    assert nothing_is_left(dock)


def test_a_refused_part_comes_out_as_s3s_own_error(dock, long_batch, monkeypatch):
    def refuse(**_):
        raise ClientError({"Error": {"Code": "SlowDown"}}, "UploadPart")

    monkeypatch.setattr(dock.stack.s3, "upload_part", refuse)
    rows = sink(dock)
    with pytest.raises(ClientError, match="SlowDown"):
        rows.write(TRADES, long_batch)
    rows.discard()
    assert nothing_is_left(dock)


def test_a_number_that_does_not_fit_is_null_and_logged(dock, tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(outbox_rows.logger, "warning", lambda _, extra: warnings.append(extra))
    rows = sink(dock)
    rows.write(TRADES, {**BATCH, "price": [Decimal("1.105"), Decimal(2)]})
    rows.publish()
    assert [price for *_, price in read(dock, KEYS["rows.parquet"], tmp_path)] == [None, 2]
    assert warnings == [{"unfit": {"price": 1}}]


def test_rows_that_an_error_rules_out_are_dropped_at_once(dock, long_batch):
    builder = VerdictBuilder(firm="ABC")
    rows = OutboxRows(dock.stack, "S1", builder, RECEIVED)
    rows.only_if_accepted = True
    rows.write(TRADES, long_batch)
    builder.findings.add(FILE_LIMIT, "too long")
    rows.write(TRADES, long_batch)
    assert nothing_is_left(dock)
