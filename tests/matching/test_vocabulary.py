import numpy as np
import pytest

from tradedock.files.fixedwidth.arrays import as_object
from tradedock.matching.growing import GrowingColumn
from tradedock.matching.vocabulary import Vocabulary
from tradedock.model.rows import NULL, Column


@pytest.mark.parametrize(
    ("column", "dtypes"),
    [
        (Column("a", "decimal", 2), ["i8"]),
        (Column("a", "date"), ["M8[D]"]),
        (Column("a", "text"), ["S2", "S24"]),
    ],
)
def test_batches_are_numbered_as_their_values_would_be_one_by_one(column, dtypes):
    chance, vocabulary, codes, expected = np.random.default_rng(1), Vocabulary(), GrowingColumn(np.int32), []
    for rows in (0, 1, 50, 400, 3, 400):
        for dtype in dtypes:
            batch = chance.choice([NULL, *range(700)], rows).astype(dtype)
            codes.add_coded(*vocabulary.encode(column, batch))
            expected += (as_object(column, item) for item in batch.tolist())
        assert [vocabulary.words[code] for code in codes.whole()] == expected
    assert len(vocabulary.words) == len({None, *expected})
