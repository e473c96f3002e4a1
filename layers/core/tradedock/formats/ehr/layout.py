"""A trade line of the Execution History Report, edition 2.4."""

from tradedock.files.fixedwidth.layout import (
    REQUIRED,
    Code,
    Date,
    Figure,
    FineTime,
    Letters,
    Record,
    Text,
    Word,
)
from tradedock.model.rows import Column, Table

ORIGINS = ("Cust", "Firm")

# fmt: off
TRADE = Record("a trade line", 117, floating=True, fields=[
    Date("date", 1, 10, "MM/DD/YYYY", REQUIRED),
    FineTime("time", 12, 26, REQUIRED),
    Code("side", 28, 30, {"BOT": "buy", "SLD": "sell"}, REQUIRED),
    Code("open_close", 32, 36, {"OPEN": "open", "CLOSE": "close"}, REQUIRED),
    Letters("origin", 38, 41, REQUIRED, "Cust or Firm, in any case; another code is a warning", min_length=2),
    Figure("quantity", 43, 49, REQUIRED, "contracts", positive=True),
    Word("symbol", 51, 55, REQUIRED),
    Date("expiration", 57, 62, "YYMMDD", REQUIRED),
    Code("call_put", 67, 67, {"C": "call", "P": "put"}, REQUIRED),
    Figure("strike", 69, 80, REQUIRED, "a blank between digits in 78 is the point", decimals=4, point=78),
    Figure("premium", 82, 88, REQUIRED, decimals=2),
    Text("executing_broker", 92, 95, REQUIRED),
    Figure("cmta", 97, 101, REQUIRED, "0 is the default clearing account"),
    Text("sub_account", 103, 106),
    Text("contra_broker", 108, 111, REQUIRED),
    Figure("contra_clearing", 113, 117, REQUIRED),
])
# fmt: on


_COLUMNS = (
    Column("line", "integer"),
    # The outbox's partitions are named firm and date, and a column may not share a partition's name.
    Column("trade_date", "date"),
    *(field.column for name, field in TRADE.fields.items() if name != "date"),
    Column("executed_at", "timestamp"),
    Column("member", "text"),
)
TRADES = Table("ehr_trades", _COLUMNS)
TEST_TRADES = Table("ehr_test_trades", _COLUMNS)
