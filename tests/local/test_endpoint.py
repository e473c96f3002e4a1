"""The local AWS endpoint, through ordinary clients."""

import io
import json
import random
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from botocore.exceptions import ClientError

from tests.support.served import eventually
from tradedock.local.template import Template
from tradedock.store import submissions
from tradedock.store.inbox import Upload
from tradedock.store.table import ABSENT, Condition, ConditionFailedError

CONTENT = b"neither of the four formats\n"


def put(s3, bucket, key):
    s3.put_object(Bucket=bucket, Key=key, Body=CONTENT, Metadata={"door": "api"})


def multipart(s3, bucket, key):
    upload = {"Bucket": bucket, "Key": key}
    upload["UploadId"] = s3.create_multipart_upload(**upload, Metadata={"door": "api"})["UploadId"]
    part = {"PartNumber": 1, "ETag": s3.upload_part(**upload, PartNumber=1, Body=CONTENT)["ETag"]}
    s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": [part]})


def copy(s3, bucket, key):
    s3.create_bucket(Bucket="elsewhere")
    put(s3, "elsewhere", "original")
    s3.copy_object(Bucket=bucket, Key=key, CopySource="elsewhere/original")


def post(s3, bucket, key):
    form = s3.generate_presigned_post(bucket, key, {"x-amz-meta-door": "api"})
    requests.post(form["url"], form["fields"], files={"file": CONTENT}).raise_for_status()


def chunked_put(s3, bucket, key):
    url = s3.generate_presigned_url("put_object", {"Bucket": bucket, "Key": key})
    requests.put(url, iter([CONTENT[:5], CONTENT[5:]]), headers={"x-amz-meta-door": "api"}).raise_for_status()


def form_typed_put(s3, bucket, key):
    """As `curl -X PUT --data-binary` sends it."""
    url = s3.generate_presigned_url("put_object", {"Bucket": bucket, "Key": key})
    headers = {"x-amz-meta-door": "api", "Content-Type": "application/x-www-form-urlencoded"}
    requests.put(url, CONTENT, headers=headers).raise_for_status()


@pytest.mark.parametrize("upload", [put, multipart, copy, post, chunked_put, form_typed_put])
@pytest.mark.parametrize("folder", ["cs2", "misplaced"])
def test_every_way_of_uploading_reaches_a_function_with_the_key_and_version(served, upload, folder):
    stack, key = served.stack, f"{folder}/XYZ/{upload.__name__} é+1%20=&?#.txt"
    upload(stack.s3, stack.inbox_name, key)
    verdict = served.verdict(key)
    version = stack.s3.head_object(Bucket=stack.inbox_name, Key=key)["VersionId"]
    record = submissions.get(stack.table, verdict["id"])
    assert (record.key, record.version_id, record.size, record.channel) == (key, version, len(CONTENT), "api")


def test_of_racing_conditional_writes_exactly_one_wins(served):
    def claims(key):
        try:
            served.stack.table.put({"pk": f"RACE#{key}", "sk": "-"}, ABSENT)
            in_table = True
        except ConditionFailedError:
            in_table = False
        return in_table, served.stack.outbox.put_if_unchanged(
            f"state/race/{key}", bytes(200_000), "text/plain", None
        )

    with ThreadPoolExecutor(8) as racers:
        for _ in range(5):
            results = racers.map(claims, [uuid.uuid4()] * 8)
            assert [sum(wins) for wins in zip(*results, strict=True)] == [1, 1]


def test_only_the_consoles_origin_may_upload_from_a_browser(served):
    console = served.url.removesuffix("/live")

    def allowed(origin, bucket=served.stack.inbox_name):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        reply = requests.options(f"{served.aws_endpoint}/{bucket}", headers=asking)
        return reply.ok and reply.headers["Access-Control-Allow-Origin"] == origin

    assert allowed(console)
    assert allowed(console.replace("127.0.0.1", "localhost"))
    assert not allowed("https://elsewhere.example")
    assert not allowed(console, served.stack.outbox_name)
    form = served.stack.s3.generate_presigned_post(served.stack.inbox_name, "cs2/XYZ/from-a-browser")
    reply = requests.post(form["url"], form["fields"], files={"file": CONTENT}, headers={"Origin": console})
    assert reply.headers["Access-Control-Allow-Origin"] == console


def test_the_stack_is_found_by_name_with_the_templates_outputs(served):
    assert served.outputs.keys() == Template().outputs().keys()
    assert (served.outputs["Url"], served.outputs["SoapUrl"]) == (served.url, served.soap_url)
    with pytest.raises(ClientError, match="ValidationError"):
        served.stack.client("cloudformation").describe_stacks(StackName="another")


def test_what_the_stack_lacks_is_an_error_that_says_so(served):
    with pytest.raises(ClientError, match="Function not found: absent"):
        served.stack.client("lambda").invoke(FunctionName="absent")
    with pytest.raises(ClientError, match="has no iam service"):
        served.stack.client("iam").list_roles()


def test_an_event_that_keeps_failing_is_a_dead_letter_and_a_failed_record(served):
    stack = served.stack
    upload = Upload(stack.inbox_name, "cs2/XYZ/never-uploaded.xml", "no-such-version")
    stored = {
        "bucket": {"name": upload.bucket},
        "object": {"key": upload.key, "versionId": upload.version_id},
    }
    event = {
        "Records": [{"eventName": "ObjectCreated:Put", "eventTime": "2024-03-04T15:00:00Z", "s3": stored}]
    }
    call = {"FunctionName": served.outputs["Cs2FunctionName"], "Payload": json.dumps(event)}
    assert stack.client("lambda").invoke(**call)["FunctionError"] == "Unhandled"
    assert stack.client("lambda").invoke(**call, InvocationType="Event")["StatusCode"] == 202
    assert eventually(lambda: submissions.get(stack.table, upload.id)).status == "failed"
    letters = stack.client("sqs").receive_message(
        QueueUrl=served.outputs["DeadLetterQueueUrl"], MaxNumberOfMessages=10, VisibilityTimeout=0
    )
    assert event in [json.loads(letter["Body"]) for letter in letters["Messages"]]


def test_an_object_of_several_parts_reads_back_whole_by_ranges(served):
    s3, stored = served.stack.s3, (served.stack.outbox_name, "state/several-parts")
    content, copied = random.Random(0).randbytes(17 << 20), io.BytesIO()
    s3.upload_fileobj(io.BytesIO(content), *stored)
    s3.download_fileobj(*stored, copied)
    assert copied.getvalue() == content


def test_listings_and_queries_give_only_what_was_asked_for_in_order(served):
    stack = served.stack
    for key in ("a/2", "a/1", "b/1", "a/1"):
        stack.outbox.put(f"state/listed/{key}", b"")
        stack.table.put({"pk": f"LISTED#{key[0]}", "sk": key[2], "gsi1pk": f"BY#{key[2]}", "gsi1sk": key[0]})
    pages = stack.s3.get_paginator("list_object_versions").paginate(
        Bucket=stack.outbox_name, Prefix="state/listed/a/", PaginationConfig={"PageSize": 2}
    )
    versions = [(version["Key"][-1], version["IsLatest"]) for version in pages.search("Versions")]
    assert versions == [("1", True), ("1", False), ("2", True)]
    own = stack.table.query(Condition("pk = :pk", {":pk": "LISTED#a"}), page_size=1)
    indexed = stack.table.query(Condition("gsi1pk = :pk", {":pk": "BY#1"}), index="gsi1", page_size=1)
    assert ([item["sk"] for item in own], [item["gsi1sk"] for item in indexed]) == (["1", "2"], ["a", "b"])
