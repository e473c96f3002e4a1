import random
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tradedock.store import table as table_module
from tradedock.store.errors import StoreError
from tradedock.store.table import ABSENT, Condition, ConditionFailedError, DynamoTable, Key


def test_values_come_back_plain_and_stamped(dock):
    item = {
        "pk": "T#1",
        "sk": "a",
        "count": -3,
        "price": Decimal("1.50"),
        "raw": b"\0",
        "more": [{"none": None}],
    }
    dock.stack.table.put(item)
    stored = dock.stack.table.get(Key("T#1", "a"))
    assert stored == {**item, "format_version": 3}
    assert type(stored["count"]) is int


def test_a_failed_condition_changes_nothing(dock):
    dock.stack.table.put({"pk": "T#1", "sk": "a", "n": 1})
    with pytest.raises(ConditionFailedError):
        dock.stack.table.put({"pk": "T#1", "sk": "a", "n": 2}, ABSENT)
    assert dock.stack.table.get(Key("T#1", "a"))["n"] == 1


def test_batches_and_pages_are_followed_to_their_end(dock):
    table, keys = dock.stack.table, [Key("T#1", f"{n:03}") for n in range(130)]
    table.write_many(key._asdict() for key in keys)
    assert sorted(item["sk"] for item in table.get_many(keys + keys)) == [key.sk for key in keys]
    listed = table.query(Condition("pk = :pk", {":pk": "T#1"}), page_size=50)
    assert [item["sk"] for item in listed] == [key.sk for key in keys]


def test_writes_to_one_index_key_all_go_through_at_dynamodbs_limit(monkeypatch):
    """One partition takes 1,000 writes a second. At 5 ms a call, the writer is five times too fast."""
    clock, written = [0.0], []

    class Partition:
        def batch_write_item(self, **request):
            clock[0] += 0.005
            writes, room = request["RequestItems"]["table"], int(clock[0] + 1) * 1000 - len(written)
            written.extend(write["PutRequest"]["Item"]["pk"]["S"] for write in writes[:room])
            return {"UnprocessedItems": {"table": writes[room:]} if writes[room:] else {}}

    monkeypatch.setattr(
        table_module, "time", SimpleNamespace(sleep=lambda pause: clock.append(clock.pop() + pause))
    )
    monkeypatch.setattr(table_module, "random", random.Random(1))
    keys = [f"ORDER#{number}" for number in range(20_000)]
    DynamoTable(Partition(), "table").write_many({"pk": key, "sk": "ORDER"} for key in keys)
    assert written == keys
    assert clock[0] >= 19


def test_a_batch_that_is_never_done_is_a_failure(monkeypatch):
    class Throttled:
        def batch_write_item(self, **request):
            return {"UnprocessedItems": request["RequestItems"]}

    monkeypatch.setattr(table_module, "back_off", lambda attempt: None)
    with pytest.raises(StoreError):
        DynamoTable(Throttled(), "table").write_many([{"pk": "T#1", "sk": "a"}])
