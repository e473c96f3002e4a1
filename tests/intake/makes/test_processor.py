import io
import threading
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import pairwise

import pytest
from botocore.exceptions import ClientError
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.dock import s3_event
from tests.support.invoking import invoke
from tests.support.makes import (
    AT_POST,
    CLOSED,
    INELIGIBLE,
    INVALID,
    MORNING,
    UNMATCHED,
    cancel,
    cancel_reject,
    check_messages,
    fcs_makes,
    fcs_order,
    fill,
    framed,
    id_of,
    makes,
    order,
    orders_csv,
    outcome,
    replace,
    report,
)
from tests.support.makes_model import Model
from tradedock import Firm
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes import Makes
from tradedock.handlers.runtime import HandlerError
from tradedock.intake.makes import book, recording
from tradedock.intake.registry import processor_for
from tradedock.model.findings import VerdictBuilder
from tradedock.store import journal, orders, register, unmatched

KEY = "KL 0017/03042024"
RECEIVED = datetime.fromisoformat(MORNING)


class OutageError(Exception):
    pass


@contextmanager
def watching(dock, *, dies_at=None):
    """Counts AWS calls. From call `dies_at` on, each fails but those that free a lease."""
    calls = Counter()

    def before(model, params, **_):
        calls[model.name] += 1
        is_release = b'"until_ms": {"N": "0"}' in (params["body"] if model.name == "PutItem" else b"")
        if dies_at is not None and calls.total() > dies_at and not is_release:
            raise OutageError

    emitters = [client.meta.events for client in (dock.stack.s3, dock.stack.table.client)]
    for events in emitters:
        events.register("before-call", before)
    try:
        yield calls
    finally:
        for events in emitters:
            events.unregister("before-call", before)


def send(dock, *messages, key="makes/ABC/day", **options):
    submission = dock.drop(key, "".join(messages), **options)
    return [outcome(entry) for entry in dock.verdict(submission)["messages"]]


def dry_run(dock, *messages, firm="ABC"):
    result = VerdictBuilder()
    context = CheckContext(RECEIVED, register.load(dock.stack.table), firm)
    processor_for(Makes()).dry_run(
        dock.stack, Source(io.BytesIO("".join(messages).encode())), context, result
    )
    return [outcome(entry) for entry in result.messages]


def test_twelve_thousand_shares_over_two_uploads_in_fix(dock):
    assert send(dock, order({38: 1000}), makes(add=5000)) == [(6000, 6000)]
    assert send(dock, makes(own=19, after=18, add=6000)) == [(12_000, 12_000)]


def test_twelve_thousand_shares_over_two_uploads_in_fcs(dock):
    first = fcs_order(size="1000 KO 41.25"), fcs_makes(size="5000 KO 41.25", was="WAS 1000")
    assert send(dock, *first, at=RECEIVED) == [(6000, 6000)]
    assert send(dock, fcs_makes(id="KL 19", size="6000 KO 41.25", was="WAS 6000"), at=RECEIVED) == [
        (12_000,) * 2
    ]


def test_a_file_for_each_message_gives_what_one_file_does(dock):
    terms = {18: "F", 44: 42}
    messages = [
        order({18: "F"}),
        fill(200),
        fill(200, {43: "Y"}),
        makes({18: "F"}),
        cancel({37: None, 41: id_of(18)}),
        cancel_reject(),
        cancel({43: "Y"}),
        replace(terms, own=2041),
        report(5, own=77),
        makes(terms, own=40, after=2041),
        makes({**terms, 37: id_of(2041)}, own=19, after=2041),
        makes({97: "Y"}, own=40),
    ]
    expected = [(1000, 800), INVALID, (1200, 1000), "duplicate"]
    assert [outcome(entry) for entry in check_messages(*messages).messages] == expected
    assert [answer for message in messages for answer in send(dock, message)] == expected


def test_messages_that_come_before_their_order_are_stored_until_it_does(dock, monkeypatch):
    monkeypatch.setattr(unmatched, "_BYTES_IN_A_PAGE", 1)
    send(dock, fill(200), replace({44: 42, 37: "V1"}))
    send(dock, report(5, {37: "V1", 151: 700}, own=40), fill(200))
    assert send(dock, order(), makes({44: 42}, after=40)) == [(1200, 1000)]
    kinds = [step.kind for step in orders.history(dock.stack.table, "ABC", KEY)]
    assert kinds == ["order", "fill", "replace", "replaced", "makes"]
    assert [item["unmatched_pages"] for item in dock.items() if item["sk"] == "COUNT"] == [0]


def test_an_unmatched_makes_that_is_accepted_later_stays_so(dock, monkeypatch):
    monkeypatch.setattr(book, "BATCH_MESSAGES", 1)
    assert send(dock, makes()) == [UNMATCHED]
    assert send(dock, order(), makes(), makes()) == [(1000, 1000), "duplicate"]
    assert send(dock, makes()) == ["duplicate"]


def test_a_report_that_changes_nothing_is_remembered_too(dock):
    for message in (order(), report(0, {151: 700}), fill(200)):
        send(dock, message)
    assert dock.drop("makes/ABC/again", report(0, {151: 700})).counts == {"MAKES-REPEAT": 1}


def test_the_orders_csv_loads_and_updates_orders(dock):
    assert dock.drop("makes/ABC/orders.csv", orders_csv(location="post")).status == "accepted"
    assert dock.drop("makes/XYZ/orders.csv", orders_csv(location="booth")).counts == {"MAKES-ORDERS": 1}
    assert send(dock, makes()) == [AT_POST]
    dock.drop("makes/ABC/orders.csv", orders_csv(location="booth"))
    assert send(dock, makes(own=19)) == [(1000, 1000)]


def test_hours_count_only_when_they_are_enforced(dock):
    late = datetime.fromisoformat("2024-03-04T16:00:00-05:00")
    assert send(dock, fcs_order(), fcs_makes(), at=late) == [(1000, 1000)]
    dock.configure(enforce_hours=True)
    assert send(dock, fcs_makes(id="KL 19", was="WAS 1000"), at=late) == [CLOSED]
    assert send(dock, makes(own=20, after=18), at=late) == [(1300, 1300)]


def test_outputs_and_rows_are_written_even_when_the_verdict_is_rejected(dock, tmp_path):
    import duckdb

    register.save(dock.stack.table, [Firm("ABC", makes_enabled=True, drop_copy_to="XYZ")])
    submission = dock.drop("makes/ABC/day", order() + makes() + makes(own=19), at=RECEIVED)
    outputs, objects = submission.outputs, dock.objects()
    assert submission.status == "rejected"
    for recipient in ("FESC", "XYZ"):
        key = outputs[f"drop-copy-{recipient}-ABC.fix"]
        assert key == f"drop-copies/{recipient}/ABC/2024-03-04/{submission.id}.fix"
        assert objects[key] == makes().encode()
    assert outputs["order-log-ABC.mro"] == f"makes-logs/ABC/2024-03-04/{submission.id}.mro"
    assert len(objects[outputs["order-log-ABC.mro"]]) == 2 * 256
    assert objects[outputs["replies.fix"]].count(b"8=FIX") == 2
    assert objects[outputs["messages.csv"]].count(b"\n") == 3
    (tmp_path / "rows.parquet").write_bytes(objects[outputs["rows.parquet"]])
    rows = duckdb.read_parquet(str(tmp_path / "rows.parquet"))
    assert rows.select("status, reject, limit_price::text, sent_at::text").fetchall() == [
        ("accepted", None, "41.250000", "2024-03-04 10:30:00"),
        ("rejected", UNMATCHED, "41.250000", "2024-03-04 10:30:00"),
    ]


def test_a_file_with_no_firm_folder_is_its_one_firm_s_or_else_the_operator_s(dock):
    assert dock.drop("makes/one", order()).firm == "ABC"
    several = dock.drop("makes/several", order({49: "XYZ", 38: 100}) + order({49: "QQQ"}) + makes())
    assert several.firm is None
    assert {name for name in several.outputs if "log" in name} == {"order-log-ABC.mro", "order-log-XYZ.mro"}
    assert send(dock, makes({49: "XYZ"}), key="makes/XYZ/day") == [(400, 400)]
    assert send(dock, makes(own=19, after=18)) == [(1300, 1300)]
    assert orders.get(dock.stack.table, "QQQ", KEY) is None


def test_a_folder_keeps_a_firm_from_another_s_orders(dock):
    send(dock, order())
    intruder = dock.drop("makes/XYZ/day", cancel() + makes())
    assert (intruder.firm, intruder.counts) == ("XYZ", {"MAKES-FIRM": 1, "MAKES-REJECT": 1})
    assert send(dock, makes()) == [(1000, 1000)]


def test_a_dry_run_sees_the_live_orders_and_writes_nothing(dock):
    send(dock, order(), makes())
    with watching(dock) as calls:
        assert dry_run(dock, makes({43: "Y"}), makes(own=19, after=18)) == ["duplicate", (1300, 1300)]
    assert set(calls) == {"Query", "GetItem", "BatchGetItem"}
    assert dry_run(dock, makes(own=19, after=18), firm=None) == [(1300, 1300)]


def test_an_order_s_chain_and_a_firm_s_orders_can_be_read(dock):
    table = dock.stack.table
    first = dock.drop("makes/ABC/1", order({18: "E F"}) + makes() + order({11: id_of(5)}))
    second = dock.drop("makes/ABC/2", fill(100) + makes(own=19) + cancel())
    assert [
        (s.submission_id, s.kind, s.reject, s.quantity, s.leaves) for s in orders.history(table, "ABC", KEY)
    ] == [
        (first.id, "order", None, 700, 700),
        (first.id, "makes", INVALID, 700, 700),
        (second.id, "fill", None, 700, 600),
        (second.id, "makes", INVALID, 700, 600),
        (second.id, "cancel", None, 700, 600),
    ]
    record = orders.get(table, "ABC", KEY)
    assert (record.id, record.status, record.terms.conditions, record.steps) == (
        id_of(17),
        "cancel_pending",
        ("DNI", "DNR"),
        5,
    )
    assert orders.get(table, "XYZ", KEY) is orders.get(table, "ABC", "x" * 5000) is None
    assert orders.of_submission(table, second.id) == [("ABC", KEY, id_of(17))]
    newest = orders.listing(table, "ABC", limit=1)
    rest = orders.listing(table, "ABC", limit=1, cursor=newest.cursor)
    assert ([each.id for each in newest.records + rest.records], rest.cursor) == ([id_of(5), id_of(17)], None)


def test_an_order_is_one_item_of_one_write_unit_until_its_chain_is_long(dock):
    def items():
        return [item for item in dock.items() if item["pk"] == f"ORDER#ABC#{KEY}"]

    send(dock, order(), makes(), fill(100), makes(own=19, after=18))
    (item,) = items()
    assert sum(len(f"{name}{value}") for name, value in item.items()) < 1024
    send(dock, fill(100, {17: "X2"}), fill(100, {17: "X3"}))
    send(dock, fill(100, {17: "X4"}))
    assert len(items()) == 2
    leaves = [700, 1000, 900, 1200, 1100, 1000, 900]
    assert [step.leaves for step in orders.history(dock.stack.table, "ABC", KEY)] == leaves
    dock.stack.table.put(item)  # As a reader finds it while a file's page is written and its order is not.
    assert [step.leaves for step in orders.history(dock.stack.table, "ABC", KEY)] == leaves[:4]


def test_calls_and_items_do_not_grow_with_an_order_s_messages(dock, monkeypatch):
    monkeypatch.setattr(book, "BATCH_MESSAGES", 200)

    def calls_for(branch, count):
        ids = [f"{branch} {number}/03042024" for number in range(1, count + 2)]
        chain = (makes({11: own, 37: ids[0], 41: last}) for last, own in pairwise(ids))
        upload = dock.put("makes/ABC/day", order({11: ids[0]}) + "".join(chain))
        with watching(dock) as calls:
            assert dock.deliver(upload).summary["accepted"] == count
        return calls

    assert calls_for("AA", 1) == calls_for("BB", 990)
    calls_for("CC", 3000)
    assert max(len(str(item)) for item in dock.items()) < 100_000
    steps = orders.history(dock.stack.table, "ABC", "CC 0001/03042024", limit=600)
    assert [step.quantity for step in steps] == [700 + 300 * number for number in range(2401, 3001)]


def test_huge_values_pass_no_limit_of_dynamodb(dock):
    huge = "\x7f" * 100_000
    odd = {55: huge, 44: huge, 18: huge, 58: huge, 47: huge}
    ids = {37: huge, 41: huge}
    pending = (replace({**odd, **ids, 11: f"{number}{huge}"}) for number in range(12))
    assert send(dock, order({**odd, 11: huge}), *pending, makes({**odd, **ids, 11: huge + "1"})) == [
        INELIGIBLE
    ]
    assert max(len(str(item)) for item in dock.items()) < 200_000


def test_what_was_answered_before_a_refusal_stands(dock):
    dock.configure(max_record_bytes=1000)
    assert send(dock, order(), makes(), "x" * 9000) == [(1000, 1000)]
    assert send(dock, makes(own=19, after=18)) == [(1300, 1300)]


def test_a_file_with_too_many_orders_is_refused_where_it_passes_the_limit(dock, monkeypatch):
    monkeypatch.setattr(book, "BATCH_MESSAGES", 1)
    dock.configure(max_makes_orders=1)
    replaced = order(), replace(), report(5, own=40), makes(after=40)
    refused = dock.verdict(
        dock.drop("makes/ABC/day", "".join(replaced) + order({11: id_of(5)}) + makes(own=19))
    )
    assert [(each["line"], each["code"]) for each in refused["findings"]] == [(6, "FILE-LIMIT")]
    assert [outcome(entry) for entry in refused["messages"]] == [(1200, 1200)]
    table = dock.drop("makes/ABC/orders.csv", orders_csv({"order_id": id_of(7)}, order_id=id_of(6)))
    assert table.counts == {"FILE-LIMIT": 1}
    assert len(orders.listing(dock.stack.table, "ABC").records) == 2


def test_of_racing_requests_with_one_was_exactly_one_wins(dock, monkeypatch):
    from moto.core.botocore_stubber import BotocoreStubber

    send(dock, fcs_order(), at=RECEIVED)
    uploads = [dock.put(f"makes/ABC/{n}", fcs_makes(id=f"KL {n}"), at=RECEIVED) for n in range(20, 25)]
    # Each of DynamoDB's calls is atomic, and moto's are not.
    one_at_a_time, answer = threading.Lock(), BotocoreStubber.process_request

    def atomically(stubber, request):
        with one_at_a_time:
            return answer(stubber, request)

    monkeypatch.setattr(BotocoreStubber, "process_request", atomically)
    racers = [threading.Thread(target=dock.deliver, args=(upload,)) for upload in uploads]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    answers = [outcome(dock.newest_verdict(upload.key)["messages"][0]) for upload in uploads]
    assert Counter(answers) == {(1000, 1000): 1, INVALID: 4}
    assert orders.get(dock.stack.table, "ABC", KEY).quantity == 1000


def failed_attempt(dock, upload, dies_at):
    """Returns whether the attempt got as far as its commit. The upload must be too old to be queued."""
    with watching(dock, dies_at=dies_at), suppress(HandlerError):
        invoke("makes", s3_event(upload))
    return journal.commit_of(dock.stack, upload.id) is not None


def test_a_rival_between_a_failure_and_its_retry_finds_the_file_whole_or_not_there(dock):
    """The points of failure run from the check to the outputs, and each has an order of its own."""
    committed, failure_points = [], range(11, 25)
    send(dock, *(order({11: id_of(dies_at * 10)}) for dies_at in failure_points), at=RECEIVED)
    for dies_at in failure_points:
        first, own, rival = (id_of(dies_at * 10 + n) for n in range(3))
        ids = {37: first, 41: first}
        upload = dock.put("makes/ABC/broken", makes({**ids, 11: own, 43: "Y", 38: 1}), at=RECEIVED)
        committed.append(failed_attempt(dock, upload, dies_at))
        rival_request = makes({**ids, 11: rival}, add=100)
        rival_answer = [UNMATCHED] if committed[-1] else [(800, 800)]
        assert dry_run(dock, rival_request) == send(dock, rival_request, at=RECEIVED) == rival_answer
        assert any(upload.id in key for key in dock.stack.outbox.keys("drop-copies/")) == committed[-1]
        verdict = dock.verdict(dock.deliver(upload))
        assert [outcome(entry) for entry in verdict["messages"]] == [
            (1000, 1000) if committed[-1] else UNMATCHED
        ]
        assert verdict["counts"] == {"MAKES-QUANTITY" if committed[-1] else "MAKES-REJECT": 1}
    assert committed.count(False) > 1 < committed.count(True)


def test_a_commit_that_arrives_after_a_rival_has_run_counts_for_nothing(dock):
    send(dock, fcs_order(), at=RECEIVED)
    upload, on_its_way = dock.put("makes/ABC/slow", fcs_makes(id="KL 20"), at=RECEIVED), []

    def delay_the_commit(call, send):
        if call.operation == "PutObject" and call.request["Key"].endswith("commit.json"):
            on_its_way.append(call.request)
            raise TimeoutError
        return send(call.request)

    with pytest.raises(HandlerError):
        invoke("makes", s3_event(upload), interfere=delay_the_commit)
    assert send(dock, fcs_makes(id="KL 21"), at=RECEIVED) == [(1000, 1000)]
    with pytest.raises(ClientError, match="PreconditionFailed"):
        dock.stack.s3.put_object(**on_its_way[0])
    assert [outcome(entry) for entry in dock.verdict(dock.deliver(upload))["messages"]] == [INVALID]


def test_work_too_long_for_one_run_is_finished_by_several(dock, monkeypatch):
    monkeypatch.setattr(recording, "ITEMS_PER_CHECKPOINT", 2)
    upload = dock.put(
        "makes/ABC/long", "".join(order({11: id_of(number)}) for number in range(1, 16)), at=RECEIVED
    )
    tries = 0
    while not dock.stack.outbox.etag(f"{upload.key}.verdict.json"):
        failed_attempt(dock, upload, 33)
        tries += 1
        assert tries < 6
    assert tries > 1
    assert len(orders.listing(dock.stack.table, "ABC").records) == 15
    assert len(orders.of_submission(dock.stack.table, upload.id)) == 15


def test_a_resumed_run_restores_every_finding(dock):
    dock.configure(max_findings_per_code=2)
    content = "".join(makes(own=own) for own in range(20, 25))
    upload = dock.put("makes/several", content, at=RECEIVED)
    assert failed_attempt(dock, upload, 22)
    assert dock.stack.outbox.etag("makes/several.verdict.json") is None
    resumed = dock.deliver(upload)
    undisturbed = dock.drop("makes/again", content, at=RECEIVED)
    assert (resumed.firm, resumed.counts) == ("ABC", {"MAKES-REJECT": 5})
    assert resumed.outputs.keys() == undisturbed.outputs.keys()
    for name in resumed.outputs.keys() - {"verdict.json", "rows.parquet"}:
        assert dock.stack.outbox.get(resumed.outputs[name]) == dock.stack.outbox.get(
            undisturbed.outputs[name]
        )


_SEQUENCES = st.integers(18, 21)
_RESENT = st.sampled_from([None, "Y"])
_MESSAGES = st.one_of(
    st.builds(lambda own, flag: makes({43: flag}, own=own, after=own - 1), _SEQUENCES, _RESENT),
    st.builds(lambda own, flag: makes({43: flag}, own=own, add=100), _SEQUENCES, _RESENT),
    st.builds(lambda name: fill(200, {17: name, 43: "Y"}), st.sampled_from("AB")),
    st.sampled_from([order({43: "Y"}), cancel(), cancel_reject()]),
)
_FILES = st.lists(_MESSAGES, min_size=1, max_size=3).map("".join)


@settings(max_examples=6)
@example(files=[makes(), makes(own=19, after=18)], turns=[(0, 16), (1, 17), (0, 11), (1, None)])
@given(
    files=st.lists(_FILES, min_size=2, max_size=4),
    turns=st.lists(st.tuples(st.integers(0, 3), st.none() | st.integers(7, 26)), min_size=3, max_size=6),
)
def test_any_order_of_breaks_and_retries_equals_a_sequential_model(dock, files, turns):
    """Each example is another firm. A file takes its place in the sequence when it commits."""
    firm = f"F{len(register.load(dock.stack.table))}"
    register.save(dock.stack.table, [Firm(firm, makes_enabled=True)])

    def as_firm(text):
        bodies = (line.split("\x01", 2)[2][:-7] for line in text.splitlines())
        return "".join(framed(body.replace("=ABC", f"={firm}")) for body in bodies)

    model, expected = Model(), {}
    model.run(order())
    send(dock, as_firm(order()), key=f"makes/{firm}/order", at=RECEIVED)
    uploads = [dock.put(f"makes/{firm}/{n}", as_firm(text), at=RECEIVED) for n, text in enumerate(files)]
    for which, dies_at in [*turns, *((n, None) for n in range(len(files)))]:
        which %= len(files)
        if failed_attempt(dock, uploads[which], dies_at) and which not in expected:
            expected[which] = model.run(files[which])
    verdicts = [dock.newest_verdict(upload.key) for upload in uploads]
    assert {
        n: [outcome(entry) for entry in verdict["messages"]] for n, verdict in enumerate(verdicts)
    } == expected
    stored, modelled = orders.get(dock.stack.table, firm, KEY), model.orders[id_of(17)]
    assert (stored.quantity, stored.leaves) == (modelled.quantity, modelled.leaves)
