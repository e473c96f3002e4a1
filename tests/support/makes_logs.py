"""A random day of FIX traffic, as an exchange and a firm would really log it, and its pieces."""

import random
from dataclasses import dataclass, field
from itertools import count

from tests.support.makes import cancel, cancel_reject, fix, id_of, makes, order, replace, report


@dataclass
class Life:
    """One order, as the exchange sees it."""

    number: int
    quantity: int = 1000
    leaves: int = 1000
    fills: dict = field(default_factory=dict)
    status: str = "open"

    def __post_init__(self):
        self.last = self.number


def day_of_traffic(seed, length=60):
    """The messages, and each order's true status, quantity and leaves."""
    chance, numbers = random.Random(seed), count(1)
    messages, lives = [], []
    for _ in range(length):
        live = [life for life in lives if life.status == "open"]
        if len(live) < 3:
            lives.append(life := Life(next(numbers)))
            built = [(order, {11: id_of(life.number), 38: 1000})]
        else:
            life = chance.choice(live)
            built = _next_event(chance, life, next(numbers))
        for build, tags in built:
            at = len(messages)
            header = {34: at + 1, 52: f"20240304-15:{at // 60:02}:{at % 60:02}"}
            names = {} if build is order else {37: id_of(life.number)}
            messages.append(build({**names, **tags, **header}))
            if chance.random() < 0.1:  # It is sent again, under its own sequence number or a new one.
                flags = chance.choice([{43: "Y"}, {97: "Y", 34: 9000 + at}])
                messages.append(build({**names, **tags, **header, 52: header[52] + ".5", **flags}))
    truth = {
        id_of(life.number): (
            life.status if life.leaves or life.status != "open" else "filled",
            life.quantity,
            life.leaves,
        )
        for life in lives
    }
    return messages, truth


def _next_event(chance, life, own):
    def reported(execution_type, tags):
        tags = {11: id_of(life.last), 17: f"E{own}", 151: life.leaves, **tags}
        return (lambda given: report(execution_type, given)), tags

    request = {11: id_of(own), 41: id_of(life.last)}
    event = chance.choice(
        ["makes", "fill"] * 4 + ["odd", "revise", "revise", "lift", "replace", "restate", "end"]
    )
    if event == "makes":
        life.quantity, life.leaves, life.last = life.quantity + 300, life.leaves + 300, own
        return [(makes, request), reported(5, {})]
    if event == "odd":
        return [(makes, {**request, 9461: 50}), (cancel_reject, request)]
    if event == "fill" and life.leaves:
        life.leaves -= 100
        if chance.random() < 0.3:
            return [reported(1, {17: 0, 32: 100, 14: f"{own}"})]
        life.fills[f"E{own}"] = 100
        return [reported(1, {32: 100})]
    if event == "revise" and life.fills:
        named = chance.choice(sorted(life.fills))
        life.leaves += life.fills.pop(named)
        return [reported(1, chance.choice([{20: 1, 19: named}, {20: 2, 19: named, 32: 0}]))]
    if event == "lift":
        return [(cancel, request), (cancel_reject, request)]
    if event == "replace":
        life.quantity, life.leaves, life.last = life.quantity + 100, life.leaves + 100, own
        return [(replace, {**request, 38: life.quantity}), reported(5, {})]
    if event == "restate" and life.leaves > 100:
        life.quantity, life.leaves = life.quantity - 100, life.leaves - 100
        return [reported(chance.choice("D4"), {39: 1, 38: life.quantity})]
    if event == "end":
        code, life.status = chance.choice([(4, "cancelled"), ("C", "expired"), (3, "done_for_day")])
        return [reported(code, {39: code, 151: 0})]
    return [(lambda tags: fix("0", tags), {})]


def overlapping_pieces(seed, messages):
    """Each piece starts at or before the end of the last, and any piece may be sent again later."""
    chance, pieces, end = random.Random(seed), [], 0
    while end < len(messages):
        start, end = chance.randint(max(0, end - 25), end), end + chance.randint(1, 30)
        pieces.append("".join(messages[start:end]))
        while chance.random() < 0.3:
            pieces.append(chance.choice(pieces))
    return [*pieces, chance.choice(pieces)]
