"""The blue sheet rules, a line at a time in plain Python, for files with a sound header and trailer."""

import re
from datetime import date
from decimal import Decimal

from tests.support.ebs import PLACES
from tradedock.formats.ebs import layout, party_rules

REQUIRED = {
    *("submitting_broker", "ticker", "trade_date", "quantity", "buy_sell", "price", "exchange", "address1"),
    *("transaction_type", "account", "derivative_symbol", "expiration_date", "call_put", "strike_dollars"),
}
EXPECTED = {
    *("opposing_broker", "broker_dealer", "solicited", "state", "zip", "branch", "representative"),
    *("account_opened", "tin1_type", "tin1", "execution_time", "primary_party", "contra_party"),
}
IDS = {
    *("opposing_broker", "cusip", "state", "zip", "branch", "representative", "prime_broker"),
    *("depository_id", "ltid1", "ltid2", "ltid3", "primary_party", "contra_party"),
}
ZEROS_BLANK = {
    "settlement_date",
    "account_opened",
    "tin1_type",
    "tin2_type",
    "tin1",
    "tin2",
    "ltid_qualifier",
}
DATES = {"trade_date", "settlement_date", "account_opened", "expiration_date"}
NUMBERS = {"quantity", "price", "tin1", "tin2", "address_lines", "strike_dollars", "strike_decimals"}
CODES = {
    "buy_sell": "0123456ABCDEFG",
    "exchange": "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
    "broker_dealer": "01",
    "solicited": "01",
    "tin1_type": "12",
    "tin2_type": "12",
    "average_price": "012",
    "call_put": "CP",
    "ltid_qualifier": "YN",
}
GAPS = {"5": 77, "6": 30, "7": 57}
CREATED, BROKER = date(2017, 3, 1), "1234"
FAULTY = object()


def _date(text):
    year = 2000 + int(text[:2])
    return date(year - 100 * (year > CREATED.year + 15), int(text[2:4]), int(text[4:]))


def _amount(text):
    if re.fullmatch(r"[-+\d]\d{13}", text):
        return int(text)
    if not re.fullmatch(r"\d{13}[{}A-R]", text):
        raise ValueError(text)
    minus, digit = divmod("{ABCDEFGHI}JKLMNOPQR".index(text[-1]), 10)
    return int(f"{'-' * minus}{text[:-1]}{digit}")


def _parse(name, text):
    """The code of the field's fault if it has one, and its value."""
    zeros = (name in IDS and re.fullmatch("0+ *", text)) or (name in ZEROS_BLANK and not text.strip("0"))
    if not re.fullmatch("[ -~]*", text):
        return "EBS-CHARACTER", FAULTY
    if zeros or not text.strip(" "):
        return "EBS-REQUIRED" if name in REQUIRED else "EBS-BLANK" if name in EXPECTED else None, None
    if name in DATES or name == "net_amount":
        try:
            if name in DATES and not text.isdigit():
                raise ValueError(text)
            return None, _date(text) if name in DATES else _amount(text)
        except ValueError:
            return "EBS-DATE" if name in DATES else "EBS-NUMBER", FAULTY
    if name == "execution_time":
        return (None, text) if re.fullmatch(r"([01]\d|2[0-3])([0-5]\d){2}", text) else ("EBS-TIME", FAULTY)
    if name in NUMBERS:
        return (None, text) if text.isdigit() else ("EBS-NUMBER", FAULTY)
    if name in CODES:
        return (None, text) if text in CODES[name] else ("EBS-CODE", FAULTY)
    return "EBS-CASE" if text != text.upper() else None, text.upper().rstrip()


def _cusip_is_sound(cusip):
    if not re.fullmatch(r"[0-9A-Z*@#]{8}\d", cusip):
        return False
    values = ["0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*@#".index(character) for character in cusip[:8]]
    digits = "".join(str(value * (1 + at % 2)) for at, value in enumerate(values))
    return -sum(map(int, digits)) % 10 == int(cusip[8])


def _kind_of_security(value, records):
    ticker, traded = value.get("ticker"), value.get("trade_date")
    old = ticker and re.fullmatch(r"[^ ].* [A-Z]{2}|[^ ] [A-Z]{2}", ticker)
    if ticker == "OPTIONXX" or "6" in records or (old and traded and traded.year < 2010):
        return "option"
    return "equity" if ticker and not (old and not traded) else None


def _trade_faults(value, blank, records, whole):
    kind, traded = _kind_of_security(value, records), value.get("trade_date")
    yield value.get("submitting_broker", BROKER) != BROKER, "submitting_broker", "EBS-BROKER"
    yield value.get("ticker") == "OPTIONXX" and whole and "6" not in records, "ticker", "EBS-OPTION"
    yield kind == "equity" and value.get("buy_sell", "0") in "3456DEFG", "buy_sell", "EBS-OPTION"
    yield kind == "equity" and "cusip" in blank, "cusip", "EBS-BLANK"
    yield "cusip" in value and not _cusip_is_sound(value["cusip"]), "cusip", "EBS-CUSIP"
    types = [*layout.EQUITY_TYPES] * (kind != "option") + [*layout.OPTION_TYPES] * (kind != "equity")
    yield value.get("transaction_type", "C") not in types, "transaction_type", "EBS-TYPE"
    yield traded and traded > CREATED, "trade_date", "EBS-CHRONOLOGY"
    if traded and traded <= CREATED:
        for name in ("settlement_date", "expiration_date"):
            yield value.get(name, traded) < traded, name, "EBS-CHRONOLOGY"
        yield value.get("account_opened", traded) > traded, "account_opened", "EBS-CHRONOLOGY"
    listed = kind == "option" and value.get("exchange", "S") != "S"
    yield listed and value.get("execution_time", "1") < "093000", "execution_time", "EBS-HOURS"
    if kind and {"quantity", "price", "net_amount"} <= value.keys():
        gross = int(value["quantity"]) * Decimal(value["price"]) / 10**6 * (100 if kind == "option" else 1)
        yield (
            abs(abs(Decimal(value["net_amount"])) / 100 - gross) > max(gross / 10, 100),
            "net_amount",
            "EBS-AMOUNT",
        )


def _party_faults(value, blank, read):
    for name in ("ltid1", "ltid2", "ltid3"):
        yield not re.fullmatch(r"\d{8}(-\d{1,4})?|ULT\d+", value.get(name, "ULT1")), name, "EBS-LTID"
    yield value.get("state", "NY") not in party_rules._STATES.split(), "state", "EBS-ADDRESS"
    yield not re.fullmatch(r"\d{5}(-?\d{4})?", value.get("zip", "10005")), "zip", "EBS-ADDRESS"
    lines = {f"address{number}" for number in range(1, 7)}
    if "address_lines" in value and lines <= read and "address1" not in blank:
        yield int(value["address_lines"]) != len(lines - blank), "address_lines", "EBS-ADDRESS"
    for name in ("short_name", "address1", "address2"):
        text = value.get(name, "")
        yield (
            text in party_rules._PLACEHOLDERS or re.fullmatch(r"([-X*?.])\1\1(\1| )*", text),
            name,
            "EBS-PLACEHOLDER",
        )
    for name in ("tin1", "tin2"):
        yield len(set(value.get(name, ""))) == 1, name, "EBS-PLACEHOLDER"


def _check_transaction(records, whole, seen, faults, summary):
    """`records` maps a record's type to its line number and text."""
    value, blank, read = {}, set(), set()
    for kind, (number, line) in records.items():
        if re.search(r"[^\0- ]", line[80:]):
            faults.append((number, None, "EBS-LENGTH"))
            continue
        paddings = (len(line) != 80) + bool(line[GAPS.get(kind, 80) : 80].strip(" "))
        faults += [(number, None, "EBS-PADDING")] * paddings
        for name, (record, first, last) in PLACES.items():
            if str(record) == kind:
                code, parsed = _parse(name, line.ljust(80)[first - 1 : last])
                faults += [(number, name, code)] if code else []
                read.add(name)
                if parsed is None:
                    blank.add(name)
                elif parsed is not FAULTY:
                    value[name] = parsed
    for broken, name, code in (
        *_trade_faults(value, blank, records, whole),
        *_party_faults(value, blank, read),
    ):
        faults += [(records[str(PLACES[name][0])][0], name, code)] if broken else []
    if whole and "7" not in records:
        faults.append((records["1"][0], None, "EBS-PARTIES"))
    if whole and not any(re.search(r"[^\0- ]", line[80:]) for _, line in records.values()):
        text = "".join(line[:80].ljust(80) for _, line in records.values())
        faults += [(records["1"][0], None, "EBS-DUPLICATE")] if text in seen else []
        seen.add(text)
    summary["options"] += _kind_of_security(value, records) == "option"
    summary["net_amount"] += Decimal(value.get("net_amount", 0)) / 100


def check_body(lines):
    """The faults between header and trailer as (line, field, code), and two figures of the summary."""
    faults, seen, summary = [], set(), {"options": 0, "net_amount": Decimal("0.00")}
    records, previous = {}, "header"
    for number, line in enumerate(lines[2:], 3):
        kind = "end" if number == len(lines) else line[:1]
        if kind != "end" and not re.search(r"[^\0- ]", line):
            continue
        allowed = {"1": "2", "2": "3", "3": "4", "4": "5", "5": "67", "6": "7"}.get(previous, "")
        if kind in list(allowed):
            records[kind], previous = (number, line), kind
            continue
        in_order = kind in ("1", "end") and previous in ("header", "5", "6", "7")
        if not in_order and previous != "skipping":
            faults.append((number, None, "EBS-SEQUENCE"))
        if records:
            _check_transaction(records, in_order, seen, faults, summary)
        records, previous = ({"1": (number, line)}, "1") if kind == "1" else ({}, "skipping")
    return faults, summary | {"net_amount": str(summary["net_amount"])}
