"""The FIX tags that the host reads. Turns their codes into FCS words, and tag 52 into New York time."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from tradedock.formats.makes.ids import bounded
from tradedock.formats.makes.messages import MAX_INSTRUCTIONS, Handling, MessageKind, UnreadableError
from tradedock.formats.makes.terms import SIDES, TIMES_IN_FORCE, plain_number
from tradedock.model.calendar import NEW_YORK

CODED_TERM_TAGS = ("54", "59", "18", "63", "47", "9426", "9447")

CODE_TAGS = (
    *("35", "20", "150", "39", "103", "372"),  # The kind.
    *("115", "49", "128", "56", "43", "97"),  # The firm, and whether the message is resent.
    *CODED_TERM_TAGS,
    *("207", "57", "9444", "439", "9431"),  # The routing, and what a Makes may not have.
)
"""The tags that have few different values. A file has few combinations of them, and each is cached."""

VALUE_TAGS = (
    *("34", "45", "11", "37", "41"),  # Sequence numbers and IDs.
    *("55", "65", "40", "44", "99", "38", "9461", "58"),  # What a request asks for.
    *("32", "17", "19", "14", "151"),  # The figures of an execution report.
)
"""The tags that vary from message to message."""

ECHOED_TAGS = ("49", "56", "115", "52", "37", "11", "41", "55", "65", "54", "9461")
"""The tags of a Makes that its reply repeats."""

MAX_VALUE_LENGTH = 2 * MAX_INSTRUCTIONS
"""A longer value is shortened: see `ids.bounded`."""

SENDING_TIME = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2})(:(?:[0-5][0-9]|60)(?:\.[0-9]{1,30})?)")
"""Matches tag 52. The groups are the time up to the minute, and the seconds with their colon."""

SECONDS_LENGTH = len(":00.123456")
"""How much of the seconds is kept."""

_KINDS_BY_MSG_TYPE: dict[str, MessageKind] = {
    "D": "order",
    "G": "replace",
    "F": "cancel",
    "9": "cancel_lifted",
}
_REJECT_MSG_TYPES = ("3", "j")
_KINDS_BY_TRANSACTION_TYPE: dict[str, MessageKind] = {"1": "bust", "2": "correction", "3": "status"}
_KINDS_BY_EXEC_TYPE: dict[str, MessageKind] = {
    "1": "fill",
    "2": "fill",
    "3": "done_for_day",
    "4": "cancelled",
    "5": "replaced",
    "8": "refused",
    "C": "expired",
    "D": "restated",
    # Later versions of FIX have these in place of 1 and 2, and of tag 20.
    "F": "fill",
    "G": "correction",
    "H": "bust",
}
REQUESTS = frozenset({"order", "replace", "makes"})
"""The kinds of message that state an order's terms."""

EXECUTION_REPORTS = frozenset({"status", "reduced", *_KINDS_BY_EXEC_TYPE.values()})
FROM_THE_EXCHANGE = EXECUTION_REPORTS | {"cancel_lifted"}

_SIDES = {str(code): side for code, side in enumerate(SIDES, 1)}
_TIMES_IN_FORCE = {"": "DAY"} | {str(code): word for code, word in enumerate(TIMES_IN_FORCE)}
_INSTRUCTIONS = {"E": "DNI", "F": "DNR", "G": "AON"}
_DELIVERIES = {"1": "CASH", "2": "ND", "8": "SLR"}
_PRICE_TERMS = {
    "1": "MKT",
    "2": "{limit}",
    "3": "{stop} STP",
    "4": "{stop} STP {limit} LMT",
    "5": "MKT CLO",
    "6": "WOW",
    "7": "{limit} OB",
    "8": "{limit} WOW",
    "9": "BAS",
    "A": "CLO",
    "B": "{limit} CLO",
}


class CodedTags(NamedTuple):
    """What a message's `CODE_TAGS` mean. `kind` is None for a message that is about no order.

    `sender` and `target` are tags 49 and 56, each with SOH after it. `rejected_type` is None unless the
    message rejects another by its sequence number. Then it is that message's type, if tag 372 gives it.
    """

    kind: MessageKind | None
    firm: str
    resent: bool
    side: str
    time_in_force: str
    conditions: tuple[str, ...]
    account_type: str
    handling: Handling
    order_status: str
    sender: str
    target: str
    rejected_type: str | None


@lru_cache(maxsize=1 << 12)
def read_coded_tags(codes: tuple[str, ...], add_count: int, filer: str | None) -> CodedTags:
    """Interprets the values of `CODE_TAGS`. `add_count` is how often the message has tag 9461 (ADD)."""
    tags = dict(zip(CODE_TAGS, codes, strict=True))
    kind = _kind_of_report(tags) if tags["35"] == "8" else _KINDS_BY_MSG_TYPE.get(tags["35"])
    firm = (tags["128"] or tags["56"]) if kind in FROM_THE_EXCHANGE else (tags["115"] or tags["49"])
    firm = firm.strip().upper() or filer or ""
    if kind and not firm:
        raise UnreadableError("The message names no firm: tag 115 or 49, or from the exchange 128 or 56")
    conditions = {_INSTRUCTIONS.get(code, f"18={code}") for code in tags["18"].replace(" ", "")}
    if tags["63"] not in ("", "0"):
        conditions.add(_DELIVERIES.get(tags["63"], f"63={tags['63']}"))
    if tags["9447"] not in ("", "N"):
        conditions.add("CAP")
    return CodedTags(
        kind="makes" if add_count and kind == "replace" else kind,
        firm=bounded(firm),
        resent="Y" in (tags["43"], tags["97"]),
        side=_SIDES.get(tags["54"], f"54={tags['54']}"),
        time_in_force="XPR" if tags["9426"] == "XPR" else _TIMES_IN_FORCE.get(tags["59"], f"59={tags['59']}"),
        conditions=tuple(sorted(conditions)),
        account_type=tags["47"],
        handling=Handling(
            exchange="NY" if tags["207"] in ("", "N") else f"207={tags['207']}",
            routing=tags["57"],
            sponsor=tags["9444"],
            has_give_up_tag=bool(tags["439"] or tags["9431"]),
            repeats_add=add_count > 1,
        ),
        order_status=tags["39"],
        sender=f"{tags['49']}\x01",
        target=f"{tags['56']}\x01",
        rejected_type=tags["372"] if tags["35"] in _REJECT_MSG_TYPES else None,
    )


def _kind_of_report(tags: dict[str, str]) -> MessageKind:
    """Tag 20 overrules tag 150, and tag 39 stands in for it. Only tag 151 can confirm a partial cancel."""
    if tags["20"] in _KINDS_BY_TRANSACTION_TYPE:
        return _KINDS_BY_TRANSACTION_TYPE[tags["20"]]
    if tags["150"] == "4" and tags["39"] != "4":
        return "reduced"
    if tags["103"] == "6":  # An order is refused as a duplicate, so the first one under its ID lives on.
        return "status"
    if not tags["150"] and tags["39"] == "D":  # In tag 39, it means "accepted for bidding".
        return "status"
    return _KINDS_BY_EXEC_TYPE.get(tags["150"] or tags["39"], "status")


@lru_cache(maxsize=1 << 10)
def price_terms(order_type: str, limit: str, stop: str) -> str:
    """FCS price terms from tags 40, 44 and 99. A price that is missing or not a number starts with `?`."""
    if order_type == "2":
        return _price(limit)
    if order_type == "7" and not limit:
        return "MKT OB"
    if order_type not in _PRICE_TERMS:
        return f"40={order_type}"
    return _PRICE_TERMS[order_type].format(limit=_price(limit), stop=_price(stop or limit))


def _price(text: str) -> str:
    return plain_number(text) or "".join(["?", *text.split()])


@lru_cache(maxsize=1 << 11)
def new_york_minute(utc_minute: str) -> tuple[date, str]:
    """The day and HH:MM in New York, for a YYYYMMDD-HH:MM in UTC."""
    with suppress(ValueError):
        if "1900" <= utc_minute < "3000":
            local = datetime.fromisoformat(f"{utc_minute}Z").astimezone(NEW_YORK)
            return local.date(), f"{local:%H:%M}"
    raise UnreadableError("The sending time (tag 52) must be given, in UTC, as 20240304-15:30:00.250", 52)
