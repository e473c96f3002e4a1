from datetime import date, datetime
from decimal import Decimal

import pytest

import tradedock
from tests.support.columns import Rows
from tests.support.ebs import content, put
from tests.support.ehr import HEADER, NAME, PLACES, check, faults, footer, report, trade
from tests.support.samples import SAMPLES, sample
from tradedock.formats.ehr import totals
from tradedock.operations.rules import rules

# fmt: off
BAD_FIELDS = [
    ("date", "02/30/2017"), ("date", "2017-02-14"), ("date", ""), ("time", "24.00.00.000000"),
    ("time", "11.02"), ("time", "11.02.47.1 2"), ("time", "11-02-47"), ("side", "BUY"), ("side", "bot"),
    ("open_close", "O"), ("origin", "C"), ("origin", "C1"), ("quantity", "0"), ("quantity", "1 0"),
    ("quantity", "1.0"), ("quantity", "-5"), ("symbol", ""), ("symbol", "K O"), ("symbol", "KÖ"),
    ("expiration", "170532"), ("expiration", "000000"), ("call_put", "X"), ("strike", "42.12345"),
    ("strike", "42 500"), ("strike", "4.2.5"), ("strike", "."), ("premium", "1.155"), ("premium", "1,15"),
    ("executing_broker", ""), ("cmta", "X"), ("sub_account", "D\t4"), ("contra_broker", ""),
    ("contra_clearing", ""),
]
VALUES = [  # the field, as written, as read
    ("time", "11:02:47", "11:02:47.000000"), ("time", "  11.02.47.25", "11:02:47.250000"),
    ("open_close", " OPEN", "OPEN"), ("origin", "FIRM", "Firm"), ("quantity", " 12   ", 12),
    ("symbol", "  KO1", "KO1"), ("strike", "42 50", Decimal("42.5")),
    ("strike", "42.0625     ", Decimal("42.0625")),
    ("strike", "999999999999", 999999999999), ("premium", ".5  ", Decimal("0.5")), ("premium", "3", 3),
    ("cmta", "00352", 352), ("sub_account", "", None), ("expiration", "170214", date(2017, 2, 14)),
]
# fmt: on
TRADES = [trade(), trade(quantity="15"), trade(symbol="PG", quantity="25", premium="0.94")]
SOUND = report(*TRADES)  # SUB-TOTALS is line 7, KO 9, PG 10, TOTALS 12


def changed(number, *lines):
    return [*SOUND[: number - 1], *lines, *SOUND[number:]]


@pytest.mark.parametrize(("field", "written"), BAD_FIELDS)
def test_a_faulty_field_has_one_finding_and_no_total_is_blamed(field, written):
    findings = check(changed(2, trade(**{field: written}))).findings
    assert [(f.line, f.column, f.field, f.value, f.code) for f in findings] == [
        (2, PLACES[field][0], field, written or None, "EHR-FIELD")
    ]


@pytest.mark.parametrize(("field", "written", "value"), VALUES)
def test_a_value_may_sit_anywhere_in_its_columns(field, written, value):
    rows = Rows()
    assert check(report(trade(symbol="A"), trade(**{field: written})), rows=rows).findings == []
    assert rows[1][field] == value


# fmt: off
FILES = {
    "no trades": (report(), []),
    "no header": (SOUND[1:], [(1, None, "EHR-HEADER")]),
    "misspelt header": (changed(1, HEADER.replace("QTY", "QUANTITY")), [(1, None, "EHR-HEADER")]),
    "no header above a faulty side": (
        changed(2, trade(side="BUY"))[1:], [(1, None, "EHR-HEADER"), (1, "side", "EHR-FIELD")]
    ),
    "no header and no trades": (report()[1:], [(3, None, "EHR-HEADER")]),
    "header on each page": (changed(3, HEADER, SOUND[2]), []),
    "data between fields": (changed(2, put(SOUND[1], 64, "X")), [(2, None, "EHR-FIELD")]),
    "a symbol runs over": (changed(2, put(SOUND[1], 51, "KOKOKO")), [(2, None, "EHR-FIELD")]),
    "data past the end": (changed(2, SOUND[1] + " X"), [(2, None, "EHR-FIELD")]),
    "shifted line": (changed(2, SOUND[1].replace("Cust", "Cust ")), [(2, None, "EHR-FIELD")]),
    "a line that is no trade": (changed(3, "Page 2", SOUND[2]), [(3, "date", "EHR-FIELD")]),
    "a blank symbol in the sub-totals too": (report(trade(symbol="")), [(2, "symbol", "EHR-FIELD")]),
    "a split symbol in the sub-totals too": (report(trade(symbol="K O")), [(2, "symbol", "EHR-FIELD")]),
    "a sub-total of no symbol": (changed(11, "1 5"), [(11, None, "EHR-FOOTER")]),
    "origin": (changed(2, trade(origin="MM")), [(2, "origin", "EHR-ORIGIN")]),
    "expired": (changed(2, trade(expiration="170213")), [(2, "expiration", "EHR-EXPIRED")]),
    "unsorted": (report(TRADES[0], TRADES[2], TRADES[1]), [(4, "symbol", "EHR-ORDER")]),
    "another day": (report(*[trade(date="02/15/2017")] * 2), [(2, "date", "EHR-NAME")]),
    "sub-total of trades": (changed(9, "KO 3 20"), [(9, "trades", "EHR-SUBTOTAL")]),
    "sub-total of contracts": (changed(9, "KO 2 21"), [(9, "contracts", "EHR-SUBTOTAL")]),
    "no sub-total": (changed(10), [(4, "symbol", "EHR-SUBTOTAL")]),
    "sub-total of no trades": (changed(11, "XOM 1 1"), [(11, "symbol", "EHR-SUBTOTAL")]),
    "sub-total twice": (changed(11, SOUND[9]), [(11, "symbol", "EHR-SUBTOTAL")]),
    "total of trades": (changed(13, "Trades: 4"), [(13, "trades", "EHR-TOTAL")]),
    "total of contracts": (changed(14, "Contracts: 44"), [(14, "contracts", "EHR-TOTAL")]),
    "a total beside an unreadable quantity": (
        [HEADER, trade(quantity="?"), *footer([("KO", 2, 5)])],
        [(2, "quantity", "EHR-FIELD"), (7, "trades", "EHR-SUBTOTAL"), (10, "trades", "EHR-TOTAL")],
    ),
    "no SUB-TOTALS line": (changed(7), [(7, None, "EHR-FOOTER")]),
    "misspelt SUB-TOTALS": (changed(7, "SUBTOTALS"), [(7, None, "EHR-FOOTER")]),
    "no sub-totals at all": (SOUND[:6] + SOUND[11:], [(7, None, "EHR-FOOTER")]),
    "unreadable sub-total": (changed(9, "KO 2 ******"), [(9, None, "EHR-FOOTER")]),
    "misspelt TOTALS": (changed(12, "TOTAL"), [(12, None, "EHR-FOOTER")]),
    "unreadable total": (changed(13, "Trades: three"), [(13, "trades", "EHR-FOOTER")]),
    "two reports in one": (SOUND * 2, [(15, None, "EHR-FOOTER")]),
}
# fmt: on


@pytest.mark.parametrize("chunk_bytes", [None, 20])
@pytest.mark.parametrize("case", FILES)
def test_a_fault_of_the_report_is_reported_once(case, chunk_bytes):
    lines, expected = FILES[case]
    assert faults(lines, chunk_bytes=chunk_bytes) == expected


def test_every_code_fires():
    fired = {code for _, found in FILES.values() for *_, code in found}
    fired.add("EHR-FIRM")  # It needs a register, and has a test of its own.
    of_a_report_alone = (rule for rule in rules("ehr") if not rule.when.startswith("In a stack"))
    assert fired == {rule.code for rule in of_a_report_alone if "BLOTTER" not in rule.code}


def test_a_download_cut_anywhere_has_one_finding():
    whole = content(SOUND)
    for size in range(len(HEADER), len(whole) - len("45\n"), 5):
        assert check(whole[:size]).counts == {"EHR-FOOTER": 1}, size


def test_a_difference_gives_both_figures():
    assert "2 trades and 21 contracts, but the trade lines have 2 trades and 20" in str(
        check(changed(9, "KO 2 21"))
    )
    assert "is 4 trades, but the trade lines have 3" in str(check(changed(13, "Trades: 4")))


def test_summary_and_row():
    rows = Rows()
    assert check(SOUND, rows=rows).summary == {
        "trades": 3,
        "contracts": 45,
        "symbols": 2,
        "premium": "46.50",
        "member": "ABC",
        "business_date": "2017-02-14",
        "environment": "Prod",
    }
    assert list(rows[2].values()) == [
        *(4, date(2017, 2, 14), "11:02:47.004210", "BOT", "OPEN", "Cust", 25, "PG", date(2017, 5, 19), "C"),
        *(Decimal("42.5"), Decimal("0.94"), "ABC", 0, "D4", "MMKR", 352),
        *(datetime.fromisoformat("2017-02-14 11:02:47.004210"), "ABC"),
    ]


def test_counts_may_outgrow_their_columns_and_the_premium_64_bits():
    verdict = check(report(*[trade(quantity="9999999", premium="9999999")] * 1000))
    assert (verdict.findings, verdict.summary["premium"]) == ([], f"{1000 * 9999999**2}.00")


@pytest.mark.parametrize(
    "name",
    [
        "report.txt",
        NAME.replace("_0_", "_x_"),
        NAME.replace("ABC", "AB"),
        NAME.replace("0214", "0230"),
        NAME + ".bak",
    ],
)
def test_a_name_off_the_convention_is_a_warning(name):
    assert faults(SOUND, name=name) == [(None, None, "EHR-NAME")]


def test_with_no_name_that_rule_is_skipped():
    verdict = check(SOUND, name=None)
    assert (verdict.findings, verdict.skipped, verdict.summary["member"]) == ([], ["EHR-NAME"], None)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        (NAME, "ehr_trades"),
        (NAME.replace("Prod", "Test"), "ehr_test_trades"),
        (NAME.replace("Prod", "Test").replace(".", " (1)."), "ehr_test_trades"),
    ],
)
def test_test_data_has_a_table_of_its_own(name, table):
    rows = Rows()
    check(SOUND, name=name, rows=rows)
    assert rows.table.name == table


def test_occ_410_records_are_named_as_such():
    name = NAME.replace("_0_", "_c_")
    (finding,) = check(b"410 00352 KO 170519C00042500\n", name=name).findings
    assert (finding.code, "OCC 410" in finding.message) == ("FILE-FORMAT", True)
    assert faults(SOUND, name=name) == []


def test_too_many_symbols_are_refused(monkeypatch):
    monkeypatch.setattr(totals, "MAX_SYMBOLS", 1)
    assert faults(SOUND) == [(4, None, "FILE-LIMIT")]


@pytest.mark.parametrize(
    ("member", "firm", "codes"),
    [("ABC", "ABC", []), ("XYZ", "ABC", ["EHR-FIRM"]), ("QRS", "ABC", []), ("XYZ", None, [])],
)
def test_a_report_of_another_registered_member_gets_a_warning(member, firm, codes):
    name = f"ISE_EHR_0_1_Prod_{member}_20170214.txt"
    verdict = tradedock.check(sample("ehr"), name=name, firm=firm, firms=SAMPLES / "firms.toml")
    assert ([finding.code for finding in verdict.findings], verdict.skipped) == (codes, [])
    assert tradedock.check(sample("ehr"), name=name, firm=firm).skipped == ["EHR-FIRM"] * bool(firm)
