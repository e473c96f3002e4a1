"""The search counts by all fields at once, and must find what a plain search finds."""

import numpy as np
import pytest

from tests.support.conditions_reference import plain_conditions
from tradedock.matching.conditions import ConditionSearch

SIZE = 1500
CODES = {"symbol": 40, "date": 1, "side": 2, "branch": 6, "broker": 4}


@pytest.mark.parametrize("seed", range(8))
def test_the_conditions_are_those_of_the_reference(seed):
    chance = np.random.default_rng(seed)
    columns = {field: chance.integers(0, codes, SIZE, np.uint8) for field, codes in CODES.items()}
    symbol, _, side, branch, broker = columns.values()
    causes = [symbol < 2 * seed, (branch == 1) & (side == 0), (broker == 2) & (chance.random(SIZE) < 0.5)]
    breaks = np.any(causes[seed % 2 : 2 + seed % 3], axis=0) ^ (chance.random(SIZE) < 0.02)
    others = ~breaks & (chance.random(SIZE) < 0.95)
    trades = np.array(
        [dict(zip(CODES, row, strict=True)) for row in np.array([*columns.values()]).T.tolist()]
    )
    found = list(ConditionSearch(columns, SIZE).conditions(breaks, others))
    assert found
    assert found == list(plain_conditions(list(trades), list(trades[breaks]), list(trades[others])))
