"""The search for the conditions that set breaks apart, a trade at a time. A trade is a dict of codes."""

from collections import Counter
from math import log


def plain_conditions(trades, breaks, others):
    """`breaks` and `others` are some of the `trades`."""
    cost = log(10_000 * len({item for trade in trades for item in trade.items()}))
    while len(breaks) >= 5 and (condition := _best(breaks, others, cost)) is not None:
        yield condition
        breaks = [trade for trade in breaks if not condition.items() <= trade.items()]


def _meeting(condition, trades):
    return [trade for trade in trades if condition.items() <= trade.items()]


def _gain(hits, misses, all_hits, all_misses):
    def likelihood(*parts):
        return sum(part * log(part / sum(parts)) for part in parts if part)

    if hits * all_misses <= all_hits * misses:
        return 0
    split = likelihood(hits, misses) + likelihood(all_hits - hits, all_misses - misses)
    return split - likelihood(all_hits, all_misses)


def _candidates(given, breaks, others, cost):
    """Each is a gain, a condition, and whether nearly all the trades that meet it are breaks."""
    inside = _meeting(given, breaks), _meeting(given, others)
    for field in (field for field in breaks[0] if field not in given):
        hits, misses = (Counter(trade[field] for trade in trades) for trades in inside)
        found = [
            (
                _gain(hits[code], misses[code], len(breaks), len(others)) - cost * (1 + len(given) / 2),
                given | {field: code},
                hits[code] >= 0.8 * (hits[code] + misses[code]),
            )
            for code in sorted(hits)
            if hits[code] >= 5
        ]
        found = _best_first(found)
        pure = [each for each in found if each[2]]
        yield from found[:12] + [each for each in pure[:1] if each not in found[:12]]


def _best_first(candidates):
    return sorted((each for each in candidates if each[0] > 0), key=lambda each: -round(each[0], 6))


def _best(breaks, others, cost):
    def stands_out(inner, outer):
        around = _meeting(outer, breaks), _meeting(outer, others)
        hits, misses = (len(_meeting(inner, trades)) for trades in around)
        return hits < len(_meeting(inner, breaks)) or _gain(hits, misses, *map(len, around)) > cost

    found = _best_first(_candidates({}, breaks, others, cost))
    seeds = found[:12]
    for _, seed, _ in seeds:
        found += _candidates(seed, breaks, others, cost) if _meeting(seed, others) else []
    for _, condition, _ in _best_first(each for each in found if each[2])[:12]:
        if all(stands_out(condition, seed) for _, seed, is_pure in seeds if not is_pure):
            return condition
    return {} if len(breaks) >= 0.8 * (len(breaks) + len(others)) else None
