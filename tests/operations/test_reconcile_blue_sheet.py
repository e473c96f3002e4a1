import csv
from datetime import date, timedelta

import pytest

import tradedock
from tests.support import ebs
from tests.support.samples import SAMPLES, sample
from tests.support.weeks import BOOKED, books_of, clock, sheet_of, shifted, sized, week
from tradedock import InputError, TradeRequest, reconcile

WEEK = week(400)
STOCK, OPTION = ebs.EQUITY, ebs.OPTION


def differences(filed, books, **options):
    outcome = reconcile(sheet_of(filed), books if isinstance(books, bytes) else books_of(books), **options)
    return [entry.differences or entry.status for entry in outcome.breaks()]


def without(*names):
    return [name for name in BOOKED if name not in names]


@pytest.mark.parametrize("name", ["rows.csv", "rows.xlsx"])
@pytest.mark.parametrize("unmask", [False, True])
def test_a_sheet_agrees_with_its_own_rows(tmp_path, name, unmask):
    tradedock.convert(sheet_of(WEEK), tmp_path / name, unmask=unmask)
    outcome = reconcile(sheet_of(WEEK), tmp_path / name)
    assert list(outcome.summary.values()) == [400, 0, 0, 0, 0, 400, 400]
    assert outcome.warnings == ["The books give no account, so it was not compared"] * (not unmask)


@pytest.mark.parametrize("absent", ["trade_date", "execution_time", "account", "buy_sell", "price"])
def test_the_books_may_lack_any_one_key_column_and_that_is_said(absent):
    outcome = reconcile(sheet_of(WEEK[1:]), books_of(WEEK, without(absent)))
    assert [entry.status for entry in outcome.breaks()] == ["missing_from_report"]
    assert outcome.warnings == [f"The books give no {absent}, so it was not compared"]


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"trade_date": "170215"}, ("trade_date", "2017-02-15", "2017-02-14")),
        ({"execution_time": "150247"}, ("execution_time", "15:02:47", "11:02:47")),
        ({"execution_time": ""}, ("execution_time", "", "11:02:47")),
        ({"buy_sell": "6"}, ("buy_sell", "6", "3")),
        ({"quantity": "000000000006"}, ("quantity", "6", "5")),
        ({"price": "0001160000"}, ("price", "1.16", "1.15")),
        ({"strike_decimals": ""}, ("strike", "42.00", "42.50")),
        ({"call_put": "P"}, ("call_put", "P", "C")),
        ({"exchange": "K"}, ("exchange", "K", "I")),
        ({"representative": ""}, ("representative", "", "R114")),
        ({"account": "7100246"}, ("account", "****", "****")),
    ],
)
def test_a_near_miss_is_paired_and_its_field_is_named(changes, found):
    assert differences([STOCK, OPTION | changes], [OPTION, STOCK]) == [[found]]


def test_executions_must_be_filed_one_by_one():
    fills = [sized(STOCK, 100), sized(STOCK | {"execution_time": "094800"}, 200)]
    assert differences([STOCK], fills) == [[("quantity", "300", "100 + 200")]]
    assert differences(fills, [STOCK]) == [[("quantity", "100 + 200", "300")]]


def test_a_trade_of_no_shares_is_a_break_like_any_other():
    assert differences([sized(STOCK, 0), STOCK], [sized(STOCK, 100), sized(STOCK, 200)]) == [
        "missing_from_blotter",
        [("quantity", "300", "100 + 200")],
    ]


def test_twins_are_paired_rightly_though_a_detail_is_wrong_in_both():
    twins = [STOCK | {"exchange": exchange} for exchange in "AERS"]
    wrong = [twin | {"branch": "X"} for twin in twins[::-1]]
    assert differences(wrong, twins) == [[("branch", "X", "NJ01")]] * 4


def test_a_busy_account_in_another_zone_differs_only_in_time():
    trades = [
        sized(
            STOCK | {"execution_time": clock(36_000 + n * 7), "buy_sell": "01"[n % 3 == 0]},
            100,
            (4000 + n % 5) * 10_000,
        )
        for n in range(1500)
    ]
    [pattern] = reconcile(sheet_of([shifted(one, -1) for one in trades]), books_of(trades)).patterns
    assert pattern["message"] == "All 1,500 trades are 1 hour earlier in the sheet; it may be in Central time"


def test_a_clock_that_lags_is_within_the_tolerance():
    trades = [STOCK | {"execution_time": clock(36_000 + n * 2), "contra_party": f"P{n}"} for n in range(300)]
    late = [one | {"execution_time": clock(36_031 + n * 2)} for n, one in enumerate(trades)]
    assert differences(trades, late) == []
    assert differences([STOCK], [shifted(STOCK, 1)], tolerance=timedelta(hours=1)) == []


def test_a_brokers_own_words_and_forms_agree_with_the_sheet():
    books = (
        "Trade Date,Time,Symbol,Side,Qty,Price,Acct,Venue,Account Name,Net Amount,ZIP,Prime Broker,Branch\n"
        '02/13/2017,09:45:12.250,KO,Bought,300,$40.62,710-0245,XNYS,Morgan Téstcase,"-12,195.95",7102,0,\n'
        "02/14/2017,11:02:47,KO 170519C00042500,Buy,5,1.15,07100245,ISE,MORGAN  TESTCASE,581.50,07102,,nj01\n"
    )
    outcome = reconcile(sheet_of([STOCK, OPTION]), books.encode(), tolerance=timedelta(0))
    assert (outcome.summary["matched"], outcome.warnings) == (
        2,
        ["The books do not say open or close for 1 option trade, so that was not compared"],
    )


def test_a_signed_quantity_stands_for_any_sale():
    books = b"ticker,quantity\nKO,-300\nKO,301\n"
    assert differences([STOCK | {"buy_sell": "2"}, sized(STOCK, 301)], books) == []
    assert differences([STOCK, sized(STOCK, 301)], books) == [[("buy_sell", "0", "1")]]


def test_an_earlier_filing_is_compared_in_every_field_and_a_blank_differs():
    amended = [STOCK | {"tin1": "900010246", "ltid1": "12345678"}, OPTION | {"average_price": ""}]
    assert differences(amended, sheet_of([STOCK, OPTION])) == [
        [("tin1", "****", "****"), ("ltid1", "12345678", "")]
    ]


@pytest.mark.parametrize("books", [books_of(WEEK), sheet_of(WEEK)])
def test_the_request_narrows_the_books(books):
    asked = [
        one
        for one in WEEK
        if "KO" in (one["ticker"], one.get("derivative_symbol")) and one["trade_date"] < "170216"
    ]
    request = TradeRequest(symbols=("KO",), last_date=date(2017, 2, 15))
    assert differences(asked, books, request=request) == []
    [warning] = reconcile(sheet_of(asked), books).warnings
    assert warning.endswith("narrow the books with --from and --to")


def test_an_exchange_that_has_moved_is_compared_only_by_an_edition():
    filed = ebs.content(ebs.sheet(ebs.moved("MEMX"), created="210514"))
    outcome = reconcile(filed, books_of([STOCK]))
    assert (outcome.summary["breaks"], outcome.warnings[0][:29]) == (0, "The exchange was not compared")
    assert next(reconcile(filed, books_of([STOCK]), edition=ebs.MOVED).breaks()).differences == [
        ("exchange", "MEMX", "A")
    ]


def test_the_breaks_give_the_trade_and_the_dollars(tmp_path):
    outcome = reconcile(sheet_of([STOCK | {"buy_sell": "1"}]), books_of([OPTION]))
    outcome.save_breaks(tmp_path / "breaks.csv")
    with (tmp_path / "breaks.csv").open() as file:
        rows = [(row["status"], row["ticker"], row["strike"], row["dollars"]) for row in csv.DictReader(file)]
    assert rows == [
        ("missing_from_blotter", "KO", "", "12186.00"),
        ("missing_from_report", "OPTIONXX", "42.50", "575.00"),
    ]
    assert next(reconcile(sheet_of([]), books_of([STOCK], without("price"))).breaks()).dollars is None


@pytest.mark.parametrize(
    ("first", "books", "options", "words"),
    [
        (
            sample("ebs"),
            b"name,note\nx,y\n",
            {},
            "No row of headings was found .* it must name ticker, quantity",
        ),
        (
            sample("ebs"),
            b"account,price,side\nx,1,buy\n",
            {},
            "must give at least each trade's ticker and quantity",
        ),
        (sample("ebs"), b"ticker,quantity\nKO,many\n", {}, "row 2, column 2: quantity 'many'"),
        (sample("ebs"), b"ticker,quantity\nKO,99999999999999\n", {}, "is over 999,999,999,999"),
        (sample("ebs"), b"", {}, "The file is empty"),
        (sample("ebs"), sample("ebs", "faulty"), {}, r"faulty\.txt is rejected, so nothing was reconciled"),
        (sample("ebs", "faulty"), sample("ebs"), {}, r"faulty\.txt is rejected, so nothing was reconciled"),
        (sample("cs2"), sample("ebs"), {}, "give a blue sheet or an EHR report first"),
        (SAMPLES / "ebs" / "trades.csv", sample("ebs"), {}, "give .* first"),
        (
            sample("ebs"),
            b"ticker,quantity\nKO,1\n",
            {"request": TradeRequest(accounts=("1",))},
            "selects trades by it",
        ),
    ],
)
def test_what_cannot_be_compared_gets_one_clear_error(first, books, options, words):
    with pytest.raises(InputError, match=words):
        reconcile(first, books, **options)
