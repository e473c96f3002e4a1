import csv
import pickle
import random
from datetime import timedelta
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.blotters import NAME, blotter_of, report_of, trade
from tradedock import InputError
from tradedock.operations.convert import convert
from tradedock.operations.reconcile import reconcile

OPTIONAL = ("trade_date", "time", "open_close", "origin", "executing_broker", "cmta", "sub_account")


def at(second, quantity=10, **changes):
    clock = f"{10 + second // 3600}:{second // 60 % 60:02}:{second % 60:02}"
    return trade(time=clock, quantity=quantity, **changes)


def compare(reported, booked, without=(), seconds=60):
    """Each entry as its status or differing fields, and its trades on either side, counted from 0."""
    outcome = reconcile(
        report_of(*reported), blotter_of(*booked, without=without), tolerance=timedelta(seconds=seconds)
    )
    return [
        (
            " ".join(difference.field for difference in entry.differences) or entry.status,
            [line - 2 for line in entry.report_lines],
            [line - 2 for line in entry.blotter_lines],
        )
        for entry in (*outcome.matched(), *outcome.breaks())
    ]


def test_each_kind_of_entry_is_listed_and_counted():
    reported = [trade(symbol="GE"), trade(), trade(symbol="PG")]
    booked = [trade(symbol="T"), trade(premium="1.25"), trade(symbol="GE")]
    assert compare(reported, booked) == [
        ("matched", [0], [2]),
        ("premium", [1], [1]),
        ("missing_from_blotter", [2], []),
        ("missing_from_report", [], [0]),
    ]
    outcome = reconcile(report_of(*reported), blotter_of(*booked))
    assert list(outcome.summary.values()) == [1, 1, 1, 1, 3, 3, 3]
    assert next(outcome.breaks()).differences == [("premium", "1.20", "1.25")]


def test_a_side_may_have_no_trades():
    assert compare([], []) == []
    assert compare([trade()], []) == [("missing_from_blotter", [0], [])]
    assert compare([], [trade()]) == [("missing_from_report", [], [0])]


@pytest.mark.parametrize(
    ("field", "value"),
    {
        "trade_date": "2024-03-14",
        "time": "13:00:00",
        "side": "SLD",
        "open_close": "CLOSE",
        "origin": "Firm",
        "quantity": 11,
        "expiration": "2024-07-19",
        "call_put": "P",
        "strike": "65",
        "premium": "1.201",
        "executing_broker": "XYZ",
        "cmta": 551,
        "sub_account": "A7",
        "contra_broker": "MM2",
        "contra_clearing": 5,
    }.items(),
)
def test_the_field_that_differs_is_named(field, value):
    assert compare([trade()], [trade(**{field: value})]) == [(field, [0], [0])]


def test_several_fields_can_differ_at_once():
    booked = trade(quantity=9, premium="1.30", cmta=5)
    assert compare([trade()], [booked]) == [("quantity premium cmta", [0], [0])]


@pytest.mark.parametrize(("late", "status"), [(5, "matched"), (-5, "matched"), (6, "time"), (-6, "time")])
def test_the_tolerance_is_inclusive(late, status):
    assert compare([at(30)], [at(30 + late)], seconds=5) == [(status, [0], [0])]


def test_a_chain_of_near_times_does_not_stretch_the_tolerance():
    entries = compare([at(0, 2), at(8, 1)], [at(4, 1), at(12, 2)], seconds=5)
    assert entries == [("matched", [1], [0]), ("time", [0], [1])]


def test_of_like_trades_the_one_with_no_near_counterpart_is_missing():
    entries = compare([at(0), at(10), at(20)], [at(0), at(20)])
    assert entries[-1] == ("missing_from_blotter", [1], [])


def test_a_trade_booked_twice_is_a_break():
    assert compare([trade()], [trade(), trade()]) == [("matched", [0], [0]), ("missing_from_report", [], [1])]


def test_split_fills_are_summed_on_either_side_or_both():
    fills = [at(0, 3), at(1, 7)]
    assert compare(fills, [at(0)]) == [("matched", [0, 1], [0])]
    assert compare([at(0)], fills) == [("matched", [0], [0, 1])]
    assert compare(fills, [at(0, 5), at(0, 5)]) == [("matched", [0, 1], [0, 1])]


def test_an_order_of_hundreds_of_fills_is_one_match():
    assert compare([at(n // 10, 1) for n in range(300)], [at(0, 300)]) == [("matched", [*range(300)], [0])]


@pytest.mark.parametrize("quantities", list(permutations([4, 6, 3])))
def test_a_stray_fill_does_not_hide_a_split_order(quantities):
    stray = quantities.index(3)
    assert compare([at(n, quantity) for n, quantity in enumerate(quantities)], [at(0)]) == [
        ("matched", [n for n in range(3) if n != stray], [0]),
        ("missing_from_blotter", [stray], []),
    ]


def test_a_like_trade_does_not_take_one_fill_of_a_split_order():
    entries = compare([at(0, 5), at(1, 5), at(90, 5)], [at(0, 10), at(50, 5)])
    assert entries == [("matched", [0, 1], [0]), ("matched", [2], [1])]


def test_fills_that_fall_short_or_come_late_differ_as_a_whole():
    assert compare([at(0, 4), at(1, 5)], [at(0)]) == [("quantity", [0, 1], [0])]
    assert compare([at(0, 4), at(600, 6)], [at(0)]) == [("time", [0, 1], [0])]


@pytest.mark.parametrize(
    ("average", "status"),
    [
        ("1.27", "matched"),
        ("1.2667", "matched"),
        ("1.266666667", "matched"),
        ("1.26", "premium"),
        ("1.3", "premium"),
    ],
)
def test_an_order_filled_at_several_prices_matches_its_average(average, status):
    fills = [at(0, 1, premium="1.20"), at(1, 2, premium="1.30")]
    assert compare(fills, [at(0, 3, premium=average)]) == [(status, [0, 1], [0])]


def test_errors_of_price_do_not_cancel_out():
    entries = compare([at(0, premium="1.10"), at(1, premium="1.30")], [at(0), at(1)])
    assert entries == [("premium", [0], [0]), ("premium", [1], [1])]


def test_absent_columns_and_blank_cells_are_not_compared():
    assert compare([trade()], [at(9999, cmta=5)], without=OPTIONAL) == [("matched", [0], [0])]
    reported = [at(0, 4), at(0, 6, contra_broker="MM2"), at(0, 10, open_close="CLOSE")]
    booked = [at(0, contra_broker="", open_close="CLOSE"), trade(contra_broker="", time="")]
    assert compare(reported, booked) == [("matched", [0, 1], [1]), ("matched", [2], [0])]


def test_a_blotter_in_its_own_words_reads_alike():
    blotter = (
        "Option blotter\r\n\r\n"
        "Qty;Price;Buy/Sell;Ticker;Expiry;Put/Call;Strike Price;Timestamp;Sub;Origin;Note\r\n"
        "1.200;1,2;Buy;ko;21 Jun 2024;CALL;62,5;15.03.2024 10:00:01;7;customer;x\r\n"
        "10;1,20;SELL;KO;240621;put;$62,50;10.00.00.000000;;F;\r\n"
    )
    report = report_of(trade(quantity=1200), trade(side="SLD", call_put="P", origin="Firm"))
    summary = reconcile(report, blotter.encode("utf-16")).summary
    assert (summary["matched"], summary["breaks"]) == (2, 0)


def test_what_convert_writes_is_a_blotter(tmp_path):
    report = report_of(trade(sub_account="=1"), trade(strike="0.375", sub_account="", time="15:59:59.999999"))
    convert(report, tmp_path / "trades.csv", name=NAME)
    summary = reconcile(report, tmp_path / "trades.csv", tolerance=timedelta(0)).summary
    assert (summary["matched"], summary["breaks"]) == (2, 0)


@pytest.mark.parametrize(
    ("reported", "booked", "dollars"),
    [
        ([trade()], [trade()], "0.00"),
        ([trade()], [trade(premium="1.25")], "50.00"),
        ([trade(side="SLD")], [trade(side="SLD", quantity=12)], "-240.00"),
        ([trade()], [trade(side="SLD")], "-2400.00"),
        ([trade()], [], "-1200.00"),
        ([], [trade()], "1200.00"),
        ([trade(), trade(quantity=20, premium="1.21")], [trade(quantity=30, premium="1.21")], "10.00"),
    ],
)
def test_a_break_and_a_match_at_an_average_price_give_the_difference_in_dollars(reported, booked, dollars):
    outcome = reconcile(report_of(*reported), blotter_of(*booked))
    assert [entry.to_dict()["dollars"] for entry in (*outcome.breaks(), *outcome.matched())] == [dollars]


def test_the_breaks_csv_has_both_values_and_no_formula():
    outcome = reconcile(report_of(trade()), blotter_of(trade(sub_account="=A1", cmta=9), trade(symbol="@X")))
    first, second = csv.DictReader(outcome.breaks_csv())
    assert [*first.values()][-6:] == ["cmta; sub_account", "0; 007", "9; =A1", "2", "2", "0.00"]
    assert (second["status"], second["symbol"], second["report_lines"]) == ("missing_from_report", "'@X", "")


def test_a_rejected_report_is_not_reconciled():
    with pytest.raises(InputError, match=r"(?s)the report is rejected.*EHR-FOOTER"):
        reconcile(report_of(trade()).partition(b"SUB-TOTALS")[0], blotter_of(trade()))
    with pytest.raises(InputError, match="is a blotter; give the exchange's report first"):
        reconcile(blotter_of(trade()), report_of(trade()))


def test_every_fault_of_a_blotter_is_named_or_counted():
    with pytest.raises(InputError, match=r"(?s)row 2, column 3: side 'X'.* 25 times, first in rows 2, 3"):
        reconcile(report_of(), blotter_of(*[trade(side="X")] * 25))


def test_an_ambiguous_date_needs_its_order():
    report, blotter = report_of(trade(trade_date="2024-03-04")), blotter_of(trade(trade_date="04/03/2024"))
    with pytest.raises(InputError, match="ambiguous date"):
        reconcile(report, blotter)
    assert reconcile(report, blotter, date_order="dmy").summary["breaks"] == 0


TRADES = st.builds(
    at,
    st.integers(0, 30),
    st.integers(1, 6),
    premium=st.sampled_from(["1.20", "1.30"]),
    side=st.sampled_from(["BOT", "SLD"]),
)


@given(st.lists(TRADES, max_size=12), st.lists(TRADES, max_size=12))
def test_each_trade_is_in_one_entry_and_a_match_agrees(reported, booked):
    entries = compare(reported, booked, seconds=5)
    assert sorted(n for _, ours, _ in entries for n in ours) == [*range(len(reported))]
    assert sorted(n for _, _, theirs in entries for n in theirs) == [*range(len(booked))]
    for _, ours, theirs in (entry for entry in entries if entry[0] == "matched"):
        sides = [reported[n] for n in ours], [booked[n] for n in theirs]
        assert len({sum(one["quantity"] for one in side) for side in sides}) == 1
        assert len({one["side"] for side in sides for one in side}) == 1
        for side, others in (sides, sides[::-1]):
            gaps = (min(abs(int(a["time"][-2:]) - int(b["time"][-2:])) for b in others) for a in side)
            assert max(gaps) <= 5


FILLS = st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 6)), min_size=1, max_size=4)


@given(st.lists(st.tuples(st.integers(5, 40), FILLS), max_size=8), st.booleans())
def test_a_true_blotter_has_no_break_however_its_orders_interleave(orders, swapped):
    fills = [at(second + late, quantity) for second, parts in orders for late, quantity in parts]
    wholes = [at(second, sum(quantity for _, quantity in parts)) for second, parts in orders]
    entries = compare(*((wholes, fills) if swapped else (fills, wholes)), seconds=5)
    assert {status for status, _, _ in entries} <= {"matched"}


@pytest.mark.parametrize("lags", [[0], [1, 2, 3], [20]])
@pytest.mark.parametrize("sizes", [1, 40])
@pytest.mark.parametrize("slip", ["premium", "quantity"])
def test_a_differing_trade_in_a_very_busy_series_is_not_listed_as_missing(lags, sizes, slip):
    chance = random.Random(1)
    trades = [(chance.randrange(3000), chance.randint(1, sizes)) for _ in range(6000)]
    booked = [at(second + chance.choice(lags), quantity) for second, quantity in trades]
    for one in booked[::100]:
        one[slip] = "1.25" if slip == "premium" else one["quantity"] + chance.randint(1, 9)
    summary = reconcile(report_of(*(at(*one) for one in trades)), blotter_of(*booked)).summary
    assert (summary["missing_from_blotter"], summary["missing_from_report"]) == (0, 0)
    assert 55 <= summary["differing"] <= 65


def test_split_orders_in_a_busy_series_stay_matched_beside_a_differing_trade():
    chance = random.Random(1)
    trades = [(chance.randrange(3000), chance.randint(1, 5)) for _ in range(6000)]
    orders = [(second, 1000 + second) for second in range(0, 3000, 150)]
    fills = [fill for second, size in orders for fill in ((second, 400), (second + 1, size - 400))]
    booked = [
        at(second + 2, size, premium="1.20" if n % 100 else "1.25") for n, (second, size) in enumerate(trades)
    ]
    report = report_of(*(at(*one) for one in trades + fills))
    outcome = reconcile(report, blotter_of(*booked, *(at(*one) for one in orders)))
    assert [len(entry.report_lines) for entry in outcome.matched() if entry.trade["quantity"] >= 1000] == [
        2
    ] * 20
    assert outcome.summary["breaks"] - outcome.summary["differing"] <= 1


def test_trades_that_are_really_missing_from_a_busy_series_stay_missing():
    chance = random.Random(1)
    trades = [at(chance.randrange(3000), chance.randint(1, 40)) for _ in range(6000)]
    summary = reconcile(report_of(*trades, at(100, 77)), blotter_of(*trades, at(2000, 88))).summary
    assert list(summary.values())[:4] == [6000, 0, 1, 1]


def test_an_outcome_can_be_sent_to_another_process():
    outcome = reconcile(report_of(at(0), at(100)), blotter_of(at(0), at(100, quantity=11)))
    assert list(pickle.loads(pickle.dumps(outcome)).breaks()) == list(outcome.breaks()) != []
