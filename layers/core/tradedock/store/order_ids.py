"""The message IDs that a firm has used in its Makes files.

They are stored in pages, many to an item, so that a file does not need a DynamoDB call for each request. A
page holds the IDs that differ only in the last three digits of their sequence number, which bounds its size.
"""

import json
import re
import zlib
from base64 import b64decode
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias, cast

from tradedock.store.table import Item, Key, compressed, decompressed

# The start of an ID, the digits that vary within a page, and the date if it has one.
_ID_PARTS = re.compile(r"(.*?)[0-9]{0,3}(/[0-9]{8})?", re.DOTALL)
_USUAL_ID_PARTS = re.compile(r"([^/]*)[0-9]{3}(/[0-9]{8})")  # The same parts, found sooner.

StoredAnswer: TypeAlias = tuple[str | None, str | None, int | None, int | None, int | None]
"""The reject, the order's key, its quantity, its leaves, and the request's fingerprint."""


class IdPage(NamedTuple):
    """What is known of each ID in a page, by the ID's key.

    `orders` gives the key of the order that the ID names, `answers` gives the answer that its request got,
    and `cancels` gives the key of the order that its cancel request was for, if that is known. `packs` gives
    the number of the pack in which the order with that key was first stored, if it was stored in one.
    """

    orders: dict[str, str]
    answers: dict[str, StoredAnswer]
    cancels: dict[str, str | None]
    packs: dict[str, int]


NO_IDS = IdPage({}, {}, {}, {})
"""Stands for every page that is not stored, so it must not be changed."""


def by_page(firm: str, keys: Iterable[str]) -> dict[Key, list[str]]:
    """Groups the keys of IDs by the key of their page's item."""
    grouped: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    for key in keys:
        parts = _USUAL_ID_PARTS.fullmatch(key) or _ID_PARTS.fullmatch(key)
        grouped[parts.groups("") if parts else (key, "")].append(key)
    return {Key(f"ORDER-IDS#{firm}#{start}", f"PAGE{day}"): keys for (start, day), keys in grouped.items()}


def page_of(item: Item | None) -> IdPage:
    if item is None:
        return NO_IDS
    if "ids" in item:
        return _page_before_version_3(item)
    order_ids, order_keys, packs, cancel_ids, cancelled, answer_ids, *answers = decompressed(item["columns"])
    return IdPage(
        {key: order_key or key for key, order_key in zip(order_ids, order_keys, strict=True)},
        dict(zip(answer_ids, zip(*answers, strict=True), strict=True)),
        dict(zip(cancel_ids, cancelled, strict=True)),
        {key: pack for key, pack in zip(order_ids, packs, strict=True) if pack},
    )


def _page_before_version_3(item: Item) -> IdPage:
    """In format version 1, an answer has no fingerprint, and a cancel has `true` in place of its order."""
    orders, answers, cancels = json.loads(zlib.decompress(b64decode(item["ids"])))
    return IdPage(
        orders,
        {key: cast(StoredAnswer, (*answer, None)[:5]) for key, answer in answers.items()},
        {key: None if order_key is True else order_key for key, order_key in cancels.items()},
        {},
    )


def page_item(key: Key, page: IdPage) -> Item:
    """The page is stored by columns, which compress better than rows. An order's own key is not repeated."""
    order_keys = [None if order_key == id_key else order_key for id_key, order_key in page.orders.items()]
    columns = [
        *(list(page.orders), order_keys, list(map(page.packs.get, page.orders))),
        *(list(page.cancels), list(page.cancels.values())),
        *(list(page.answers), *zip(*page.answers.values(), strict=True)),
    ]
    return {**key.attributes, "columns": compressed(columns)}
