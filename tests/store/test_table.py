from decimal import Decimal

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
    assert stored == {**item, "format_version": 2}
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


def test_a_batch_that_is_never_done_is_a_failure(monkeypatch):
    class Throttled:
        def batch_write_item(self, **request):
            return {"UnprocessedItems": request["RequestItems"]}

    monkeypatch.setattr(table_module, "back_off", lambda attempt: None)
    with pytest.raises(StoreError):
        DynamoTable(Throttled(), "table").write_many([{"pk": "T#1", "sk": "a"}])
