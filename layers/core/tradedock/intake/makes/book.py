"""The order book in DynamoDB. It loads what each batch of messages refers to, and lists what changed."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

from tradedock.formats.makes.book import Answer, Ledger, Order, OrderBook, too_many_orders
from tradedock.formats.makes.messages import Message
from tradedock.formats.makes.unmatched import UnmatchedMessages
from tradedock.intake.makes.firm_orders import FirmOrders
from tradedock.model.rules import RefusalError
from tradedock.store import unmatched
from tradedock.store.journal import BookSummary, summary_item, summary_key, summary_of
from tradedock.store.order_ids import IdPage, by_page, page_item, page_of
from tradedock.store.table import DynamoTable, Item, Key

BATCH_MESSAGES = 10_000
_BATCH_BYTES = 8 << 20
_T = TypeVar("_T")

BookOpener = Callable[[str], Mapping[Key, Item] | None]
"""Prepares a firm's book for use.

It returns the committed items that have not reached the table yet, or None if the firm has no stored book.
"""


class StoredBook(OrderBook):
    """An `OrderBook` that reads the table. `firms` has the stored books that the file has named so far."""

    def __init__(self, table: DynamoTable, open_book: BookOpener, max_orders: int) -> None:
        super().__init__()
        self.max_orders: int = max_orders
        self.firms: dict[str, FirmBook] = {}
        self._table = table
        self._open_book = open_book
        self._opened: set[str] = set()

    def readied(self, messages: Iterable[Message]) -> Iterator[Message]:
        for batch in _batches(messages):
            if batch and self._is_over_limit():
                first_line = next((message.line for message in batch if message.line), None)
                raise too_many_orders(self.max_orders, first_line)
            named: defaultdict[str, list[str]] = defaultdict(list)
            for message in batch:
                named[message.firm] += message.key, message.reference, message.previous
            for firm, keys in named.items():
                if firm not in self._opened:
                    self._open(firm)
                if firm in self.firms:
                    self.firms[firm].fetch(set(keys))
            yield from batch

    def _is_over_limit(self) -> bool:
        """A replaced order is under each of its IDs, so the quick count may be too high."""
        held = [ledger.orders.values() for ledger in self._ledgers.values()]
        return sum(map(len, held)) > self.max_orders and len(set(chain(*held))) > self.max_orders

    def _open(self, firm: str) -> None:
        self._opened.add(firm)
        unapplied = self._open_book(firm)
        if unapplied is not None:
            self.firms[firm] = FirmBook(self._table, firm, self.ledger(firm), unapplied)


def _batches(messages: Iterable[Message]) -> Iterator[list[Message]]:
    batch, size = [], 0
    try:
        for message in messages:
            batch.append(message)
            size += len(message.raw)
            if len(batch) >= BATCH_MESSAGES or size >= _BATCH_BYTES:
                yield batch
                batch, size = [], 0
    except RefusalError:
        yield batch  # As with a book in memory, the messages before the refusal are still answered.
        raise
    yield batch


def _key_of(order: Order | None) -> str | None:
    return order.key if order else None


def _among(known: dict[str, _T], keys: list[str]) -> dict[str, _T]:
    return {key: known[key] for key in keys if key in known}


@dataclass
class FirmBook:
    """Fills a firm's ledger from the table, with only the orders and IDs that a file refers to."""

    table: DynamoTable
    firm: str
    ledger: Ledger
    unapplied: Mapping[Key, Item]
    summary: BookSummary = field(init=False)
    _pages: dict[Key, IdPage] = field(default_factory=dict)
    _orders: FirmOrders = field(init=False)

    def __post_init__(self) -> None:
        self._orders = FirmOrders(self.firm, self._read)
        key = summary_key(self.firm)
        self.summary = summary_of(self._read([key]).get(key))
        self.ledger.order_count = self.summary.orders
        keys = [unmatched.page_key(self.firm, number) for number in range(self.summary.unmatched_pages)]
        pages = self._read(keys)
        self.ledger.unmatched = UnmatchedMessages(
            message
            for key in keys
            if key in pages
            for message in unmatched.messages_of(self.firm, pages[key])
        )

    def fetch(self, keys: set[str]) -> None:
        """Loads into the ledger the orders, answers and cancels that are stored under these IDs' keys.

        What the ledger has already is newer than the table, and stays.
        """
        ledger = self.ledger
        found = self._look_up(ledger.unmatched.keys_reached_by(keys) - {""})
        named = chain(
            found.orders.values(), found.cancels.values(), (answer[1] for answer in found.answers.values())
        )
        orders = self._orders.fetched
        wanted = {key for key in named if key and key not in orders}
        packs = found.packs | self._look_up(wanted.difference(found.orders)).packs
        self._orders.fetch({key: packs.get(key) for key in wanted})
        # A dry run holds no lease, so it may read a page of IDs before the page's orders are written.
        for key, stored_key in found.orders.items():
            if stored_key in orders:
                ledger.orders.setdefault(key, orders[stored_key])
        for key, (reject, answered, quantity, leaves, fingerprint) in found.answers.items():
            order = orders.get(answered or "")
            ledger.answers.setdefault(key, Answer(reject, order, quantity, leaves, fingerprint))
        for key, cancelled in found.cancels.items():
            ledger.cancels.setdefault(key, orders.get(cancelled or ""))

    def _look_up(self, keys: set[str]) -> IdPage:
        """What the stored pages have under these keys."""
        keys_by_page = by_page(self.firm, sorted(keys))
        self._fetch_pages(keys_by_page)
        found = IdPage({}, {}, {}, {})
        for item_key, page_keys in keys_by_page.items():
            page = self._pages[item_key]
            if any(page):
                found.orders.update(_among(page.orders, page_keys))
                found.answers.update(_among(page.answers, page_keys))
                found.cancels.update(_among(page.cancels, page_keys))
                found.packs.update(_among(page.packs, page_keys))
        return found

    def changes(self, touched: Collection[Order], position: str) -> Iterator[Item]:
        """The items to write for the upload at this position. The book cannot be used afterwards."""
        ledger = self.ledger
        yield from self._orders.changes(touched)
        keys_by_page = by_page(self.firm, chain(ledger.orders, ledger.answers, ledger.cancels))
        self._fetch_pages(keys_by_page)
        for item_key, keys in keys_by_page.items():
            # Dropping each page in turn keeps few full ones in memory.
            stored = self._pages.pop(item_key)
            if (page := self._updated(stored, keys)) != stored:
                yield page_item(item_key, page)
        unmatched_pages = self.summary.unmatched_pages
        if ledger.unmatched.changed:
            items = unmatched.page_items(self.firm, ledger.unmatched)
            unmatched_pages = len(items)
            yield from items
        latest = max(position, self.summary.latest_position)
        yield summary_item(self.firm, BookSummary(ledger.order_count, unmatched_pages, latest))

    def _updated(self, stored: IdPage, keys: list[str]) -> IdPage:
        """A copy of the page, with what the ledger has under these keys."""
        ledger = self.ledger
        packs = stored.packs | _among(self._orders.new_packs, keys)
        page = IdPage(dict(stored.orders), dict(stored.answers), dict(stored.cancels), packs)
        for key in keys:
            if key in ledger.orders:
                page.orders.setdefault(key, ledger.orders[key].key)
            if key in ledger.answers:
                reject, order, quantity, leaves, fingerprint = ledger.answers[key]
                page.answers[key] = reject, _key_of(order), quantity, leaves, fingerprint
            if key in ledger.cancels:
                page.cancels[key] = _key_of(ledger.cancels[key])
        return page

    def _fetch_pages(self, item_keys: Iterable[Key]) -> None:
        missing = [item_key for item_key in dict.fromkeys(item_keys) if item_key not in self._pages]
        found = self._read(missing)
        self._pages.update((item_key, page_of(found.get(item_key))) for item_key in missing)

    def _read(self, keys: list[Key]) -> dict[Key, Item]:
        stored = {Key.of(item): item for item in self.table.get_many(keys)}
        return stored | {key: self.unapplied[key] for key in keys if key in self.unapplied}
