from dataclasses import replace as changed

import pytest

from tests.support.makes import (
    AT_POST,
    CLOSED,
    INCOMPATIBLE,
    INELIGIBLE,
    INVALID,
    MORNING,
    UNMATCHED,
    answers,
    cancel,
    check_messages,
    fcs_makes,
    fcs_order,
    fill,
    id_of,
    makes,
    order,
    orders_csv,
)
from tradedock import Firm, Settings
from tradedock.formats.makes import rejects
from tradedock.formats.makes.book import OrderBook

ACCEPTED = (1000, 1000)
ABC = Firm("ABC", makes_enabled=True, booths=("001",))
FIRMS = {"ABC": ABC, "XYZ": Firm("XYZ")}

# Each list is in the host's order, and any of a list's faults can stand beside the later ones.
FIX_FAULTS = [
    ({52: "20240304-21:00:00"}, CLOSED),
    ({"again": None}, "REJ - MULTIPLE TAG <9461>"),
    ({9461: "3x"}, "REJ - INVALID TAG <9461>"),
    ({115: "XYZ"}, "REJ - SERVICE UNAVAILABLE FOR FIRM - TAG <115>"),
    ({207: "A"}, "REJ - INVALID SUBSCRIBER - TAG <207>"),
    ({57: "OL"}, "REJ - INV ROUTING CODE - TAG <57>"),
    ({9444: "QRS"}, f"{INCOMPATIBLE} - TAG <9444>"),
    ({9461: 250}, "REJ - QUANTITY NOT ROUNDLOT"),
    ({40: 6}, f"{INCOMPATIBLE} - TAG <40>"),
    ({9426: "XPR"}, f"{INCOMPATIBLE} - TAG <9426>"),
    ({47: "V"}, f"{INCOMPATIBLE} - TAG <47>"),
    ({439: "QRS"}, f"{INCOMPATIBLE} - TAG <439>"),
    ({9447: "Y"}, f"{INCOMPATIBLE} - TAG <9447>"),
    ({41: id_of(3)}, UNMATCHED),
    ({55: "PEP"}, INVALID),
]
FCS_FAULTS = [
    ({"firm": "XYZ"}, "REJ - SERVICE UNAVAILABLE FOR FIRM"),
    ({"id": "ZZZ 18"}, "REJ - RESERVED BRANCH CODE USED"),
    ({"routing": "AM TS QRS BOOTH 9"}, "REJ - INVALID SUBSCRIBER"),
    ({"routing": "NY TS QRS BOOTH 9"}, "REJ - INV ROUTING CODE"),
    ({"routing": "NY AV SMF QRS BOOTH 9"}, f"{INCOMPATIBLE} L-1A FLD-3"),
    ({"routing": "BOOTH 9"}, "REJ - INVALID BOOTH ID"),
    ({"size": "0 KO BAS"}, "REJ - QUANTITY NOT ROUNDLOT"),
    ({"size": "300 KO BAS"}, "REJ - WOW/CLO/BAS INV"),
    ({"terms": "XPR CAP G"}, f"{INCOMPATIBLE} L-3A FLD-2"),
    ({"terms": "DAY CAP G"}, f"{INCOMPATIBLE} L-3A FLD-6"),
    ({"terms": "DAY CAP A"}, f"{INCOMPATIBLE} L-3A FLD-3"),
    ({"was": "WAS 70 LVS 70 GTC"}, "REJ - LINE 2 - 3E INCOMPATIBLE FOR MAKES"),
    ({"was": "WAS 70 GTC"}, "REJ - INVALID QUANTITY FLD L3E"),
    ({"was": "WAS 700 GTC"}, f"{INCOMPATIBLE} L-3E FLD-2"),
    ({"reference": None}, f"{INCOMPATIBLE} L-4A FLD-1"),
    ({"reference": "RE KL 3/03042024"}, UNMATCHED),
    ({"give_up": "GU QRS"}, INVALID),
]


def together(faults):
    return {name: value for changes, _ in reversed(faults) for name, value in changes.items()}


def fix_answer(faults):
    tags = together(faults)
    extra = [(9461, 100)] if "again" in tags else []
    return answers(order(), makes(tags, extra=extra), firms=FIRMS)


def fcs_answer(faults):
    settings = Settings(makes_reserved_branches=frozenset({"ZZZ"}))
    return answers(fcs_order(), fcs_makes(**together(faults)), firms=FIRMS, settings=settings)


@pytest.mark.parametrize(
    ("answer", "faults"),
    [(fix_answer, FIX_FAULTS[n:]) for n in range(len(FIX_FAULTS))]
    + [(fcs_answer, FCS_FAULTS[n:]) for n in range(len(FCS_FAULTS))],
)
def test_each_reject_fires_alone_and_comes_before_all_later_ones(answer, faults):
    assert answer(faults[:1]) == answer(faults) == [faults[0][1]]


def test_no_reject_text_is_left_untried():
    rows = (*rejects.MESSAGE_ALONE, *rejects.ORDER, *rejects.TERMS, *rejects.AMOUNTS)
    texts = {text for row in rows for text in (row.fcs, row.fix, row.fix_41) if text}
    below = {AT_POST, INELIGIBLE, f"{INCOMPATIBLE} - TAG <9431>"}
    assert texts == {text for _, text in FIX_FAULTS + FCS_FAULTS} | below


def test_against_the_order_the_post_comes_before_a_cancel_and_that_before_the_terms():
    def answer(**state):
        book = OrderBook()
        check_messages(orders_csv(**state), book=book)
        return answers(makes({55: "PEP"}), makes({55: "PEP"}, own=19, after=3), book=book)

    assert answer(location="oars", status="cancelled") == [AT_POST, UNMATCHED]
    assert answer(status="cancelled") == [INELIGIBLE, UNMATCHED]


@pytest.mark.parametrize("tag", [439, 9431])
def test_a_give_up_is_named_by_its_tag_in_the_message_s_version(tag):
    assert answers(order(), makes({tag: "QRS"}, version="4.1")) == [f"{INCOMPATIBLE} - TAG <9431>"]


@pytest.mark.parametrize("add", ["", "0", "0000000", "-100", "+100", "100.0", "10000000", " 100", "\xb2"])
def test_add_is_one_to_seven_digits(add):
    assert answers(order(), makes(add=add)) == ["REJ - INVALID TAG <9461>"]


@pytest.mark.parametrize(
    "tags",
    [{57: "OVR"}, {57: "A"}, {57: "AV"}, {207: "N"}, {9447: "N"}, {9460: "Q"}, {44: "041.2500"}, {59: None}],
)
def test_harmless_tags_cause_no_reject(tags):
    assert answers(order(), makes(tags)) == [ACCEPTED]


@pytest.mark.parametrize(
    ("sent", "is_open"),
    [
        ("20240304-20:59:59.999999999", True),
        ("20240304-21:00:00.000", False),
        ("20240311-19:59:60", True),  # Summer time has begun.
        ("20240311-20:00:00", False),
        ("20240305-02:00:00", False),
        ("20240309-15:00:00", False),
        ("20240329-15:00:00", False),  # Good Friday
        ("20241129-17:59:59", True),  # An early close
        ("20241129-18:00:00", False),
    ],
)
def test_fix_hours_go_by_tag_52_in_new_york(sent, is_open):
    messages = order({52: sent}), makes({52: sent})
    assert answers(*messages, received_at=MORNING) == [ACCEPTED if is_open else CLOSED]
    assert answers(*messages, settings=Settings(enforce_hours=False)) == [ACCEPTED]


def test_fcs_hours_go_by_the_time_of_receipt_and_are_skipped_without_one():
    messages = fcs_order(), fcs_makes(routing="BOOTH 001")
    assert answers(*messages, received_at="2024-03-04T21:00:00Z") == [CLOSED]
    assert check_messages(*messages, received_at=MORNING, firms=FIRMS).skipped == []
    assert check_messages(*messages).skipped == ["MAKES-REJECT:hours", "MAKES-REJECT:firm"]


@pytest.mark.parametrize(
    ("local", "routing", "answer"),
    [
        ("Y", "BOOTH 001", ACCEPTED),
        ("Y", "BOOTH 002", CLOSED),
        ("Y", "NY", CLOSED),
        ("N", "BOOTH 001", CLOSED),
    ],
)
def test_a_local_booth_order_is_exempt_from_the_close_if_its_booth_is_named(local, routing, answer):
    book = OrderBook()
    check_messages(orders_csv(local=local, booth=1), book=book)
    assert answers(fcs_makes(routing=routing), book=book, received_at="2024-03-04T16:05-05:00") == [answer]


def test_any_booth_is_valid_when_the_register_lists_none():
    messages = fcs_order(), fcs_makes(routing="NY OVR BOOTH 77")
    assert answers(*messages, firms={"ABC": changed(ABC, booths=None)}) == [ACCEPTED]


def test_a_firm_outside_the_register_has_no_service():
    assert answers(fcs_order(), fcs_makes(), firms={}) == ["REJ - SERVICE UNAVAILABLE FOR FIRM"]


ELIGIBLE_PRICES = [
    ("MKT", {40: 1, 44: None}),
    ("41.250", {}),
    ("41 STP", {40: 3, 99: 41, 44: None}),
    ("41 STP 41.25", {40: 4, 99: 41}),
    ("41 STP 41.25 LMT", {40: 4, 99: 41}),
    ("MKT CLO", {40: 5, 44: None}),
    ("41.25 OB", {40: 7}),
    ("MKT OB", {40: 7, 44: None}),
    ("41.25 CLO", {40: "B"}),
]
SAME_TERMS = [
    *(({"size": f"300 KO {words}"}, tags) for words, tags in ELIGIBLE_PRICES),
    *(
        ({"terms": f"{word} A"}, {59: code})
        for code, word in enumerate(["DAY", "GTC", "OPG", "OC", "FOK", "GTX"])
    ),
    ({"terms": "DAY DNR DNI CASH A"}, {18: "E F", 63: 1}),
    ({"terms": "DAY ND A"}, {63: 2}),
    ({"terms": "DAY SLR 30 A"}, {63: 8}),
    ({"size": "300 BRK B 41.25"}, {55: "BRK", 65: "B"}),
]


@pytest.mark.parametrize(("lines", "tags"), SAME_TERMS)
def test_an_order_in_one_format_accepts_a_makes_in_the_other(lines, tags):
    options = {"book": OrderBook(), "received_at": MORNING}
    check_messages(order({11: "KL 0017/03042024", **tags}), **options)
    assert answers(fcs_makes(was="WAS 700", **lines), **options) == [ACCEPTED]
    options["book"] = OrderBook()
    check_messages(fcs_order(**lines), **options)
    assert answers(makes(tags), **options) == [(600, 600) if "size" in lines else ACCEPTED]


@pytest.mark.parametrize(
    ("code", "side"),
    list(enumerate(["BUY", "SELL", "BUY MINUS", "SELL PLUS", "SELL SHORT", "SELL SHORT EXEMPT"], 1)),
)
def test_every_side_is_eligible(code, side):
    book = OrderBook()
    check_messages(order({54: code}), book=book)
    assert answers(fcs_makes(side=f"ADD {side}"), book=book) == [ACCEPTED]


@pytest.mark.parametrize("price", ["BAS", "CLO", "WOW", "MKT WOW", "41.25 WOW", "MKT STP"])
def test_ineligible_price_terms(price):
    assert answers(fcs_order(), fcs_makes(size=f"300 KO {price}")) == ["REJ - WOW/CLO/BAS INV"]
    assert answers(fcs_order(size=f"700 KO {price}"), fcs_makes()) == [INELIGIBLE]


@pytest.mark.parametrize(
    "tags",
    [{38: 99}, {54: 8}, {40: 8}, {40: "A"}, {59: 6}, {47: "G"}, {9447: "Y"}, {9426: "XPR"}, {207: "A"}],
)
def test_ineligible_orders(tags):
    assert answers(order(tags), makes()) == [INELIGIBLE]


@pytest.mark.parametrize(
    ("tags", "field"),
    [
        ({54: 1}, "side"),
        ({65: "PR"}, "symbol"),
        ({44: "41.26"}, "price"),
        ({44: None}, "price"),
        ({40: 7}, "price"),
        ({59: 1}, "time_in_force"),
        ({18: "F"}, "conditions"),
        ({63: 1}, "conditions"),
        ({47: None}, "account_type"),
    ],
)
def test_each_term_must_be_the_order_s(tags, field):
    verdict = check_messages(order(), makes(tags))
    assert (verdict.messages[0]["reject"], verdict.findings[0].field) == (INVALID, field)


def test_a_give_up_is_compared_in_fcs_alone():
    book = OrderBook()
    check_messages(fcs_order(give_up="GU QRS"), book=book, received_at=MORNING)
    requests = fcs_makes(id="KL 20"), fcs_makes(id="KL 21", give_up="GU QRS")
    assert answers(*requests, book=book, received_at=MORNING) == [INVALID, ACCEPTED]
    assert answers(makes(after=21), book=book) == [(1300, 1300)]


@pytest.mark.parametrize(("was", "answer"), [(1050, (1350, 1350)), (1000, (1350, 1350)), (1100, INVALID)])
def test_was_is_the_quantity_or_its_round_lots(was, answer):
    assert answers(fcs_order(size="1050 KO 41.25"), fcs_makes(was=f"WAS {was}")) == [answer]


@pytest.mark.parametrize("was", [None, "700 DAY", "LVS 700"])
def test_line_3e_needs_was(was):
    verdict = check_messages(fcs_order(), fcs_makes(terms="DAY", was=was))
    assert [entry["reject"] for entry in verdict.messages] == ["REJ - LINE 2 - 3E INCOMPATIBLE FOR MAKES"]


def test_the_new_quantity_has_a_ceiling():
    assert answers(order(), makes(add=6_499_300), makes(own=19, after=18)) == [(6_500_000,) * 2, INVALID]
    assert answers(order(), makes(), settings=Settings(makes_max_quantity=900)) == [INVALID]


def test_no_id_can_be_used_twice():
    assert answers(order(), makes(), makes(after=18)) == [ACCEPTED, INVALID]
    assert answers(order(), makes(add=1), makes())[1] == INVALID
    assert answers(order(), makes(own=17)) == [INVALID]
    assert answers(order(), order({11: id_of(5)}), cancel({37: id_of(5)}, own=18), makes()) == [INVALID]


def test_only_a_gtc_order_that_is_not_filled_lasts_the_night():
    next_day = {52: "20240305-15:00:00"}
    assert answers(order(), makes(next_day)) == [INELIGIBLE]
    assert answers(order(), makes(next_day), settings=Settings(enforce_hours=False)) == [INELIGIBLE]
    later = makes({**next_day, 59: 1})
    assert answers(order({59: 1}), fill(600), later) == [(1000, 400)]
    assert answers(order({59: 1}), fill(700), later) == [INELIGIBLE]
    assert answers(order({59: 1}), fill(700, next_day), later) == [(1000, 300)]


def test_a_finding_explains_the_reject_and_points_at_its_field():
    (finding,) = check_messages(order(), "IN: ", makes({1: "J SMITH", 44: "41.5"})).findings
    assert finding.message == (
        f"Makes KL 18/03042024 gets {INVALID}: "
        "it gives the price terms as '41.5', but order KL 17/03042024 has '41.25'"
    )
    assert (finding.line, finding.column) == (2, 5 + makes({1: "J SMITH"}).index("44="))
    text, start, width = finding.excerpt
    assert text[start : start + width] == "44=41.5"
    assert "SMITH" not in text

    (finding,) = check_messages(fcs_order(), fcs_makes(terms=" DAY S")).findings
    assert (finding.line, finding.column, finding.field, finding.value) == (13, 6, "account_type", "S")
