"""Makes orders in DynamoDB, each with its history: one step for each message about the order.

An order's item holds its latest steps while they are few, so most orders need one write. Earlier steps are
moved to pages in the same partition, which never change, so no item grows with the history. Only the holder
of the lease on the firm's book writes any of these items.
"""

import json
from collections.abc import Iterable
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from tradedock.formats.makes.book import Order, Replacement
from tradedock.formats.makes.terms import Terms
from tradedock.store import fingerprints
from tradedock.store.listings import Listing
from tradedock.store.table import Condition, DynamoTable, Item, Key

STEP_BYTES_IN_AN_ORDER = 540
"""With more, the order's item would exceed the 1 KB that one write capacity unit covers."""

STEP_BYTES_IN_A_PAGE = 50_000
_MAX_ORDERS_LINKED = 100
_LONGEST_KEY = 200
_TERMS = ("side", "symbol", "price", "time_in_force", "conditions", "account_type", "give_up")
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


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


def order_key(firm: str, key: str) -> Key:
    return Key(f"ORDER#{firm}#{key}", "ORDER")


def order_item(firm: str, order: Order) -> Item:
    """The item is written to the journal first, so it uses only types that JSON has too.

    An attribute with no value is left out, to keep the item small. Format version 1 stored it as null.
    """
    pending = order.pending or {}
    item = {
        **order_key(firm, order.key).attributes,
        "gsi1pk": f"ORDERS#{firm}",
        "gsi1sk": f"{order.day or '0'}#{order.number:012}",
        "firm": firm,
        "id": order.id,
        "status": order.status,
        **dict(zip(_TERMS, stored_terms(order.terms), strict=True)),
        "key": order.key,
        "first_id": order.first_id,
        "later_id": order.later_id,
        "number": order.number,
        "day": stored_day(order.day),
        "time": order.time,
        "quantity": order.quantity,
        "leaves": order.leaves,
        "chain_end": order.chain_end,
        "instructions": order.instructions,
        "exchange": order.exchange,
        "booth": order.booth,
        "location": order.location,
        "local": order.local,
        "crossing": order.crossing,
        "ending": order.ending,
        "pending": [
            [key, _stored_replacement(replacement) if replacement else None]
            for key, replacement in pending.items()
        ],
        "filled_on": stored_day(order.filled_on),
        "reported": order.reported or None,
        "done_on": stored_day(order.done_on),
        "answered_on": stored_day(order.answered_on),
        "answered_at": order.answered_at,
        "adds": list(order.unconfirmed_adds) or None,
        "fingerprint": order.fingerprint,
        **fingerprints.attributes(order.seen),
        "steps": order.steps,
        "latest_steps": order.latest_steps,
    }
    return {name: value for name, value in item.items() if value is not None}


def order_of(item: Item) -> Order:
    pending = {
        key: _replacement(replacement) if replacement else None for key, replacement in item["pending"]
    }
    return Order(
        terms=terms_of([item.get(name) for name in _TERMS]),
        key=item["key"],
        first_id=item["first_id"],
        later_id=item.get("later_id"),
        number=item["number"],
        day=day_of(item.get("day")),
        time=item.get("time"),
        quantity=item["quantity"],
        leaves=item["leaves"],
        chain_end=item["chain_end"],
        instructions=item["instructions"],
        exchange=item["exchange"],
        booth=item.get("booth"),
        location=item["location"],
        local=item["local"],
        crossing=item["crossing"],
        ending=item.get("ending"),
        pending=pending or None,
        filled_on=day_of(item.get("filled_on")),
        # Format version 1 shows it by a fill or a replacement.
        reported=any(map(item.get, ("reported", "fills", "resent_fills", "later_id"))),
        done_on=day_of(item.get("done_on")),
        answered_on=day_of(item.get("answered_on")),
        answered_at=item.get("answered_at"),
        unconfirmed_adds=tuple(item.get("adds", ())),
        fingerprint=item.get("fingerprint"),
        seen=fingerprints.seen_of(item),
        steps=item["steps"],
        latest_steps=item["latest_steps"],
    )


def stored_day(day: date | None) -> str | None:
    return day.isoformat() if day else None


def day_of(stored: str | None) -> date | None:
    return date.fromisoformat(stored) if stored else None


def stored_terms(terms: Terms) -> list[Any]:
    """In the order of `_TERMS`."""
    return [
        terms.side,
        terms.symbol,
        terms.price,
        terms.time_in_force,
        terms.conditions,
        terms.account_type,
        terms.give_up,
    ]


def terms_of(stored: list[Any]) -> Terms:
    side, symbol, price, time_in_force, conditions, account_type, give_up = stored
    if conditions is not None:  # Format version 1 had no word for all or none.
        conditions = tuple(sorted("AON" if condition == "18=G" else condition for condition in conditions))
    return Terms(side, symbol, price, time_in_force, conditions, account_type, give_up)


def _stored_replacement(replacement: Replacement) -> list[Any]:
    return [replacement.id, stored_terms(replacement.terms), replacement.quantity, replacement.instructions]


def _replacement(stored: list[Any]) -> Replacement:
    id, terms, quantity, instructions = stored
    return Replacement(id, terms_of(terms), quantity, instructions)


def step_line(step: HistoryStep) -> str:
    """Steps are stored as lines of text, each a JSON list."""
    message = [step.submission_id, step.line, step.kind, step.id, step.time, step.shares]
    result = [step.status, step.reject, step.quantity, step.leaves]
    return _compact_json(message + result) + "\n"


def _step(text: str) -> HistoryStep:
    submission_id, line, kind, id, time, shares, status, reject, quantity, leaves = json.loads(text)
    return HistoryStep(submission_id, line, kind, id, time, shares, status, reject, quantity, leaves)


def steps_item(firm: str, key: str, lines: str, *, last: int) -> Item:
    """A page of history. `last` is the number of its last step within the order's history."""
    return {**_page_key(firm, key, last).attributes, "steps": lines}


def submission_item(submission_id: str, firm: str, keys_and_ids: Iterable[tuple[str, str]]) -> Item:
    """The item that links a submission to the first few of a firm's orders that it touched."""
    named = list(islice(keys_and_ids, _MAX_ORDERS_LINKED))
    return {"pk": _submission_partition_key(submission_id), "sk": firm, "orders": _compact_json(named)}


def _submission_partition_key(submission_id: str) -> str:
    """A firm's ID has no lower-case letters, so "of" cannot clash with the partition key of an order."""
    return f"ORDER#of#{submission_id}"


def _page_key(firm: str, key: str, last: int) -> Key:
    return Key(order_key(firm, key).pk, f"STEPS#{last:012}")


def _item(table: DynamoTable, firm: str, key: str) -> Item | None:
    item = table.get(order_key(firm, key)) if len(firm + key) <= _LONGEST_KEY else None
    return item if item and item["firm"] == firm else None


def get(table: DynamoTable, firm: str, key: str) -> Order | None:
    item = _item(table, firm, key)
    return order_of(item) if item else None


def history(table: DynamoTable, firm: str, key: str, limit: int = 1000) -> list[HistoryStep]:
    """The order's latest steps, oldest first."""
    item = _item(table, firm, key)
    if item is None:
        return []
    lines = item["latest_steps"].splitlines()
    # A page that was written after this item repeats the item's steps, so the range stops before it.
    pk, newest = _page_key(firm, key, item["steps"] - len(lines))
    values = {":pk": pk, ":oldest": "STEPS#", ":newest": newest}
    keys = Condition("pk = :pk AND sk BETWEEN :oldest AND :newest", values)
    pages = table.query(keys, newest_first=True)
    while len(lines) < min(limit, item["steps"]) and (page := next(pages, None)):
        lines = page["steps"].splitlines() + lines
    return [_step(line) for line in lines[-limit:]]


def listing(table: DynamoTable, firm: str, *, limit: int = 50, cursor: str | None = None) -> Listing[Order]:
    """A firm's orders, newest first. The cursor only bounds the sort key, so it cannot reach another firm."""
    values = {":pk": f"ORDERS#{firm}", ":before": cursor[:_LONGEST_KEY] if cursor else "~"}
    keys = Condition("gsi1pk = :pk AND gsi1sk < :before", values)
    items = list(islice(table.query(keys, index="gsi1", newest_first=True, page_size=limit + 1), limit + 1))
    next_cursor = items[limit - 1]["gsi1sk"] if len(items) > limit else None
    return Listing([order_of(item) for item in items[:limit]], next_cursor)


def of_submission(table: DynamoTable, submission_id: str, limit: int = 100) -> list[OrderRef]:
    """The first orders that a submission changed, or asked to change."""
    firms = table.query(Condition("pk = :pk", {":pk": _submission_partition_key(submission_id)}))
    named = (OrderRef(item["sk"], key, id) for item in firms for key, id in json.loads(item["orders"]))
    return list(islice(named, limit))
