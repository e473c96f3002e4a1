import time
from types import SimpleNamespace

import pytest

from tests.support.served import eventually
from tradedock.store import leases
from tradedock.store.leases import BusyError, Invocation, lease


def impatient(request_id):
    return Invocation(request_id, time.time() + 1)


def abandon(table, request_id, deadline):
    """Leaves the lease as a function that Lambda stopped would."""
    held = {"holder": "dead", "request_id": request_id, "seen_ms": int(time.time() * 1000)}
    table.put({**leases.lease_key("T#1")._asdict(), **held, "until_ms": int(deadline * 1000)})


@pytest.mark.parametrize("second", ["first", "other"])
def test_a_held_lease_keeps_out_even_a_second_delivery_of_the_request(dock, second):
    table = dock.stack.table
    with lease(table, "T#1", Invocation("first", time.time() + 60)) as unfinished:
        assert not unfinished
        with pytest.raises(BusyError), lease(table, "T#1", impatient(second)):
            pass
    assert table.get(leases.lease_key("T#1")) is None


def test_an_exception_frees_the_lease_and_leaves_the_work_unfinished(dock):
    with pytest.raises(KeyError), lease(dock.stack.table, "T#1", Invocation("first", time.time() + 60)):
        raise KeyError
    with lease(dock.stack.table, "T#1", impatient("other")) as unfinished:
        assert unfinished


def test_a_dead_holders_lease_ends_at_its_deadline(dock):
    abandon(dock.stack.table, "first", time.time() - 5)
    with lease(dock.stack.table, "T#1", impatient("other")) as unfinished:
        assert unfinished


def test_only_lambdas_own_retry_takes_over_before_the_deadline(dock, monkeypatch):
    abandon(dock.stack.table, "first", time.time() + 900)
    monkeypatch.setattr(leases, "RETRY_GAP_SECONDS", 0)
    with pytest.raises(BusyError), lease(dock.stack.table, "T#1", impatient("other")):
        pass
    with lease(dock.stack.table, "T#1", impatient("first")) as unfinished:
        assert unfinished


def test_a_second_delivery_cannot_take_over_from_a_long_run(dock, monkeypatch):
    table, key = dock.stack.table, leases.lease_key("T#1")
    monkeypatch.setattr(leases, "HEARTBEAT_SECONDS", 0.01)
    with lease(table, "T#1", Invocation("first", time.time() + 900)):
        later = time.time() + 2 * leases.RETRY_GAP_SECONDS
        monkeypatch.setattr(leases, "time", SimpleNamespace(time=lambda: later))
        eventually(lambda: table.get(key)["seen_ms"] == int(later * 1000), seconds=10)
        with pytest.raises(BusyError), lease(table, "T#1", Invocation("first", later + 1)):
            pass
    assert table.get(key) is None
