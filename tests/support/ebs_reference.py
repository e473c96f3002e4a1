"""The blue sheet rules, a line at a time in plain Python, for files with a sound header and trailer."""

import re
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache

import holidays
import zipcodes

from tests.support.ebs import PLACES
from tradedock.formats.ebs.rules import parties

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
    "exchange": "ABCDEFGHIJKLMNOPQRSTUVWXYZ8",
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
HOURS = {
    "equity": dict.fromkeys("BCDEFGHIKPRVWXY", ("040000", "200000")) | {"A": ("070000", "183000")},
    "option": dict.fromkeys("BDEFHIJKRUV8", ("093000", "170000")),
}
NOT_TRADED = {"equity": "JU8", "option": "ACGPQWXY"}
COUNTRIES = dict.fromkeys("ABCDEFGHIJKPQRSUVWXY8", "US") | dict.fromkeys("MNO", "CA") | {"L": "GB", "T": "JP"}
HOLIDAYS = holidays.financial_holidays("NYSE")


@cache
def states_by_prefix():
    found = defaultdict(set)
    for entry in zipcodes.list_all():
        found[entry["zip_code"][:3]].add(entry["state"])
    return dict(found)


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
    if name == "exchange" and text in "012345679":
        return "EBS-EDITION", text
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
    types = [*"APIUDJYCKSGQV345"] * (kind != "option") + [*"CFSMNYBPW"] * (kind != "equity")
    yield value.get("transaction_type", "C") not in types, "transaction_type", "EBS-TYPE"
    yield traded and traded > CREATED, "trade_date", "EBS-CHRONOLOGY"
    if traded and traded <= CREATED:
        for name in ("settlement_date", "expiration_date"):
            yield value.get(name, traded) < traded, name, "EBS-CHRONOLOGY"
        yield value.get("account_opened", traded) > traded, "account_opened", "EBS-CHRONOLOGY"
    is_late_option = "6" in records and whole and traded and traded >= date(2010, 2, 12)
    yield is_late_option and value.get("ticker", "OPTIONXX") != "OPTIONXX", "ticker", "EBS-OPTION"
    yield kind == "option" and value.get("buy_sell", "3") in "012ABC", "buy_sell", "EBS-SIDE"
    yield value.get("quantity") == "0" * 12, "quantity", "EBS-ZERO"
    yield value.get("price") == "0" * 10 and value.get("net_amount") == 0, "price", "EBS-ZERO"
    yield from _market_faults(value, kind)
    if kind and {"quantity", "price", "net_amount"} <= value.keys():
        gross = int(value["quantity"]) * Decimal(value["price"]) / 10**6 * (100 if kind == "option" else 1)
        yield (
            abs(abs(Decimal(value["net_amount"])) / 100 - gross) > max(gross / 10, 100),
            "net_amount",
            "EBS-AMOUNT",
        )


def _market_faults(value, kind):
    market, traded, time = (value.get(name) for name in ("exchange", "trade_date", "execution_time"))
    yield kind and market and market in NOT_TRADED[kind], "exchange", "EBS-VENUE"
    opens, closes = HOURS.get(kind, {}).get(market, ("", "9"))
    yield time and not opens <= time <= closes, "execution_time", "EBS-HOURS"
    if traded:
        is_closed = traded.weekday() > 4 or traded in HOLIDAYS
        yield is_closed and market in HOURS["equity"] | HOURS["option"], "trade_date", "EBS-CALENDAR"
        yield (value.get("settlement_date", traded) - traded).days > 60, "settlement_date", "EBS-CALENDAR"


def _contradictions(value, blank, kind, facts):
    def differs(name, given, *key):
        return facts.setdefault((name, *key), given) != given

    if kind == "equity" and {"cusip", "trade_date"} <= value.keys():
        scope = value["trade_date"], COUNTRIES.get(value.get("exchange"))
        for name, other in (("cusip", "ticker"), ("ticker", "cusip")):
            yield differs(name, value[name], value[other], *scope), name, "EBS-SECURITY"
    if account := value.get("account"):
        for name in ("tin1", "tin1_type"):
            yield name in value and differs(name, value[name], account), name, "EBS-ACCOUNT"
        if "average_price" in (*value, *blank):
            yield (
                differs("average", value.get("average_price") == "2", account),
                "average_price",
                "EBS-ACCOUNT",
            )


def _party_faults(value, blank, read):
    for name in ("ltid1", "ltid2", "ltid3"):
        yield not re.fullmatch(r"\d{8}(-\d{1,4})?|ULT\d+", value.get(name, "ULT1")), name, "EBS-LTID"
    states, state = set().union(*states_by_prefix().values()), value.get("state")
    yield state and state not in states, "state", "EBS-ADDRESS"
    if code := value.get("zip"):
        is_elsewhere = state in states and state not in states_by_prefix().get(code[:3], states)
        yield is_elsewhere or not re.fullmatch(r"\d{5}(-?\d{4})?", code), "zip", "EBS-ADDRESS"
    lines = {f"address{number}" for number in range(1, 7)}
    if "address_lines" in value and lines <= read and "address1" not in blank:
        yield int(value["address_lines"]) != len(lines - blank), "address_lines", "EBS-ADDRESS"
    yield lines <= read and lines - blank == {"address1"}, "address2", "EBS-ADDRESS"
    for name in ("short_name", *lines, "opposing_broker", "primary_party", "contra_party"):
        text = value.get(name, "")
        yield (
            text in parties._PLACEHOLDERS or re.fullmatch(r"([-X*?.])\1\1(\1| )*", text),
            name,
            "EBS-PLACEHOLDER",
        )
    for name in ("tin1", "tin2"):
        yield len(set(tin := value.get(name, ""))) == 1, name, "EBS-PLACEHOLDER"
        never_issued = value.get(f"{name}_type") == "1" and re.match(r"000|666|[^9]..00|[^9]....0000", tin)
        is_wrong = tin == "123456789" or never_issued or f"{name}_type" in blank
        yield len(set(tin)) > 1 and is_wrong, name, "EBS-TIN"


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
        *_contradictions(value, blank, _kind_of_security(value, records), seen),
    ):
        faults += [(records[str(PLACES[name][0])][0], name, code)] if broken else []
    if whole and "7" not in records:
        faults.append((records["1"][0], None, "EBS-PARTIES"))
    if whole and not any(re.search(r"[^\0- ]", line[80:]) for _, line in records.values()):
        text = "".join(line[:80].ljust(80) for _, line in records.values())
        faults += [(records["1"][0], None, "EBS-DUPLICATE")] if text in seen else []
        seen[text] = None
    summary["options"] += _kind_of_security(value, records) == "option"
    summary["net_amount"] += Decimal(value.get("net_amount", 0)) / 100


def check_body(lines):
    """The faults between header and trailer as (line, field, code), and two figures of the summary."""
    faults, seen, summary = [], {}, {"options": 0, "net_amount": Decimal("0.00")}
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
