"""Reads a firm's Makes orders, and stores their histories: one step for each message about an order.

An order is in an item of its own (`order_items`) or in a pack (`order_packs`). It holds its latest steps
while they are few, so most orders need no further write. Earlier steps are moved to pages, which never
change, so no item grows with the history. Only the holder of the lease on the firm's book writes these items.
"""

import heapq
import json
from collections.abc import Iterable
from itertools import groupby, islice
from json.encoder import encode_basestring_ascii as quoted
from typing import NamedTuple

from tradedock.formats.makes.book import Order
from tradedock.formats.makes.host import OrderEvent
from tradedock.formats.makes.messages import iso_day
from tradedock.store import order_ids, order_packs
from tradedock.store.listings import Listing
from tradedock.store.order_items import listing_partition_key, order_key, order_of, position_of
from tradedock.store.table import Condition, DynamoTable, Item, Key, compressed, decompressed

STEP_BYTES_IN_AN_ORDER = 540
"""With more, an order's own item would exceed the 1 KB that one write capacity unit covers."""

STEP_BYTES_IN_A_PAGE = 50_000
_MAX_ORDERS_LINKED = 100
_LONGEST_KEY = 200


class HistoryStep(NamedTuple):
    """One message about an order. `quantity` and `leaves` are the order's values after that message."""

    submission_id: str
    line: int
    kind: str
    id: str
    time: str | None
    shares: int | None
    status: str | None
    reject: str | None
    quantity: int
    leaves: int


class OrderRef(NamedTuple):
    firm: str
    key: str
    id: str


def step_line(submission_id: str, event: OrderEvent, order: Order) -> str:
    """Steps are stored as lines of text, each a JSON list of the fields of `HistoryStep`.

    This runs for every message, and takes a quarter of the time of `json.dumps`.
    """
    message, _, status, answer, _ = event
    time = f'"{iso_day(message.day)}T{message.time}"' if message.day else "null"
    result = "null,null"
    if answer:
        result = f'"{status}",{quoted(answer.reject) if answer.reject else "null"}'
    return (
        f'["{submission_id}",{message.line},"{message.kind}",{quoted(message.id)},{time},'
        f"{message.quantity or 'null'},{result},{order.quantity},{order.leaves}]\n"
    )


def _step(text: str) -> HistoryStep:
    submission_id, line, kind, id, time, shares, status, reject, quantity, leaves = json.loads(text)
    return HistoryStep(submission_id, line, kind, id, time, shares, status, reject, quantity, leaves)


def move_steps_to_page(firm: str, order: Order) -> Item:
    """Takes the latest steps out of the order, and returns them as a page's item."""
    lines, order.latest_steps = order.latest_steps, ""
    return {**_page_key(firm, order.key, order.steps).attributes, "lines": compressed([lines])}


def _lines_in(page: Item) -> list[str]:
    """Before format version 3, a page was not compressed."""
    lines: str = page["steps"] if "steps" in page else decompressed(page["lines"])[0]
    return lines.splitlines()


def submission_item(submission_id: str, firm: str, keys_and_ids: Iterable[tuple[str, str]]) -> Item:
    """The item that links a submission to the first few of a firm's orders that it touched."""
    named = json.dumps(list(islice(keys_and_ids, _MAX_ORDERS_LINKED)), separators=(",", ":"))
    return {"pk": _submission_partition_key(submission_id), "sk": firm, "orders": named}


def _submission_partition_key(submission_id: str) -> str:
    """A firm's ID has no lower-case letters, so "of" cannot clash with the partition key of an order."""
    return f"ORDER#of#{submission_id}"


def _page_key(firm: str, key: str, last: int) -> Key:
    """`last` is the number of the page's last step within the order's history."""
    return Key(order_key(firm, key).pk, f"STEPS#{last:012}")


def get(table: DynamoTable, firm: str, key: str) -> Order | None:
    if len(firm + key) > _LONGEST_KEY or "#" in firm:  # With a #, the keys could be those of another firm.
        return None
    item = table.get(order_key(firm, key))
    if item is None:
        (page_key,) = order_ids.by_page(firm, [key])
        if number := order_ids.page_of(table.get(page_key)).packs.get(key):
            item = order_packs.read(table, firm, number).order(key)
    return order_of(item) if item else None


def history(table: DynamoTable, firm: str, key: str, limit: int = 1000) -> list[HistoryStep]:
    """The order's latest steps, oldest first."""
    order = get(table, firm, key)
    if order is None:
        return []
    lines = order.latest_steps.splitlines()
    # A page that was written after the order repeats the order's steps, so the range stops before it.
    pk, newest = _page_key(firm, key, order.steps - len(lines))
    values = {":pk": pk, ":oldest": "STEPS#", ":newest": newest}
    keys = Condition("pk = :pk AND sk BETWEEN :oldest AND :newest", values)
    pages = table.query(keys, newest_first=True)
    while len(lines) < min(limit, order.steps) and (page := next(pages, None)):
        lines = _lines_in(page) + lines
    return [_step(line) for line in lines[-limit:]]


def listing(table: DynamoTable, firm: str, *, limit: int = 50, cursor: str | None = None) -> Listing[Order]:
    """A firm's orders, newest first. The cursor only bounds the sort key, so it cannot reach another firm."""
    before = cursor[:_LONGEST_KEY] if cursor else "~"
    values = {":pk": listing_partition_key(firm), ":before": before}
    keys = Condition("gsi1pk = :pk AND gsi1sk < :before", values)
    items = table.query(keys, index="gsi1", newest_first=True, page_size=limit + 1)
    single = list(map(order_of, islice(items, limit + 1)))
    down_to = position_of(single[-1]) if len(single) > limit else ""
    packed = order_packs.newest_first(table, firm, before, down_to)
    # An order that is leaving its pack is in both places for a moment.
    by_position = groupby(heapq.merge(single, packed, key=position_of, reverse=True), position_of)
    found = [next(copies) for _, copies in islice(by_position, limit + 1)]
    return Listing(found[:limit], position_of(found[limit - 1]) if len(found) > limit else None)


def of_submission(table: DynamoTable, submission_id: str, limit: int = 100) -> list[OrderRef]:
    """The first orders that a submission changed, or asked to change."""
    firms = table.query(Condition("pk = :pk", {":pk": _submission_partition_key(submission_id)}))
    named = (OrderRef(item["sk"], key, id) for item in firms for key, id in json.loads(item["orders"]))
    return list(islice(named, limit))
