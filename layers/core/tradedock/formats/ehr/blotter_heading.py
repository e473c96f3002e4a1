"""Recognises a firm's blotter by its row of headings. It does not import NumPy, so that it loads quickly."""

from tradedock.files.spreadsheet.header import Heading, has_header

TITLES = {
    "trade_date": ("date", "trade day", "execution date", "business date"),
    "time": (
        "executed at",
        "trade time",
        "execution time",
        "exec time",
        "fill time",
        "timestamp",
        "datetime",
    ),
    "side": ("buy/sell", "b/s", "action"),
    "quantity": ("qty", "contracts", "size", "volume"),
    "symbol": ("sym", "root", "ticker", "underlying"),
    "expiration": ("expiration date", "expiry", "expiry date", "exp", "exp date", "maturity"),
    "call_put": ("put/call", "c/p", "p/c", "option type", "right", "type"),
    "strike": ("strike price",),
    "premium": ("price", "prem", "trade price", "fill price", "average price", "avg price"),
    "open_close": ("o/c", "position effect"),
    "origin": (),
    "executing_broker": ("exec", "exec broker"),
    "cmta": (),
    "sub_account": ("sub",),
    "contra_broker": ("c/pty", "contra"),
    "contra_clearing": ("c/clr",),
    "environment": (),
}
"""The other headings that each column may have, the likeliest first."""

_REQUIRED = ("side", "quantity", "symbol", "expiration", "call_put", "strike", "premium")
_REPORT_WORDS = ("B/S", "O/C", "TYPE", "QTY", "SYM", "EXP", "C/P", "PREM", "EXEC", "C/PTY", "C/CLR")
_BLUE_SHEET_COLUMNS = ("address1", "transaction_type")


def is_blotter(head: bytes) -> bool:
    """Whether the file has a blotter's required headings. One may be missing, so that a finding can name it.

    A report saved as CSV and a table of blue sheet trades have similar headings, and are ruled out.
    """
    required = [Heading(name, aliases=TITLES[name]) for name in _REQUIRED]
    return (
        has_header(head, required, len(required) - 1)
        and not has_header(head, _REPORT_WORDS, len(_REPORT_WORDS) - 2)
        and not has_header(head, _BLUE_SHEET_COLUMNS)
    )
