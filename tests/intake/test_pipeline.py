import csv
import hashlib
import io
import itertools
import json
from contextvars import Context
from datetime import UTC, datetime
from urllib.parse import quote_plus

import pytest

import tradedock
from tests.support.dock import s3_event
from tests.support.invoking import LambdaContext, invoke
from tests.support.samples import SAMPLES, sample
from tradedock.formats.registry import FORMATS
from tradedock.handlers.runtime import HandlerError
from tradedock.intake.backlog import without_outcome
from tradedock.store import submissions, verdicts
from tradedock.store.inbox import key_for

GOOD, FAULTY = (sample("cs2", kind).read_bytes() for kind in ("good", "faulty"))


def records(dock):
    return [item for item in dock.items() if item["sk"] == "RECORD"]


@pytest.mark.parametrize(("kind", "status"), [("good", "accepted"), ("faulty", "rejected")])
@pytest.mark.parametrize("format", FORMATS)
def test_a_file_gets_a_record_and_the_verdict_that_check_gives(dock, format, kind, status):
    path = sample(format, kind)
    key, content = f"{format}/ABC/{path.name}", path.read_bytes()
    record = dock.drop(key, content, at=datetime(2024, 3, 5, 2, tzinfo=UTC))
    assert (record.status, record.format, record.firm, record.day) == (status, format, "ABC", "2024-03-04")
    local = tradedock.check(
        content,
        name=path.name,
        firms=SAMPLES / "firms.toml",
        firm="ABC",
        received_at=record.received_at,
        settings=dock.stack.settings,
    )
    added = {"id": record.id, "firm": "ABC", "sha256": hashlib.sha256(content).hexdigest()}
    assert dock.newest_verdict(key).items() >= (local.to_dict() | added).items()
    assert submissions.listing(dock.stack.table, "ABC").records == [record]


@pytest.mark.parametrize("name", ["a b.xml", "a+b.xml", "100%.xml", "%41.xml", "a=b&c.xml", "été/€.xml"])
def test_any_key_works(dock, name):
    assert dock.drop(f"cs2/ABC/{name}", GOOD).status == "accepted"
    assert dock.newest_verdict(f"cs2/ABC/{name}")["file"] == name.rpartition("/")[2]


@pytest.mark.parametrize("spell", [str, quote_plus])
def test_a_key_from_eventbridge_is_found_whether_or_not_it_is_encoded(dock, spell):
    uploads = [dock.put(key, b"") for key in ("a+b.xml", "a b.xml", "a%2Bb.xml", "é" * 400)]
    for upload in uploads:
        stored = {"key": spell(upload.key), "version-id": upload.version_id}
        detail = {"bucket": {"name": upload.bucket}, "object": stored}
        event = {"detail-type": "Object Created", "time": "2024-03-04T15:00:00Z", "detail": detail}
        assert invoke("stray", event) == {upload.id: "rejected"}


def test_a_key_with_no_room_for_the_suffix_still_gets_its_record(dock):
    record = dock.drop("cs2/ABC/".ljust(1024, "x"), GOOD)
    assert dock.verdict(record)["status"] == "accepted"
    assert dock.objects("cs2/") == {}


def test_folder_markers_deletions_and_the_test_event_are_ignored(dock):
    removal = s3_event(dock.put("cs2/ABC/a.xml", GOOD))
    removal["Records"][0]["eventName"] = "ObjectRemoved:Delete"
    for event in (s3_event(dock.put("cs2/ABC/", b"")), removal, {"Event": "s3:TestEvent"}):
        assert invoke("cs2", event) == {}
    assert records(dock) == []


@pytest.mark.parametrize(
    ("key", "content", "advice"),
    [
        ("basket.xml", GOOD, "put it in cs2/<FIRM>/"),
        ("CS2/abc/basket.xml", GOOD, "put it in cs2/ABC/"),
        ("archive/2024/basket.xml", GOOD, "put it in cs2/<FIRM>/"),
        ("notes.pdf", b"%PDF-1.7", "cs2/, ebs/, ehr/, makes/"),
        ("ebs/ABC/basket.xml", GOOD, "belongs under cs2"),
    ],
)
def test_a_file_in_the_wrong_place_is_told_where_it_belongs(dock, key, content, advice):
    assert dock.drop(key, content).counts == {"FILE-FORMAT": 1}
    assert advice in dock.newest_verdict(key)["findings"][0]["message"]


def test_a_stray_key_cannot_put_an_object_among_the_tables(dock):
    dock.drop("tables/cs2_stock_lines/firm=ABC/date=2024-03-04/x", GOOD)
    assert dock.objects("tables/") == {}


def test_with_no_firm_folder_the_content_names_the_firm_or_nobody_does(dock):
    assert dock.drop("cs2/a.xml", GOOD).firm == "ABC"
    nobodys = dock.drop("cs2/b.xml", GOOD.replace(b"1234", b"9999"))
    assert submissions.listing(dock.stack.table, submissions.NO_FIRM).records == [nobodys]


def test_the_folder_outranks_the_content(dock):
    record = dock.drop("cs2/XYZ/a.xml", GOOD)
    assert (record.firm, record.counts) == ("XYZ", {"112": 1})


@pytest.mark.parametrize("folder", ["XYZ-LLC", "EXAMPLESECURITIES", "XYZ ", "_", ""])
def test_a_folder_that_can_be_no_firms_does_not_let_the_content_choose_one(dock, folder):
    record = dock.drop(f"cs2/{folder}/a.xml", GOOD)
    assert (record.firm, record.counts) == (None, {"FILE-FORMAT": 1})
    assert f"The folder {folder!r} is not a firm's ID" in record.findings[0]["message"]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_each_version_keeps_its_outcome_and_the_newest_is_shown(dock, order):
    dock.put("cs2/ABC/a.xml.bak", GOOD)
    uploads = [dock.put("cs2/ABC/a.xml", content) for content in (FAULTY, b"", GOOD)]
    statuses = {index: dock.deliver(uploads[index]).status for index in order * 2}
    assert statuses == {0: "rejected", 1: "rejected", 2: "accepted"}
    assert dock.newest_verdict("cs2/ABC/a.xml")["id"] == uploads[2].id
    assert len(records(dock)) == 3


def test_a_newer_upload_that_slips_in_before_the_write_is_not_replaced(dock):
    newer = []

    def slip_in(call, send):
        if call.operation == "PutObject" and call.request["Key"].endswith("a.xml.verdict.json") and not newer:
            newer.append(Context().run(dock.drop, "cs2/ABC/a.xml", GOOD))
        return send(call.request)

    invoke("cs2", s3_event(dock.put("cs2/ABC/a.xml", FAULTY)), interfere=slip_in)
    assert dock.newest_verdict("cs2/ABC/a.xml")["id"] == newer[0].id


def test_a_file_deleted_after_upload_is_still_checked(dock):
    upload = dock.put("cs2/ABC/a.xml", GOOD)
    dock.stack.s3.delete_object(Bucket="inbox", Key=upload.key)
    dock.deliver(upload)
    assert dock.newest_verdict(upload.key)["status"] == "accepted"


def test_a_repeated_event_writes_no_output_again(dock):
    upload, writes = dock.put("cs2/ABC/a.xml", GOOD), []
    dock.deliver(upload)
    invoke(
        "cs2",
        s3_event(upload),
        interfere=lambda call, send: writes.append(call.service) or send(call.request),
    )
    assert set(writes) == {"dynamodb"}


def test_an_upload_that_keeps_failing_shows_as_failed_until_it_is_replayed(dock):
    upload, never_announced = dock.put("cs2/ABC/a.xml", GOOD), dock.put("cs2/ABC/b.xml", FAULTY)

    def no_s3(call, send):
        if call.service == "s3":
            raise ConnectionError
        return send(call.request)

    with pytest.raises(HandlerError):
        invoke("cs2", s3_event(upload), LambdaContext(), no_s3)
    assert invoke("record_failure", {"requestPayload": s3_event(upload)}) == {upload.id: "failed"}
    assert dock.newest_verdict(upload.key)["status"] == "failed"
    assert {found for found, _ in without_outcome(dock.stack)} == {upload, never_announced}

    assert dock.deliver(upload).status == dock.newest_verdict(upload.key)["status"] == "accepted"
    assert [found for found, _ in without_outcome(dock.stack)] == [never_announced]


def test_thousands_of_faults_and_a_huge_value_fit_the_record_and_all_reach_the_outbox(dock):
    line = b'<basketStock exchange="N" symbol="=A1" shareNum="%s" isShort="N" isShortExempt="N" '
    line += b'price="1" time="1"/>\n'
    content = GOOD.replace(b"</basket>", line % (b"9" * 500_000) + line % b"=1+1" * 5000 + b"</basket>", 1)
    record = dock.drop("cs2/ABC/a.xml", content)
    assert record.counts["121"] == 5001
    assert max(len(json.dumps(item, default=str)) for item in dock.items()) < 50_000
    rows = list(csv.DictReader(io.StringIO(dock.stack.outbox.get(record.outputs["findings.csv"]).decode())))
    assert [row["value"] for row in rows if row["code"] == "121"][1:] == ["'=1+1"] * 5000
    shown = [finding for finding in verdicts.load_findings(dock.stack, record) if finding.code == "121"]
    text, start, width = shown[-1].excerpt
    assert (len(shown), "=1+1" in text[start : start + width]) == (100, True)


def test_an_sftp_upload_is_recorded_with_its_user(dock):
    record = dock.drop("cs2/ABC/a.xml", GOOD, **{"user-agent": "AWSTransfer", "user-agent-id": "desk@s-0123"})
    assert (record.channel, record.user) == ("sftp", "desk")


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../XYZ/a.xml", "a.xml"),
        ("C:\\in\\a.xml", "a.xml"),
        ("..", "upload"),
        ("a\r\nb", "a__b"),
        ("d/", "upload"),
    ],
)
def test_a_name_cannot_leave_the_firms_folder(name, kept):
    assert key_for("cs2", "ABC", name) == f"cs2/ABC/{kept}"


@pytest.mark.parametrize(
    ("format", "ending"), list(zip(FORMATS, (".filepart", ".PART", ".Tmp", ".crdownload"), strict=True))
)
def test_a_temporary_name_is_rejected_and_changes_nothing(dock, format, ending):
    path = sample(format)
    before = dock.items()
    record = dock.drop(f"{format}/ABC/{path.name}{ending}", path.read_bytes())
    assert (record.status, record.counts) == ("rejected", {"FILE-FORMAT": 1})
    assert f"ends in {ending}, a temporary name" in record.findings[0]["message"]
    assert set(record.outputs) == {"verdict.json", "findings.csv", "excerpts.json"}
    assert [item for item in dock.items() if item not in before and record.id not in item["pk"]] == []
    assert tradedock.check(path, name=path.name + ending).accepted


def test_the_doubts_about_a_files_bytes_reach_its_verdict(dock):
    in_ebcdic = dock.drop("cs2/ABC/a.xml", (GOOD.decode() + "<!-- nightly -->").encode("cp037"))
    appended = dock.drop("cs2/ABC/b.xml", GOOD + "<!-- nightly -->".encode("utf-16"))
    assert (in_ebcdic.counts["FILE-CODE-PAGE"], appended.counts) == (1, {"FILE-ENCODING": 1})
