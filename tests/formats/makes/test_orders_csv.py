import pytest

from tests.support.makes import (
    AT_POST,
    INELIGIBLE,
    INVALID,
    UNMATCHED,
    answers,
    check_messages,
    faults,
    fcs_makes,
    id_of,
    makes,
    order,
    orders_csv,
)
from tradedock import check
from tradedock.formats.makes.book import OrderBook

ACCEPTED = (1000, 1000)


def loaded(*files):
    book = OrderBook()
    for content in files:
        assert check_messages(content, book=book).findings == []
    return book


@pytest.mark.parametrize(
    ("columns", "answer"),
    [
        ({}, ACCEPTED),
        ({"price": "41.250", "time_in_force": "DAY", "account_type": "A", "give_up": ""}, ACCEPTED),
        ({"price": "41.25 OB"}, INVALID),
        ({"price": "WOW"}, INELIGIBLE),
        ({"time_in_force": "GTC"}, INVALID),
        ({"account_type": "P"}, INVALID),
        ({"give_up": "QRS"}, INVALID),
        ({"leaves": 200}, (1000, 500)),
        ({"Filled Qty": 500}, (1000, 500)),
        ({"Filled Qty": 100, "leaves": 200}, (1000, 500)),
        ({"quantity": -700, "Ccy": "USD"}, ACCEPTED),
        ({"status": "Expired"}, INELIGIBLE),
        ({"status": "Rejected"}, UNMATCHED),
        ({"status": "filled"}, (1000, 300)),
        ({"status": "open", "location": "booth", "crossing": "N"}, ACCEPTED),
        ({"status": "cancelled"}, INELIGIBLE),
        ({"status": "cancel_pending"}, INELIGIBLE),
        ({"crossing": "Y"}, INELIGIBLE),
        ({"location": "post"}, AT_POST),
        ({"location": "algo_post"}, AT_POST),
        ({"location": "oars"}, AT_POST),
        ({"firm": "XYZ"}, UNMATCHED),
    ],
)
def test_what_a_row_says_of_an_order(columns, answer):
    assert answers(fcs_makes(), book=loaded(orders_csv(**columns))) == [answer]


def test_a_row_updates_an_order_and_a_blank_cell_leaves_it_alone():
    book = loaded(order(), orders_csv(location="post", leaves=500), orders_csv(location=""))
    assert answers(makes(), book=book) == [AT_POST]
    check_messages(orders_csv(location="booth", quantity=800), book=book)
    assert answers(makes({44: 1}, own=19), makes(own=20), book=book) == [INVALID, (1100, 900)]


def test_an_order_s_message_fills_in_what_its_row_left_out():
    assert answers(makes(), book=loaded(orders_csv(location="post"), order())) == [AT_POST]
    assert answers(makes({44: 1}), book=loaded(orders_csv(), order())) == [INVALID]


def test_a_row_s_day_is_that_of_its_id():
    next_day = makes({52: "20240305-15:00:00"})
    assert answers(next_day, book=loaded(orders_csv(time_in_force="DAY"))) == [INELIGIBLE]
    assert answers(next_day, book=loaded(orders_csv(status="filled"))) == [INELIGIBLE]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("firm", "XYZ"),
        ("order_id", "KL 5"),
        ("order_id", "KL 5/13132024"),
        ("side", "HOLD"),
        ("symbol", ""),
        ("quantity", "0"),
        ("quantity", "1.5"),
        ("leaves", "701"),
        ("filled_quantity", "701"),
        ("currency", "CAD"),
        ("price", "cheap"),
        ("price", "-1"),
        ("time_in_force", "WEEK"),
        ("location", "roof"),
        ("local", "maybe"),
        ("status", "lost"),
    ],
)
def test_one_bad_row_keeps_every_row_out(column, cell):
    book = OrderBook()
    optional = {} if column in orders_csv() else {column: ""}
    verdict = check_messages(
        orders_csv({"order_id": id_of(5), column: cell}, **optional), book=book, firm="ABC"
    )
    assert [(found.code, found.line, found.field) for found in verdict.findings] == [
        ("MAKES-ORDERS", 3, column)
    ]
    assert answers(makes(), book=book) == [UNMATCHED]


def test_a_negative_quantity_is_no_buy():
    [finding] = check_messages(orders_csv(side="BUY", quantity=-700)).findings
    assert "is negative, which means a sale, but side says BUY" in finding.message


def test_a_missing_column_is_named():
    verdict = check_messages("firm,order_id,side,symbol\n")
    assert faults(verdict) == [(1, "MAKES-ORDERS")]
    assert "quantity" in verdict.findings[0].message


def test_a_sheet_as_a_spreadsheet_saves_it():
    text = "Open orders;;\r\n\r\nQuantity;Order ID;FIRM;Side;Symbol;Price\r\n"
    text += "700;kl 17/03042024;abc;Sell;ko;41,25\r\n"
    book = OrderBook()
    assert check(text.encode("utf-16"), book=book).summary["orders"] == 1
    assert answers(makes({44: 4125}, own=19), makes(), book=book) == [INVALID, ACCEPTED]


def test_orders_given_beside_the_messages(tmp_path):
    path = tmp_path / "resting.csv"
    path.write_text(orders_csv())
    assert answers(makes(), orders=path) == [ACCEPTED]
    path.write_text(orders_csv(side="HOLD"))
    verdict = check_messages(makes(), orders=path)
    assert verdict.counts == {"MAKES-ORDERS": 1, "MAKES-REJECT": 1}
    assert verdict.findings[1].message.startswith(f"In {path}, row 2: side 'HOLD' is not one of BUY")
