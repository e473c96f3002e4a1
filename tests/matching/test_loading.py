"""Reading the two sides at the same time must give what reading them in turn gives."""

from itertools import repeat

import pytest

from tests.support.samples import SAMPLES, sample
from tradedock import InputError, reconcile
from tradedock.files import read_ahead, source
from tradedock.files.spreadsheet import csv_grid
from tradedock.formats.ehr.layout import TRADES
from tradedock.formats.ehr.scheme import empty_books
from tradedock.matching.loading import ReportSide, load_sides


def outcome_of(report, books):
    try:
        outcome = reconcile(report, books)
    except InputError as error:
        return str(error)
    return outcome.summary, [*outcome.breaks(), *outcome.matched()], outcome.warnings, outcome.import_report


@pytest.mark.parametrize("has_second_core", [True, False])
@pytest.mark.parametrize("kind", ["good", "faulty"])
@pytest.mark.parametrize("more", [b"", b"\n" * 300 + b"1,2\n"])
@pytest.mark.parametrize(("format", "table"), [("ehr", "blotter.csv"), ("ebs", "trades.csv")])
def test_the_outcome_or_the_error_is_the_same(monkeypatch, format, table, more, kind, has_second_core):
    monkeypatch.setattr(csv_grid, "BLOCK_BYTES", 200)
    monkeypatch.setattr(read_ahead, "_has_second_core", lambda: has_second_core)
    files = sample(format, kind), (SAMPLES / format / table).read_bytes() + more
    in_turn = outcome_of(*files)
    monkeypatch.setattr(source, "_READ_AHEAD_FROM", 0)
    assert outcome_of(*files) == in_turn
    assert isinstance(in_turn, str) == (kind == "faulty" or bool(more))


def test_an_interruption_does_not_wait_for_the_end_of_the_report():
    def endless(sink):
        for batch in repeat({column.name: [] for column in TRADES.columns}):
            sink.write(TRADES, batch)

    def interrupted():
        raise KeyboardInterrupt
        yield

    with pytest.raises(KeyboardInterrupt):
        load_sides(empty_books(), ReportSide(endless, suits_a_thread=True), interrupted())
