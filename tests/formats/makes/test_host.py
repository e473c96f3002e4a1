import pytest

from tests.support.makes import (
    INELIGIBLE,
    INVALID,
    MORNING,
    ORDER,
    UNMATCHED,
    answers,
    cancel,
    cancel_reject,
    check_messages,
    faults,
    fcs_makes,
    fcs_order,
    fill,
    fix,
    id_of,
    makes,
    order,
    outcome,
    replace,
    report,
)
from tradedock.formats.makes.book import OrderBook

ACCEPTED = (1000, 1000)


def test_the_verdict_has_an_entry_for_each_makes():
    verdict = check_messages(order(), makes(), makes(own=19), makes({43: "Y"}), makes(own=20, after=18))
    figures = {"order_quantity": 1000, "leaves_quantity": 1000}
    assert verdict.messages[:3] == [
        {"line": 2, "id": id_of(18), "status": "accepted", "reject": None, **figures},
        {"line": 3, "id": id_of(19), "status": "rejected", "reject": UNMATCHED, **figures},
        {"line": 4, "id": id_of(18), "status": "duplicate", "reject": None, **figures},
    ]
    assert verdict.messages[3]["order_quantity"] == 1300
    assert list(verdict.summary.items())[:4] == [
        ("makes", 4),
        ("accepted", 2),
        ("rejected", 1),
        ("duplicates", 1),
    ]
    assert (verdict.status, faults(verdict)) == ("rejected", [(3, "MAKES-REJECT")])


def test_only_the_first_thousand_entries_are_shown():
    verdict = check_messages(*(makes(own=own) for own in range(1, 1003)))
    assert len(verdict.messages) == 1000
    assert verdict.summary["rejected"] == verdict.counts["MAKES-REJECT"] == 1002


def test_tag_38_only_earns_a_warning():
    verdict = check_messages(order(), makes({38: "1000.0"}), makes({38: 300}, own=19, after=18))
    assert (verdict.status, faults(verdict)) == ("accepted", [(3, "MAKES-QUANTITY")])


def test_the_chain_has_only_the_order_and_its_accepted_makes():
    requests = makes(), makes(own=19, after=18, add=1), makes(own=20, after=19), makes(own=21, after=18)
    assert answers(order(), *requests)[2:] == [UNMATCHED, (1300, 1300)]
    assert answers(order(), makes(), makes({37: id_of(18)}, own=19, after=18)) == [ACCEPTED, UNMATCHED]


@pytest.mark.parametrize(
    ("between", "answer"),
    [
        ([fill(200), fill(100, {17: "X2"})], (1000, 700)),
        ([report(2, {32: 700, 55: "PEP", 54: 1, 151: 0}, own=3)], (1000, 300)),
        ([fill(200, {37: "X7731"})], (1000, 800)),
        ([fill(200, {37: "X7731", 11: None, 41: ORDER})], (1000, 800)),
        ([report(None, {39: 1, 32: 200})], (1000, 800)),
        ([report("F", {32: 200})], (1000, 800)),
        ([fill(200), report("H", {17: "X2", 19: "X1"})], ACCEPTED),
        ([fill(200), report("G", {17: "X2", 19: "X1", 32: 100})], (1000, 900)),
        ([fill(200), report(4, {20: 1, 19: "X1", 32: 50})], ACCEPTED),
        ([fill(200), report(1, {20: 1, 19: "X0", 32: 50})], (1000, 850)),
        (
            [
                fill(200),
                *(report(1, {20: 1, 17: own, 19: "X1", 32: 200}) for own in "AB"),
                fill(100, {17: "C"}),
            ],
            (1000, 900),
        ),
        ([report(4, {20: 3, 39: 4})], ACCEPTED),
        ([report(4, {39: 0, 38: 700, 151: 400})], (700, 700)),
        ([fill(200), cancel(), report(4, {39: 1, 38: 600, 151: 400}, own=40)], (900, 700)),
        ([report(4, {39: 4, 151: 700})], INELIGIBLE),
        ([report(4, {39: 1, 151: 0})], INELIGIBLE),
        ([report("D", {38: 500})], (800, 800)),
        ([fill(200), report("D", {151: 100})], (600, 400)),
        ([report("C")], INELIGIBLE),
        ([report(3)], INELIGIBLE),
        ([replace(), report(8, {39: 8}, own=40)], ACCEPTED),
        ([fill(200), fill(200, {43: "Y"}), fill(200, {97: "Y"})], (1000, 800)),
        ([fill(200), fill(200, {17: "X2", 43: "Y"})], (1000, 600)),
        ([fill(200, {17: 0, 151: 500}), fill(200, {17: 0, 151: 300, 97: "Y"})], (1000, 600)),
        ([fill(200), order({97: "Y"})], (1000, 800)),
        ([report(0), report(6), fix("0"), fix("A", {52: None})], ACCEPTED),
        ([cancel()], INELIGIBLE),
        ([cancel({37: None})], INELIGIBLE),
        ([cancel({37: "NONE"})], INELIGIBLE),
        ([replace()], INELIGIBLE),
        ([cancel(), cancel_reject()], ACCEPTED),
        ([cancel(), cancel_reject(own=77)], ACCEPTED),
        ([cancel(), cancel_reject(), cancel({43: "Y"})], ACCEPTED),
        ([cancel(), replace(own=41), cancel_reject(own=41)], INELIGIBLE),
        ([cancel(), cancel_reject(), cancel(own=41), cancel_reject({43: "Y"})], INELIGIBLE),
        ([report(4)], INELIGIBLE),
        ([cancel(), report(4), cancel_reject()], INELIGIBLE),
        ([report(8)], UNMATCHED),
        ([report(8), order({38: 800})], (1100, 1100)),
        ([replace({38: 0})], INELIGIBLE),
        ([order({97: "Y"}), report(8, {39: 8, 103: 6})], ACCEPTED),
    ],
)
def test_what_comes_between_the_order_and_its_makes(between, answer):
    verdict = check_messages(order(), *between, makes())
    assert answers(order(), *between, makes()) == [answer]
    assert set(verdict.counts) <= {"MAKES-REJECT"}


def test_a_replacement_s_id_and_terms_take_over():
    before = order(), fill(200), replace({44: 42}), report(5, own=40)
    assert answers(*before, makes({44: 42}, after=40)) == [(1200, 1000)]
    assert answers(*before, makes({44: 42, 37: id_of(40)}, after=40)) == [(1200, 1000)]
    assert answers(*before, makes({44: 42})) == [UNMATCHED]
    assert answers(*before, makes(after=40)) == [INVALID]


def test_the_exchange_s_answers_to_a_makes_change_nothing():
    second = makes(own=19, after=18)
    assert answers(order(), makes(), report(8, own=18), report(5, own=18), second)[1] == (1300, 1300)
    assert answers(order(), makes(), replace(), report(5, own=18), second)[1] == INELIGIBLE
    assert answers(order(), makes(), cancel(), cancel_reject(own=18), second)[1] == INELIGIBLE


def test_a_cancel_that_names_a_makes_applies_to_the_whole_order():
    assert (
        answers(order(), makes(), cancel({37: None, 41: id_of(18)}), makes(own=19, after=18))[1] == INELIGIBLE
    )


def test_a_possible_duplicate_repeats_the_first_answer_or_is_answered_as_new():
    verdict = check_messages(order(), makes({97: "Y"}, add=1), makes({43: "Y"}))
    assert [(entry["status"], entry["reject"]) for entry in verdict.messages] == [
        ("rejected", "REJ - QUANTITY NOT ROUNDLOT"),
        ("duplicate", "REJ - QUANTITY NOT ROUNDLOT"),
    ]
    assert verdict.counts == {"MAKES-REJECT": 2}
    resent = fcs_makes(id="KL 18 PD")
    assert answers(fcs_order(), resent, resent) == [ACCEPTED, "duplicate"]


def test_a_second_order_with_one_id_is_passed_over_with_a_warning():
    verdict = check_messages(order(), makes(), order(), makes(own=19, after=18))
    assert faults(verdict) == [(3, "MAKES-REPEAT")]
    assert verdict.messages[1]["order_quantity"] == 1300


def test_the_firm_is_on_whose_behalf_a_message_is_sent():
    bureau = {49: "HUB", 115: "ABC"}
    assert answers(order(bureau), fill(100, {56: "HUB", 128: "ABC"}), makes()) == [(1000, 900)]
    assert answers(order(), makes({49: "XYZ"}), makes()) == [UNMATCHED, ACCEPTED]


def test_another_firm_s_messages_neither_change_nor_reveal_its_orders():
    book = OrderBook()
    check_messages(order(), makes(), book=book)
    verdict = check_messages(
        cancel(), fill(100), makes({43: "Y"}), makes(own=19, after=18), book=book, firm="XYZ"
    )
    assert faults(verdict) == [(1, "MAKES-FIRM"), (2, "MAKES-FIRM"), (3, "MAKES-REJECT"), (4, "MAKES-REJECT")]
    assert {(entry["reject"], entry["order_quantity"]) for entry in verdict.messages} == {
        ("REJ - SERVICE UNAVAILABLE FOR FIRM - TAG <115>", None)
    }
    assert answers(makes(own=19, after=18), book=book) == [(1300, 1300)]


def test_a_reference_with_another_date_matches_only_in_the_order_s_own_file():
    options = {"book": OrderBook(), "received_at": "2024-03-05T10:00:00-05:00"}
    assert answers(fcs_order(), fcs_makes(), **options) == [ACCEPTED]
    assert answers(fcs_makes(id="KL 19", was="WAS 1000"), **options) == [UNMATCHED]
    exact = fcs_makes(id="KL 20", was="WAS 1000", reference="RE KL 17/03052024")
    assert answers(exact, **options) == [(1300, 1300)]


def test_an_order_with_the_reference_s_date_wins_over_one_in_the_file():
    book = OrderBook()
    check_messages(fcs_order(terms="GTC A"), book=book, received_at=MORNING)
    messages = fcs_order(size="5000 PEP MKT"), fcs_makes(terms="GTC A", was="WAS 700")
    assert answers(*messages, book=book, received_at="2024-03-05T10:00:00-05:00") == [ACCEPTED]


@pytest.mark.parametrize(
    ("request_", "instructions"),
    [
        (makes({58: "NO HURRY"}), "NO HURRY"),
        (makes(), "CALL FIRST"),
        (makes({58: "  "}), ""),
        (fcs_makes(text="//NO HURRY"), "NO HURRY"),
        (fcs_makes(), "CALL FIRST"),
        (fcs_makes(text="//"), ""),
    ],
)
def test_a_makes_replaces_keeps_or_removes_the_instructions(request_, instructions):
    book = OrderBook()
    check_messages(order({58: "CALL FIRST"}), book=book)
    assert answers(request_, book=book, received_at=MORNING) == [ACCEPTED]
    (resting,) = book.ledger("ABC").orders.values()
    assert (resting.id, resting.time, resting.instructions) == (ORDER, "10:30:00", instructions)


def test_an_order_that_is_done_for_the_day_takes_a_makes_on_the_next():
    def on(day, **options):
        return makes({59: 1, 52: f"2024030{day}-15:30:00"}, **options)

    assert answers(order({59: 1}), report(3), on(4), on(5, own=19)) == [INELIGIBLE, ACCEPTED]
    assert answers(order({59: 1}), report("C"), on(5)) == [INELIGIBLE]


def from_exchange(kind, sequence, tags=None):
    return fix(kind, {49: "NYSE", 56: "ABC", 45: sequence, **(tags or {})})


@pytest.mark.parametrize("kind", "3j")
@pytest.mark.parametrize("padding", [0, 40], ids=["slow path", "fast path"])
def test_a_reject_by_sequence_number_refuses_an_order_or_lifts_a_cancel(kind, padding):
    def answer(*messages):
        warm_up = [
            fix("0", {34: 99}),
            from_exchange(kind, 99),
            order({11: id_of(1), 34: 98, 43: "Y"}),
        ] * padding
        verdict = check_messages(*warm_up, order({34: 2}), *messages, makes(), firm="ABC")
        assert set(verdict.counts) <= {"MAKES-REJECT"}
        return outcome(verdict.messages[-1])

    assert answer(from_exchange(kind, 2)) == UNMATCHED
    assert answer(cancel({34: 3}), from_exchange(kind, 3)) == ACCEPTED
    assert answer(cancel({34: 3}), from_exchange(kind, 4)) == INELIGIBLE
    assert answer(from_exchange(kind, 2, {372: "0"})) == ACCEPTED
    assert answer(fix(kind, {45: 2})) == ACCEPTED  # The firm rejects the exchange's message 2.
    assert answer(fix("0", {34: 2}), from_exchange(kind, 2)) == ACCEPTED  # The numbers have started again.


def test_a_reject_of_an_order_in_another_file_is_a_warning():
    verdict = check_messages(from_exchange("3", 2, {372: "D"}))
    assert (faults(verdict), verdict.summary["unmatched"]) == ([(1, "MAKES-UNMATCHED")], 1)


@pytest.mark.parametrize(
    "message", [order({38: None, 152: 5000}), order({38: "0.5"}), fill("0.5"), report("D")]
)
def test_what_is_not_in_whole_shares_is_a_warning(message):
    verdict = check_messages(message)
    assert (verdict.status, faults(verdict)) == ("accepted", [(1, "MAKES-UNFOLLOWED")])


@pytest.mark.parametrize(
    "lines",
    [{}, {"was": None}, {"size": None, "terms": None, "was": None}, {"reference": "RE KL 17/03012024"}],
)
def test_an_fcs_cancel_is_pending(lines):
    request = fcs_makes(id="KL 30", side="CXL SELL", **lines)
    assert answers(fcs_order(), request, fcs_makes(), received_at=MORNING) == [INELIGIBLE]
    assert answers(request, fcs_order(), fcs_makes(), received_at=MORNING) == [INELIGIBLE]


def test_an_fcs_cancel_must_name_its_order():
    verdict = check_messages(fcs_order(), fcs_makes(side="CXL SELL", reference=None))
    assert [(each.code, "line 4A" in each.message) for each in verdict.findings] == [("MAKES-FRAMING", True)]


def test_all_or_none_and_crossing_orders_are_not_eligible():
    assert answers(order({18: "1 G"}), makes({18: "1 G"})) == [INELIGIBLE]
    assert answers(fcs_order(terms="DAY AON A"), fcs_makes(terms="DAY AON A")) == [INELIGIBLE]
    for route in ("OS", "TS"):
        assert answers(fcs_order(routing=f"NY {route}"), fcs_makes()) == [INELIGIBLE]


def test_a_makes_may_name_only_its_order_s_booth():
    at_booth_1 = fcs_order(routing="BOOTH 1")
    assert answers(at_booth_1, fcs_makes(routing="BOOTH 002")) == ["REJ - INVALID BOOTH ID"]
    assert answers(at_booth_1, fcs_makes(routing="BOOTH 001")) == [ACCEPTED]
    assert answers(fcs_order(), fcs_makes(routing="BOOTH 002")) == [ACCEPTED]


def test_the_summary_accounts_for_every_message():
    applied = order(), fill(100), makes()
    repeated = fill(100), makes({97: "Y"})
    unmatched = (cancel({37: id_of(3), 41: id_of(3)}),)
    no_effect = fix("0"), report(0), cancel_reject(own=18), report(5, own=18)
    faulty = (
        makes(own=19),
        fill(1, {56: "XYZ"}),
        order({38: None}),
        fill(1).replace("X1", "X2"),
        fix("A")[:-9] + "\n",
    )
    summary = check_messages(*applied, *repeated, *unmatched, *no_effect, *faulty, firm="ABC").summary
    assert dict(list(summary.items())[4:]) == {
        "messages": 15,
        "applied": 3,
        "repeated": 2,
        "unmatched": 1,
        "no_effect": 4,
        "faulty": 5,
    }
