from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.support.columns import Rows
from tests.support.ebs import check, equity, option, sheet
from tradedock.formats.registry import FORMATS


def row_of(transaction, **header_values):
    rows = Rows()
    check(sheet(transaction, **header_values), rows=rows)
    (row,) = rows
    return row


def test_a_row_has_typed_values_and_decoded_codes():
    expected = {
        "line": 3,
        "cusip": None,
        "trade_date": date(2017, 2, 14),
        "quantity": 5,
        "net_amount": Decimal("581.50"),
        "buy_sell": "E",
        "price": Decimal("1.15"),
        "tin1": "900010245",
        "zip": "07102",
        "execution_time": "11:02:47",
        "expiration_date": date(2017, 5, 19),
        "is_option": True,
        "is_cancel": True,
        "strike": Decimal("42.5"),
        "executed_at": datetime.fromisoformat("2017-02-14 11:02:47"),
        "buy_sell_name": "cancel sell open",
        "exchange_name": "ISE",
        "transaction_type_name": "agency",
        "has_record_7": True,
    }
    row = row_of(option(buy_sell="E"))
    assert {name: row[name] for name in expected} == expected


def test_what_is_absent_has_no_value():
    row = row_of(equity("12345", execution_time="", transaction_type="C"))
    assert {row[name] for name in ("strike", "call_put", "executed_at", "primary_party", "zero_filled")} == {
        None
    }
    assert (row["has_record_7"], row["transaction_type_name"]) == (False, "other program, proprietary")


@pytest.mark.parametrize(
    ("written", "amount", "sign"),
    [
        ("00000000000125", "1.25", None),
        ("0000000000012E", "1.25", "overpunched"),
        ("0000000000012}", "-1.20", "overpunched"),
        ("+0000000000125", "1.25", "leading"),
        ("-0000000000125", "-1.25", "leading"),
        ("0000000000000}", "0", "overpunched minus zero"),
        ("-0000000000000", "0", "leading minus zero"),
    ],
)
def test_the_way_an_amount_was_signed_is_kept(written, amount, sign):
    row = row_of(equity(net_amount=written))
    assert (row["net_amount"], row["net_amount_sign"]) == (Decimal(amount), sign)


def test_zeros_that_mean_blank_are_no_value_but_are_remembered():
    row = row_of(equity(settlement_date="000000", prime_broker="0000", opposing_broker="352"))
    assert (row["settlement_date"], row["prime_broker"]) == (None, None)
    assert (row["zero_filled"], row["unpadded"]) == ("settlement_date prime_broker", "opposing_broker")


@pytest.mark.parametrize(
    ("created", "written", "year"),
    [("170301", "32", 2032), ("170301", "33", 1933), ("700101", "85", 1985), ("690101", "84", 2084)],
)
def test_a_year_is_at_most_15_after_the_creation(created, written, year):
    assert row_of(option(expiration_date=f"{written}1231"), created=created)["expiration_date"].year == year


def test_personal_columns_are_marked():
    addresses = {f"address{number}" for number in range(1, 7)}
    personal = {column.name for column in FORMATS["ebs"].tables()[0].columns if column.personal}
    assert personal == {"zip", "short_name", "employer", "tin1", "tin2", "account", *addresses}
