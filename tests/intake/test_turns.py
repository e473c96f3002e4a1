"""A firm's Makes files are processed in the order of their upload, whatever the order of their events."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.callers import ABC, add_users, call
from tests.support.dock import QUEUE, s3_event
from tests.support.invoking import handler_of, invoke
from tests.support.makes import UNMATCHED, id_of, makes, order, outcome
from tests.support.makes_logs import day_of_traffic, overlapping_pieces
from tradedock.handlers.runtime import HandlerError
from tradedock.intake import turns
from tradedock.intake.makes import book
from tradedock.local.queues import event_for
from tradedock.store import inbox, orders, submissions

ACCEPTED = (1000, 1000)


def uploaded(dock, *files, firm="ABC"):
    """They are a millisecond apart, and their keys sort the other way."""
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=2)
    return [
        dock.put(f"makes/{firm}/{99 - number}", file, at=start + timedelta(milliseconds=number))
        for number, file in enumerate(files)
    ]


def chain(length):
    return [order(), *(makes(own=18 + number, after=17 + number) for number in range(length))]


def announce(uploads):
    for upload in uploads:
        assert invoke("makes", s3_event(upload)) == {upload.id: "queued"}


def status_of(dock, upload):
    record = submissions.get(dock.stack.table, upload.id)
    return record and (record.status, *record.counts)


@pytest.mark.parametrize("seed", range(3))
def test_events_that_come_shuffled_and_twice_change_no_answer(dock, seed):
    uploads = uploaded(dock, *chain(5))
    announce(random.Random(seed).sample(uploads * 2, 12))
    dock.drain()
    assert [status_of(dock, upload) for upload in uploads] == [("accepted",)] * 6
    assert not [item for item in dock.items() if item["pk"].startswith("WAITING")]


@pytest.mark.parametrize("seed", range(2))
def test_a_log_in_overlapping_pieces_with_shuffled_events_leaves_the_true_orders(dock, monkeypatch, seed):
    monkeypatch.setattr(book, "BATCH_MESSAGES", 7)
    messages, truth = day_of_traffic(seed)
    uploads = uploaded(dock, *overlapping_pieces(seed, messages))
    announce(random.Random(seed).sample(uploads, len(uploads)))
    dock.drain()
    stored = orders.listing(dock.stack.table, "ABC").records
    assert {each.first_id: (each.status, each.quantity, each.leaves) for each in stored} == truth
    assert {code for upload in uploads for code in status_of(dock, upload)[1:]} <= {
        "MAKES-REJECT",
        "MAKES-REPEAT",
    }


def test_an_event_takes_no_lease_and_reads_no_file(dock):
    calls = []
    (upload,) = uploaded(dock, order())
    invoke("makes", s3_event(upload), interfere=lambda call, send: calls.append(call) or send(call.request))
    assert [call.operation for call in calls] == ["PutItem", "PutItem", "SendMessage"]
    assert calls[-1].request["MessageGroupId"] == "makes#ABC"


def test_a_turn_leaves_later_uploads_and_other_firms_to_wait_out_their_own_delay(dock):
    (other,) = uploaded(dock, order({49: "XYZ"}), firm="XYZ")
    first, second = uploaded(dock, *chain(1))
    announce([first, other, second])
    invoke("makes", dock.next_turn())
    assert [status_of(dock, upload) for upload in (first, second, other)] == [("accepted",), None, None]


def test_a_file_whose_event_comes_too_late_is_warned_of(dock):
    first, second = uploaded(dock, *chain(1))
    assert outcome(dock.verdict(dock.deliver(second))["messages"][0]) == UNMATCHED
    dock.deliver(first)
    assert status_of(dock, first) == ("accepted", "MAKES-LATE")
    assert dock.drop("makes/ABC/again", makes()).counts == {}


def test_a_file_that_keeps_failing_is_recorded_and_lets_the_next_one_through(dock):
    def unreadable(call, send):
        if call.operation == "GetObject" and call.request["Key"] == broken.key:
            raise ConnectionError
        if call.operation == "ChangeMessageVisibility":
            waits.append(call.request["VisibilityTimeout"])
        return send(call.request)

    broken, sound = uploaded(dock, order({11: id_of(5)}), order())
    announce([sound, broken])
    turn, waits = dock.next_turn(), []
    for _ in range(3):
        with pytest.raises(HandlerError):
            invoke("makes", turn, interfere=unreadable)
        assert status_of(dock, sound) is None
    invoke("makes", turn, interfere=unreadable)
    assert (status_of(dock, broken), status_of(dock, sound), waits) == (("failed",), ("accepted",), [60] * 3)
    dock.deliver(broken)
    assert status_of(dock, broken) == ("accepted", "MAKES-LATE")


def test_a_long_line_is_shared_among_invocations(dock, monkeypatch):
    monkeypatch.setattr(turns, "STARTING_SECONDS", 0)
    uploads = uploaded(dock, *chain(2))
    announce(uploads[::-1])
    (message,) = dock.sqs.receive_message(QUEUE, 1, 0, 960)
    replies = [invoke("makes", event_for(message, QUEUE))["batchItemFailures"] for _ in uploads]
    assert replies == [[{"itemIdentifier": message.id}]] * 2 + [[]]
    assert [status_of(dock, upload) for upload in uploads] == [("accepted",)] * 3


def post(content):
    return call(
        handler_of("api"), "POST", "/v1/submissions", content.encode(), login=ABC, query={"name": "a"}
    )


def test_a_file_sent_by_the_api_comes_after_those_in_line(dock):
    add_users(dock)
    announce(uploaded(dock, order()))
    assert outcome(post(makes()).json()["messages"][0]) == ACCEPTED


def test_behind_a_large_file_the_api_keeps_its_file_in_line(dock):
    add_users(dock)
    dock.configure(max_request_bytes=1000)
    announce(uploaded(dock, order() + "\n" * 1000))
    reply = post(makes())
    assert (reply.status, "will get its verdict" in reply.json()["error"]) == (500, True)
    announce([next(upload for upload, _ in inbox.uploads(dock.stack) if upload.name == "a")])
    dock.drain()
    assert orders.get(dock.stack.table, "ABC", "KL 0017/03042024").quantity == 1000


def test_an_event_too_old_to_be_live_is_processed_at_once(dock):
    upload = dock.put("makes/ABC/sample", order(), at=datetime.now(UTC) - timedelta(hours=7))
    assert invoke("makes", s3_event(upload)) == {upload.id: "accepted"}
