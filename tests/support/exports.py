"""A broker's export of the invented week, under headings and codes that tradedock does not know."""

import csv
import io
from datetime import date, time

import xlsxwriter

from tests.support import weeks

HEADINGS = {
    "trade_date": "Bus Day",
    "execution_time": "Clock",
    "ticker": "Sec Cd",
    "cusip": "CUSIP",
    "derivative_symbol": "Opt Root",
    "expiration_date": "Expiry",
    "call_put": "Put/Call",
    "strike": "Strike",
    "buy_sell": "B/S Ind",
    "quantity": "Nominal",
    "price": "Dealt At",
    "exchange": "Venue",
    "transaction_type": "Capacity",
    "account": "Cust Ref",
    "address1": "Holder",
    "address3": "Town",
    "state": "State",
    "zip": "Zip",
    "tin1": "Tax ID",
    "tin1_type": "TIN Type",
    "branch": "Office",
    "representative": "Rep",
    "solicited": "Solicited",
    "opposing_broker": "Opposing Broker",
    "broker_dealer": "Broker Dealer",
    "account_opened": "Date Opened",
    "primary_party": "Primary Party",
    "contra_party": "Contra Party",
}
UNKNOWN = {
    HEADINGS[field]: field
    for field in (
        *("trade_date", "execution_time", "ticker", "derivative_symbol", "buy_sell", "quantity", "price"),
        *("account", "address1", "address3", "branch"),
    )
}
"""The field of each heading that needs a mapping."""

VENUES = {"A": "NYSE", "E": "ARCA", "R": "Q", "S": "OTC", "I": "ISE", "K": "CBOE"}
SIDES = {"0": "Buy", "1": "Sell", "2": "SHRT", "3": "BTO", "4": "STO", "5": "STC", "6": "BTC"}
WORDS = {"buy_sell": {"SHRT": "sell short"}, "exchange": {"Q": "NASDAQ"}}
"""The meaning of each word that needs a mapping."""


def trades(count):
    """Those of the week that have one of the export's sides and venues."""
    return [one for one in weeks.week(count) if one["exchange"] in VENUES and one["buy_sell"] in SIDES]


def _rows(chosen):
    for row in csv.DictReader(weeks.books_of(chosen, HEADINGS).decode().splitlines()):
        yield row | {
            "trade_date": date.fromisoformat(row["trade_date"]),
            "execution_time": time.fromisoformat(row["execution_time"]),
            "buy_sell": SIDES[row["buy_sell"]],
            "quantity": int(row["quantity"]),
            "price": float(row["price"]),
            "exchange": VENUES[row["exchange"]],
            "transaction_type": "Agency",
        }


def workbook_of(chosen):
    """It has a title above its headings, and a second sheet of notes."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("Trades")
        formats = {
            date: book.add_format({"num_format": "mm/dd/yyyy"}),
            time: book.add_format({"num_format": "hh:mm:ss"}),
        }
        sheet.write_row(0, 0, ["Customer activity, week 7"])
        sheet.write_row(2, 0, [*HEADINGS.values(), "Desk Note"])
        for number, row in enumerate(_rows(chosen), 3):
            for column, cell in enumerate(row.values()):
                sheet.write(number, column, cell, formats.get(type(cell)))
        book.add_worksheet("Notes").write_row(0, 0, ["For internal use only"])
    return content.getvalue()
