"""Reads one firm's stored orders for a file, and decides in which items to store those that it changes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from operator import attrgetter

from tradedock.formats.makes.book import Order
from tradedock.store import order_packs, orders
from tradedock.store.order_items import attributes_of, order_item, order_key, order_of, stored_day
from tradedock.store.table import Item, Key, batched

MOST_OPENINGS = 6
"""A pack that a file keeps coming back to is loaded whole. Until then it stays compressed, to save memory."""

_MOST_LOADED_AHEAD = 500_000


class FirmOrders:
    """`read` returns those of the items that exist. `fetched` has the orders read so far, by key."""

    def __init__(self, firm: str, read: Callable[[list[Key]], dict[Key, Item]]) -> None:
        self.fetched: dict[str, Order] = {}
        self.new_packs: dict[str, int] = {}
        self._firm = firm
        self._read = read
        self._hashes: dict[Order, int] = {}
        self._pack_numbers: dict[Order, int] = {}
        self._times_opened: Counter[int] = Counter()
        self._pack_items: dict[Key, Item] = {}

    def fetch(self, wanted: Mapping[str, int | None]) -> None:
        """`wanted` gives the key of each order, and the number of the pack that it was first stored in."""
        keys_by_pack: defaultdict[int | None, list[str]] = defaultdict(list)
        for key, number in sorted(wanted.items()):
            keys_by_pack[number].append(key)
        single = keys_by_pack.pop(None, [])
        numbers = sorted(filter(None, keys_by_pack))
        unread = [number for number in numbers if number not in self._times_opened]
        self._pack_items |= self._read(
            [key for number in unread for key in order_packs.item_keys(self._firm, number)]
        )
        for number in numbers:
            single += self._fetch_from_pack(number, keys_by_pack[number])
        item_keys = [order_key(self._firm, key) for key in single]
        for item in filter(None, map(self._read(item_keys).get, item_keys)):
            self._add(item)

    def _fetch_from_pack(self, number: int, keys: list[str]) -> list[str]:
        """Returns the keys of the orders that have left the pack."""
        pack = order_packs.pack_of(self._firm, number, self._pack_items)
        self._times_opened[number] += 1
        takes_all = self._times_opened[number] >= MOST_OPENINGS and len(self.fetched) < _MOST_LOADED_AHEAD
        for key in pack.stored if takes_all else keys:
            if key not in self.fetched and (attributes := pack.order(key)):
                self._pack_numbers[self._add(attributes)] = number
        return [key for key in keys if key not in self.fetched]

    def _add(self, attributes: Item) -> Order:
        order = order_of(attributes)
        self.fetched[order.key] = order
        self._hashes[order] = _hash_of(order)
        return order

    def changes(self, touched: Collection[Order]) -> Iterator[Item]:
        """The items to write. Afterwards, `new_packs` has the pack of each new order that is in one."""
        # An order also remembers the messages that leave no step in its history.
        reminded = [
            order for order, was in self._hashes.items() if order not in touched and _hash_of(order) != was
        ]
        new: defaultdict[date | None, list[Order]] = defaultdict(list)
        packed: defaultdict[int, list[Order]] = defaultdict(list)
        for order in (*touched, *reminded):
            if order in self._pack_numbers:
                packed[self._pack_numbers[order]].append(order)
            elif order not in self._hashes and order_packs.fits(order):
                new[order.day].append(order)
            else:
                yield from self._own_items(order)
        for number, changed in packed.items():
            yield from self._changes_to_pack(number, changed)
        for of_one_day in new.values():
            yield from self._new_items(of_one_day)

    def _own_items(self, order: Order) -> Iterator[Item]:
        if len(order.latest_steps) > orders.STEP_BYTES_IN_AN_ORDER:
            yield orders.move_steps_to_page(self._firm, order)
        yield order_item(self._firm, order)

    def _changes_to_pack(self, number: int, changed: list[Order]) -> Iterator[Item]:
        pack = order_packs.pack_of(self._firm, number, self._pack_items)
        changes: dict[str, Item | None] = {}
        for order in changed:
            stored = pack.order(order.key)
            if stored and stored["day"] == stored_day(order.day) and order_packs.fits(order):
                changes[order.key] = attributes_of(order)
            else:
                changes[order.key] = None
                yield from self._own_items(order)
        yield order_packs.changed_item(self._firm, number, pack, changes)

    def _new_items(self, of_one_day: list[Order]) -> Iterator[Item]:
        if len(of_one_day) < order_packs.FEWEST_ORDERS:
            for order in of_one_day:
                yield from self._own_items(order)
            return
        packs = list(batched(sorted(of_one_day, key=attrgetter("number")), order_packs.ORDERS_IN_A_PACK))
        self.new_packs.update((order.key, pack[0].number) for pack in packs for order in pack)
        yield from order_packs.new_items(self._firm, packs)


def _hash_of(order: Order) -> int:
    return hash(repr(list(attributes_of(order).values())))
