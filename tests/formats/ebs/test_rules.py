from functools import partial

import pytest

from tests.support.ebs import PLACES, check, equity, faults, option, put, sheet
from tradedock.formats.ebs.rules import first_seen
from tradedock.operations.rules import rules

OLD = {
    "trade_date": "090213",
    "settlement_date": "090217",
    "account_opened": "050101",
    "transaction_type": "C",
    "exchange": "B",
}
OLD_OPTION = {**OLD, "ticker": "KO EH", "cusip": "", "buy_sell": "3", "net_amount": "00000121860000"}

stranger = partial(equity, account="7100999")
later = partial(equity, trade_date="170214")
free = partial(equity, net_amount="0" * 14)
name_only = partial(equity, address3="", address_lines="1")

# fmt: off
ONE_FAULT = [  # how the transaction is made, the field, its content, the code
    (equity, "ticker", "", "EBS-REQUIRED"), (equity, "trade_date", "", "EBS-REQUIRED"),
    (equity, "submitting_broker", "", "EBS-REQUIRED"), (equity, "address1", "", "EBS-REQUIRED"),
    (equity, "transaction_type", "", "EBS-REQUIRED"), (option, "strike_dollars", "", "EBS-REQUIRED"),
    (option, "ticker", "", "EBS-REQUIRED"),
    (equity, "cusip", "", "EBS-BLANK"), (equity, "cusip", "000000000", "EBS-BLANK"),
    (equity, "opposing_broker", "0000", "EBS-BLANK"), (equity, "tin1", "000000000", "EBS-BLANK"),
    (equity, "account_opened", "000000", "EBS-BLANK"),
    (equity, "zip", "00000", "EBS-BLANK"), (equity, "execution_time", "", "EBS-BLANK"),
    (equity, "quantity", "         300", "EBS-NUMBER"), (equity, "price", "0040.62000", "EBS-NUMBER"),
    (equity, "net_amount", "-000000121959N", "EBS-NUMBER"),
    (equity, "net_amount", "0000000121959S", "EBS-NUMBER"),
    (equity, "tin2", "12345", "EBS-NUMBER"), (equity, "address_lines", "X", "EBS-NUMBER"),
    (option, "strike_decimals", "5", "EBS-NUMBER"),
    (equity, "trade_date", "170229", "EBS-DATE"), (equity, "trade_date", "000000", "EBS-DATE"),
    (equity, "settlement_date", "171301", "EBS-DATE"), (option, "expiration_date", "170431", "EBS-DATE"),
    (equity, "execution_time", "240000", "EBS-TIME"), (option, "execution_time", "086000", "EBS-TIME"),
    (equity, "buy_sell", "7", "EBS-CODE"), (equity, "exchange", "?", "EBS-CODE"),
    (equity, "exchange", "a", "EBS-CODE"), (option, "call_put", "X", "EBS-CODE"),
    (equity, "average_price", "3", "EBS-CODE"), (equity, "ltid_qualifier", "X", "EBS-CODE"),
    (equity, "employer", "A\tB", "EBS-CHARACTER"), (equity, "quantity", "00000000030\0", "EBS-CHARACTER"),
    (option, "ticker", "OPTION\x7fX", "EBS-CHARACTER"),
    (equity, "short_name", "Testcase", "EBS-CASE"), (equity, "state", "nj", "EBS-CASE"),
    (option, "ticker", "OptionXX", "EBS-CASE"),
    (equity, "submitting_broker", "2234", "EBS-BROKER"),
    (equity, "buy_sell", "6", "EBS-OPTION"), (equity, "buy_sell", "D", "EBS-OPTION"),
    (later, "cusip", "191216101", "EBS-CUSIP"), (later, "cusip", "19121610", "EBS-CUSIP"),
    (option, "cusip", "US1912161007", "EBS-CUSIP"),
    (equity, "transaction_type", "F", "EBS-TYPE"), (option, "transaction_type", "A", "EBS-TYPE"),
    (equity, "ltid1", "1234567", "EBS-LTID"), (equity, "ltid2", "12345678-", "EBS-LTID"),
    (equity, "ltid3", "ULT", "EBS-LTID"),
    (equity, "state", "ON", "EBS-ADDRESS"), (equity, "zip", "M5H 2N2", "EBS-ADDRESS"),
    (equity, "zip", "0710", "EBS-ADDRESS"), (equity, "address_lines", "2", "EBS-ADDRESS"),
    (equity, "trade_date", "170302", "EBS-CHRONOLOGY"),
    (equity, "settlement_date", "170212", "EBS-CHRONOLOGY"),
    (equity, "account_opened", "170214", "EBS-CHRONOLOGY"),
    (option, "expiration_date", "170213", "EBS-CHRONOLOGY"),
    (equity, "account_opened", "321231", "EBS-CHRONOLOGY"),
    (option, "execution_time", "092959", "EBS-HOURS"),
    (equity, "address1", "PRIVACY PROTECTED", "EBS-PLACEHOLDER"),
    (equity, "short_name", "XXXXX XXX", "EBS-PLACEHOLDER"),
    (stranger, "tin1", "999999999", "EBS-PLACEHOLDER"),
    (equity, "exchange", "3", "EBS-EDITION"), (option, "ticker", "KO", "EBS-OPTION"),
    (option, "buy_sell", "0", "EBS-SIDE"), (option, "buy_sell", "C", "EBS-SIDE"),
    (equity, "exchange", "J", "EBS-VENUE"), (equity, "exchange", "8", "EBS-VENUE"),
    (option, "exchange", "Q", "EBS-VENUE"), (option, "exchange", "A", "EBS-VENUE"),
    (equity, "execution_time", "065959", "EBS-HOURS"), (equity, "execution_time", "183001", "EBS-HOURS"),
    (option, "execution_time", "170001", "EBS-HOURS"),
    (equity, "trade_date", "170212", "EBS-CALENDAR"), (equity, "trade_date", "170116", "EBS-CALENDAR"),
    (equity, "settlement_date", "170415", "EBS-CALENDAR"),
    (equity, "ticker", "PG", "EBS-SECURITY"), (equity, "cusip", "742718109", "EBS-SECURITY"),
    (equity, "tin1", "900010246", "EBS-ACCOUNT"), (equity, "tin1_type", "2", "EBS-ACCOUNT"),
    (equity, "average_price", "2", "EBS-ACCOUNT"),
    (stranger, "tin1", "000120034", "EBS-TIN"), (stranger, "tin1", "666120034", "EBS-TIN"),
    (stranger, "tin1", "123000034", "EBS-TIN"), (stranger, "tin1", "123450000", "EBS-TIN"),
    (stranger, "tin1", "123456789", "EBS-TIN"), (equity, "tin2", "900010246", "EBS-TIN"),
    (equity, "zip", "10005", "EBS-ADDRESS"), (name_only, "address2", "", "EBS-ADDRESS"),
    (equity, "address3", "N/A", "EBS-PLACEHOLDER"), (equity, "opposing_broker", "N/A", "EBS-PLACEHOLDER"),
    (equity, "primary_party", "UNKNOWN", "EBS-PLACEHOLDER"),
    (free, "quantity", "0" * 12, "EBS-ZERO"), (free, "price", "0" * 10, "EBS-ZERO"),
    (equity, "net_amount", "00000001340461", "EBS-AMOUNT"),
    (equity, "net_amount", "00000000000000", "EBS-AMOUNT"),
    (option, "net_amount", "00000000067501", "EBS-AMOUNT"),
]
NO_FAULT = [
    equity(settlement_date="000000", tin2="000000000", tin2_type="0", prime_broker="0000", ltid1="0" * 13),
    equity(ltid_qualifier="0", net_amount="", address_lines="", average_price=""),
    equity(short_name="", employer="NONE"),
    equity(ltid1="12345678", ltid2="12345678-9012", ltid3="ULT42", ltid_qualifier="Y"),
    equity(zip="071021234"), equity(zip="00901-1234", state="PR"), equity(cusip="38259P508"),
    equity(net_amount="00000001340460"), option(net_amount="00000000067500"),
    equity(net_amount="-0000001219595"),
    equity(trade_date="160229", settlement_date="160429", buy_sell="C"), equity(account_opened="330101"),
    equity(execution_time="040000", exchange="E"), equity(execution_time="200000", exchange="R"),
    equity(execution_time="023000", exchange="Q", trade_date="170212"), equity(exchange="K"),
    equity(execution_time="033000", exchange="L", trade_date="170116"), option(exchange="8"),
    option(execution_time="030500", exchange="K", derivative_symbol="SPXW"),
    equity(tin1="900000000"), equity(tin1="000020388", tin1_type="2"), equity(zip="00101"),
    equity(price="0" * 10, net_amount="00000000000500"),
    option(execution_time="093000", buy_sell="G"), option(execution_time="080000", exchange="S"),
    option(strike_decimals=""), equity(ticker="BAC PL"), equity(**OLD_OPTION),
    equity(address1="PRIVATE EQUITY LLC", short_name="NONESUCH"),
]
# fmt: on


@pytest.mark.parametrize(("make", "field", "content", "code"), ONE_FAULT)
def test_a_faulty_field_has_one_finding_at_its_place(make, field, content, code):
    record, column, _ = PLACES[field]
    transaction = make(**{field: content})
    line = 9 + [line[0] for line in transaction].index(str(record))
    findings = check(sheet(equity(quantity="000000000301"), transaction)).findings
    assert [(f.line, f.column, f.field, f.code) for f in findings] == [(line, column, field, code)]


@pytest.mark.parametrize("transaction", NO_FAULT)
def test_what_the_layout_allows_has_no_finding(transaction):
    assert faults(sheet(transaction)) == []


TWO = sheet(equity(), option())
# fmt: off
FILES = {
    "no Datatrak header": (TWO[1:], [(1, None, "EBS-DATATRAK")]),
    "a title": (["BLUE SHEET", *TWO], [(1, None, "EBS-DATATRAK")]),
    "misspelt HDR.S": (["HDX" + TWO[0][3:], *TWO[1:]], [(1, None, "EBS-DATATRAK")]),
    "other Datatrak digits": ([put(TWO[0], 6, "99999"), *TWO[1:]], []),
    "wrong description": ([put(TWO[0], 35, "FORM"), *TWO[1:]], [(1, "description", "EBS-DATATRAK")]),
    "submission date": ([put(TWO[0], 28, "170301"), *TWO[1:]], [(1, "submission_date", "EBS-DATE")]),
    "no header": ([TWO[0], *TWO[2:]], [(2, None, "EBS-HEADER")]),
    "mismarked header": ([TWO[0], put(TWO[1], 1, "H"), *TWO[2:]], [(2, None, "EBS-HEADER")]),
    "only a Datatrak header": (TWO[:1], [(2, None, "EBS-HEADER"), (2, None, "EBS-TRAILER")]),
    "blank header broker": (sheet(equity(), broker=""), [(2, "submitting_broker", "EBS-REQUIRED")]),
    "creation date": (sheet(equity(), created="170230"), [(2, "creation_date", "EBS-DATE")]),
    "creation time": (sheet(equity(), time="08.15.00"), [(2, "creation_time", "EBS-TIME")]),
    "requestor": (sheet(equity(), requestor="?"), [(2, "requestor", "EBS-CODE")]),
    "a TIN with no type": (
        sheet(equity(tin1_type="0")), [(4, "tin1_type", "EBS-BLANK"), (5, "tin1", "EBS-TIN")]
    ),
    "no record 7 before it was required": (sheet(equity("12345", **OLD), created="121129"), []),
    "an option under its own ticker before 12 February 2010": (
        sheet(option(**OLD | {"ticker": "KO", "trade_date": "100211", "settlement_date": "100212"})), []
    ),
    "no trailer": (TWO[:-1], [(16, None, "EBS-TRAILER")]),
    "mismarked trailer": ([*TWO[:-1], put(TWO[-1], 1, "T")], [(16, None, "EBS-TRAILER")]),
    "two files in one": (TWO + sheet(equity(buy_sell="?")), [(17, None, "EBS-TRAILER")]),
    "transaction total": ([*TWO[:-1], put(TWO[-1], 17, "3")], [(16, "total_transactions", "EBS-COUNT")]),
    "record total": ([*TWO[:-1], put(TWO[-1], 33, "6")], [(16, "total_records", "EBS-COUNT")]),
    "blank total": ([*TWO[:-1], put(TWO[-1], 2, " " * 16)], [(16, "total_transactions", "EBS-NUMBER")]),
    "no trades": (sheet(), [(3, None, "EBS-NO-TRADES")]),
    "overlong": (sheet([equity(buy_sell="?")[0] + " X", *equity()[1:]]), [(3, None, "EBS-LENGTH")]),
    "data in a blank column": (sheet([*equity()[:5], put(equity()[5], 70, "X")]), [(8, None, "EBS-PADDING")]),
    "no record 1": (sheet(equity("23457"), option()), [(3, None, "EBS-SEQUENCE")]),
    "no second record 1": (sheet(equity(), option("234567")), [(9, None, "EBS-SEQUENCE")]),
    "no record 3": (sheet(option("124567", call_put="?"), equity()), [(5, None, "EBS-SEQUENCE")]),
    "no record 5": (sheet(equity("1234"), option()), [(7, None, "EBS-SEQUENCE")]),
    "no record 5 before the trailer": (sheet(equity("1234")), [(7, None, "EBS-SEQUENCE")]),
    "record 1 twice": (sheet(equity("1123457")), [(4, None, "EBS-SEQUENCE")]),
    "7 before 6": (sheet(option("1234576")), [(9, None, "EBS-SEQUENCE")]),
    "unknown record": (sheet(equity("1238457")), [(6, None, "EBS-SEQUENCE")]),
    "a stray line that starts with 9": (sheet(equity("1239457")), [(6, None, "EBS-SEQUENCE")]),
    "reading resumes": (
        sheet(equity("13457"), option(price="")), [(4, None, "EBS-SEQUENCE"), (8, "price", "EBS-REQUIRED")]
    ),
    "no record 6": (sheet(option("123457")), [(3, "ticker", "EBS-OPTION")]),
    "an old account under a faulty creation date": (
        sheet(equity(account_opened="650301"), created="171301"), [(2, "creation_date", "EBS-DATE")]
    ),
    "no record 7": (sheet(option("123456")), [(3, None, "EBS-PARTIES")]),
    "an old symbol in 2017": (sheet(equity(ticker="KO EH", buy_sell="3")), [(3, "buy_sell", "EBS-OPTION")]),
    "repeats": (
        sheet(equity(), option(), equity(), equity(contra_party="B"), equity()),
        [(16, None, "EBS-DUPLICATE"), (28, None, "EBS-DUPLICATE")],
    ),
    "a product past 64 bits": (
        sheet(option(quantity="9" * 12, price="9" * 10, net_amount="9" * 14)),
        [(3, "net_amount", "EBS-AMOUNT")],
    ),
}
# fmt: on


@pytest.mark.parametrize("chunk_bytes", [None, 50])
@pytest.mark.parametrize("case", FILES)
def test_a_fault_in_the_order_of_records_is_reported_once(case, chunk_bytes):
    lines, expected = FILES[case]
    assert faults(lines, chunk_bytes=chunk_bytes) == expected


def test_every_code_fires():
    fired = {code for *_, code in ONE_FAULT} | {code for _, found in FILES.values() for *_, code in found}
    tested_elsewhere = {"EBS-CELL", "EBS-REQUEST", "EBS-BOOKS", "EBS-CLOCK", "EBS-FIRM"}
    assert fired | tested_elsewhere == {rule.code for rule in rules("ebs")}


def test_messages_give_both_figures_and_the_first_of_two_repeats():
    assert "is 16, but the file has 15" in check(FILES["record total"][0]).findings[0].message
    assert [f.message[-6:] for f in check(FILES["repeats"][0], chunk_bytes=300).findings] == ["line 3"] * 2


def test_summary():
    sale = equity(net_amount="0000000121959N", trade_date="170110", buy_sell="1")
    assert check(sheet(equity(), option(), sale, equity(**OLD_OPTION))).summary == {
        "transactions": 4,
        "records": 27,
        "options": 2,
        "net_amount": "1219181.50",
        "requestor": "R",
        "first_trade_date": "2009-02-13",
        "last_trade_date": "2017-02-14",
        "request_number": "20170042",
        "firm_request_number": "EXAMPLE-17-004",
    }


def test_a_fault_in_every_transaction_is_counted_in_full_and_sums_stay_exact():
    count = 100_000
    verdict = check(sheet(*[equity("12345", net_amount="9" * 14)] * count), chunk_bytes=1 << 24)
    assert verdict.counts == {"EBS-AMOUNT": count, "EBS-DUPLICATE": count - 1, "EBS-PARTIES": count}
    assert [f.line for f in verdict.findings if f.code == "EBS-PARTIES"] == list(range(3, 503, 5))
    assert verdict.summary["net_amount"] == "99999999999999000.00"


@pytest.mark.parametrize("first_bits", [2, 7, 12])
def test_repeats_are_found_across_many_blocks(first_bits, monkeypatch):
    monkeypatch.setattr(first_seen, "_FIRST_BITS", first_bits)
    accounts = [*range(400), *range(0, 400, 7)]
    verdict = check(sheet(*(equity(account=f"A{number}") for number in accounts)), chunk_bytes=4000)
    found = [(f.line, int(f.message.split()[-1])) for f in verdict.findings]
    assert found == [(3 + 6 * at, 3 + 6 * number) for at, number in enumerate(accounts) if at >= 400]


@pytest.mark.parametrize(
    ("changes", "value", "line"),
    [
        ({"tin1": "90001024X"}, None, "3" + "*" * 65),
        ({"account_opened": "110631"}, "110631", "2" + "*" * 21 + "110631" + "*" * 51),
        ({"account_opened": "MORGAN"}, None, "2" + "*" * 78),
        ({"state": "ON"}, "ON", "20ON**********NJ01R114110601" + "*" * 50 + "1"),
        ({"buy_sell": "?"}, "?", equity(buy_sell="?")[0]),
    ],
)
def test_a_finding_shows_what_cannot_be_personal(changes, value, line):
    (finding,) = check(sheet(equity(**changes))).findings
    assert (finding.value, finding.excerpt.text) == (value, line)
