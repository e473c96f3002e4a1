"""Packs of Makes orders: many orders in one compressed item, so that a large file needs few writes.

A pack holds orders that one file entered for one day, and is numbered after the first of them. A change to a
few of its orders goes to a second, small item, the pack's patch. Once that has too many, it is merged into
the pack. A merge raises the pack's `merges` above the patch's, so one write also makes the old patch void.

An order that grows large, or moves to another day, leaves for an item of its own, and the pack notes that.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from tradedock.formats.makes.book import Order
from tradedock.store.order_items import attributes_of, order_of, position_of
from tradedock.store.table import (
    Condition,
    DynamoTable,
    Item,
    Key,
    batched,
    compact_json,
    compressed,
    decompressed,
    json_lines,
)

FEWEST_ORDERS = 16
"""If a file enters fewer orders for a day, each gets an item of its own."""

ORDERS_IN_A_PACK = 64
ORDERS_IN_A_PATCH = 8
PACKS_IN_AN_INDEX = 1000
_MAX_ORDER_BYTES = 4000  # A pack of such orders is within DynamoDB's 400 KB for an item.
_FINGERPRINT_BYTES = 24

PackedOrders: TypeAlias = Mapping[str, Item | None]
"""The attributes of orders, by key. They are None for an order that has left for an item of its own."""


class Pack(NamedTuple):
    """`stored` has the orders as the pack's own item has them, and `patched` those changed since."""

    stored: PackedOrders
    patched: PackedOrders
    merges: int

    def order(self, key: str) -> Item | None:
        return self.patched[key] if key in self.patched else self.stored.get(key)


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
        return Pack({}, {}, 0)
    patched = _OrdersInItem(patch) if patch and patch["merges"] >= pack["merges"] else {}
    return Pack(_OrdersInItem(pack), patched, pack["merges"])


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
    patch = {**pack.patched, **changes}
    if len(patch) <= ORDERS_IN_A_PATCH:
        return _item(patch_key, patch, merges=pack.merges)
    return _item(pack_key, {**pack.stored, **patch}, merges=pack.merges + 1)


def newest_first(table: DynamoTable, firm: str, before: str, down_to: str) -> Iterator[Order]:
    """A firm's packed orders before a position, as far as the pack that reaches the position `down_to`."""
    values = {":pk": _listing_partition_key(firm), ":before": before}
    keys = Condition("gsi1pk = :pk AND gsi1sk < :before", values)
    for index in table.query(keys, index="gsi1", newest_first=True, page_size=4):
        day = index["gsi1sk"].partition("#")[0]
        for number in reversed(index["packs"]):
            first = f"{day}#{number:012}"
            if first < before:
                pack = read(table, firm, number)
                orders = map(order_of, filter(None, map(pack.order, pack.stored)))
                wanted = (order for order in orders if position_of(order) < before)
                yield from sorted(wanted, key=position_of, reverse=True)
            if first <= down_to:
                return


def _listing_partition_key(firm: str) -> str:
    return f"ORDER-PACKS#{firm}"


def _item(key: Key, orders: PackedOrders, *, merges: int) -> Item:
    """The orders, and then their latest steps, are stored by columns, which compress better than rows."""
    left = [order_key for order_key, attributes in orders.items() if attributes is None]
    rows = list(filter(None, orders.values()))
    names = [name for name in rows[0] if name != "latest_steps"] if rows else []
    steps = [row["latest_steps"] for row in rows]
    columns = [
        *(left, names, [lines.count("\n") for lines in steps]),
        *(zip(*map(itemgetter(*names), rows), strict=True) if rows else ()),
        *zip(*json_lines("".join(steps)), strict=True),
    ]
    return {**key.attributes, "merges": merges, "orders": compressed(columns)}


class _OrdersInItem(Mapping[str, Item | None]):
    """Reads what `_item` wrote. A file may need few of a pack's orders, so each is put together on demand."""

    def __init__(self, item: Item) -> None:
        left, names, step_counts, *columns = decompressed(item["orders"])
        self._columns = dict(zip(names, columns, strict=False))
        self._step_columns = columns[len(names) :]
        self._step_offsets = [0, *accumulate(step_counts)]
        self._rows = {key: row for row, key in enumerate(self._columns.get("key", ()))} | dict.fromkeys(left)

    def __getitem__(self, key: str) -> Item | None:
        if (row := self._rows[key]) is None:
            return None
        own = slice(*self._step_offsets[row : row + 2])
        steps = zip(*(column[own] for column in self._step_columns), strict=True)
        attributes = {name: column[row] for name, column in self._columns.items()}
        return attributes | {"latest_steps": "".join(f"{compact_json(step)}\n" for step in steps)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
