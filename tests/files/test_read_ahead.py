import io
import random
import threading

import pytest

from tests.support import ebs, ehr
from tests.support.columns import damaged_bytes
from tradedock.files import read_ahead as module
from tradedock.files import source
from tradedock.files.read_ahead import read_ahead


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(module, "_has_second_core", lambda: True)


def test_items_are_made_on_another_thread_and_an_exception_comes_in_its_turn():
    def items():
        yield from ((number, threading.get_ident()) for number in range(3))
        raise KeyError

    with read_ahead(items()) as ahead:
        numbers, threads = zip(*(next(ahead) for _ in range(3)), strict=True)
        with pytest.raises(KeyError):
            next(ahead)
    assert numbers == (0, 1, 2)
    assert threading.get_ident() not in threads


def test_leaving_early_ends_the_thread_one_item_ahead():
    items, before = iter(range(10)), set(threading.enumerate())
    with read_ahead(items) as ahead:
        assert next(ahead) == 0
    assert set(threading.enumerate()) <= before
    assert next(items) == 2


def test_only_a_large_stream_of_a_known_kind_is_read_ahead():
    class Own(io.BytesIO):
        pass

    large = b"1\n" * (3 << 20)
    streams = io.BytesIO(large), io.BytesIO(large[:1000]), Own(large)
    assert [source.Source(stream).suits_read_ahead for stream in streams] == [True, False, False]


@pytest.mark.parametrize("seed", range(8))
def test_reading_ahead_changes_no_verdict(seed, monkeypatch):
    chance = random.Random(seed)
    sheet = ebs.content(ebs.sheet(*(ebs.equity(account=f"A{n % 30}") for n in range(40))))
    report = ebs.content(ehr.report(*(ehr.trade() for _ in range(150))))
    for check, content in ((ebs.check, sheet), (ehr.check, report)):
        for _ in range(seed):
            content = damaged_bytes(content, chance)
        monkeypatch.setattr(source, "_READ_AHEAD_FROM", len(content) + 1)
        alone = check(content, chunk_bytes=3000)
        monkeypatch.setattr(source, "_READ_AHEAD_FROM", 0)
        assert check(content, chunk_bytes=3000) == alone
