from dataclasses import replace
from datetime import time

import pytest

from tests.support.cs2 import FIRST_STOCK_LINE, basket, check, codes, document, line
from tradedock import Firm, Settings
from tradedock.operations.rules import rules

ABC = Firm("ABC", "Example", (1234,), "ABC", "Desk", "212-555-0100")
XYZ = replace(ABC, id="XYZ", clearing_numbers=(5678,))
FIRMS = {"ABC": ABC, "XYZ": XYZ}


def amex(**values):
    return line("AM", exchange="A", **values)


ONE_BASKET = [
    (basket(), ""),
    (basket(amex(), amexIsCross="Y"), ""),
    (basket(line(isShort=None)), "115"),
    (basket(line(isShort="")), "115"),
    (basket(line(isShort="n")), "116"),
    (basket(amex(), stocks=0), "117"),
    (basket(stocks=0), "117"),
    (basket(line(symbol=None), stocks=14), "118"),
    (basket(line(symbol="  "), stocks=14), "118"),
    (basket(line(symbol=""), stocks=3), "118"),
    (basket(line(symbol=""), stocks=3) + basket(stocks=3), "118 119"),
    (basket(line("ELEVENCHARS"), stocks=3), "119 CS2-SCHEMA"),
    (basket(stocks=14), "119"),
    (basket(line("S0"), stocks=14), "119"),
    (basket(amex(), stocks=14), "119"),
    (basket(line(shareNum=None)), "120"),
    *((basket(line(shareNum=bad)), "121") for bad in ("-1", "1.0", "1_000", "2147483648", "\u0663", "1e3")),
    (basket(nyseValueUsd=None), "122"),
    (basket(nyseValueUsd=""), "122"),
    *((basket(nyseValueUsd=bad), "123") for bad in ("-1", "7500.0", str(2**63))),
    (basket(buyFirmGroupId=None), "125"),
    (basket(buyFirmGroupId=" "), "125"),
    (basket(amex(), amex(isShort=None)), "130"),
    (basket(amex(isShort="yes")), "131"),
    (basket(amexValueUsd=1), "132 140"),
    (basket(line("", exchange="A")), "133"),
    (basket(amex(isShort=None, shareNum=0), amexValueUsd=0), "134 130"),
    (basket(amex(isShort=None), amexIsCross="Y"), "134 137 140 144 130"),
    (basket(amex(shareNum="")), "135"),
    (basket(amex(shareNum="many")), "136"),
    (basket(amexValueUsd=None), "138"),
    (basket(amexValueUsd="$0"), "139"),
    (basket(amexIsCross="Y"), "144"),
    *((basket(amexIsCross=bad), "145") for bad in (None, "", "y", " Y")),
    (basket(line("ELEVENCHARS"), stocks=14), "CS2-SCHEMA"),
    (basket(line(exchange="Q"), stocks=14), "CS2-SCHEMA"),
    (basket(line(exchange=None), amexValueUsd=500, amexIsCross="Y"), "CS2-SCHEMA"),
    (basket(line(isShortExempt=None)), "CS2-SCHEMA"),
    *((basket(line(price=bad)), "CS2-SCHEMA") for bad in (None, "2.50001", "1 000.5", "NaN", ".", "9" * 21)),
    (basket(line(time="16:01:02")), "CS2-SCHEMA"),
    (basket(line(shareNum=" +0200 ", price="02.500000", time="0160102.50000000")), ""),
    (basket(nyseValueUsd=7501), ""),
    (basket(nyseValueUsd=7502), "CS2-VALUE"),
    (basket(amex(), amexValueUsd=498), "CS2-VALUE"),
    (basket(line(shareNum=1, price="1.0001"), nyseValueUsd=7500), "CS2-VALUE"),
    *((basket(line(time=bad)), "CS2-TIME") for bad in ("240000", "166000", "160160.5", "-1", "60")),
    *((basket(line(time=good)), "") for good in ("0", ".5", "3008.123456", "235959.999999")),
    (basket(line(price="0.0000"), nyseValueUsd=7500), "CS2-PRICE"),
    (basket(line(price="-2.5"), nyseValueUsd=7000), "CS2-PRICE"),
]


@pytest.mark.parametrize(("content", "expected"), ONE_BASKET, ids=lambda value: value[-20:])
def test_a_basket_gets_exactly_its_codes_in_file_order(content, expected):
    verdict = check(document(content))
    assert [finding.code for finding in verdict.findings] == expected.split()
    assert verdict.accepted == (expected in ("", "CS2-VALUE", "CS2-TIME", "CS2-PRICE"))


FILERS = [
    (None, {}, "111"),
    (" ", {"firms": FIRMS}, "111"),
    *((bad, {}, "112") for bad in ("10000", "-1", "12.0", "ABC")),
    ("0042", {}, ""),
    (1234, {"firms": FIRMS}, ""),
    (42, {"firms": FIRMS}, "112"),
    (1234, {"firms": FIRMS, "firm": "XYZ"}, "112"),
    (1234, {"firms": FIRMS, "firm": "QQQ"}, "112"),
    (1234, {"firms": {"ABC": ABC, "TWIN": replace(ABC, id="TWIN")}}, "112"),
    (1234, {"firms": {"ABC": ABC, "TWIN": replace(ABC, id="TWIN")}, "firm": "TWIN"}, ""),
    (1234, {"firms": {"ABC": replace(ABC, clearing_member=None)}}, "127"),
    (1234, {"firms": {"ABC": replace(ABC, contact_name=None, contact_phone=None)}}, "141 142"),
]


@pytest.mark.parametrize(("number", "options", "expected"), FILERS)
def test_the_filer_gets_exactly_its_codes(number, options, expected):
    assert codes(document(basket(), basket(), firm=number), **options) == expected.split()


@pytest.mark.parametrize(
    ("received_at", "in_hours"),
    [
        ("2024-03-04T15:59:59-05:00", False),
        ("2024-03-04T16:00:00-05:00", True),
        ("2024-03-04T18:30:00-05:00", True),
        ("2024-03-04T18:30:01-05:00", False),
        ("2024-07-01T20:00:00Z", True),
        ("2024-01-02T20:00:00Z", False),
        ("2024-03-05T08:00:00+09:00", True),
        ("2024-03-09T16:15:00-05:00", False),
        ("2024-03-29T16:15:00-04:00", False),
        ("2024-11-29T13:15:00-05:00", True),
        ("2024-11-29T16:15:00-05:00", False),
    ],
)
def test_receipt_must_be_within_the_session_in_new_york(received_at, in_hours):
    assert codes(document(), received_at=received_at) == ([] if in_hours else ["143"])


def test_the_hours_and_the_minimum_are_settings():
    settings = Settings(cs2_opens=time(9), cs2_min_stocks=3)
    assert codes(document(basket(stocks=3)), received_at="2024-03-04T09:00-05:00", settings=settings) == []


def test_rules_that_could_not_run_are_listed():
    noon = "2024-03-04T12:00-05:00"
    assert check(document()).skipped == ["112", "127", "141", "142", "143"]
    assert check(document(), firms=FIRMS, received_at=noon).skipped == []
    relaxed = check(document(), firms=FIRMS, received_at=noon, settings=Settings(enforce_hours=False))
    assert (relaxed.status, relaxed.skipped) == ("accepted", ["143"])


def test_every_exchange_code_that_is_not_withdrawn_has_a_rule_with_a_title():
    numbered = {int(rule.code): rule.title for rule in rules("cs2") if rule.code.isdigit()}
    assert set(numbered) == set(range(111, 146)) - {113, 124, 126, 128, 129}
    assert all(numbered.values())
    assert numbered[116] == "Invalid Nyse Sell Short Indicator"
    assert numbered[133] == "Invalid or Non Numeric Amex Number of Stocks"
    assert numbered[138] == "Missing Amex Stock Dollar Value"
    assert numbered[144] == "Cross Sale entered without Amex Sell Short Indicator"


def test_what_the_withdrawn_codes_forbade_is_accepted():
    small = basket(
        line("S0"), line("UNLISTED.X"), line("ZERO", shareNum=0), buyFirmGroupId="NOBODY", nyseValueUsd=8500
    )
    assert codes(document(small), firms=FIRMS) == []


def test_a_finding_names_its_basket_and_symbol_and_underlines_the_value():
    content = document(basket(), basket(line("IBM", shareNum="1,000")))
    (finding,) = check(content).findings
    text = content.splitlines()[finding.line - 1]
    assert finding.message.startswith('Basket 2, IBM: shareNum is "1,000"; it must be a whole number')
    assert (finding.field, finding.value, finding.column) == ("shareNum", "1,000", text.index("1,000") + 1)
    assert finding.excerpt == (text, text.index("1,000"), 5)


def test_every_fault_is_found_in_one_pass():
    first = basket(line(price="x", isShort="?"), stocks=13, buyFirmGroupId=None)
    found = check(document(first, basket(amex(shareNum=None)), firm="x")).findings
    last = FIRST_STOCK_LINE + 13
    assert [(finding.line, finding.field, finding.code) for finding in found] == [
        (2, "clearingFirm", "112"),
        (3, None, "119"),
        (4, "buyFirmGroupId", "125"),
        (last, "isShort", "116"),
        (last, "price", "CS2-SCHEMA"),
        (last + 19, "shareNum", "135"),
    ]


def test_the_summary_adds_up_the_baskets():
    assert check(document(basket(line("S1"), amex()), basket(amex(), stocks=20))).summary == {
        "baskets": 2,
        "nyse_stocks": 35,
        "nyse_shares": 7200,
        "amex_stocks": 2,
        "amex_shares": 400,
        "nyse_value": "18000",
        "amex_value": "1000",
    }


@pytest.mark.parametrize("line_end", ["\n", ""])
def test_counts_are_true_when_only_the_first_findings_are_shown(line_end):
    faulty = basket(*(line(f"F{n}", shareNum=f"{n}x") for n in range(130)))
    verdict = check(document(faulty, faulty).replace("\n", line_end))
    assert (verdict.counts, verdict.truncated) == ({"121": 260}, True)
    assert [finding.value for finding in verdict.findings] == [f"{n}x" for n in range(100)]
