import csv
import json

import pytest

from tests.support import weeks
from tests.support.blotters import blotter_of, report_of, trade
from tradedock.cli.main import main


@pytest.fixture
def reconcile(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report.txt").write_bytes(report_of(trade(quantity=4), trade(quantity=6)))

    def run(booked, *options):
        (tmp_path / "blotter.csv").write_bytes(blotter_of(*booked))
        return main(["reconcile", "report.txt", "blotter.csv", *options]), *capsys.readouterr()

    return run


def test_no_break_is_status_0(reconcile):
    status, out, _ = reconcile([trade(time="10:00:30")], "--all")
    assert (status, out.splitlines()[0]) == (
        0,
        "matched: 10:00:00 BOT 10 KO 2024-06-21 62.50 C @ 1.20 (report lines 2, 3; blotter line 2)",
    )


def test_a_date_with_a_time_in_it_and_a_traders_words_for_the_side(reconcile):
    assert reconcile([trade(trade_date="3/15/2024 10:00 AM", time="", side="Buy to Open")])[0] == 0
    status, out, _ = reconcile([trade(trade_date="3/15/2024 11:00 AM", time="", side="BTO")])
    assert status == 1
    assert "time: report 10:00:00, blotter 11:00:00" in out


def test_a_break_is_status_1_and_is_written_in_every_form(reconcile, tmp_path):
    status, out, _ = reconcile([trade(time="10:00:30")], "--tolerance", "2.5", "--json", "-o", "breaks.csv")
    printed = json.loads(out)
    assert (status, printed["summary"]["differing"], printed["matched"]) == (1, 1, [])
    assert printed["breaks"][0]["differences"] == [
        {"field": "time", "report": "10:00:00", "blotter": "10:00:30"}
    ]
    [row] = csv.DictReader((tmp_path / "breaks.csv").read_text().splitlines())
    assert (row["fields"], row["quantity"], row["report_lines"]) == ("time", "10", "2 3")


def test_a_blotters_text_cannot_act_on_the_terminal(reconcile):
    _, _, err = reconcile([trade(symbol="\x1b[2J")])
    assert "symbol '\\x1b[2J' has a character other than printable ASCII" in err


@pytest.mark.parametrize(
    ("booked", "options", "cause"),
    [
        (trade(quantity="ten"), [], "blotter.csv has faults, so nothing was reconciled:\n  row 2, column 6"),
        (trade(), ["--tolerance=-1"], "must not be negative"),
        (trade(), ["-o", "blotter.csv"], "is also the input"),
    ],
)
def test_what_cannot_be_done_is_status_2(reconcile, booked, options, cause):
    status, out, err = reconcile([booked], *options)
    assert (status, out) == (2, "")
    assert cause in err


def test_patterns_come_first_and_then_only_a_few_breaks(tmp_path, capsys):
    trades = weeks.week(300)
    (tmp_path / "sheet").write_bytes(weeks.sheet_of([one for one in trades if one["branch"] != "10B"]))
    (tmp_path / "books").write_bytes(weeks.books_of(trades))
    words, count = (
        ["reconcile", str(tmp_path / "sheet"), str(tmp_path / "books")],
        sum(one["branch"] == "10B" for one in trades),
    )
    assert main(words) == 1
    printed = capsys.readouterr().out
    assert printed.startswith(f"pattern: All {count} trades of branch 10B are missing from the sheet\n")
    assert (printed.count("\nmissing from sheet: "), f"and {count - 10} more breaks" in printed) == (10, True)
    main([*words, "--all"])
    assert capsys.readouterr().out.count("\nmissing from sheet: ") == count
