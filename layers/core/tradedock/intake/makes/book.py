"""The order book in DynamoDB. It loads what each batch of messages refers to, and lists what changed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from tradedock.formats.makes.book import Answer, Ledger, Order, OrderBook
from tradedock.formats.makes.messages import Message
from tradedock.model.rules import RefusalError
from tradedock.store.journal import count_item, count_key, count_of
from tradedock.store.order_ids import IdPage, StoredAnswer, page_item, page_key, page_of
from tradedock.store.orders import order_item, order_key, order_of
from tradedock.store.table import DynamoTable, Item, Key

BATCH_MESSAGES = 10_000
_BATCH_BYTES = 8 << 20

BookOpener = Callable[[str], Mapping[Key, Item] | None]
"""Prepares a firm's book for use.

It returns the committed items that have not reached the table yet, or None if the firm has no stored book.
"""


class StoredBook(OrderBook):
    """An `OrderBook` that reads the table. `firms` has the stored books that the file has named so far."""

    def __init__(self, table: DynamoTable, open_book: BookOpener) -> None:
        super().__init__()
        self.firms: dict[str, FirmBook] = {}
        self._table = table
        self._open_book = open_book
        self._opened: set[str] = set()

    def readied(self, messages: Iterable[Message]) -> Iterator[Message]:
        for batch in _batches(messages):
            named: defaultdict[str, set[str]] = defaultdict(set)
            for message in batch:
                named[message.firm].update((message.key, message.reference, message.previous))
            for firm, keys in named.items():
                if firm not in self._opened:
                    self._open(firm)
                if firm in self.firms:
                    self.firms[firm].fetch(sorted(keys - {""}))
            yield from batch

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


@dataclass
class FirmBook:
    """Fills a firm's ledger from the table, with only the orders and IDs that a file refers to."""

    table: DynamoTable
    firm: str
    ledger: Ledger
    unapplied: Mapping[Key, Item]
    _pages: dict[Key, IdPage] = field(default_factory=dict)
    _orders: dict[str, Order] = field(default_factory=dict)

    def __post_init__(self) -> None:
        key = count_key(self.firm)
        self._stored_count = self.ledger.order_count = count_of(self._read([key]).get(key))

    def fetch(self, keys: list[str]) -> None:
        """Loads into the ledger the orders, answers and cancels that are stored under these IDs' keys."""
        item_keys = {key: page_key(self.firm, key) for key in keys}
        self._fetch_pages(item_keys.values())
        pages = {key: self._pages[item_key] for key, item_key in item_keys.items()}
        order_keys = {key: page.orders[key] for key, page in pages.items() if key in page.orders}
        answers = {key: page.answers[key] for key, page in pages.items() if key in page.answers}
        answered = {answer.order_key for answer in answers.values() if answer.order_key is not None}
        wanted = answered.union(order_keys.values()).difference(self._orders)
        for item in self._read([order_key(self.firm, key) for key in sorted(wanted)]).values():
            fetched = order_of(item)
            self._orders[fetched.key] = fetched
        # A dry run holds no lease, so it may read a page of IDs before the page's orders are written.
        for key, stored_key in order_keys.items():
            if stored_key in self._orders:
                self.ledger.orders[key] = self._orders[stored_key]
        for key, stored in answers.items():
            order = None if stored.order_key is None else self._orders.get(stored.order_key)
            self.ledger.answers[key] = Answer(stored.reject, order, stored.quantity, stored.leaves)
        self.ledger.cancels.update(key for key, page in pages.items() if key in page.cancels)

    def changes(self, touched: Iterable[Order]) -> Iterator[Item]:
        """The items to write: these orders, and pages with new IDs. The book cannot be used afterwards."""
        ledger = self.ledger
        yield from (order_item(self.firm, order) for order in touched)
        keys_by_page: defaultdict[Key, list[str]] = defaultdict(list)
        for key in chain(ledger.orders, ledger.answers, sorted(ledger.cancels)):
            keys_by_page[page_key(self.firm, key)].append(key)
        self._fetch_pages(keys_by_page)
        for item_key, keys in keys_by_page.items():
            # Dropping each page in turn keeps few full ones in memory.
            page = self._pages.pop(item_key)
            if self._add_to(page, keys):
                yield page_item(item_key, page)
        if ledger.order_count != self._stored_count:
            yield count_item(self.firm, ledger.order_count)

    def _add_to(self, page: IdPage, keys: list[str]) -> bool:
        """Copies to the page what the ledger has under these keys. Returns whether anything was new."""
        ledger = self.ledger
        size_before = page.size
        for key in keys:
            if key in ledger.orders:
                page.orders.setdefault(key, ledger.orders[key].key)
            if key in ledger.answers:
                reject, order, quantity, leaves = ledger.answers[key]
                page.answers.setdefault(
                    key, StoredAnswer(reject, order.key if order else None, quantity, leaves)
                )
            if key in ledger.cancels:
                page.cancels.add(key)
        return page.size != size_before

    def _fetch_pages(self, item_keys: Iterable[Key]) -> None:
        missing = [item_key for item_key in dict.fromkeys(item_keys) if item_key not in self._pages]
        found = self._read(missing)
        self._pages.update((item_key, page_of(found.get(item_key))) for item_key in missing)

    def _read(self, keys: list[Key]) -> dict[Key, Item]:
        stored = {Key.of(item): item for item in self.table.get_many(keys)}
        return stored | {key: self.unapplied[key] for key in keys if key in self.unapplied}
