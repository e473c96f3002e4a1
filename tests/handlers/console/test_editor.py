import random
from datetime import UTC, datetime
from string import ascii_uppercase

import pytest

import tradedock
from tests.support import cs2
from tests.support.console import stock_rows
from tests.support.samples import SAMPLES
from tradedock.handlers.console.paste import MAX_PASTE
from tradedock.intake.cs2 import edits
from tradedock.store import inbox, submissions

HEADER = {"clearingFirm": "2234", "nyseValueUsd": "15,750", "buyFirmGroupId": "XYZ"}
LINE = {"symbol": "ibm", "shareNum": "1,000", "price": "$99.10", "time": "4:15:07 PM"}
IBM = ["NYSE", "IBM", "1,000", "No", "No", "99.1000", "16:15:07", "Edit Delete"]


@pytest.fixture
def basket(abc):
    return abc.get("/executions/new").press("Add basket", **HEADER)


def paste(page, text):
    return page.press("Add pasted lines", pasted=text)


def review(page):
    return page.click("Review and submit")


def symbols(page):
    return [row[2] for row in page.rows("Stock lines")]


def filed(dock):
    return submissions.listing(dock.stack.table, "ABC").records


def original(dock, submission):
    stored = {"Bucket": "inbox", "Key": submission.key, "VersionId": submission.version_id}
    return dock.stack.s3.get_object(**stored)["Body"].read().decode()


def test_what_is_typed_is_filed_in_the_exchanges_spelling(dock, basket):
    page = basket.press("Add line", **LINE)
    assert page.rows("Stock lines") == [["1", *IBM]]
    page = paste(page, stock_rows(14) + "amex\tZZ\t3\tyes\tN\t0.50\t093000.25").press("Use these totals")
    assert page.texts("#totals tbody tr") == ["NYSE 15 2,400 113,800.00", "AMEX 1 3 1.50"]

    done = review(page).press("Submit execution")

    (submission,) = filed(dock)
    assert (submission.status, submission.counts, submission.channel) == ("accepted", {}, "form")
    assert done.rows("Baskets")[0][1:11] == [
        "2234",
        "15",
        "2,400",
        "113,800",
        "XYZ",
        "ABC",
        "No",
        "1",
        "3",
        "2",
    ]
    document = original(dock, submission)
    assert 'symbol="IBM" shareNum="1000" isShort="N" isShortExempt="N" price="99.10"' in document
    assert 'exchange="A" symbol="ZZ" shareNum="3" isShort="Y"' in document
    assert "Your drafts" not in basket.browser.get("/executions").text


def test_lines_and_baskets_can_be_edited_and_deleted(basket):
    page = paste(basket, stock_rows(3)).click("Edit line 2")
    assert page.form("Save line")[1].items() >= {"symbol": "S1", "time": "16:15:00"}.items()
    page = page.press("Save line", **LINE).press("Delete line 1")
    assert symbols(page) == ["IBM", "S2"]
    second = (
        page.click("All baskets").press("Add basket", **HEADER).press("Save header", buyFirmGroupId="QRS")
    )
    left = second.click("All baskets").press("Delete basket 1")
    assert [row[:2] + row[7:8] for row in left.rows("Baskets")] == [["Basket 1", "0", "QRS"]]
    assert "ABC: 1 basket, 0 stock lines" in left.browser.get("/executions").text
    assert "Your drafts" not in left.press("Discard draft").text


def test_an_invalid_field_is_named_and_not_saved_and_what_was_typed_stays(basket):
    for name, typed, fault in [
        ("symbol", " ", "Symbol is required"),
        ("symbol", "ELEVENCHARS", "Symbol must be a stock's symbol of 1 to 10 characters"),
        ("symbol", "A\x01", "Symbol must be"),
        ("shareNum", "10.5", "Shares is not a whole number"),
        ("shareNum", "-1", "Shares must be a whole number from 0"),
        ("shareNum", "2147483648", "Shares must be a whole number from 0"),
        ("price", "1.23456", "Price must be a number"),
        ("price", "0", "Price must be above 0"),
        ("time", "25:00", "Time is not a time of day"),
        ("isShort", "X", "Short is not one of"),
    ]:
        page = basket.press("Add line", **LINE | {name: typed})
        assert (page.status, symbols(page)) == (422, [])
        assert [field["name"] for field in page.html.select("[aria-invalid][autofocus]")] == [name]
        assert page.texts(f"#{name}-fault")[0].startswith(fault)
        assert page.form("Add line")[1].items() >= {k: v for k, v in LINE.items() if k != name}.items()
    assert symbols(basket.browser.get(basket.address.removeprefix("/prod"))) == []


def test_an_invalid_header_begins_no_draft(dock, abc):
    page = abc.get("/executions/new").press("Add basket", clearingFirm="5678", nyseValueUsd="1.50")
    assert page.texts(".fault") == [
        "Clearing firm is not one of 1234, 2234",
        "NYSE dollars is not a whole number",
        "Buying member is required",
    ]
    assert not [item for item in dock.items() if item["pk"].startswith("DRAFTS#")]
    assert page.press("Add basket", **HEADER).texts("h1") == ["Basket 1 of 1"]


def test_a_paste_may_have_a_title_and_headings_in_any_order(basket):
    text = "Monday\n\nTicker;Time;QTY;Price;Short Exempt;Short;Exchange\nibm;16:15:07;1.000;99,10;n;n;N\n"
    assert paste(basket, text).rows("Stock lines") == [["1", *IBM]]


def test_a_paste_needs_no_short_flags(basket):
    text = "Exchange,Symbol,Shares,Price (USD),Time (ET),Short\nNYSE,IBM,1000,99.10,16:15:07,"
    assert paste(basket, text).rows("Stock lines") == [["1", *IBM]]


def test_a_paste_with_a_fault_adds_nothing_and_comes_back_whole(basket):
    text = "\n" + stock_rows(2) + "NYSE\t</textarea>\tlots\tN\tN\t1\t16:15"
    page = paste(basket, text)
    assert (page.status, symbols(page)) == (422, [])
    assert [fault.partition(" '")[0] for fault in page.texts("#pasted-fault li")] == [
        "Row 4, column 2: symbol",
        "Row 4, column 3: shares",
    ]
    assert page.form("Add pasted lines")[1]["pasted"].split() == text.split()
    assert "lacks the column price" in paste(basket, "symbol,shares\nIBM,1").text
    assert "no stock line" in paste(basket, "\t\t\n").text


def test_no_paste_outgrows_the_reply(basket):
    for text in ("&" * MAX_PASTE, "&" * (MAX_PASTE + 1), "&\n" * 2000):
        page = paste(basket, text)
        assert page.status == 422
        assert page.reply_bytes < 6_000_000


def test_a_draft_that_would_outgrow_its_item_stays_as_it_was(basket):
    noise = random.Random(1)

    def incompressible_rows():
        names = ("".join(noise.choices(ascii_uppercase, k=10)) for _ in range(9000))
        return "".join(
            f"N,{name},{1 + noise.getrandbits(30)},N,N,{noise.getrandbits(40)},16:15\n" for name in names
        )

    page = paste(basket, incompressible_rows())
    assert "Lines 1 to 100 of 9,000" in page.text
    page = paste(page, incompressible_rows())
    assert page.status == 409
    assert "too large for the web form" in page.text
    assert "Lines 1 to 100 of 9,000" in page.text


def test_a_tab_that_is_behind_changes_nothing(dock, basket):
    behind = paste(basket, stock_rows(3))
    reviewed = review(behind)
    behind.press("Delete line 1")
    for page in (behind.press("Delete line 1"), behind.press("Add line", **LINE)):
        assert (page.status, symbols(page)) == (409, ["S1", "S2"])
    assert symbols(page.press("Add line")) == ["S1", "S2", "IBM"]
    assert (reviewed.press("Submit anyway").status, filed(dock)) == (409, [])


def test_a_second_click_makes_no_second_draft_or_submission(dock, abc):
    blank = abc.get("/executions/new")
    basket = blank.press("Add basket", **HEADER)
    assert len(blank.press("Add basket", **HEADER).rows("Baskets")) == 1
    ready = paste(basket, stock_rows(15))
    reviewed = review(ready)
    assert reviewed.press("Submit execution").address == reviewed.press("Submit execution").address
    assert len(list(inbox.uploads(dock.stack))) == 1
    assert ready.press("Add line", **LINE).status == 409


def test_a_submit_that_fails_half_way_is_not_repeated_unawares(dock, basket, monkeypatch):
    ready = review(paste(basket, stock_rows(15)))
    with monkeypatch.context() as broken:
        broken.setattr(edits, "submit", lambda *_, **__: 1 / 0)
        assert ready.press("Submit execution").status == 500
    warned = ready.press("Submit execution")
    assert (warned.status, filed(dock)) == (409, [])
    assert "Look in the transmission log" in warned.text
    assert warned.press("Add basket", **HEADER).status == 409
    assert review(warned).press("Submit again").texts("h1 .badge") == ["Accepted"]


def test_a_rejected_file_is_corrected_and_submitted_again_and_its_history_kept(dock, abc):
    faulty = cs2.document(cs2.basket(cs2.line("BAD", isShort="X")), cs2.basket(stocks=2))
    rejected = dock.drop("cs2/ABC/a.xml", faulty)
    overview = abc.get(f"/executions/{rejected.id}").click("Edit and submit again")
    line = overview.press("Delete basket 2").click("Basket 1").click("16")
    assert line.texts(".fault") == ["Short must be Y or N"]
    assert line.press("Save line").status == 422

    ready = review(line.press("Save line", isShort="Y"))
    done = ready.press("Submit again")

    assert done.texts("h1 .badge") == ["Accepted"]
    assert ready.press("Submit again").address == done.address
    assert [row[1:] for row in done.click("a rejected execution").rows("History")[1:]] == [
        ["abc-desk", "Deleted basket 2"],
        ["abc-desk", "Changed line 16 (BAD) of basket 1"],
        ["abc-desk", "Resubmitted"],
    ]
    assert original(dock, rejected) == faulty
    assert abc.get("/executions").texts(".tabs a") == ["Accepted 1", "Rejected 0"]


def test_submitting_again_after_the_trade_date_gives_114(dock, abc):
    old = dock.drop(
        "cs2/ABC/a.xml", cs2.document(cs2.basket(stocks=14)), at=datetime(2024, 3, 4, 22, tzinfo=UTC)
    )
    page = abc.get(f"/drafts/{old.id}/baskets/1").press("Add line", **LINE).press("Use these totals")
    assert "has passed" in page.text
    for verdict in (review(page), review(page).press("Submit anyway")):
        assert [title[:3] for title in verdict.texts("details h2")] == ["114"]


def test_an_execution_with_no_basket_left_is_not_submitted(dock, basket):
    emptied = basket.click("All baskets").press("Delete basket 1")
    path, revision = emptied.address.removeprefix("/prod"), emptied.form("Add basket")[1]["revision"]
    for page in (
        emptied.browser.get(f"{path}/review"),
        emptied.browser.post(f"{path}/submit", {"revision": revision}),
    ):
        assert "at least one basket" in page.text
    assert filed(dock) == []


def test_an_operator_files_for_a_firm_of_the_register(dock, operator):
    assert operator.get("/executions/new").texts("#firm option") == ["ABC", "XYZ"]
    assert operator.get("/executions/new", firm="QRS").status == 400
    basket = operator.get("/executions/new", firm="ABC").press("Add basket", **HEADER)
    review(paste(basket, stock_rows(15))).press("Submit execution")
    assert [(one.status, one.user) for one in filed(dock)] == [("accepted", "operator")]


def test_a_paste_says_what_it_did_not_use_and_applies_a_zone(basket):
    text = "Venue,Symbol,Qty,Price,Time (CT),Status,Trader\n"
    page = paste(basket, f"{text}N,IBM,1000,99.10,15:15:07,Filled,JM\nN,KO,1,1,15:00,Busted,JM")
    assert page.rows("Stock lines") == [["1", *IBM]]
    assert {"3 read, 1 used; left out: headings 1, busted 1 (row 3)", "Trader"} <= set(
        page.texts("#import dd")
    )


def test_a_paste_files_the_same_bytes_as_build_cs2_does_from_its_rows(dock, abc):
    trades = SAMPLES / "cs2" / "trades.csv"
    basket = abc.get("/executions/new").press("Add basket", clearingFirm="1234", buyFirmGroupId="ABC")
    review(paste(basket, trades.read_text().replace(",", "\t"))).press("Submit execution")
    (submission,) = filed(dock)
    assert original(dock, submission).encode() == tradedock.build_cs2(trades).xml


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (
            "Symbol,Side,Qty,Price\nKO,buy,100,40\nKO,sell short,300,41\nPG,b,5,1\nPG,s,5,1",
            [["KO", "200", "Yes"]],
        ),
        ("Symbol,Qty,Price\nKO,300,40\nKO,-100,41", [["KO", "200", "No"]]),
        ("Symbol,Qty,Price,Short\nKO,300,40,Y\nPG,100,41,", [["KO", "300", "Yes"], ["PG", "100", "No"]]),
    ],
)
def test_pasted_trades_are_netted_by_their_sides_or_signs(basket, text, lines):
    page = paste(basket, text)
    assert [row[2:5] for row in page.rows("Stock lines")] == lines
    assert ("PG is left out, since as many shares were bought as sold" in page.text) == ("PG,s" in text)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Symbol,Qty,Price\nKO,1,1\nKO,2,1", "KO is in several rows. Add a column Side"),
        ("Symbol,Side,Qty,Price\ns0,sell,1,1", "S0 is in the basket already"),
        ("Symbol,Side,Qty,Price,Basket\nKO,b,1,1,x\nPG,b,1,1,y", "The rows are of 2 baskets"),
        (
            "Symbol,Side,Qty,Price,Buyer\nKO,b,1,1,QRS",
            "Buying member is QRS in the rows, but XYZ in the header",
        ),
        ("Symbol,Way,Qty,Price\nKO,buy,1,1\nPG,sell,1,1", "Row 2, column 2: Way is not read, but its cells"),
    ],
)
def test_a_paste_that_could_not_be_netted_as_a_whole_adds_nothing(basket, text, fault):
    page = paste(paste(basket, stock_rows(1)), text)
    assert (page.status, symbols(page)) == (422, ["S0"])
    assert page.texts("#pasted-fault li")[0].startswith(fault)
    assert "--" not in page.text


def test_the_dollars_follow_the_lines_unless_they_were_typed(dock, abc):
    def dollars(page):
        (row,) = review(page).rows("Baskets")
        return row[3], row[6]

    page = abc.get("/executions/new").press("Add basket", clearingFirm="1234", buyFirmGroupId="XYZ")
    page = paste(page, stock_rows(15))
    assert dollars(page) == ("15,750", "0")
    page = page.press("Add line", **LINE)
    assert dollars(page) == ("114,850", "0")
    page = page.press("Save header", nyseValueUsd="7").press("Delete line 1")
    assert (dollars(page), review(page).texts("details h2 .id")) == (("7", "0"), ["CS2-VALUE"])
    review(page.press("Use these totals")).press("Submit execution")
    assert "<nyseValueUsd>113800</nyseValueUsd>" in original(dock, filed(dock)[0])


def test_the_review_gives_the_verdict_and_stores_nothing(dock, basket):
    page = paste(basket.press("Save header", nyseValueUsd="0"), stock_rows(14))
    before = dock.items()
    reviewed = review(page)
    assert reviewed.texts(".trial h2") == ["Would be rejected"]
    assert "Basket 1 would be filed as worth $0" in reviewed.text
    assert (dock.items(), list(inbox.uploads(dock.stack))) == (before, [])
    reviewed.press("Submit anyway")
    assert reviewed.texts("details h2 .id") == list(filed(dock)[0].counts)
