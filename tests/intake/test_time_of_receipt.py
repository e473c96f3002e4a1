"""A multipart upload is received when it is completed, though S3 dates it from its start."""

from datetime import UTC, datetime, timedelta

import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends

from tests.support.dock import s3_event
from tests.support.flows import fail_at_the_record
from tests.support.invoking import invoke
from tests.support.makes import makes, order
from tests.support.samples import sample
from tradedock.intake.backlog import without_outcome
from tradedock.store import arrivals, inbox, submissions
from tradedock.store.arrivals import Arrival

BEGUN = datetime(2024, 3, 4, 23, 29, tzinfo=UTC)  # 18:29 in New York, a minute before the session closes.
COMPLETED = datetime(2024, 3, 5, 0, 0, 0, 250_000, tzinfo=UTC)


@pytest.fixture
def upload(dock):
    dock.configure(enforce_hours=True)
    s3, place = dock.stack.s3, {"Bucket": "inbox", "Key": "cs2/ABC/slow.xml"}
    started = {**place, "UploadId": s3.create_multipart_upload(**place)["UploadId"]}
    part = s3.upload_part(**started, PartNumber=1, Body=sample("cs2").read_bytes())
    parts = {"Parts": [{"PartNumber": 1, "ETag": part["ETag"]}]}
    version_id = s3.complete_multipart_upload(**started, MultipartUpload=parts)["VersionId"]
    stored = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_object("inbox", place["Key"], version_id)
    stored.last_modified = BEGUN.replace(tzinfo=None)
    return inbox.Upload("inbox", place["Key"], version_id)


def replayed(dock):
    upload, arrival = without_outcome(dock.stack)[0]
    event = s3_event(upload, arrival.at)
    event["Records"][0]["eventTimeBasis"] = arrival.basis
    invoke(upload.format, event)
    return submissions.get(dock.stack.table, upload.id)


def test_it_does_not_pass_a_window_that_closed_on_the_way(dock, upload):
    assert invoke("cs2", s3_event(upload, COMPLETED)) == {upload.id: "rejected"}
    assert submissions.get(dock.stack.table, upload.id).received_at == "2024-03-05T00:00:00+00:00"


def test_a_retry_goes_by_the_first_event(dock, upload):
    fail_at_the_record(upload, COMPLETED)
    assert invoke("cs2", s3_event(upload, BEGUN)) == {upload.id: "rejected"}


def test_a_replay_goes_by_the_event_that_failed(dock, upload):
    invoke("record_failure", {"requestPayload": s3_event(upload, COMPLETED)})
    record = replayed(dock)
    assert (record.status, record.received_at) == ("rejected", "2024-03-05T00:00:00+00:00")
    assert "FILE-RECEIPT" not in record.counts


def test_if_no_event_ever_came_the_start_stands_in_with_a_warning(dock, upload):
    record = replayed(dock)
    assert (record.received_at, record.counts) == ("2024-03-04T23:29:00+00:00", {"FILE-RECEIPT": 1})


def test_a_lost_event_s_upload_keeps_its_place_among_the_versions_of_its_key(dock):
    uploads = [
        dock.put("ebs/ABC/a", str(number), at=BEGUN + timedelta(milliseconds=300 + number * 100))
        for number in range(4)
    ]
    dock.deliver(uploads[1])
    found = without_outcome(dock.stack)
    assert [(upload, arrival.at.microsecond // 1000, arrival.basis) for upload, arrival in found] == [
        (uploads[0], 0, "date"),
        (uploads[2], 401, "date"),
        (uploads[3], 402, "date"),
    ]


def test_a_retry_gives_the_warning_once(dock):
    upload = dock.put("makes/ABC/1.fix", order(), at=BEGUN)
    arrivals.record(dock.stack.table, upload.id, Arrival(BEGUN, basis="shared date"))
    fail_at_the_record(upload)
    assert dock.deliver(upload).counts == {"FILE-RECEIPT": 1}


def test_lost_events_of_one_second_are_replayed_in_the_order_of_their_keys_with_a_warning(dock):
    for name, content in [("1.fix", order()), ("2.fix", makes())]:
        dock.put(f"makes/ABC/{name}", content, at=BEGUN)
    assert len({arrival.position for _, arrival in without_outcome(dock.stack)}) == 2
    records = [replayed(dock), replayed(dock)]
    assert [(record.file, record.status, *record.counts) for record in records] == [
        ("1.fix", "accepted", "FILE-RECEIPT"),
        ("2.fix", "accepted", "FILE-RECEIPT"),
    ]
