"""The twelve fields of an execution: what each may hold, and its codes when it is missing or invalid."""

import re
from collections.abc import Callable
from datetime import time
from functools import cache
from typing import NamedTuple

from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING, clip

NYSE, AMEX = "N", "A"
BLANKS = " \t\r\n"
MAX_SHARES = 2**31 - 1
MAX_DOLLARS = 2**63 - 1
MAX_WHOLE_DIGITS = 20  # XML Schema lets a reader limit xs:decimal to any size from 18 digits up.
NOT_XML_CHARACTER = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
"""Matches a character that XML cannot hold, even as a reference."""

SCHEMA = Rule(
    "CS2-SCHEMA",
    ERROR,
    "The document breaks the XSD in a way that has no numbered code",
    source=SPECIFICATION,
)


def numbered_rule(code: int, when: str, title: str) -> Rule:
    """One of the exchange's own error codes, with the exchange's title for it."""
    return Rule(str(code), ERROR, when, title, SPECIFICATION)


def subject(basket: int | None, symbol: str = "") -> str:
    """How a message starts: "Basket 2, IBM: "."""
    if basket is None:
        return ""
    return f"Basket {basket}, {clip(symbol.strip(), 20)}: " if symbol.strip() else f"Basket {basket}: "


class Codes(NamedTuple):
    missing: Rule
    invalid: Rule


class WarningRule(NamedTuple):
    """The warning for a valid value whose canonical form does not match its field's `plain` pattern."""

    rule: Rule
    allowed: str


class XmlField(NamedTuple):
    """An element or attribute that holds a value. `allowed` describes the valid values, for messages.

    `clean` returns a value in its canonical form, or None if it is missing or invalid. On an AMEX line,
    `amex_codes` replace `codes`.

    The fields of a stock line also have a `plain` pattern, with which a whole column is checked in one match.
    It matches only simple values, which raise no finding and have no character that means anything in XML.
    """

    name: str
    allowed: str
    clean: Callable[[str], str | None]
    codes: Codes = Codes(SCHEMA, SCHEMA)
    amex_codes: Codes | None = None
    plain: str = ""
    warning: WarningRule | None = None

    def all_plain(self, column: list[str]) -> bool:
        return _column_pattern(self.plain).fullmatch("<".join(column) + "<") is not None

    def broken_rule(self, text: str, exchange: str | None = None) -> Rule:
        """The rule that a value breaks, given that `clean` has refused it."""
        codes = self.amex_codes if exchange == AMEX and self.amex_codes else self.codes
        return codes.invalid if text.strip(BLANKS) else codes.missing

    def message(self, rule: Rule, text: str, basket: int | None, symbol: str = "") -> str:
        allowed = self.warning.allowed if self.warning and rule is self.warning.rule else self.allowed
        found = f'"{clip(text, 40)}"' if text.strip(BLANKS) else "missing"
        verb = "must" if rule.severity == ERROR else "should"
        return f"{subject(basket, symbol)}{self.name} is {found}; it {verb} be {allowed}"


@cache
def _column_pattern(pattern: str) -> re.Pattern[str]:
    """Matches a column of values with `<` after each. No value in markup can contain that character."""
    return re.compile(f"(?:(?:{pattern})<)*")


def _one_of(*choices: str) -> Callable[[str], str | None]:
    return {choice: choice for choice in choices}.get


def _text(max_length: int | None = None) -> Callable[[str], str | None]:
    def clean(text: str) -> str | None:
        if max_length and len(text) > max_length:
            return None
        return text.strip(BLANKS) or None

    return clean


def _whole_number(maximum: int) -> Callable[[str], str | None]:
    def clean(text: str) -> str | None:
        # XML Schema allows a plus sign, leading zeros, and a minus sign before zero.
        number = re.fullmatch(r"\+?0*([0-9]{1,19})|-0*(0)", text.strip(BLANKS))
        if number is None:
            return None
        digits = number[1] or number[2]
        return digits if int(digits) <= maximum else None

    return clean


def _decimal(scale: int) -> Callable[[str], str | None]:
    # Groups: any minus sign, the whole part without leading zeros, and at most `scale` decimals.
    pattern = (
        rf"(?:\+|(-))?(?=\.?[0-9])0*([1-9][0-9]{{0,{MAX_WHOLE_DIGITS - 1}}})?(?:\.([0-9]{{0,{scale}}})0*)?"
    )

    def clean(text: str) -> str | None:
        number = re.fullmatch(pattern, text.strip(BLANKS))
        if number is None:
            return None
        sign, whole, fraction = number.groups("")
        if not whole and not fraction.strip("0"):
            sign = ""  # Zero has no sign.
        return f"{sign}{whole or 0}.{fraction:0<{scale}}"

    return clean


def _codes(first: int, what: str, label: str, invalid: str = "Invalid or Non Numeric") -> Codes:
    """The exchange gives a field two consecutive codes: `first` if it is missing, the next if invalid."""
    return Codes(
        numbered_rule(first, f"{what} is missing", f"Missing {label}"),
        numbered_rule(first + 1, f"{what} is not valid", f"{invalid} {label}"),
    )


def _dollars(name: str, first_code: int, exchange: str) -> XmlField:
    codes = _codes(first_code, name, f"{exchange} Stock Dollar Value")
    allowed = "a whole number of dollars, 0 or more, with no separators"
    return XmlField(name, allowed, _whole_number(MAX_DOLLARS), codes)


def _no_symbol(code: int, exchange: str) -> Codes:
    when = f"An {exchange.upper()} line names no symbol"
    return Codes(numbered_rule(code, when, f"Invalid or Non Numeric {exchange} Number of Stocks"), SCHEMA)


NO_CLEARING_FIRM = numbered_rule(111, "clearingFirm is missing", "Missing CS2 NyseID")
WRONG_CLEARING_FIRM = numbered_rule(
    112,
    "clearingFirm is outside 0 to 9999, or the register does not give it to the firm",
    "Invalid CS2 NyseID",
)
CLEARING_FIRM = XmlField(
    "clearingFirm",
    "a number from 0 to 9999",
    _whole_number(9999),
    Codes(NO_CLEARING_FIRM, WRONG_CLEARING_FIRM),
)

_CROSS = numbered_rule(
    145,
    "amexIsCross is missing, or neither Y nor N",
    "Invalid Cross Sale entered - should be Y or N only",
)
_NO_BUYER = numbered_rule(125, "buyFirmGroupId is missing", "Missing Nyse Buy Clearing Member")
CROSS_SALE = XmlField("amexIsCross", "Y or N", _one_of("Y", "N"), Codes(_CROSS, _CROSS))
AMEX_VALUE = _dollars("amexValueUsd", 138, "Amex")
NYSE_VALUE = _dollars("nyseValueUsd", 122, "Nyse")
BUYER = XmlField("buyFirmGroupId", "the buying member's ID", _text(), Codes(_NO_BUYER, _NO_BUYER))
HEADER_FIELDS = (CROSS_SALE, AMEX_VALUE, NYSE_VALUE, BUYER)

# HHMMSS as a number, so it may lack its leading zeros, with at most six decimals.
_TIME_OF_DAY = (
    r"(?:(?:[01]?[0-9]|2[0-3])[0-5][0-9][0-5][0-9]|[0-5]?[0-9][0-5][0-9]|[0-5]?[0-9])(?:\.[0-9]{1,6}+|)"
)
# A number above zero, with at most 20 digits before the point and 4 after it.
_ABOVE_ZERO = r"(?:[1-9]|0(?=\.0{0,3}[1-9]))[0-9]{0,19}+(?:\.[0-9]{1,4}+|)"

EXCHANGE = XmlField("exchange", "N (NYSE) or A (AMEX)", _one_of(NYSE, AMEX), plain="[NA]")
SYMBOL = XmlField(
    "symbol",
    "a stock's symbol of 1 to 10 characters",
    _text(10),
    _no_symbol(118, "Nyse"),
    _no_symbol(133, "Amex"),
    plain=r"(?! )[A-Za-z0-9 ./+=^$*#_-]{1,10}+(?<! )",  # With no blank at either end.
)
SHARES = XmlField(
    "shareNum",
    f"a whole number from 0 to {MAX_SHARES}, with no separators",
    _whole_number(MAX_SHARES),
    _codes(120, "An NYSE line's shareNum", "Nyse Number of Shares"),
    _codes(135, "An AMEX line's shareNum", "Amex Number of Shares"),
    plain="[0-9]{1,9}+",
)
SHORT = XmlField(
    "isShort",
    "Y or N",
    _one_of("Y", "N"),
    _codes(115, "An NYSE line's isShort", "Nyse Sell Short Indicator", "Invalid"),
    _codes(130, "An AMEX line's isShort", "Amex Sell Short Indicator", "Invalid"),
    plain="[YN]",
)
SHORT_EXEMPT = XmlField("isShortExempt", "Y or N", _one_of("Y", "N"), plain="[YN]")
PRICE = XmlField(
    "price",
    f"a number such as 12.3456, with at most {MAX_WHOLE_DIGITS} digits before the point and 4 after",
    _decimal(4),
    plain=_ABOVE_ZERO,
    warning=WarningRule(Rule("CS2-PRICE", WARNING, "A price is 0 or less"), "above 0"),
)
TIME = XmlField(
    "time",
    "a number HHMMSS.ffffff, such as 161500.25, with at most 6 decimals",
    _decimal(6),
    plain=_TIME_OF_DAY,
    warning=WarningRule(
        Rule("CS2-TIME", WARNING, "A time is not a time of day"), "a time of day, as HHMMSS.ffffff"
    ),
)
STOCK_FIELDS = (EXCHANGE, SYMBOL, SHARES, SHORT, SHORT_EXEMPT, PRICE, TIME)

FIELDS = {field.name: field for field in (CLEARING_FIRM, *HEADER_FIELDS, *STOCK_FIELDS)}


def stock_of(symbol: str) -> str:
    """The stock that a symbol names. Mixed case is deliberate: BCpC is a preferred share, and is not BCPC."""
    return symbol.upper() if symbol.islower() else symbol


def fault_in(name: str, text: str) -> str | None:
    """Why a value may not be entered in a field, as "must be ...", or None if it may.

    This is stricter than the check of a file: a value that would only get a warning there is refused too.
    """
    field = FIELDS[name]
    value = field.clean(text)
    if value is None or re.search(NOT_XML_CHARACTER, text):
        return f"must be {field.allowed}"
    if field.warning and not field.all_plain([value]):
        return f"must be {field.warning.allowed}"
    return None


def filed_time(time_of_day: time) -> str:
    """A time as a stock line gives it: the number HHMMSS.ffffff."""
    hhmmss = time_of_day.hour * 10000 + time_of_day.minute * 100 + time_of_day.second
    return f"{hhmmss}.{time_of_day.microsecond:06}"
