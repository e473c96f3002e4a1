"""The message IDs that a firm has used in its Makes files.

They are stored in pages, many to an item, so that a file does not need a DynamoDB call for each request. A
page holds the IDs that differ only in the last three digits of their sequence number, which bounds its size.
"""

import json
import re
import zlib
from base64 import b64decode, b64encode
from typing import NamedTuple

from tradedock.store.table import Item, Key

# The start of an ID, the digits that vary within a page, and the date if it has one.
_ID_PARTS = re.compile(r"(.*?)[0-9]{0,3}(/[0-9]{8})?", re.DOTALL)


class StoredAnswer(NamedTuple):
    reject: str | None
    order_key: str | None
    quantity: int | None
    leaves: int | None
    fingerprint: int | None = None


class IdPage(NamedTuple):
    """What is known of each ID in a page, by the ID's key.

    `orders` gives the key of the order that the ID names, `answers` gives the answer that its request got,
    and `cancels` gives the key of the order that its cancel request was for, if that is known.
    """

    orders: dict[str, str]
    answers: dict[str, StoredAnswer]
    cancels: dict[str, str | None]


def page_key(firm: str, key: str) -> Key:
    parts = _ID_PARTS.fullmatch(key)
    start, day = parts.groups("") if parts else (key, "")
    return Key(f"ORDER-IDS#{firm}#{start}", f"PAGE{day}")


def page_of(item: Item | None) -> IdPage:
    """In format version 1, an answer has no fingerprint, and a cancel has `true` in place of its order."""
    if item is None:
        return IdPage({}, {}, {})
    orders, answers, cancels = json.loads(zlib.decompress(b64decode(item["ids"])))
    return IdPage(
        orders,
        {key: StoredAnswer(*answer) for key, answer in answers.items()},
        {key: None if order_key is True else order_key for key, order_key in cancels.items()},
    )


def page_item(key: Key, page: IdPage) -> Item:
    answers = {
        id_key: [answer.reject, answer.order_key, answer.quantity, answer.leaves, answer.fingerprint]
        for id_key, answer in page.answers.items()
    }
    stored = [page.orders, answers, page.cancels]
    packed = zlib.compress(json.dumps(stored, separators=(",", ":"), sort_keys=True).encode())
    return {**key.attributes, "ids": b64encode(packed).decode()}
