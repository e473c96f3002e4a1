"""Builds Makes traffic. The order is KL 17: sell 700 KO at 41.25, on Monday 4 March 2024."""

import io

from tradedock import check

SOH = "\x01"
ORDER = "KL 17/03042024"
MORNING = "2024-03-04T10:30:00-05:00"

CLOSED = "REJ - MARKET CLOSED"
INCOMPATIBLE = "REJ - INCOMPATIBLE DATA FOR MAKES"
UNMATCHED = "REJ - UNMATCHED MAKES"
AT_POST = "REJ-INVALID MAKES FOR POST ORDER"
INELIGIBLE = "REJ - INELIGIBLE FOR MAKES"
INVALID = "REJ - INVALID MAKES DATA"

_TERMS = {55: "KO", 54: 2, 40: 2, 44: "41.25", 59: 0, 47: "A"}


def id_of(sequence):
    return f"KL {sequence}/03042024"


def framed(body, version="4.2"):
    start = f"8=FIX.{version}{SOH}9={len(body)}{SOH}{body}"
    return f"{start}10={sum(start.encode('latin-1')) % 256:03}{SOH}\n"


def fix(kind, tags=None, extra=(), version="4.2"):
    """None leaves a tag out. `extra` is pairs to put last."""
    parties = {49: "NYSE", 56: "ABC"} if kind in "89" else {49: "ABC", 56: "NYSE"}
    fields = {35: kind, **parties, 34: 7, 52: "20240304-15:30:00", **(tags or {})}
    pairs = [pair for pair in (*fields.items(), *extra) if pair[1] is not None]
    return framed("".join(f"{tag}={value}{SOH}" for tag, value in pairs), version)


def order(tags=None, **options):
    return fix("D", {11: ORDER, 38: 700, **_TERMS, **(tags or {})}, **options)


def makes(tags=None, *, own=18, after=17, add=300, **options):
    ids = {11: id_of(own), 37: ORDER, 41: id_of(after)}
    return fix("G", {**ids, **_TERMS, 9461: add, **(tags or {})}, **options)


def cancel(tags=None, *, own=40):
    return fix("F", {11: id_of(own), 37: ORDER, 41: ORDER, **(tags or {})})


def replace(tags=None, *, own=40):
    return fix("G", {11: id_of(own), 37: ORDER, 41: ORDER, 38: 900, **_TERMS, **(tags or {})})


def cancel_reject(tags=None, *, own=40):
    return fix("9", {11: id_of(own), 37: ORDER, 41: ORDER, **(tags or {})})


def report(execution_type, tags=None, *, own=17):
    return fix("8", {37: ORDER, 11: id_of(own), 150: execution_type, **(tags or {})})


def fill(shares, tags=None):
    return report(1, {17: "X1", 32: shares, **(tags or {})})


def _fcs(lines):
    return "".join(f"{line}\r\n" for line in lines.values() if line is not None) + "\r\n"


def fcs_order(**changes):
    start = {"firm": "ABC", "id": "KL 17", "routing": None, "gap": "", "side": "SELL"}
    return _fcs({**start, "size": "700 KO 41.25", "terms": "DAY A", "text": None, "give_up": None, **changes})


def fcs_makes(**changes):
    start = {"firm": "ABC", "id": "KL 18", "routing": None, "gap": "", "side": "ADD SELL"}
    middle = {"size": "300 KO 41.25", "terms": "DAY A", "was": "WAS 700 DAY", "break": "", "text": None}
    return _fcs({**start, **middle, "reference": f"RE {ORDER}", "give_up": None, **changes})


def orders_csv(*rows, **changes):
    first = {"firm": "ABC", "order_id": ORDER, "side": "SELL", "symbol": "KO", "quantity": 700, **changes}
    lines = [first, first.values(), *({**first, **row}.values() for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def check_messages(*messages, **options):
    return check(io.BytesIO("".join(messages).encode("latin-1")), **options)


def outcome(entry):
    """An accepted Makes' quantity and leaves, a rejected one's text, or "duplicate"."""
    figures = (entry["order_quantity"], entry["leaves_quantity"])
    return {"accepted": figures, "rejected": entry["reject"]}.get(entry["status"], entry["status"])


def answers(*messages, **options):
    return [outcome(entry) for entry in check_messages(*messages, **options).messages]


def faults(verdict):
    return [(finding.line, finding.code) for finding in verdict.findings]
