"""Packs of Makes orders: many orders in one compressed item, so that a large file needs few writes.

A pack holds orders that one file entered for one day, and is numbered after the first of them. A change to a
few of its orders goes to a second, small item, the pack's patch. Once that has too many, it is merged into
the pack. A merge raises the pack's `merges` above the patch's, so one write also makes the old patch void.

An order that grows large, or moves to another day, leaves for an item of its own, and the pack notes that.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from tradedock.formats.makes.book import Order
from tradedock.store.order_items import attributes_of, order_of, position_of
from tradedock.store.table import Condition, DynamoTable, Item, Key, batched, compressed, decompressed

FEWEST_ORDERS = 16
"""If a file enters fewer orders for a day, each gets an item of its own."""

ORDERS_IN_A_PACK = 64
ORDERS_IN_A_PATCH = 8
PACKS_IN_AN_INDEX = 1000
_MAX_ORDER_BYTES = 4000  # A pack of such orders is within DynamoDB's 400 KB for an item.
_FINGERPRINT_BYTES = 24

PackedOrders: TypeAlias = dict[str, Item | None]
"""The attributes of orders, by key. They are None for an order that has left for an item of its own."""


class Pack(NamedTuple):
    """`orders` has all the pack's orders as they stand. `patched` has the keys of those in the patch."""

    orders: PackedOrders
    patched: list[str]
    merges: int


def fits(order: Order) -> bool:
    """Whether the order is small enough for a pack. This counts the values whose size varies widely."""
    texts = (*order.terms, order.instructions, order.exchange, order.booth, order.pending)
    fingerprints = len(order.seen.entries) if order.seen else 0
    return len(ascii(texts)) + len(order.latest_steps) + fingerprints * _FINGERPRINT_BYTES <= _MAX_ORDER_BYTES


def item_keys(firm: str, number: int) -> tuple[Key, Key]:
    """The keys of a pack and its patch. A firm's ID has no lower-case letters, so no order has them."""
    partition_key = f"ORDER#pack#{firm}#{number}"
    return Key(partition_key, "PACK"), Key(partition_key, "PATCH")


def pack_of(firm: str, number: int, items: Mapping[Key, Item]) -> Pack:
    """Reads a pack from the items that were found under its `item_keys`. It is empty if there were none."""
    pack, patch = map(items.get, item_keys(firm, number))
    if pack is None:
        return Pack({}, [], 0)
    patched = _orders_in(patch) if patch and patch["merges"] >= pack["merges"] else {}
    return Pack(_orders_in(pack) | patched, list(patched), pack["merges"])


def read(table: DynamoTable, firm: str, number: int) -> Pack:
    return pack_of(firm, number, {Key.of(item): item for item in table.get_many(item_keys(firm, number))})


def new_items(firm: str, packs: Sequence[Sequence[Order]]) -> Iterator[Item]:
    """The items of one day's new packs, and those that list them. The orders must be sorted by number."""
    for orders in packs:
        key, _ = item_keys(firm, orders[0].number)
        yield _item(key, {order.key: attributes_of(order) for order in orders}, merges=0)
    for firsts in batched((orders[0] for orders in packs), PACKS_IN_AN_INDEX):
        key, _ = item_keys(firm, firsts[0].number)
        yield {
            **key._replace(sk="INDEX").attributes,
            "gsi1pk": _listing_partition_key(firm),
            "gsi1sk": position_of(firsts[0]),
            "packs": [order.number for order in firsts],
        }


def changed_item(firm: str, number: int, pack: Pack, changes: PackedOrders) -> Item:
    """The one item that stores these changes: a new patch, or else the whole pack."""
    pack_key, patch_key = item_keys(firm, number)
    patch = {key: pack.orders[key] for key in pack.patched} | changes
    if len(patch) <= ORDERS_IN_A_PATCH:
        return _item(patch_key, patch, merges=pack.merges)
    return _item(pack_key, pack.orders | changes, merges=pack.merges + 1)


def newest_first(table: DynamoTable, firm: str, before: str, down_to: str) -> Iterator[Order]:
    """A firm's packed orders before a position, as far as the pack that reaches the position `down_to`."""
    values = {":pk": _listing_partition_key(firm), ":before": before}
    keys = Condition("gsi1pk = :pk AND gsi1sk < :before", values)
    for index in table.query(keys, index="gsi1", newest_first=True, page_size=4):
        day = index["gsi1sk"].partition("#")[0]
        for number in reversed(index["packs"]):
            first = f"{day}#{number:012}"
            if first < before:
                orders = map(order_of, filter(None, read(table, firm, number).orders.values()))
                wanted = (order for order in orders if position_of(order) < before)
                yield from sorted(wanted, key=position_of, reverse=True)
            if first <= down_to:
                return


def _listing_partition_key(firm: str) -> str:
    return f"ORDER-PACKS#{firm}"


def _item(key: Key, orders: PackedOrders, *, merges: int) -> Item:
    """The orders are stored by columns, which compress better than rows."""
    rows = list(filter(None, orders.values()))
    columns = dict(zip(rows[0], _transposed(map(dict.values, rows)), strict=True)) if rows else {}
    left = [order_key for order_key, attributes in orders.items() if attributes is None]
    return {**key.attributes, "merges": merges, "orders": compressed({"columns": columns, "left": left})}


def _orders_in(item: Item) -> PackedOrders:
    stored = decompressed(item["orders"])
    columns = stored["columns"]
    rows = (dict(zip(columns, values, strict=True)) for values in _transposed(columns.values()))
    return {row["key"]: row for row in rows} | dict.fromkeys(stored["left"])


def _transposed(lines: Iterable[Iterable[object]]) -> Iterator[tuple[Any, ...]]:
    return zip(*lines, strict=True)
