"""Orders in packs must behave as those in a book in memory do."""

import random

import pytest

from tests.support.callers import ABC, add_users
from tests.support.console import Browser
from tests.support.makes import check_messages, fill, id_of, makes, order, report
from tests.support.makes_logs import day_of_traffic, overlapping_pieces
from tradedock import OrderBook
from tradedock.formats.makes.ids import key_of
from tradedock.intake.makes import book, firm_orders
from tradedock.store import order_packs, orders
from tradedock.store.order_items import attributes_of


@pytest.fixture
def small_packs(monkeypatch):
    sizes = {"FEWEST_ORDERS": 2, "ORDERS_IN_A_PACK": 3, "ORDERS_IN_A_PATCH": 1, "PACKS_IN_AN_INDEX": 2}
    for name, size in sizes.items():
        monkeypatch.setattr(order_packs, name, size)
    monkeypatch.setattr(book, "BATCH_MESSAGES", 5)
    monkeypatch.setattr(firm_orders, "MOST_OPENINGS", 2)


def entered(numbers, tags=None):
    return "".join(order({11: id_of(number), **(tags or {})}) for number in numbers)


def listed(dock, limit):
    found, cursor = [], None
    while True:
        page = orders.listing(dock.stack.table, "ABC", limit=limit, cursor=cursor)
        found += page.records
        if not (cursor := page.cursor):
            return found


def without_history(order):
    return attributes_of(order) | {"steps": 0, "latest_steps": ""}


def test_overlapping_files_leave_packed_orders_as_they_are_in_memory(dock, small_packs):
    messages, _ = day_of_traffic(1, length=70)
    entries = [message for message in messages if "\x0135=D" in message]
    in_memory = OrderBook()
    for piece in ["".join(entries), *overlapping_pieces(5, messages)]:
        submission, expected = dock.drop("makes/ABC/day", piece), check_messages(piece, book=in_memory)
        assert dock.verdict(submission)["messages"] == list(expected.messages)
        assert submission.summary == expected.summary
    assert {"PACK", "PATCH", "INDEX"} <= {item["sk"] for item in dock.items()}
    wanted = sorted(set(in_memory.ledger("ABC").orders.values()), key=lambda each: -each.number)
    assert list(map(without_history, listed(dock, 4))) == list(map(without_history, wanted))
    for each in wanted:
        assert without_history(orders.get(dock.stack.table, "ABC", each.key)) == without_history(each)
        assert orders.history(dock.stack.table, "ABC", each.key)[-1].leaves == each.leaves


def test_an_order_that_grows_or_moves_to_another_day_leaves_its_pack(dock, small_packs):
    dock.drop("makes/ABC/1", entered(range(15, 22)) + report(8, {37: id_of(16)}, own=16))
    pack = next(item for item in dock.items() if item["sk"] == "PACK" and item["pk"].endswith("#1"))
    fills = "".join(fill(1, {17: f"X{number}"}) for number in range(50))
    dock.drop("makes/ABC/2", fills + entered([16], {52: "20240305-15:30:00"}))
    dock.drop("makes/ABC/3", makes(own=30))
    assert sum(item["sk"] == "ORDER" for item in dock.items()) == 2
    expected = [(id_of(number), 950 if number == 17 else 700) for number in (16, 21, 20, 19, 18, 17, 15)]
    for limit in (1, 50):
        assert [(each.id, each.leaves) for each in listed(dock, limit)] == expected
    assert len(orders.history(dock.stack.table, "ABC", key_of(id_of(17)))) == 52
    dock.stack.table.put(
        pack
    )  # As a reader finds it while the order's own item is written and the pack is not.
    assert [each.leaves for each in listed(dock, 50) if each.id == id_of(17)] == [950]


def test_the_console_finds_a_packed_order(dock):
    dock.drop("makes/ABC/day", entered(range(1, 18)) + makes())
    add_users(dock)
    browser = Browser(ABC)
    assert id_of(3) in browser.get("/orders").text
    assert id_of(18) in browser.get("/orders", id=id_of(17)).text
    assert orders.get(dock.stack.table, "XYZ", key_of(id_of(17))) is None


def test_a_pack_of_the_largest_orders_is_within_an_item_s_limit(dock):
    chance = random.Random(1)

    def noise(length):
        return "".join(chr(chance.randrange(33, 127)) for _ in range(length))

    def large_order():
        return order({11: noise(64), **{tag: noise(400) for tag in (55, 65, 47, 58, 54, 59, 63, 207, 40)}})

    dock.drop("makes/ABC/day", "".join(large_order() for _ in range(order_packs.ORDERS_IN_A_PACK)))
    (size,) = [len(item["orders"]) for item in dock.items() if item["sk"] == "PACK"]
    assert 100_000 < size < 300_000
