"""Random days for the matching engine, with each of the troubles that it must sort out, in any mixture."""

import random
from datetime import date, time
from decimal import Decimal
from itertools import pairwise

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet.sheet import Block
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.reconciling import scheme as ebs
from tradedock.formats.ehr import scheme as ehr
from tradedock.matching.books import DAY, HOUR, SECOND

TROUBLES = ("split", "summed", "missing", "extra", "repeated", "wrong", "resized", "late", "blank", "untimed")

_TOLERANCES = (0, SECOND // 2, 5 * SECOND, 60 * SECOND, 60 * SECOND, 60 * SECOND, DAY)
_DATES = (date(2024, 3, 15), date(2024, 3, 18), date(2024, 6, 21))
_PRICES = tuple(map(Decimal, ("1.20", "1.21", "1.25", "1.204", "12.00")))
_VALUES = {
    **dict.fromkeys(("trade_date", "expiration", "expiration_date"), _DATES),
    **dict.fromkeys(("premium", "price", "strike", "net_amount"), _PRICES),
    "side": ("BOT", "SLD"),
    "buy_sell": ("0", "1", "2"),
}


def troubled_day(seed, orders, rates=None):
    """The books, their scheme and a tolerance in microseconds. `rates` are those of the `TROUBLES`."""
    chance = random.Random(seed)
    is_ehr = seed % 2 == 0
    compared = chance.choice([(), ("branch", "exchange", "net_amount")])
    books = ehr.empty_books() if is_ehr else ebs.empty_books(built_in(), compared)
    scheme = ehr.EhrScheme() if is_ehr else ebs.EbsScheme(built_in(), books, books_are_a_sheet=seed % 6 == 1)
    rates = rates or {name: chance.choice((0, 0, 0.02, 0.1, 0.4)) for name in TROUBLES}
    for trades in _both_sides(chance, books, scheme, orders, rates):
        books.end_report()
        if chance.random() < 0.5:
            chance.shuffle(trades)
        columns = {name: [trade[name] for trade in trades] for name in (*books.codes, "quantity")}
        columns[books.time] = [_clock(trade["time"]) for trade in trades]
        factors = {name: Factor.of(values) for name, values in columns.items()}
        books.add_blotter([Block(range(2, 2 + len(trades)), factors)])
    return books, scheme, chance.choice(_TOLERANCES)


def _clock(microseconds):
    if microseconds is None:
        return None
    seconds, fraction = divmod(microseconds % DAY, SECOND)
    return time(seconds // 3600, seconds // 60 % 60, seconds % 60, fraction)


def _both_sides(chance, books, scheme, orders, rates):
    def has(trouble):
        return chance.random() < rates.get(trouble, 0)

    def any_value(field):
        return chance.choice(_VALUES.get(field, "ABC"))

    def fills_of(order):
        cuts = sorted({chance.randint(0, order["quantity"]) for _ in range(3)} | {0, order["quantity"]})
        prices = _PRICES[:2] if chance.random() < 0.3 else [order[books.price]]
        return [
            order
            | {"quantity": end - start, books.price: chance.choice(prices)}
            | {"time": order["time"] + chance.choice((0, 0, 1, 3, 40)) * tick}
            for start, end in pairwise(cuts)
        ]

    is_ehr = scheme.sums_agree
    usual = {field: any_value(field) for field in books.codes} | {books.price: _PRICES[0]}
    varied = chance.sample([*usual], chance.choice((0, 0, 1, 2, 6)))
    mistaken = chance.choice([[books.price], [*usual], chance.sample([*usual], 2)])
    never_given = chance.sample(scheme.optional, chance.choice((0, 0, 1, 3)))
    sometimes_blank = chance.sample(scheme.optional, 2)
    sizes = chance.choice([(5,), (1, 2, 3, 5), range(1, 40), range(100, 1000), (10, 150_000, 999_999_999)])
    sizes = sizes if is_ehr else chance.choice([sizes, sizes, (0, 100, 200), (100, 10**12 - 1)])
    tick = chance.choice((SECOND // 5 + 1, SECOND)) if is_ehr else SECOND
    ticks = orders * chance.choice((1, 10, 50, 500)) // 10 + 1
    lags = chance.choice([(0,), (0,), (1,), (0, 1, 2, 3), range(-20, 20), (50, 70)])
    report, blotter = [], []
    for _ in range(orders):
        order = usual | {field: any_value(field) for field in varied}
        order |= {"quantity": chance.choice(sizes), "time": 10 * HOUR + chance.randrange(ticks) * tick}
        if not has("extra"):
            report += fills_of(order) if has("summed") else [order]
            if not is_ehr and report and has("untimed"):
                report[-1] = report[-1] | {"time": None}
        for trade in [] if has("missing") else fills_of(order) if has("split") else [order]:
            booked = trade | {"time": (trade["time"] // SECOND + chance.choice(lags)) * SECOND}
            if has("wrong"):
                field = chance.choice(mistaken)
                booked[field] = any_value(field)
            booked["quantity"] += has("resized")
            booked["time"] += has("late") * chance.choice((4 * HOUR, 200 * SECOND))
            blanks = never_given + [field for field in sometimes_blank if has("blank")]
            booked |= {"time" if field == books.time else field: None for field in blanks}
            blotter += [booked | {"time": None} if has("untimed") else booked] * (1 + has("repeated"))
    return report, blotter
