"""Each bug that firms were fined for is planted in a correct week. The pattern must name it."""

import random
from itertools import combinations, groupby
from typing import NamedTuple

import pytest

from tests.support import blotters
from tests.support.ebs import content, equity, sheet
from tests.support.weeks import BOOKED, books_of, second_of, sheet_of, shifted, sized, week
from tradedock import reconcile

WEEK = week(1500)
BOOKS = books_of(WEEK)
REVERSED = {"3": "6", "6": "3", "4": "5", "5": "4"}


class Bug(NamedTuple):
    """`change` gives what is filed for a trade that meets `where`, or None if nothing is."""

    field: str | None
    where: dict
    change: object
    words: str

    def planted(self, truth, filed):
        hits = filed is not None and self.where.items() <= truth.items()
        return self.change(filed) if hits else filed


BUGS = {
    "branch": Bug(None, {"branch": "10B"}, lambda _: None, "of branch 10B are missing from the sheet"),
    "short": Bug("buy_sell", {"buy_sell": "2"}, lambda one: one | {"buy_sell": "1"}, "are filed as sale"),
    "reversed": Bug(
        "buy_sell",
        {"ticker": "OPTIONXX"},
        lambda one: one | {"buy_sell": REVERSED[one["buy_sell"]]},
        "have open and close reversed in the sheet",
    ),
    "utc": Bug(
        "execution_time",
        {"exchange": "R"},
        lambda one: shifted(one, 5),
        "are 5 hours later in the sheet; it may be in UTC",
    ),
    "central": Bug(
        "execution_time",
        {},
        lambda one: shifted(one, -1),
        "are 1 hour earlier in the sheet; it may be in Central time",
    ),
    "solicited": Bug(
        "solicited",
        {"solicited": "1"},
        lambda one: one | {"solicited": "0"},
        "have solicited 0 (no) in the sheet",
    ),
    "representative": Bug(
        "representative",
        {"branch": "200"},
        lambda one: one | {"representative": "HSE"},
        "have representative HSE in the sheet",
    ),
    "venue and branch": Bug(
        None,
        {"branch": "310", "exchange": "S"},
        lambda _: None,
        "of branch 310 over the counter are missing from the sheet",
    ),
}


def planted(*bugs):
    filed = WEEK
    for bug in bugs:
        filed = list(map(bug.planted, WEEK, filed))
    return filed


def patterns_for(filed):
    return reconcile(sheet_of(filter(None, filed)), BOOKS).patterns


def aggregated(trades):
    """Each order's fills become one trade at their average price."""
    orders = groupby(
        filter(None, trades), lambda one: [one[name] for name in ("account", "ticker", "trade_date")]
    )
    for fills in (list(fills) for _, fills in orders):
        quantity = sum(int(one["quantity"]) for one in fills)
        yield sized(
            fills[0], quantity, sum(int(one["quantity"]) * int(one["price"]) for one in fills) // quantity
        )


PAIRS = [pair for pair in combinations(BUGS, 2) if pair != ("utc", "central")]


@pytest.mark.parametrize("names", [*zip(BUGS), *PAIRS], ids=" and ".join)
def test_each_bug_is_named_alone_and_beside_another(names):
    bugs = [BUGS[name] for name in names]
    filed = planted(*bugs)
    found = patterns_for(filed)
    assert len(found) == len(bugs), found
    for bug in bugs:
        [pattern] = [each for each in found if (each["field"], each["where"]) == (bug.field, bug.where)]
        hit = [one for truth, one in zip(WEEK, filed, strict=True) if bug.where.items() <= truth.items()]
        count = sum(map(bool, hit)) if bug.field else len(hit)
        assert (pattern["status"], pattern["count"]) == (
            "differing" if bug.field else "missing_from_report",
            count,
        )
        assert pattern["message"].replace("paired ", "").startswith(f"All {count:,} trades")
        assert pattern["message"].endswith(bug.words)


def test_two_shifts_are_both_named():
    [pattern] = patterns_for(planted(BUGS["utc"], BUGS["central"]))
    assert pattern["message"] == "All 1,500 trades are 1 hour earlier or 4 hours later in the sheet"


@pytest.mark.parametrize("other", [None, *BUGS])
def test_aggregated_executions_are_named_alone_and_beside_another_bug(other):
    bugs = [BUGS[other]] if other else []
    found = patterns_for(aggregated(planted(*bugs)))
    assert sorted((each["field"] or "", sorted(each["where"].items())) for each in found) == sorted(
        [("quantity", []), *((bug.field or "", sorted(bug.where.items())) for bug in bugs)]
    )
    assert sum("executions are aggregated" in each["message"] for each in found) == 1


@pytest.mark.parametrize(
    ("change", "where", "words"),
    [
        (
            lambda one: [one] * (second_of(one) >= 34_200),
            {"execution_time": "00:00/09:30"},
            "trades before 09:30 are missing from the sheet",
        ),
        (
            lambda one: [shifted(one, -12) if second_of(one) >= 13 * 3600 else one],
            {"execution_time": "13:00/24:00"},
            "trades from 13:00 on are 12 hours earlier in the sheet; it may be on a 12-hour clock",
        ),
        (lambda one: [shifted(one, -5)], {}, "are 5 hours earlier in the sheet; the books may be in UTC"),
        (lambda one: [one] * (1 + (one["exchange"] == "A")), {"exchange": "A"}, "are repeated in the sheet"),
        (lambda one: [one, one], {}, "All 1,500 trades are repeated in the sheet"),
        (
            lambda one: [one | {"solicited": "10"[int(one["solicited"])]}],
            {},
            "All 1,500 trades have solicited 0 and 1 reversed in the sheet",
        ),
        (
            lambda one: [one | {"trade_date": str(int(one["trade_date"]) - 7)}],
            {},
            "All 1,500 trades are 7 days earlier in the sheet",
        ),
    ],
)
def test_other_bugs_are_named_too(change, where, words):
    [pattern] = patterns_for(filed for one in WEEK for filed in change(one))
    assert (pattern["where"], pattern["message"][:4]) == (where, "All ")
    assert pattern["message"].endswith(words)


def test_round_lots_that_add_up_by_chance_are_not_called_aggregated():
    chance = random.Random(1)
    truth = [sized(one, 100 * chance.randrange(1, 6), 10_000 * chance.randrange(4000, 4008)) for one in WEEK]
    filed = [sized(one, int(one["quantity"]) + 100 * (chance.random() < 0.1)) for one in truth]
    books = books_of(truth, [name for name in BOOKED if name != "account"])
    assert reconcile(sheet_of(one for one in filed if chance.random() < 0.9), books).patterns == []


@pytest.mark.parametrize("price", ["40.619999999999997", "40.6200004"])
def test_digits_that_a_sheet_has_no_room_for_make_no_break(price):
    assert (
        reconcile(content(sheet(equity())), f"ticker,quantity,price\nKO,300,{price}\n".encode()).summary[
            "matched"
        ]
        == 1
    )


def test_a_filter_that_drops_several_branches_gives_a_pattern_for_each():
    found = patterns_for([one for one in WEEK if one["branch"].isdigit()])
    assert sorted(each["where"]["branch"] for each in found) == ["10B", "42C"]


def test_trades_that_only_the_sheet_has_are_explained_too():
    [pattern] = reconcile(
        sheet_of(WEEK), books_of([one for one in WEEK if one["trade_date"] != "170216"])
    ).patterns
    assert (pattern["status"], pattern["where"]) == ("missing_from_blotter", {"trade_date": "2017-02-16"})
    assert pattern["message"].endswith("trades of 2017-02-16 are missing from the books")


def test_an_account_sets_breaks_apart_without_being_shown():
    accounts = [one["account"] for one in WEEK]
    busiest = max(accounts, key=accounts.count)
    [pattern] = patterns_for([one for one in WEEK if one["account"] != busiest])
    assert pattern["where"] == {"account": "****"}
    assert (
        pattern["message"]
        == f"All {accounts.count(busiest)} trades of one account are missing from the sheet"
    )


def test_a_bug_shows_through_scattered_breaks_and_a_few_exceptions():
    chance = random.Random(1)
    filed = [one for one in WEEK if chance.random() < (0.03 if one["branch"] == "10B" else 0.98)]
    [pattern] = patterns_for(filed)
    size = sum(one["branch"] == "10B" for one in WEEK)
    assert (
        pattern["message"]
        == f"{pattern['count']} of the {size} trades of branch 10B are missing from the sheet"
    )


SLIPS = [
    lambda one: None,
    lambda one: shifted(one, 1),
    lambda one: sized(one, int(one["quantity"]) + 1),
    lambda one: sized(one, int(one["quantity"]), int(one["price"]) + 50_000),
    lambda one: one | {"solicited": "0"},
    lambda one: one | {"representative": "R999"},
]


@pytest.mark.parametrize("share", [0.005, 0.05, 0.4])
@pytest.mark.parametrize("seed", range(6))
def test_random_breaks_make_no_pattern(share, seed):
    chance = random.Random(seed)
    slips = SLIPS if seed % 2 else SLIPS[seed // 2 : seed // 2 + 1]
    filed = [chance.choice(slips)(one) if chance.random() < share else one for one in WEEK]
    outcome = reconcile(sheet_of(filter(None, filed)), BOOKS)
    assert (outcome.summary["breaks"] > 0, outcome.patterns) == (True, [])


def test_an_ehr_reconciliation_has_patterns_too():
    chance = random.Random(1)
    booked = [
        blotters.trade(symbol=chance.choice(["KO", "PG", "GE"]), quantity=n + 1, cmta=chance.choice([0, 551]))
        for n in range(300)
    ]
    reported = [
        one | {"premium": "12.00"} if one["symbol"] == "GE" else one for one in booked if not one["cmta"]
    ]
    found = reconcile(blotters.report_of(*reported), blotters.blotter_of(*booked)).patterns
    assert [(each["status"], each["field"], each["where"]) for each in found] == [
        ("missing_from_report", None, {"cmta": 551}),
        ("differing", "premium", {"symbol": "GE"}),
    ]
    assert found[1]["message"].endswith("paired trades in GE have a premium 10 times too large in the report")
