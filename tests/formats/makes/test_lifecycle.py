"""The order state matrices of FIX 4.2, Appendix D, one line of text for each message.

A request is `D`, `F` or `G`, then its ID and the ID that it follows, and a quantity. `9` rejects one. A
report has its execution type, the IDs, its order status, and then tags 38, 151 and 32. Other tags are spelt
out.
"""

import dataclasses
from datetime import date
from typing import get_args

import pytest

from tests.support.makes import check_messages, fix, id_of, order, replace
from tradedock import OrderBook
from tradedock.formats.makes.book import Order, OrderState
from tradedock.formats.makes.ids import key_of
from tradedock.formats.makes.lifecycle import TRANSITIONS
from tradedock.formats.makes.messages import MessageKind
from tradedock.formats.makes.terms import Terms

IDS = {"X": id_of(17), "Y": id_of(40), "Z": id_of(41)}
CODES = {
    "new": 0,
    "part": 1,
    "fill": 2,
    "done": 3,
    "cancelled": 4,
    "replaced": 5,
    "cancelling": 6,
    "stopped": 7,
    "rejected": 8,
    "restated": "D",
    "replacing": "E",
}
START = "D X 10000; new X new 10000 10000 0"
PART = f"{START}; part X part 10000 9000 1000"
FIRST_DAY = f"{START}; part X part 10000 8000 2000; done X done 10000 8000 0; tomorrow"

MATRICES = {
    "D1 filled": (
        f"{START}; part X part 10000 8000 2000; part X part 10000 7000 1000; fill X fill 10000 0 7000",
        ("filled", 10000, 0),
    ),
    "D1 rejected": ("D X 10000; rejected X rejected 10000 0 0", ("refused", 10000, 10000)),
    "D2 done for the day": (f"{PART}; done X done 10000 0 0", ("done_for_day", 10000, 9000)),
    "D3 cancelled": (
        f"{START}; F YX; cancelling YX cancelling 10000 10000 0; cancelled YX cancelled 10000 0 0",
        ("cancelled", 10000, 10000),
    ),
    "D3 cancel rejected": (
        f"{START}; F YX; cancelling YX cancelling 10000 10000 0; 9 YX",
        ("open", 10000, 10000),
    ),
    "D4 filled in part while cancelling": (
        f"{PART}; F YX; part X part 10000 6000 3000; cancelling YX cancelling 10000 6000 0; "
        "part X cancelling 10000 5000 1000; cancelled YX cancelled 10000 0 0",
        ("cancelled", 10000, 5000),
    ),
    "D5 filled before the cancel": (
        f"{PART}; F YX; fill X cancelling 10000 0 9000; 9 YX",
        ("filled", 10000, 0),
    ),
    "D6 increased": (
        f"{START}; G YX 11000; replacing YX replacing 10000 10000 0; "
        "replaced YX replaced 11000 11000 0; part Y part 11000 10000 1000",
        ("open", 11000, 10000),
    ),
    "D7 filled in part while increasing": (
        f"{PART}; G YX 12000; replacing YX replacing 10000 9000 0; part X replacing 10000 8900 100; "
        "replaced YX part 12000 10900 0; fill Y fill 12000 0 10900",
        ("filled", 12000, 0),
    ),
    "D8 increased once filled": (
        f"{START}; fill X fill 10000 0 10000; G YX 11000; replaced YX part 11000 1000 0",
        ("open", 11000, 1000),
    ),
    "D9 filled before the replace": (
        f"{PART}; G YX 10000; fill X fill 10000 0 9000; 9 YX",
        ("filled", 10000, 0),
    ),
    "D10 decreased": (
        f"{PART}; G YX 8000; part X part 10000 8500 500; replaced YX part 8000 6500 0",
        ("open", 8000, 6500),
    ),
    "D11 decreased to what is filled": (
        f"{START}; G YX 7000; part X part 10000 3000 7000; replaced YX fill 7000 0 0",
        ("filled", 7000, 0),
    ),
    "D12 decreased below what is filled": (
        f"{START}; G YX 7000; part X part 10000 2000 8000; replaced YX fill 8000 0 0",
        ("filled", 8000, 0),
    ),
    "D13 replaced twice": (
        f"{PART}; G YX 8000; replaced YX part 8000 7000 0; part Y part 8000 5000 2000; G ZY 6000; "
        "replaced ZY part 6000 3000 0; fill Z fill 6000 0 3000",
        ("filled", 6000, 0),
    ),
    "D14 replaced at the second try": (
        f"{PART}; G YX 8000; 9 YX; G ZX 6000; replaced ZX part 6000 5000 0",
        ("open", 6000, 5000),
    ),
    "D15 rejected while pending": (
        f"{PART}; G YX 8000; replacing YX replacing 10000 9000 0; 9 YX; G ZX 6000; "
        "replaced ZX part 6000 5000 0",
        ("open", 6000, 5000),
    ),
    "D16 chained": (
        f"{PART}; G YX 8000; G ZY 7000; replaced YX replacing 8000 7000 0; replaced ZY part 7000 6000 0",
        ("open", 7000, 6000),
    ),
    "D16 half way": (
        f"{PART}; G YX 8000; G ZY 7000; replaced YX replacing 8000 7000 0",
        ("cancel_pending", 8000, 7000),
    ),
    "D17 chained, the second rejected": (
        f"{PART}; G YX 8000; G ZY 7000; 9 ZX; replaced YX part 8000 7000 0; part Y part 8000 5000 2000",
        ("open", 8000, 5000),
    ),
    "D19 cancelled unasked": (f"{PART}; cancelled X cancelled 10000 0 0", ("cancelled", 10000, 9000)),
    "D20 increased unasked": (f"{PART}; restated X part 12000 11000 0", ("open", 12000, 11000)),
    "D21 reduced unasked": (
        f"{START}; restated X new 9000 9000 0; fill X fill 9000 0 9000",
        ("filled", 9000, 0),
    ),
    "D22 duplicate ID": (f"{PART}; D X 10000; rejected X part 10000 9000 0", ("open", 10000, 9000)),
    "D25 status request": (
        f"{PART}; part X part 10000 9000 0 20=3; fill X fill 10000 0 9000; fill X fill 10000 0 9000 20=3",
        ("filled", 10000, 0),
    ),
    "D27 renewed": (
        f"{FIRST_DAY}; restated X part 10000 8000 0; part X part 10000 7000 1000",
        ("open", 10000, 7000),
    ),
    "D28 stock split": (
        f"{FIRST_DAY}; restated X part 20000 16000 0; part X part 20000 11000 5000",
        ("open", 20000, 11000),
    ),
    "D29 cancelled the next day": (
        f"{FIRST_DAY}; restated X part 10000 8000 0; F YX; cancelled YX cancelled 10000 0 0",
        ("cancelled", 10000, 8000),
    ),
    "D30 increased the next day": (
        f"{FIRST_DAY}; G YX 15000; replaced YX part 15000 13000 0",
        ("open", 15000, 13000),
    ),
    "D31 resent": (f"{START}; D X 10000 97=Y; new X new 10000 10000 0 20=3", ("open", 10000, 10000)),
    "D32 fill or kill": (f"{START}; cancelled X cancelled 10000 0 0", ("cancelled", 10000, 10000)),
    "D33 immediate or cancel": (f"{PART}; cancelled X cancelled 10000 0 0", ("cancelled", 10000, 9000)),
    "D34 busted and corrected": (
        f"{START}; part X part 10000 9000 1000 17=C; fill X fill 10000 0 9000 17=D;"
        "part X part 10000 1000 0 20=1 17=E 19=C; part X part 10000 1000 9000 20=2 17=F 19=D;"
        "fill X fill 10000 0 1000 17=G; fill X fill 10000 0 9000 20=2 17=H 19=F;"
        "G YX 12000; replaced YX part 12000 2000 0; part Y part 12000 1500 9500 20=2 17=K 19=H",
        ("open", 12000, 1500),
    ),
    "D35 busted once cancelled": (
        f"{START}; part X part 10000 5000 5000 17=B; F YX; cancelled YX cancelled 10000 0 0;"
        "part Y cancelled 10000 0 0 20=1 17=E 19=B; part Y cancelled 10000 0 4000 17=F",
        ("cancelled", 10000, 6000),
    ),
    "D36 stopped": (
        f"{START}; stopped X stopped 10000 10000 1000; part X part 10000 9000 1000",
        ("open", 10000, 9000),
    ),
}


def messages_of(matrix, order_id):
    day = 4
    for sequence, line in enumerate(matrix.split(";"), 1):
        if line.strip() == "tomorrow":
            day += 1
            continue
        kind, ids, *words = line.split()
        tags = {
            34: sequence,
            52: f"2024030{day}-15:30:00",
            37: order_id,
            11: IDS[ids[0]],
            41: IDS.get(ids[1:]),
        }
        written = {int(word.partition("=")[0]): word.partition("=")[2] for word in words if "=" in word}
        if kind in ("D", "G"):
            yield {"D": order, "G": replace}[kind]({**tags, 38: words[0], **written})
        elif kind in ("F", "9"):
            yield fix(kind, tags)
        else:
            figures = {150: CODES[kind], 39: CODES[words[0]], 38: words[1], 151: words[2], 32: words[3]}
            yield fix("8", {**tags, 17: f"R{sequence}", 20: 0, **figures, **written})


@pytest.mark.parametrize("order_id", [IDS["X"], "V7731"], ids=["our ID", "the venue's ID"])
@pytest.mark.parametrize("name", MATRICES)
def test_the_order_follows_the_matrix(name, order_id):
    """With no warning of its leaves, the order agreed with tag 151 of every report on the way."""
    matrix, expected = MATRICES[name]
    book = OrderBook()
    verdict = check_messages(*messages_of(matrix, order_id), book=book)
    followed = book.ledger("ABC").orders[key_of(IDS["X"])]
    assert (followed.status, followed.quantity, followed.leaves) == expected
    assert verdict.counts == ({"MAKES-REPEAT": 1} if name.startswith("D22") else {})


def test_every_kind_of_message_has_a_transition_and_an_ended_order_stays_so():
    assert set(get_args(MessageKind)) - TRANSITIONS.keys() == {"loaded", "status", "other"}
    moves = {move for transition in TRANSITIONS.values() for move in transition.states.items()}
    assert {after for _, after in moves} == set(get_args(OrderState))
    assert {after for before, after in moves if before == "cancelled"} == {"cancelled"}
    assert {after for before, after in moves if before == "expired"} == {"expired"}


@pytest.mark.parametrize(
    ("time_in_force", "changes", "today", "tomorrow"),
    [
        ("DAY", {}, "open", "expired"),
        ("DAY", {"pending": {"1": None}}, "cancel_pending", "expired"),
        ("DAY", {"ending": "done_for_day"}, "done_for_day", "expired"),
        ("DAY", {"ending": "cancelled"}, "cancelled", "cancelled"),
        ("DAY", {"leaves": 0}, "filled", "filled"),
        ("GTC", {}, "open", "open"),
        ("GTC", {"ending": "done_for_day"}, "done_for_day", "open"),
        (None, {}, "open", "open"),
    ],
)
def test_an_orders_status_moves_on_with_the_day(time_in_force, changes, today, tomorrow):
    day, terms = date(2024, 3, 4), Terms("BUY", "KO", "41", time_in_force, (), "A", None)
    resting = dataclasses.replace(Order("1", "1", 1, day, None, terms, 700, 700, "1", done_on=day), **changes)
    assert [resting.status_on(each) for each in (day, date(2024, 3, 5))] == [today, tomorrow]
