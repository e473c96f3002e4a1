import gc

import pytest

from tradedock.handlers import coldstart


@pytest.fixture(autouse=True)
def _thaw(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    yield
    gc.unfreeze()


def test_what_is_loaded_is_spared_collection_and_later_garbage_is_not():
    with coldstart.loading():
        loaded = [[]]
        assert not gc.isenabled()
    later = [[]]
    searched = set(map(id, gc.get_objects()))
    assert (gc.isenabled(), id(loaded) in searched, id(later) in searched) == (True, False, True)


def test_collection_resumes_after_an_import_fails():
    with pytest.raises(ImportError), coldstart.loading():
        raise ImportError
    assert gc.isenabled()
