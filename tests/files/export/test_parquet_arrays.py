"""The NumPy encoder, against arro3's writer, as three other readers see their files."""

import duckdb
import numpy as np
import polars as pl
import pytest
from arro3.io import read_parquet

from tradedock.files.export import parquet_arrays
from tradedock.files.export.parquet import BatchParquetWriter
from tradedock.files.export.parquet_arrays import ArrayParquetWriter
from tradedock.model.rows import NULL, Coded, Column

WIDTHS = (1, 2, 3, 4, 8, 9, 30)
COLUMNS = [
    *(Column(kind, kind) for kind in ("integer", "boolean", "date", "timestamp")),
    Column("narrow", "integer"),
    Column("decimal", "decimal", 4),
    *(Column(name, "text") for name in ("coded", "mixed", *(f"text{width}" for width in WIDTHS))),
]


def batch(chance, rows, distinct, nulls):
    def drawn(pool, null):
        values = pool[chance.integers(0, len(pool), rows)]
        values[chance.random(rows) < nulls] = null
        return values

    def numbers(limit):
        return drawn(np.random.default_rng(0).integers(-limit, limit, distinct), NULL)

    def texts(width, characters=b"  ABCDEFGHIJKLMNOPQRSTUVWXYZ~"):
        letters = np.random.default_rng(0).choice(np.frombuffer(characters, np.uint8), (distinct, width))
        return drawn(letters.view(f"S{width}").ravel(), b" " * chance.integers(width + 1))

    def coded():
        labels = [None, "\xe9t\xe9", *map(str, chance.integers(0, 99, min(distinct, 200)))]
        return Coded(drawn(np.arange(len(labels) - 1, dtype=np.uint8), 0), labels)

    return {
        "integer": numbers(2**63 - 1),
        "narrow": numbers(distinct),
        "decimal": numbers(2 * 10**18),
        "boolean": numbers(9) > 0,
        "date": numbers(30_000).view("M8[D]"),
        "timestamp": numbers(10**15).view("M8[us]"),
        "coded": coded(),
        "mixed": coded() if chance.random() < 0.5 else texts(5, b" ab\xe9"),
        **{f"text{width}": texts(width) for width in WIDTHS},
    }


def written(writer_class, columns, batches, path):
    with path.open("wb") as file:
        writer = writer_class(columns, file.write)
        for each in batches:
            writer.write(each)
        writer.finish()
    return +writer.unfit


@pytest.mark.parametrize(
    ("rows", "distinct", "nulls"),
    [(1, 1, 0), (9, 2, 1), (700, 1, 0), (701, 3, 0.3), (500, 20, 0), (999, 600, 0.01), (1100, 50_000, 0.002)],
)
def test_every_reader_finds_the_schema_values_and_bounds_that_arro3_writes(
    rows, distinct, nulls, tmp_path, monkeypatch
):
    monkeypatch.setattr(parquet_arrays, "GROUP_BYTES", 150 * rows)
    chance, ours, theirs = np.random.default_rng(rows), tmp_path / "ours", tmp_path / "theirs"
    batches = [batch(chance, rows, distinct, nulls) for _ in range(5)]
    unfit = written(ArrayParquetWriter, COLUMNS, batches, ours)
    assert unfit == written(BatchParquetWriter, COLUMNS, batches, theirs)
    wanted = pl.read_parquet(theirs)
    assert pl.read_parquet(ours).equals(wanted)
    assert pl.DataFrame(read_parquet(ours).read_all()).equals(wanted)
    for query in (
        "from read_parquet('{}')",
        "select * exclude (file_name) from parquet_schema('{}')",
        "select key, value from parquet_kv_metadata('{}')",
    ):
        assert duckdb.sql(query.format(ours)).fetchall() == duckdb.sql(query.format(theirs)).fetchall()
    written(BatchParquetWriter, COLUMNS, batches[:2], theirs)
    first_group = (
        "select stats_min_value, stats_max_value, stats_null_count from parquet_metadata('{}') "
        "where row_group_id = 0"
    ).format
    assert duckdb.sql(first_group(ours)).fetchall() == duckdb.sql(first_group(theirs)).fetchall()


@pytest.mark.parametrize("distinct", [2**bits + 1 for bits in range(18)])
def test_a_dictionary_may_have_any_size(distinct, tmp_path):
    values = np.concatenate([np.zeros(20, np.int64), np.arange(distinct)])
    written(ArrayParquetWriter, COLUMNS[:1], [{"integer": values}], tmp_path / "ours")
    assert np.array_equal(pl.read_parquet(tmp_path / "ours")["integer"].to_numpy(), values)
