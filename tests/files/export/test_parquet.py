import threading

import duckdb
import pytest

from tradedock.files.export import parquet
from tradedock.files.export.arrow import to_arrow
from tradedock.files.export.parquet import ParquetWriter
from tradedock.model.rows import Column

NUMBER = Column("number", "integer")


def numbers(start, stop):
    return [to_arrow(NUMBER, list(range(start, stop)))[0]]


def encoders():
    return [thread for thread in threading.enumerate() if thread.name == "parquet"]


@pytest.fixture(autouse=True)
def small_row_groups(monkeypatch):
    monkeypatch.setattr(parquet, "GROUP_ROWS", 5000)


def test_small_batches_are_gathered_and_full_row_groups_leave_at_once(tmp_path):
    pieces = []
    writer = ParquetWriter([NUMBER], pieces.append)
    for start in range(0, 12_000, 100):
        writer.write(numbers(start, start + 100))
    early = sum(map(len, pieces))
    writer.finish()
    path = tmp_path / "numbers.parquet"
    path.write_bytes(b"".join(pieces))
    assert early > path.stat().st_size / 2
    groups = duckdb.sql(f"select row_group_num_rows from parquet_metadata('{path}')").fetchall()
    assert groups == [(5000,), (5000,), (2000,)]
    assert duckdb.sql(f"from '{path}'").fetchall() == [(number,) for number in range(12_000)]
    notes = duckdb.sql(f"select key, value from parquet_kv_metadata('{path}')").fetchall()
    assert notes == [(b"format_version", b"1")]


@pytest.mark.parametrize("rows", [1, 20_000])
def test_the_destinations_own_exception_comes_out_and_no_thread_is_left(rows):
    def full_disk(_):
        raise BlockingIOError("no room")

    def write_all():
        writer = ParquetWriter([NUMBER], full_disk)
        writer.write(numbers(0, rows))
        writer.finish()

    with pytest.raises(BlockingIOError, match="no room"):
        write_all()
    assert encoders() == []


def test_an_abandoned_file_gets_no_footer():
    pieces = []
    writer = ParquetWriter([NUMBER], pieces.append)
    writer.write(numbers(0, 10))
    writer.abandon()
    assert (pieces, encoders()) == ([], [])
