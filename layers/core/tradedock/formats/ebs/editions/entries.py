"""Reads the entries of an edition file: one field, or one list of codes. Each fault names its key."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from tradedock.files.fixedwidth import layout
from tradedock.files.fixedwidth.layout import Field, Need
from tradedock.formats.ebs.editions.edition import OPTIONS, STOCKS, Hours, Market
from tradedock.formats.ebs.layout import RECORD_TYPE_CODES, WIDTH
from tradedock.model.verdict import InputError, clip

HEADER = 0
"""The header's number among the records."""
FIELD_KEYS = ("record", "columns", "type", "presence", "personal", "pattern", "decimals", "signed", "note")

_PLAIN_TYPES = {
    "text": layout.Text,
    "identifier": layout.Identifier,
    "digits": layout.Digits,
    "digit identifier": layout.DigitIdentifier,
}
_TYPES = (*_PLAIN_TYPES, "number", "date", "time", "code")
_PATTERNS = {"date": ("YYMMDD", "MMDDYY", "YYYYMMDD", "MMDDYYYY"), "time": ("HHMMSS", "HH:MM:SS")}
_KEYS_OF_A_TYPE = {"pattern": ("date", "time"), "decimals": ("number",), "signed": ("number",)}
_MAX_DIGITS = 18  # A number is held in 64 bits.
_MAX_CODES = 120  # A code's place in the two lists of transaction types is held in one byte.
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", bool: "true or false", dict: "a table"}


class CodeList(NamedTuple):
    """`other_words` maps a word to its code. `markets` is empty unless the list is of exchanges."""

    meanings: dict[str, str]
    other_words: dict[str, str]
    markets: dict[str, Market]


def fault(key: str, problem: str) -> InputError:
    return InputError(f"{clip(key, 80)} {problem}")


def typed(key: str, value: object, kind: type) -> Any:
    if type(value) is not kind:
        raise fault(key, f"must be {_TYPE_NAMES[kind]}")
    return value


def refuse_unknown(key: str, entry: Mapping[str, Any], known: Collection[str]) -> None:
    for name in entry:
        if name not in known:
            raise fault(f"{key}.{name}".lstrip("."), f"is not a key here; the keys are {', '.join(known)}")


def _one_of(key: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise fault(key, "must be one of " + ", ".join(f'"{word}"' for word in allowed))
    return value


def record_of(key: str, entry: Mapping[str, Any]) -> int:
    record = entry.get("record")
    if record == "header":
        return HEADER
    if type(record) is not int or not HEADER <= record <= len(RECORD_TYPE_CODES):
        raise fault(f"{key}.record", f'must be a number from 1 to {len(RECORD_TYPE_CODES)}, or "header"')
    return record


def _columns_of(key: str, entry: Mapping[str, Any]) -> tuple[int, int]:
    match entry.get("columns"):
        case [int(first), int(last)] if 2 <= first <= last <= WIDTH:
            return first, last
    raise fault(f"{key}.columns", f"must be the first and the last column, from 2 to {WIDTH}, as in [58, 63]")


def field_of(key: str, name: str, entry: Mapping[str, Any], codes: CodeList | None) -> Field:
    """A field that has a list of `codes` need not say that its type is "code"."""
    first, last = _columns_of(key, entry)
    kind = _one_of(f"{key}.type", entry.get("type", "code" if codes else "text"), _TYPES)
    need = Need(_one_of(f"{key}.presence", entry.get("presence", "optional"), [need.value for need in Need]))
    for own_key, kinds in _KEYS_OF_A_TYPE.items():
        if own_key in entry and kind not in kinds:
            raise fault(f"{key}.{own_key}", f"is only for a field of the type {' or '.join(kinds)}")
    if (kind == "code") != (codes is not None):
        problem = "but has no" if codes is None else "so it cannot have a"
        raise fault(key, f'is of the type "{kind}", {problem} list of codes')
    field: Field
    if codes is not None:
        if long := [code for code in codes.meanings if len(code) > last - first + 1]:
            raise fault(
                f"codes.{name}", f"has the code {long[0]!r}, which is wider than columns {first}-{last}"
            )
        field = layout.Code(name, first, last, codes.meanings, need)
    elif kind == "number":
        field = _number(key, name, first, last, need, entry)
    elif kind in _PATTERNS:
        pattern = _one_of(f"{key}.pattern", entry.get("pattern", _PATTERNS[kind][0]), _PATTERNS[kind])
        if len(pattern) != last - first + 1:
            others = ", ".join(_PATTERNS[kind])
            raise fault(key, f"is not as wide as its pattern, {pattern}; a pattern may be {others}")
        field = (layout.Date if kind == "date" else layout.Time)(name, first, last, pattern, need)
    else:
        field = _PLAIN_TYPES[kind](name, first, last, need)
    field.note = typed(f"{key}.note", entry.get("note", ""), str)
    field.personal = typed(f"{key}.personal", entry.get("personal", False), bool)
    if field.personal and kind not in _PLAIN_TYPES:
        raise fault(f"{key}.personal", f"is only for a field of the type {', '.join(_PLAIN_TYPES)}")
    return field


def _number(key: str, name: str, first: int, last: int, need: Need, entry: Mapping[str, Any]) -> Field:
    width = last - first + 1
    decimals = typed(f"{key}.decimals", entry.get("decimals", 0), int)
    signed = typed(f"{key}.signed", entry.get("signed", False), bool)
    if not 1 + signed <= width <= _MAX_DIGITS:
        raise fault(f"{key}.columns", f"must span {1 + signed} to {_MAX_DIGITS} columns for such a number")
    if not 0 <= decimals <= width:
        raise fault(f"{key}.decimals", f"must be from 0 to the field's width, {width}")
    return layout.Number(name, first, last, need, decimals=decimals, signed=signed)


def codes_of(name: str, entries: object) -> CodeList:
    key = f"codes.{name}"
    listed = typed(key, entries, dict)
    if not 1 <= len(listed) <= _MAX_CODES:
        raise fault(key, f"must have 1 to {_MAX_CODES} codes")
    codes = CodeList({}, {}, {})
    for code, given in listed.items():
        code_key = f"{key}.{code}"
        if not (code and code.isascii() and code.isprintable() and code == code.upper().strip()):
            raise fault(
                code_key, "is no code: a code is printable ASCII in upper case, with no blank at an end"
            )
        entry = given if isinstance(given, dict) else {"name": typed(code_key, given, str)}
        market_keys = ("country", STOCKS, OPTIONS, "overnight") * (name == "exchange")
        refuse_unknown(code_key, entry, ("name", "also", *market_keys))
        codes.meanings[code] = typed(f"{code_key}.name", entry.get("name"), str)
        codes.other_words.update(dict.fromkeys(_words(f"{code_key}.also", entry.get("also", "")), code))
        if market_keys:
            codes.markets[code] = _market(code_key, entry)
    return codes


def _words(key: str, listed: object) -> list[str]:
    return [word.strip() for word in typed(key, listed, str).split(",") if word.strip()]


def _market(key: str, entry: Mapping[str, Any]) -> Market:
    country = entry.get("country")
    if country is not None and not re.fullmatch("[A-Z]{2}", typed(f"{key}.country", country, str)):
        raise fault(f"{key}.country", 'must be two capitals, such as "US"')
    kinds = (kind for kind in (STOCKS, OPTIONS) if entry.get(kind, False) is not False)
    trades = {kind: _hours(f"{key}.{kind}", entry[kind]) for kind in kinds}
    if not trades and (STOCKS in entry or OPTIONS in entry):
        raise fault(key, f"trades nothing; give {STOCKS} or {OPTIONS} its hours, or true")
    overnight = _words(f"{key}.overnight", entry.get("overnight", ""))
    return Market(country, trades, tuple(root.upper() for root in overnight))


def _hours(key: str, given: object) -> Hours | None:
    if given is True:
        return None
    if match := re.fullmatch(r"([0-9]{2}):([0-5][0-9])-([0-9]{2}):([0-5][0-9])", str(given)):
        opens, closes = (int(match[at]) * 3600 + int(match[at + 1]) * 60 for at in (1, 3))
        if opens < closes <= 24 * 3600:
            return opens, closes
    raise fault(key, 'must be true, or hours within one day in New York time, such as "09:30-16:00"')
