"""Tables that are respelt and disturbed at random give the clean result, or a message that says why not."""

import random
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import ClassVar

import pytest

from tests.support import blotters, tables
from tradedock import InputError, reconcile
from tradedock.files.spreadsheet import csv_grid

DAY = date(2017, 2, 14)  # New York is five hours behind UTC.
TITLES = {
    "symbol": ["Symbol", "TICKER", "sym"],
    "side": ["Side", "Buy/Sell", "Action"],
    "quantity": ["Qty", "Quantity", "Filled Qty"],
    "price": ["Price", "Trade Price (USD)", "px"],
    "time": ["Time", "Exec Time", "Execution_Time"],
    "trade_date": ["Trade Date", "Date"],
    "exchange": ["Exchange", "Venue", "Listing Exchange"],
}
SPELLINGS = {
    "symbol": [str, str.lower, " {} ".format],
    "side": [str, str.upper, {"buy": "BOT", "sell": "SLD"}.get, {"buy": "Bought", "sell": "S"}.get],
    "quantity": [str, int, "{:,}".format, "{}.00".format],
    "price": [str, float, "${}".format, "{:.4f}".format],
    "time": [str, lambda clock: clock, "{:%I:%M:%S %p}".format, "{:%H%M%S}".format, "{} EST".format],
    "trade_date": [str, lambda day: day, "{:%m/%d/%Y}".format, "{:%d-%b-%y}".format, "{:%Y%m%d}".format],
    "exchange": [str, {"NYSE": "XNYS", "AMEX": "NYSE American"}.get],
}


def generated(rng):
    start = datetime.combine(DAY, datetime.min.time()) + timedelta(hours=16)
    return [
        {
            "symbol": f"S{chr(65 + n % 26)}{chr(65 + n // 26)}",
            "side": ("buy", "sell")[n % 2] if n < 2 else rng.choice(["buy", "sell"]),
            "quantity": rng.randrange(1000, 9000),
            "price": Decimal(rng.randrange(100, 9000)).scaleb(-2),
            "time": (start + timedelta(seconds=rng.randrange(600))).time(),
            "trade_date": DAY,
            "exchange": "AMEX" if n % 10 == 9 else "NYSE",
        }
        for n in range(rng.randrange(20, 60))
    ]


class Basket:
    constants: ClassVar = {}
    optional = ("time", "exchange")

    def __init__(self, trades, folder):
        self.folder = folder

    def run(self, content):
        """The result, and every error and warning."""
        built = tables.execution(content)
        return built.xml, [finding.message for finding in built.verdict.findings]


class BlueSheet(Basket):
    constants: ClassVar = {
        "Account Name": "MORGAN TESTCASE",
        "Address": "1 MAIN ST",
        "Capacity": "Agency",
        "Account": "A100",
    }
    optional = ("time",)

    def run(self, content):
        verdict, written = tables.blue_sheet(content, self.folder / "answer.txt")
        return written, [finding.message for finding in verdict.findings if finding.code != "EBS-BLANK"]


class Blotter(Basket):
    constants: ClassVar = {"Expiry": "2024-06-21", "Put/Call": "Call", "Strike": "62.50"}
    optional = ("time", "trade_date")

    def __init__(self, trades, folder):
        reported = [
            blotters.trade(
                **{name: str(row[name]) for name in ("symbol", "quantity", "time", "trade_date")},
                side="BOT" if row["side"] == "buy" else "SLD",
                premium=row["price"],
            )
            for row in trades
        ]
        # One trade differs in each optional field, so that a column which is passed over shows.
        reported[0]["time"], reported[1]["trade_date"] = "10:00:00", "2017-02-13"
        self.report = blotters.report_of(*reported)

    def run(self, content):
        outcome = reconcile(self.report, content)
        return outcome.summary, [warning["message"] for warning in outcome.import_report["warnings"]]


class Export:
    """A table whose first row is its headings."""

    def __init__(self, rng, trades, job):
        self.rng, self.job, self.trades = rng, job, trades
        self.fields = rng.sample([*TITLES, *job.constants], len(TITLES) + len(job.constants))
        spell = {field: rng.choice(ways) for field, ways in SPELLINGS.items()}
        self.rows = [[rng.choice(TITLES.get(field, [field])) for field in self.fields]]
        for trade in trades:
            self.rows.append([spell[f](trade[f]) if f in spell else job.constants[f] for f in self.fields])
        self.saving = None

    def saved(self):
        if self.saving:
            return self.saving(tables.csv_of(self.rows))
        if self.rng.random() < 0.2:
            return tables.workbook_of(self.rows)
        text = tables.csv_of(self.rows, self.rng.choice(",;\t|")).decode()
        return text.replace("\r\n", self.rng.choice(["\n", "\r\n", "\r"])).encode(
            self.rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        )

    def any_row(self):
        return self.rng.choice(self.rows[1:])

    def put(self, field, cell, row=None):
        (row or self.any_row())[self.fields.index(field)] = cell

    def add_column(self, title, usual):
        self.fields.append(title)
        for number, row in enumerate(self.rows):
            row.append(usual if number else title)

    def add_copy(self, field, cell):
        copy = list(self.any_row())
        self.put(field, cell, copy)
        self.rows.insert(self.rng.randrange(1, len(self.rows) + 1), copy)


class Disturbed(Export):
    """Each method is a disturbance, and returns a word that the message for it must have."""

    def sorted_with_its_headings(self):
        self.rows.insert(self.rng.randrange(1, len(self.rows)), self.rows.pop(0))
        return "headings"

    def an_unknown_heading(self):
        self.put(self.rng.choice(["side", "price", *self.job.optional]), "Col X", self.rows[0])
        return "Col X"

    def a_cancelled_row(self):
        title = self.rng.choice(["Status", "Order Status", "Flag 2"])
        self.add_column(title, "Filled")
        self.add_copy(title, self.rng.choice(["Cancelled", "Rejected", "BUSTED"]))
        return title if title == "Flag 2" else "cancelled"

    def order_rows(self):
        self.add_column("Detail", "Execution")
        self.add_copy("Detail", "Order")
        return "Detail"

    def a_row_twice(self):
        self.add_column("Exec ID", "")
        for number, row in enumerate(self.rows[1:]):
            row[-1] = f"E{number}"
        self.rows.append(self.any_row())
        return repr(self.rows[-1][-1])

    def times_in_utc(self):
        self.put(
            "time", self.rng.choice(["Time (UTC)", "Time GMT", "Time (Zulu)", "Time (server)"]), self.rows[0]
        )
        for row, trade in zip(self.rows[1:], self.trades, strict=True):
            self.put("time", trade["time"].replace(hour=21).isoformat(), row)
        return "Time"

    def a_second_price(self):
        self.add_column("Avg Price", "")
        self.put("Avg Price", "0.07")
        return "Avg Price"

    def another_currency(self):
        self.put("price", self.rng.choice(["€4.10", "4.10 GBP", "C$4.10"]))
        return "currency"

    def a_failed_lookup(self):
        marker = self.rng.choice(["#N/A", "#REF!", "#VALUE!"])
        self.put(self.rng.choice(["symbol", "side", "quantity", "price", "time"]), marker)
        return marker

    def a_day_number(self):
        self.put("time", "42780.67014")
        return "42780.67014"

    def sides_as_digits(self):
        for row, trade in zip(self.rows[1:], self.trades, strict=True):
            self.put("side", 1 if trade["side"] == "buy" else 2, row)
        return "digit"

    def signed_quantities(self):
        for row, trade in zip(self.rows[1:], self.trades, strict=True):
            self.put("quantity", trade["quantity"] * (1 if trade["side"] == "buy" else -1), row)

    def rows_around_the_table(self):
        self.rows.insert(self.rng.randrange(2, len(self.rows)), self.rows[0])
        self.rows = [
            ["Executions for the desk"],
            [],
            *self.rows,
            [],
            ["For information only, no advice"],
            ["EOF"],
        ]

    def an_unquoted_comma(self):
        self.add_column("Note", "")
        self.put("quantity", "1COMMA200")
        self.saving = lambda content: content.replace(b"COMMA", b",")
        return "cells"

    def ditto_marks(self):
        self.add_column("Note", "as agreed")
        for row in self.rng.sample(self.rows[1:], 2):
            row[-1] = "DITTO"
        self.saving = lambda content: content.replace(b"DITTO", b'"')
        return "quot"

    def nothing(self):
        """A table that is only respelt must give the clean result."""


DISTURBANCES = [name for name in vars(Disturbed) if not name.startswith("_")]


@pytest.mark.parametrize("disturbance", DISTURBANCES)
@pytest.mark.parametrize("kind", [Basket, BlueSheet, Blotter])
def test_the_result_is_the_clean_one_or_the_disturbance_is_named(kind, disturbance, tmp_path, monkeypatch):
    for seed in range(12):
        rng = random.Random(f"{kind.__name__} {disturbance} {seed}")
        monkeypatch.setattr(csv_grid, "BLOCK_BYTES", rng.choice([700, 1 << 18]))
        trades = generated(rng)
        job = kind(trades, tmp_path)
        clean, complaints = job.run(tables.csv_of([trade | job.constants for trade in trades]))
        assert clean
        assert not complaints
        export = Disturbed(rng, trades, job)
        word = getattr(export, disturbance)()
        try:
            result, complaints = job.run(export.saved())
        except InputError as stop:
            result, complaints = None, [str(stop)]
        is_named = word is not None and any(word in complaint for complaint in complaints)
        assert (result, complaints) == (clean, []) or is_named, (seed, complaints)
