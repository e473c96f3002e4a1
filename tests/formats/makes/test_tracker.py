"""Logs that are sent twice, grow, have gaps, or come out of order."""

from dataclasses import astuple

import pytest

from tests.support.makes import (
    INELIGIBLE,
    INVALID,
    MORNING,
    SOH,
    UNMATCHED,
    answers,
    cancel,
    cancel_reject,
    check_messages,
    faults,
    fcs_makes,
    fcs_order,
    fill,
    id_of,
    makes,
    order,
    orders_csv,
    outcome,
    replace,
    report,
)
from tests.support.makes_logs import day_of_traffic, overlapping_pieces
from tradedock import OrderBook
from tradedock.formats.makes import repeats, unmatched

ACCEPTED = (1000, 1000)


def at(second, tags=None):
    return {52: f"20240304-15:30:{second}", **(tags or {})}


def result(*messages, **options):
    """The last answer, and each warning's line and code."""
    verdict = check_messages(*messages, **options)
    warnings = [
        (line, code.removeprefix("MAKES-")) for line, code in faults(verdict) if code != "MAKES-REJECT"
    ]
    return outcome(verdict.messages[-1]), warnings


def contents(book):
    ledger = book.ledger("ABC")
    return (
        {key: astuple(each) for key, each in ledger.orders.items()},
        {key: (answer.reject, answer.quantity, answer.leaves) for key, answer in ledger.answers.items()},
        set(ledger.cancels),
    )


@pytest.mark.parametrize("seed", range(60))
def test_overlapping_and_repeated_pieces_of_a_log_leave_the_book_that_the_log_does(seed):
    messages, truth = day_of_traffic(seed)
    once, in_pieces = OrderBook(), OrderBook()
    assert set(check_messages(*messages, book=once).counts) <= {"MAKES-REJECT"}
    orders = once.ledger("ABC").orders.values()
    assert {each.first_id: (each.status, each.quantity, each.leaves) for each in orders} == truth
    for number, piece in enumerate(overlapping_pieces(seed, messages)):
        verdict = check_messages(piece.replace(SOH, "|" if number % 2 else SOH), book=in_pieces)
        assert set(verdict.counts) <= {"MAKES-REJECT", "MAKES-REPEAT"}
    assert contents(in_pieces) == contents(once)


@pytest.mark.parametrize(
    ("between", "answer", "warnings"),
    [
        ([fill(200), fill(200)], (1000, 800), [(3, "REPEAT")]),
        ([fill(200), fill(100, {34: 8})], (1000, 800), [(3, "REPEAT")]),
        ([fill(200, {43: "Y"}), fill(200)], (1000, 800), [(3, "REPEAT")]),
        ([fill(200, {17: 0}), fill(200, {17: 0})], (1000, 800), [(3, "REPEAT")]),
        ([fill(200, {17: 0}), fill(200, {17: 0, 34: 8})], (1000, 600), []),
        ([fill(200, {17: 0}), fill(200, at("09", {17: 0, 34: 8, 97: "Y"}))], (1000, 800), []),
        (
            [fill(200, {17: 0, 43: "Y"}), fill(200, {17: 0}), fill(200, {17: 0, 34: 8})],
            (1000, 600),
            [(3, "REPEAT")],
        ),
        (
            [fill(200), *(report(1, {20: 1, 17: "B1", 32: 100, 34: sequence}) for sequence in (8, 9))],
            (1000, 900),
            [(4, "REPEAT")],
        ),
        ([cancel(), cancel_reject(), cancel()], ACCEPTED, [(4, "REPEAT")]),
        ([cancel({43: "Y"}), cancel_reject(), cancel()], ACCEPTED, [(4, "REPEAT")]),
        ([report(8), order()], UNMATCHED, [(3, "REPEAT")]),
        (
            [report(8), order({38: 800}), order(), report(8), order({38: 800})],
            (1100, 1100),
            [(4, "REPEAT"), (5, "REPEAT"), (6, "REPEAT")],
        ),
        ([order({38: 800}), report(8), order({38: 800})], UNMATCHED, [(2, "REPEAT"), (4, "REPEAT")]),
        ([makes()], "duplicate", [(3, "REPEAT")]),
        ([makes(at("09", {43: "Y"}))], "duplicate", [(3, "REPEAT")]),
        (
            [makes({43: "Y"}, add=100), makes(own=19, after=18), makes({34: 8}, own=19, after=19)],
            UNMATCHED,
            [],
        ),
    ],
)
def test_a_message_that_comes_twice_applies_once(between, answer, warnings):
    assert result(order(), *between, makes()) == (answer, warnings)


def test_another_makes_under_a_used_id_is_no_duplicate():
    assert answers(order(), makes(), makes(after=18)) == [ACCEPTED, INVALID]
    assert answers(order(), makes({43: "Y"}), makes(after=18, add=100)) == [ACCEPTED, INVALID]


def test_the_original_after_its_possible_duplicate_is_a_duplicate_in_fcs_too():
    assert answers(fcs_order(), fcs_makes(id="KL 18 PD"), fcs_makes()) == [ACCEPTED, "duplicate"]


def test_the_duplicate_of_a_rejected_makes_rejects_its_file():
    book = OrderBook()
    check_messages(order(), makes(add=150), book=book)
    verdict = check_messages(makes({97: "Y"}, add=150), book=book)
    assert (verdict.status, faults(verdict)) == ("rejected", [(1, "MAKES-REJECT")])


@pytest.mark.parametrize("again", [makes(), makes({43: "Y"})])
def test_an_unmatched_makes_can_be_sent_again(again):
    assert answers(makes(), order(), again, again) == [UNMATCHED, ACCEPTED, "duplicate"]


def test_the_exchange_s_reject_of_an_unmatched_makes_does_not_refuse_the_order():
    assert answers(order(), makes(after=99), report(8, {39: 8, 151: 0}, own=18), makes()) == [
        UNMATCHED,
        ACCEPTED,
    ]


def test_an_order_with_more_messages_than_it_remembers_still_takes_its_log_twice(monkeypatch):
    monkeypatch.setattr(repeats, "FINGERPRINTS_KEPT", 16)
    fills = [fill(10, at(f"{second:02}", {17: f"E{second}"})) for second in range(50)]
    verdict = check_messages(order(), *fills, *fills, makes(at(59)))
    assert (outcome(verdict.messages[0]), verdict.counts) == ((1000, 500), {"MAKES-REPEAT": 50})


@pytest.mark.parametrize(
    ("before", "answer"),
    [
        ([fill(200)], (1000, 800)),
        ([fill(200), fill(200), fill(200, {43: "Y"})], (1000, 800)),
        ([fill(200), report(1, {20: 1, 17: "X2", 19: "X1"})], ACCEPTED),
        ([cancel()], INELIGIBLE),
        ([cancel(), cancel_reject()], ACCEPTED),
        ([cancel({37: "V1"}), report(4, {37: "V1"}, own=40), cancel_reject()], INELIGIBLE),
        ([report(0)], ACCEPTED),
        ([report(4, {52: "20240301-15:30:00"})], ACCEPTED),
    ],
)
def test_what_comes_before_its_order_is_kept_for_the_day(before, answer):
    book = OrderBook()
    assert check_messages(*before, book=book).counts == {"MAKES-UNMATCHED": len(before)}
    assert result(order(), makes(), book=book) == (answer, [])
    assert list(book.ledger("ABC").unmatched) == []


@pytest.mark.parametrize("is_order_first", [True, False])
def test_an_answer_that_comes_before_its_request_is_kept_for_it(is_order_first):
    def with_answer(answer, *requests):
        start = (order(), answer) if is_order_first else (answer, order())
        last, warnings = result(*start, *requests)
        assert [code for _, code in warnings] == ["UNMATCHED"]
        return last

    assert with_answer(cancel_reject(), cancel(), makes()) == ACCEPTED
    assert with_answer(report(5, own=40), replace(), makes(after=40)) == (1200, 1200)
    assert with_answer(report(5, own=18), makes()) == ACCEPTED


def test_a_kept_answer_that_comes_again_does_not_lift_another_cancel():
    log = order(), cancel_reject(own=39), cancel()
    assert answers(*log, *log, makes()) == [INELIGIBLE]


def test_a_kept_report_outlasts_the_next_day_s_and_applies_to_a_loaded_order_of_an_earlier_day():
    next_day, book = {52: "20240305-15:30:00"}, OrderBook()
    check_messages(fill(100), fill(200, {17: "X2", **next_day}), book=book)
    table = orders_csv(time_in_force="GTC").encode()
    assert answers(makes({59: 1, **next_day}), orders=table, book=book) == [(1000, 700)]


def test_an_order_s_message_after_a_table_that_is_ahead_of_it_is_a_warning():
    assert result(order(), makes(), orders=orders_csv(leaves=500).encode()) == ((1000, 800), [(1, "STALE")])
    assert result(order(), makes(), orders=orders_csv().encode()) == (ACCEPTED, [])


def test_a_long_chain_of_kept_replacements_applies_in_order():
    def replaced(number):
        ids = {37: "V1", 41: id_of(number - 1 if number > 100 else 17)}
        return replace({**ids, 38: 100 * number}, own=number) + report(5, ids, own=number)

    chain = "".join(map(replaced, range(100, 1300)))
    assert answers(chain, order(), makes(after=1299)) == [(130_200, 130_200)]


def test_only_so_many_messages_are_kept_and_the_warning_says_so(monkeypatch):
    monkeypatch.setattr(unmatched, "MAX_KEPT", 2)
    yesterday = fill(1, {37: id_of(1), 11: None, 52: "20240301-15:30:00"})
    verdict = check_messages(yesterday, *(fill(100, {17: name}) for name in "ABC"), order(), makes())
    assert ["is kept" in finding.message for finding in verdict.findings] == [True, True, True, False]
    assert outcome(verdict.messages[0]) == (1000, 800)


def test_a_kept_report_s_warning_points_at_what_released_it():
    book = OrderBook()
    check_messages(fill(200, {151: 100}), book=book)
    assert faults(check_messages(fcs_order(), book=book, received_at=MORNING)) == [(2, "MAKES-LEAVES")]


@pytest.mark.parametrize(
    ("between", "answer", "warnings"),
    [
        ([fill(200, {151: 500})], (1300, 1100), []),
        ([fill(200, {151: 800})], (1300, 1100), []),
        ([fill(200, {151: 700})], (1300, 1100), [(3, "LEAVES")]),
        ([report(5, {151: 1000}, own=18), fill(200, {151: 500})], (1300, 1100), [(4, "LEAVES")]),
        ([report(1, {20: 3, 151: 900})], (1300, 1300), [(3, "LEAVES")]),
        ([fill(5000)], (1300, 300), [(3, "LEAVES")]),
        ([report(1, {20: 1, 32: 100})], (1300, 1300), [(3, "LEAVES")]),
        ([report(1, {20: 2, 19: "X0", 32: 100, 151: 900})], (1300, 1200), [(3, "LEAVES")]),
        ([report(1, {20: 2, 17: "C1", 19: "X1", 32: 50}), fill(100)], (1300, 1200), [(3, "LEAVES")]),
        ([report(4, {39: 1, 38: 500, 151: 500})], (800, 800), [(3, "LEAVES")]),
        ([report(4, {39: 1, 38: 800, 151: 800})], (1100, 1100), []),
        ([report("D", {38: 700, 151: 700})], (1000, 1000), [(3, "LEAVES")]),
    ],
)
def test_the_leaves_must_add_up_unless_a_makes_crossed_the_report(between, answer, warnings):
    assert result(order(), makes(), *between, makes(own=19, after=18)) == (answer, warnings)


@pytest.mark.parametrize(
    ("message", "is_late"),
    [
        (fill(100, at("09")), True),
        (fill(100, at("10.1")), True),
        (cancel(at("09")), True),
        (makes(at("09"), own=19, after=18), True),
        (fill(100, at("10")), False),
        (fill(100, at("10.50")), False),
        (fill(100, at("11")), False),
        (report(0, at("09")), False),
    ],
)
def test_a_change_that_is_older_than_an_answered_makes_is_late(message, is_late):
    assert result(order(), makes(at("10.500")), message)[1] == [(3, "LATE")] * is_late


def test_two_logs_joined_end_to_end_are_warned_of_in_either_order():
    outgoing, incoming = [order(), makes(at("20"))], [report(4, at("10"))]
    assert result(*outgoing, *incoming) == (ACCEPTED, [(3, "LATE")])
    assert result(*incoming, *outgoing) == (INELIGIBLE, [(1, "UNMATCHED")])


@pytest.mark.parametrize(
    ("messages", "row", "figures", "is_stale"),
    [
        ([makes()], {}, (1000, 1000), True),
        ([makes()], {"quantity": 1000, "leaves": 400}, (1000, 400), False),
        ([replace(), report(5, own=40)], {}, (900, 900), True),
        ([fill(200)], {"leaves": 700}, (700, 500), True),
        ([fill(200)], {"quantity": 100}, (700, 500), True),
        ([fill(700)], {"status": "open"}, (700, 0), True),
        ([fill(200)], {}, (700, 500), False),
        ([fill(200)], {"leaves": 300}, (700, 500), True),
        ([replace({38: 400}), report(5, own=40)], {}, (400, 400), True),
        ([replace({38: 700, 44: 42}), report(5, own=40)], {"price": "41.25"}, (700, 700), True),
        ([report(4, {39: 0, 151: 500})], {}, (500, 500), True),
        ([report("D", {38: 1400})], {}, (1400, 1400), True),
        ([cancel()], {"status": "open"}, (700, 700), True),
        ([report(4)], {"status": "open"}, (700, 700), True),
        ([], {"quantity": 500}, (500, 500), False),
    ],
)
def test_loading_the_table_again_undoes_no_makes_and_no_fill(messages, row, figures, is_stale):
    book = OrderBook()
    check_messages(orders_csv(), book=book)
    check_messages(*messages, report(0), book=book)
    verdict = check_messages(orders_csv(location="post", **row), book=book)
    loaded = book.ledger("ABC").orders["KL 0017/03042024"]
    assert (loaded.quantity, loaded.leaves, loaded.location) == (*figures, "post")
    assert faults(verdict) == [(2, "MAKES-STALE")] * is_stale


def test_a_table_given_with_the_messages_is_named_in_its_warning():
    book, table = OrderBook(), orders_csv().encode()
    check_messages(makes(), orders=table, book=book)
    verdict = check_messages(fcs_makes(id="KL 19", was="WAS 1000"), orders=table, book=book)
    assert [(each.line, each.message[:37]) for each in verdict.findings] == [
        (None, "In the orders, line 2: The row would ")
    ]


def test_a_row_and_a_kept_fill_do_not_count_the_same_shares_twice():
    book = OrderBook()
    check_messages(fill(200), book=book)
    assert result(makes(), orders=orders_csv(leaves=500).encode(), book=book) == ((1000, 800), [])


def test_a_second_row_for_an_order_is_a_warning():
    assert faults(check_messages(orders_csv({"quantity": 800}))) == [(3, "MAKES-REPEAT")]
