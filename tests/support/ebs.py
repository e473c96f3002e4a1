"""Builds blue sheets for tests. The columns are stated again here, so that a slip in the layout shows."""

import tradedock
from tradedock import Settings

# fmt: off
PLACES = {  # record, first column, last column
    "submitting_broker": (1, 2, 5), "opposing_broker": (1, 6, 9), "cusip": (1, 10, 21), "ticker": (1, 22, 29),
    "trade_date": (1, 30, 35), "settlement_date": (1, 36, 41), "quantity": (1, 42, 53),
    "net_amount": (1, 54, 67), "buy_sell": (1, 68, 68), "price": (1, 69, 78), "exchange": (1, 79, 79),
    "broker_dealer": (1, 80, 80),
    "solicited": (2, 2, 2), "state": (2, 3, 4), "zip": (2, 5, 14), "branch": (2, 15, 18),
    "representative": (2, 19, 22), "account_opened": (2, 23, 28), "short_name": (2, 29, 48),
    "employer": (2, 49, 78), "tin1_type": (2, 79, 79), "tin2_type": (2, 80, 80),
    "tin1": (3, 2, 10), "tin2": (3, 11, 19), "address_lines": (3, 20, 20), "address1": (3, 21, 50),
    "address2": (3, 51, 80),
    "address3": (4, 2, 31), "address4": (4, 32, 61), "transaction_type": (4, 62, 62), "account": (4, 63, 80),
    "address5": (5, 2, 31), "address6": (5, 32, 61), "prime_broker": (5, 62, 65),
    "average_price": (5, 66, 66), "depository_id": (5, 67, 71), "execution_time": (5, 72, 77),
    "derivative_symbol": (6, 2, 9), "expiration_date": (6, 10, 15), "call_put": (6, 16, 16),
    "strike_dollars": (6, 17, 24), "strike_decimals": (6, 25, 30),
    "ltid1": (7, 2, 14), "ltid2": (7, 15, 27), "ltid3": (7, 28, 40), "ltid_qualifier": (7, 41, 41),
    "primary_party": (7, 42, 49), "contra_party": (7, 50, 57),
}
EQUITY = {
    "submitting_broker": "1234", "opposing_broker": "0352", "cusip": "191216100", "ticker": "KO",
    "trade_date": "170213", "settlement_date": "170216", "quantity": "000000000300",
    "net_amount": "00000001219595", "buy_sell": "0", "price": "0040620000", "exchange": "A",
    "broker_dealer": "0", "solicited": "0", "state": "NJ", "zip": "07102", "branch": "NJ01",
    "representative": "R114", "account_opened": "110601", "short_name": "TESTCASE, MORGAN",
    "employer": "IMAGINED MILLS", "tin1_type": "1", "tin1": "900010245", "address_lines": "3",
    "address1": "MORGAN TESTCASE", "address2": "12 INVENTED LANE", "address3": "NEWARK NJ 07102",
    "transaction_type": "A", "account": "7100245", "average_price": "0", "execution_time": "094512",
    "ltid_qualifier": "N", "primary_party": "ABC", "contra_party": "MMKR",
}
OPTION = {
    **EQUITY, "cusip": "", "ticker": "OPTIONXX", "trade_date": "170214", "settlement_date": "170215",
    "quantity": "000000000005", "net_amount": "00000000058150", "buy_sell": "3", "price": "0001150000",
    "exchange": "I", "transaction_type": "C", "execution_time": "110247", "derivative_symbol": "KO",
    "expiration_date": "170519", "call_put": "C", "strike_dollars": "00000042", "strike_decimals": "500000",
}
# fmt: on
DATATRAK = "HDR.S12343.E00.CABCX.SOPS1 030117 FIRM TRADING INFORMATION".ljust(80)


def put(line, column, text):
    """The line with the text written over it from a column."""
    return line[: column - 1].ljust(column - 1) + text + line[column - 1 + len(text) :]


def _records(kinds, values):
    lines = {kind: kind.ljust(80) for kind in "1234567"}
    for name, value in values.items():
        kind, first, last = PLACES[name]
        assert len(value) <= last - first + 1, name
        lines[str(kind)] = put(lines[str(kind)], first, value)
    return [lines.get(kind, kind.ljust(80)) for kind in kinds]


def equity(kinds="123457", **changes):
    return _records(kinds, EQUITY | changes)


def option(kinds="1234567", **changes):
    return _records(kinds, OPTION | changes)


MOVED = b"""\
name = "Invented"
extends = "2012"
fields.exchange = { record = 7, columns = [58, 63] }
[codes.exchange]
A = "NYSE"
MEMX = { name = "Members Exchange", country = "US", stocks = "07:00-20:00" }
"""


def moved(exchange, **changes):
    """An equity trade with its exchange where the edition `MOVED` has it."""
    *lines, last = equity(exchange="", **changes)
    return [*lines, put(last, 58, exchange)]


def header(broker="1234", created="170301", time="08:15:00", requestor="R"):
    return f"0{broker:4}{'EXAMPLE-17-004':35}{created:6}{time:8}{requestor:1}20170042".ljust(80)


def trailer(transactions, records):
    return f"9{transactions:016}{records:016}".ljust(80)


def sheet(*transactions, **header_values):
    """A whole file's lines."""
    body = [line for transaction in transactions for line in transaction]
    return [DATATRAK, header(**header_values), *body, trailer(len(transactions), len(body) + 2)]


def content(lines, end="\n", encoding="utf-8"):
    return "".join(line + end for line in lines).encode(encoding)


def check(file, chunk_bytes=None, **options):
    """The verdict on bytes, or on a list of lines."""
    if chunk_bytes:
        options["settings"] = Settings(chunk_bytes=chunk_bytes)
    return tradedock.check(file if isinstance(file, bytes) else content(file), **options)


def faults(file, **options):
    return [(finding.line, finding.field, finding.code) for finding in check(file, **options).findings]
