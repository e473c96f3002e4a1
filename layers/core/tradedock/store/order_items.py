"""The stored form of a Makes order, and the DynamoDB item of an order that is not in a pack."""

from datetime import date
from typing import Any

from tradedock.formats.makes.book import Order, Replacement
from tradedock.formats.makes.messages import iso_day
from tradedock.formats.makes.terms import Terms
from tradedock.store import fingerprints
from tradedock.store.table import Item, Key

_TERMS = ("side", "symbol", "price", "time_in_force", "conditions", "account_type", "give_up")


def order_key(firm: str, key: str) -> Key:
    return Key(f"ORDER#{firm}#{key}", "ORDER")


def listing_partition_key(firm: str) -> str:
    return f"ORDERS#{firm}"


def position_of(order: Order) -> str:
    """A firm's orders are listed by day, and within a day by number."""
    return f"{order.day or '0'}#{order.number:012}"


def order_item(firm: str, order: Order) -> Item:
    """An attribute with no value is left out, to keep the item small. Format version 1 stored it as null."""
    item = {
        **order_key(firm, order.key).attributes,
        "gsi1pk": listing_partition_key(firm),
        "gsi1sk": position_of(order),
        "firm": firm,
        "id": order.id,
        "status": order.status,
        **attributes_of(order),
    }
    return {name: value for name, value in item.items() if value is not None}


def attributes_of(order: Order) -> Item:
    """All that `order_of` reads. Every order has the same names, and only the types of JSON."""
    terms, pending, seen = order.terms, order.pending, order.seen
    return {
        "side": terms.side,
        "symbol": terms.symbol,
        "price": terms.price,
        "time_in_force": terms.time_in_force,
        "conditions": terms.conditions,
        "account_type": terms.account_type,
        "give_up": terms.give_up,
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
        "pending": _stored_requests(pending) if pending else [],
        "filled_on": stored_day(order.filled_on),
        "reported": order.reported or None,
        "done_on": stored_day(order.done_on),
        "answered_on": stored_day(order.answered_on),
        "answered_at": order.answered_at,
        "adds": list(order.unconfirmed_adds) or None,
        "fingerprint": order.fingerprint,
        "seen": fingerprints.stored(seen) if seen else None,
        "forgot_at": seen.forgot_at if seen else None,
        "steps": order.steps,
        "latest_steps": order.latest_steps,
    }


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
        unconfirmed_adds=tuple(item.get("adds") or ()),
        fingerprint=item.get("fingerprint"),
        seen=fingerprints.seen_of(item),
        steps=item["steps"],
        latest_steps=item["latest_steps"],
    )


def stored_day(day: date | None) -> str | None:
    return iso_day(day) if day else None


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


def _stored_requests(pending: dict[str, Replacement | None]) -> list[Any]:
    return [[key, _stored_replacement(request) if request else None] for key, request in pending.items()]


def _stored_replacement(replacement: Replacement) -> list[Any]:
    return [replacement.id, stored_terms(replacement.terms), replacement.quantity, replacement.instructions]


def _replacement(stored: list[Any]) -> Replacement:
    id, terms, quantity, instructions = stored
    return Replacement(id, terms_of(terms), quantity, instructions)
