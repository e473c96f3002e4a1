import numpy as np

from tradedock.formats.ebs.rules import first_seen


def test_the_first_marks_are_those_that_a_dictionary_keeps(monkeypatch):
    monkeypatch.setattr(first_seen, "_FIRST_BITS", 2)
    monkeypatch.setattr(first_seen, "_MOVED_AT_ONCE", 100)
    chance, seen, plain = np.random.default_rng(1), first_seen.FirstSeen(), {}
    known = np.append(chance.integers(0, 2**64, 3000, np.uint64), np.arange(50, dtype=np.uint64))
    for batch in range(40):
        hashes = chance.choice(known, chance.integers(0, 400) if batch else 0)
        marks = np.arange(len(hashes)) + (batch << 27)  # The later ones need more than 32 bits.
        wanted = list(map(plain.setdefault, hashes.tolist(), marks.tolist()))
        assert seen.first_marks(hashes, marks)[0].tolist() == wanted
