import json

import pytest

from tests.support.samples import SAMPLES
from tradedock.cli.main import main

TRADES = str(SAMPLES / "ebs/trades.csv")
HEADER = ["--submitting-broker", "1234", "--requestor", "r"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "answer.txt"


def test_header_options_reach_their_columns(out):
    options = (
        "--ebcdic --originator OR --sub-originator SU --submission-date 2017-03-02 "
        "--firm-request-number OURS --request-number THEIRS --creation-date 2017-03-01 --creation-time 08:30"
    )
    assert main(["build", "ebs", TRADES, "-o", str(out), *HEADER, *options.split()]) == 0
    text = out.read_text("cp037")
    assert text[16:33] == "OR  .SSU   030217"
    assert text[80:161] == f"01234{'OURS':35}17030108:30:00R{'THEIRS':25}1"


@pytest.mark.parametrize(
    ("request_", "within"),
    [
        ("--symbol KO --symbol PG --from 2017-02-14 --to 2017-02-20", 2),
        ("--symbol KO --expiration 2017-05-19 --call-put c --strike 42.50", 1),
        ("--symbol KO,PG --call-put call", 1),
        ("--account 7100245 --date 2017-02-21", 1),
        ("--primary-party XYZ", 0),
    ],
)
def test_build_and_check_take_the_same_request(out, capsys, request_, within):
    build = ["build", "ebs", TRADES, "-o", str(out), "--json", *HEADER]
    for words in ([*build, *request_.split()], build, ["check", str(out), "--json", *request_.split()]):
        assert main(words) == 0
    selected, _, checked = map(json.loads, capsys.readouterr().out.splitlines())
    assert (selected["summary"]["transactions"], checked["counts"]) == (within, {"EBS-REQUEST": 4 - within})


def test_a_misfit_is_status_1_and_names_row_and_column(out, tmp_path, capsys):
    trades = tmp_path / "trades.csv"
    trades.write_text((SAMPLES / "ebs/trades.csv").read_text().replace("87.86", "10087.86"))
    assert main(["build", "ebs", str(trades), "-o", str(out), *HEADER]) == 1
    assert f"{trades}:4:8: error EBS-CELL: Row 4: price '10087.86' is too large" in capsys.readouterr().out
    assert not out.exists()


def test_codes_may_be_given_in_a_traders_words(out, tmp_path):
    trades = tmp_path / "trades.csv"
    trades.write_text((SAMPLES / "ebs/trades.csv").read_text().replace(",sale,", ",Sell,"))
    assert main(["build", "ebs", str(trades), "-o", str(out), *HEADER, "--requestor", "finra"]) == 0
    records = out.read_text().splitlines()
    assert records[1][54] == "R"
    assert [record[67] for record in records if record[0] == "1"] == ["0", "3", "1", "1"]


def test_a_traders_b_is_not_filed_as_a_cancelled_sale(out, tmp_path, capsys):
    trades = tmp_path / "trades.csv"
    trades.write_text((SAMPLES / "ebs/trades.csv").read_text().replace(",buy,", ",B,"))
    assert main(["build", "ebs", str(trades), "-o", str(out), *HEADER]) == 1
    assert "Row 2: buy_sell 'B' may mean a buy" in capsys.readouterr().out


def test_one_date_and_a_range_do_not_mix(capsys):
    assert main(["check", TRADES, "--date", "2017-02-14", "--to", "2017-02-15"]) == 2
    assert "either --date, or --from and --to" in capsys.readouterr().err
