import csv

import pytest

import tradedock
from tests.support.ebs import MOVED, check, content, equity, faults, moved, option, put, sheet
from tests.support.samples import sample
from tradedock import BlueSheetHeader, InputError
from tradedock.cli.main import main

START = 'name = "Test"\nextends = "2012"\n'
OF_2021 = {"created": "210514"}


@pytest.mark.parametrize(
    ("created", "requestor", "exchange", "codes"),
    [
        ("131231", "L", "3", ["EBS-CODE", "EBS-CODE"]),
        ("140101", "L", "3", ["EBS-EDITION", "EBS-EDITION"]),
        ("210514", "?", "a", ["EBS-CODE", "EBS-CODE"]),
        *(("210514", requestor, "8", []) for requestor in "4578"),
    ],
)
def test_a_code_that_may_be_newer_than_the_list_is_only_a_warning(created, requestor, exchange, codes):
    trade = option(exchange=exchange, trade_date="131230", settlement_date="131231")
    assert [code for *_, code in faults(sheet(trade, created=created, requestor=requestor))] == codes


def test_such_a_code_is_converted_and_built_again(tmp_path):
    original = content(sheet(equity(exchange="3"), requestor="9"))
    assert tradedock.convert(original, tmp_path / "rows.csv", unmask=True).accepted
    verdict = tradedock.build_ebs(tmp_path / "rows.csv", tmp_path / "again", header_from=original)
    assert (verdict.counts, (tmp_path / "again").read_bytes()) == ({"EBS-EDITION": 2}, original)


@pytest.mark.parametrize("chunk_bytes", [None, 100])
def test_a_file_whose_exchange_has_moved_is_accepted_with_one_warning(chunk_bytes):
    zero = moved("A", account="B")
    zero[0], zero[4] = put(zero[0], 79, "0"), put(zero[4], 80, "X")
    verdict = check(sheet(moved("A"), moved("MEMX"), zero, **OF_2021), chunk_bytes=chunk_bytes)
    [finding] = verdict.findings
    assert (verdict.status, verdict.skipped, finding.code) == ("accepted", ["exchange"], "EBS-EDITION")
    assert "spare columns: record 5, column 80; record 7, columns 58-61." in finding.message
    assert "tradedock editions print" in finding.message


@pytest.mark.parametrize("chunk_bytes", [None, 100])
def test_one_exchange_in_column_79_shows_that_it_has_not_moved(chunk_bytes, tmp_path):
    lines = sheet(moved("A"), moved("B"), equity(), **OF_2021)
    verdict = check(lines, chunk_bytes=chunk_bytes, findings=tmp_path / "all.csv")
    found = [(3, "EBS-REQUIRED"), (8, "EBS-PADDING"), (9, "EBS-REQUIRED"), (14, "EBS-PADDING")]
    assert ([(each.line, each.code) for each in verdict.findings], verdict.skipped) == (found, [])
    with (tmp_path / "all.csv").open() as listed:
        assert [(int(row["line"]), row["code"]) for row in csv.DictReader(listed)] == found


def test_a_blank_exchange_is_an_error_before_it_moved():
    assert faults(sheet(equity(exchange=""), created="201129")) == [(3, "exchange", "EBS-REQUIRED")]


def test_an_edition_file_is_strict():
    lines = sheet(moved("A"), moved("MEMZ"), moved("A", account="B")[:5], created="210514", requestor="L")
    assert faults(lines, edition=MOVED) == [
        (2, "requestor", "EBS-CODE"),
        (14, "exchange", "EBS-CODE"),
        (15, None, "EBS-PARTIES"),
        (15, None, "EBS-REQUIRED"),
    ]


def test_the_rules_skip_a_market_of_which_the_edition_says_nothing():
    trades = [moved(code, execution_time="020000", trade_date="170212") for code in ("A", "MEMX")]
    assert faults(sheet(*trades), edition=MOVED) == [
        (9, "trade_date", "EBS-CALENDAR"),
        (13, "execution_time", "EBS-HOURS"),
    ]


def test_the_printed_edition_reads_a_file_as_the_built_in_one_does(capfd):
    assert main(["editions", "print"]) == 0
    verdict = tradedock.check(sample("ebs", "faulty"), edition=capfd.readouterr().out.encode())
    assert verdict.summary["edition"] == "2012"
    assert verdict.findings == tradedock.check(sample("ebs", "faulty")).findings


LATER = b"""\
name = "Later"
extends = "2012"
[fields]
requestor = { columns = [71, 74] }
exchange = { record = 7, columns = [58, 61] }
broker_dealer = { record = 5, columns = [80, 80] }
price = { columns = [69, 80] }
account_opened = { record = 7, columns = [62, 69], pattern = "YYYYMMDD" }
fee = { record = 7, columns = [70, 75], type = "number", decimals = 2, signed = true }
trader = { record = 7, columns = [76, 80], personal = true }
urgent = { record = 5, columns = [78, 79] }
style = { record = 6, columns = [31, 31], presence = "required" }
[codes]
requestor = { FNRA = "FINRA" }
exchange = { MEMX = { name = "Members Exchange", also = "MX" } }
urgent = { Y = "yes", NO = "no" }
buy_sell = { 0 = "buy", 2 = "short sale", 3 = "buy open", 7 = "short sale exempt", 8 = "exercise" }
"""
LATER_TRADES = """\
ticker,trade_date,quantity,buy_sell,price,exchange,address1,transaction_type,account,account_opened,fee,trader,urgent,style
KO,2021-05-10,100,sell short exempt,12345.5,MX,PAT,A,A1,1965-03-01,-1.25,ZQX,no,
KO,2021-05-10,100,8,50,MEMX,PAT,A,A2,,3,,Y,
KO 210618C00050000,2021-05-10,1,buy to open,2,Members Exchange,PAT,C,A1,,,,,E
"""


def test_an_edition_drives_building_converting_reconciling_and_repairing(tmp_path):
    built, rows, again = (tmp_path / name for name in ("built", "rows.csv", "again"))
    header = BlueSheetHeader(submitting_broker="1234", requestor="FINRA")
    assert tradedock.build_ebs(LATER_TRADES.encode(), built, header=header, edition=LATER).accepted
    lines = built.read_text().splitlines()
    assert (lines[1][54], lines[1][70:74], lines[2][67:], lines[8][67]) == (" ", "FNRA", "7012345500000", "8")
    assert (lines[6][77:], lines[7][57:], lines[19][30]) == ("NO ", "MEMX1965030100012NZQX  ", "E")

    tradedock.convert(built, rows, edition=LATER)
    first = next(csv.DictReader(rows.read_text().splitlines()))
    shown = [first[name] for name in ("exchange_name", "account_opened", "fee", "trader", "buy_sell_name")]
    assert shown == ["Members Exchange", "1965-03-01", "-1.25", "****", "short sale exempt"]
    tradedock.convert(built, rows, edition=LATER, unmask=True)
    tradedock.build_ebs(rows, again, header_from=built, edition=LATER)
    assert again.read_bytes() == built.read_bytes()

    assert tradedock.repair(built, again, edition=LATER, replace={"trader": {"ZQX": "QZ"}}).verdict.accepted
    for books in (LATER_TRADES.encode(), built):
        [entry] = tradedock.reconcile(again, books, edition=LATER).breaks()
        assert entry.differences == [("trader", "****", "****")]


def test_building_by_the_old_layout_says_that_the_exchange_has_moved(tmp_path):
    def notes(**options):
        header = BlueSheetHeader(submitting_broker="1234", requestor="R")
        trades = LATER_TRADES.splitlines()[0] + "\nKO,2021-05-10,100,buy,50,NYSE,PAT,A,A2,,,,,"
        return tradedock.build_ebs(trades.encode(), tmp_path / "out", header=header, **options).import_report[
            "notes"
        ]

    assert "give --edition" in str(notes())
    assert "give --edition" not in str(notes(edition=MOVED))


# fmt: off
FAULTY = {
    "name = ": "Invalid value",
    'extends = "2012"': "name is missing",
    'name = "x"': 'fields.header_submitting_broker is missing. To change only a part, add the line extends',
    'name = "x"\nextends = "2020"': 'extends must be "2012"',
    START + "field = 1": "field is not a key here",
    START + "fields = 1": "fields must be a table",
    START + "fields.exchange = 7": "fields.exchange must be a table",
    START + "fields.exchange.column = 7": "fields.exchange.column is not a key here",
    START + "fields.exchange.record = 8": "fields.exchange.record must be a number from 1 to 7",
    START + "fields.exchange.record = 2": "exchange (columns 79-79) and tin1_type (columns 79-79) overlap",
    START + "fields.exchange.record = 6": "cannot move a field into or out of record 6",
    START + 'fields.exchange.record = "header"': "cannot move a field into or out of the header",
    START + "fields.exchange.columns = [79, 81]": "fields.exchange.columns must be the first and the last",
    START + "fields.exchange.columns = [63, 58]": "fields.exchange.columns must be the first and the last",
    START + 'fields.exchange.columns = "58-63"': "fields.exchange.columns must be the first and the last",
    START + 'fields.price.type = "text"': "fields.price.type cannot be changed",
    START + "fields.tin1.personal = false": "fields.tin1.personal must stay true",
    START + "fields.cusip.columns = [10, 18]": "fields.cusip.columns must span at least 12",
    START + "fields.strike_decimals.columns = [25, 32]": "must span at most 6",
    START + "fields.quantity = { record = 7, columns = [58, 80] }": "must span 1 to 18 columns",
    START + "fields.trade_date = { record = 7, columns = [58, 65] }": "is not as wide as its pattern",
    START + "fields.creation_date.columns = [71, 76]": "fields.creation_date cannot be moved",
    START + "fields.exchnage.columns = [58, 63]": "is no built-in field; did you mean exchange?",
    START + "fields.venue.columns = [58, 63]": "fields.venue.record must be a number",
    START + 'codes.buy_sell = { B = "buy", S = "sell" }': "buy_sell.B must keep the meaning 'cancel sale'",
    START + "fields.line = { record = 7, columns = [58, 63] }": "uses for something else",
    START + 'fields."=a" = { record = 7, columns = [58, 63] }': "is no name for a field",
    START + 'fields.a = { record = 7, columns = [58, 63], type = "code" }': "but has no list of codes",
    START + "fields.a = { record = 7, columns = [58, 63], decimals = 2 }": "only for a field of the type",
    START + 'codes.venue.A = "NYSE"': "codes.venue is for a field that the edition does not have",
    START + "codes.exchange = {}": "codes.exchange must have 1 to 120 codes",
    START + 'codes.exchange.MEMX = "Members"': "has the code 'MEMX', which is wider than columns 79-79",
    START + 'codes.exchange.a = "NYSE"': "codes.exchange.a is no code",
    START + "codes.exchange.A = 1": "codes.exchange.A must be text in quotes",
    START + 'codes.exchange.A = { name = "x", stocks = "9-4" }': "A.stocks must be true, or hours",
    START + 'codes.option_type.AB = "x"': "which is wider than transaction_type",
}
# fmt: on


@pytest.mark.parametrize("text", FAULTY)
def test_a_faulty_edition_file_gets_one_error_and_nothing_is_written(text, tmp_path, capsys):
    edition = tmp_path / "edition.toml"
    edition.write_text(text)
    assert (
        main(["convert", str(sample("ebs")), "-o", str(tmp_path / "rows.csv"), "--edition", str(edition)])
        == 2
    )
    [line] = "".join(capsys.readouterr()).splitlines()
    assert line.startswith(f"tradedock: the edition file {edition} cannot be used: ")
    assert FAULTY[text] in line
    assert list(tmp_path.iterdir()) == [edition]


def test_an_edition_file_may_be_saved_by_windows_and_is_not_used_for_another_format():
    assert faults(sheet(moved("MEMX")), edition=MOVED.decode().replace("\n", "\r\n").encode("utf-16")) == []
    assert tradedock.check(sample("ehr"), edition=MOVED).counts == {"FILE-OPTION": 1}
    with pytest.raises(InputError, match="the argument 'edition' must be a path"):
        tradedock.check(sample("ebs"), edition=2020)
