"""An order's terms. They are kept in FCS words even if they came in FIX, so any two can be compared."""

import re
from functools import lru_cache
from typing import NamedTuple

# These two are in the order of their FIX codes: tag 54 counts from 1, and tag 59 from 0.
SIDES = ("BUY", "SELL", "BUY MINUS", "SELL PLUS", "SELL SHORT", "SELL SHORT EXEMPT")
TIMES_IN_FORCE = ("DAY", "GTC", "OPG", "OC", "FOK", "GTX")
PRICE_WORDS = frozenset({"MKT", "OB", "CLO", "STP", "LMT", "WOW", "BAS"})
BARRED_ACCOUNT_TYPES = frozenset("GSV")
ROUND_LOT = 100

# A number, or a FIX price that is missing or invalid, which `fix.codes` starts with a question mark.
_PRICE = r"(?:[0-9.]+|\?\S*)"
# A limit or market order, perhaps "or better" or "on close"; or a stop order, perhaps with a limit.
_ELIGIBLE_PRICE = re.compile(rf"{_PRICE}(?: OB| CLO| STP(?: {_PRICE} LMT)?)?|MKT(?: OB| CLO)?")
# One of the FCS conditions that allow a Makes, or a code of FIX tag 18 or 63 that has no FCS word.
_ELIGIBLE_CONDITION = re.compile(r"DNI|DNR|CASH|ND|SLR(?: [0-9]+)?|(?:18|63)=.*", re.DOTALL)


class Terms(NamedTuple):
    """The terms that a Makes must repeat from its order.

    A term is empty if the message has none. It is None if it is not known, and then it is not compared. A FIX
    code that has no FCS word is kept with its tag, as `59=6`.
    """

    side: str | None = None
    symbol: str | None = None
    price: str | None = None
    time_in_force: str | None = None
    conditions: tuple[str, ...] | None = None
    account_type: str | None = None
    give_up: str | None = None

    def over(self, older: "Terms") -> "Terms":
        """These terms, with each one that is not known filled in from `older`."""
        return Terms._make(old if new is None else new for new, old in zip(self, older, strict=True))

    def text_of(self, name: str) -> str:
        """The term of that name as text, which is empty if there is none."""
        term = getattr(self, name)
        if isinstance(term, tuple):
            return " ".join(term)
        return term or ""


def plain_number(text: str) -> str | None:
    """A number without needless zeros, so that 99.10 equals 99.1, or None if the text is not a number."""
    whole, _, fraction = text.partition(".")
    if not (whole + fraction).isdecimal() or not text.isascii():
        return None
    whole, fraction = whole.lstrip("0") or "0", fraction.rstrip("0")
    return f"{whole}.{fraction}" if fraction else whole


@lru_cache(maxsize=1 << 10)
def price_terms(text: str) -> str | None:
    """FCS price terms in canonical form, or None if any word is neither a number nor in `PRICE_WORDS`."""
    words = [word if word in PRICE_WORDS else plain_number(word) for word in text.split()]
    if not words or None in words:
        return None
    if len(words) == 3 and words[1] == "STP" and words[2] not in PRICE_WORDS:
        words.append("LMT")
    return " ".join(map(str, words))


def is_eligible_price(price: str | None) -> bool:
    """Most prices are a plain limit, so that is tested first: it is quicker than the pattern."""
    return price is None or price.replace(".", "").isdecimal() or _ELIGIBLE_PRICE.fullmatch(price) is not None


def ineligible_term(terms: Terms) -> str | None:
    """The name of the first term that makes an order ineligible for a Makes, if any does."""
    side, _, price, time_in_force, conditions, account_type, _ = terms
    if side not in SIDES:
        return "side"
    if not is_eligible_price(price):
        return "price"
    if time_in_force not in TIMES_IN_FORCE and time_in_force is not None:
        return "time_in_force"
    if conditions and not all(map(_ELIGIBLE_CONDITION.fullmatch, conditions)):
        return "conditions"
    return "account_type" if account_type in BARRED_ACCOUNT_TYPES else None


def differ(name: str, asked: Terms, resting: Terms) -> bool:
    """Whether a Makes and its resting order differ in the term of that name."""
    asked_term, resting_term = getattr(asked, name), getattr(resting, name)
    if resting_term is None:
        return False
    if name == "conditions" and "SLR" in (*asked_term, *resting_term):
        # FIX gives a seller's option without its days.
        asked_term = [condition.split(" ")[0] for condition in asked_term]
        resting_term = [condition.split(" ")[0] for condition in resting_term]
    return bool(asked_term != resting_term)


def booth_id(text: str) -> str:
    """A booth's ID in canonical form. Booth 1 is booth 001, since a spreadsheet drops leading zeros."""
    return text.lstrip("0").zfill(3) if text.isdecimal() else text.upper()
