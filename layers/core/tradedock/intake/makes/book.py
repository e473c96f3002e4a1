"""The order book over DynamoDB: it fetches what each batch of messages names, and lists what changed."""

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

Opener = Callable[[str], Mapping[Key, Item] | None]
"""Readies a firm's book, and gives any items newer than the table's; None if the book is not kept."""


class StoredBook(OrderBook):
    """`firms` has the books that are kept, of those that the file has named."""

    def __init__(self, table: DynamoTable, opener: Opener) -> None:
        super().__init__()
        self.firms: dict[str, FirmBook] = {}
        self._table = table
        self._opener = opener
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
        newer = self._opener(firm)
        if newer is not None:
            self.firms[firm] = FirmBook(self._table, firm, self.ledger(firm), newer)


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
        yield batch  # As in `check`, what came before the refusal is answered.
        raise
    yield batch


@dataclass
class FirmBook:
    """Fills a firm's ledger from the table, as far as a file needs it."""

    table: DynamoTable
    firm: str
    ledger: Ledger
    newer: Mapping[Key, Item]
    _pages: dict[Key, IdPage] = field(default_factory=dict)
    _orders: dict[str, Order] = field(default_factory=dict)

    def __post_init__(self) -> None:
        key = count_key(self.firm)
        self._stored_count = self.ledger.order_count = count_of(self._read([key]).get(key))

    def fetch(self, keys: list[str]) -> None:
        places = {key: page_key(self.firm, key) for key in keys}
        self._fetch_pages(places.values())
        pages = {key: self._pages[place] for key, place in places.items()}
        names = {key: page.orders[key] for key, page in pages.items() if key in page.orders}
        answers = {key: page.answers[key] for key, page in pages.items() if key in page.answers}
        answered = {answer.order_key for answer in answers.values() if answer.order_key is not None}
        wanted = answered.union(names.values()).difference(self._orders)
        for item in self._read([order_key(self.firm, key) for key in sorted(wanted)]).values():
            fetched = order_of(item)
            self._orders[fetched.key] = fetched
        # A dry run holds no lease, and so may read a page before the orders that it names are written.
        self.ledger.orders.update(
            (key, self._orders[name]) for key, name in names.items() if name in self._orders
        )
        for key, stored in answers.items():
            order = None if stored.order_key is None else self._orders.get(stored.order_key)
            self.ledger.answers[key] = Answer(stored.reject, order, stored.quantity, stored.leaves)
        self.ledger.cancels.update(key for key, page in pages.items() if key in page.cancels)

    def changes(self, touched: Iterable[Order]) -> Iterator[Item]:
        """The items of these orders, and of the pages that have new IDs. It ends the book's use."""
        ledger = self.ledger
        yield from (order_item(self.firm, order) for order in touched)
        keys_by_place: defaultdict[Key, list[str]] = defaultdict(list)
        for key in chain(ledger.orders, ledger.answers, sorted(ledger.cancels)):
            keys_by_place[page_key(self.firm, key)].append(key)
        self._fetch_pages(keys_by_place)
        for place, keys in keys_by_place.items():
            page = self._pages.pop(place)  # A page is let go once it is listed, so few are full at a time.
            if self._add_to(page, keys):
                yield page_item(place, page)
        if ledger.order_count != self._stored_count:
            yield count_item(self.firm, ledger.order_count)

    def _add_to(self, page: IdPage, keys: list[str]) -> bool:
        """Whether the page lacked anything that the ledger has under these keys."""
        ledger, size = self.ledger, page.size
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
        return page.size != size

    def _fetch_pages(self, places: Iterable[Key]) -> None:
        missing = [place for place in dict.fromkeys(places) if place not in self._pages]
        found = self._read(missing)
        self._pages.update((place, page_of(found.get(place))) for place in missing)

    def _read(self, keys: list[Key]) -> dict[Key, Item]:
        stored = {Key.of(item): item for item in self.table.get_many(keys)}
        return stored | {key: self.newer[key] for key in keys if key in self.newer}
