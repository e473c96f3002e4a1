"""`make ministack`: SAM deploys the built template on MiniStack, an emulator that shares no code with moto.

The tests share one stack, and run in the order in which they are written.
"""

import json
import sys

import pytest
from botocore.exceptions import ClientError
from bs4 import BeautifulSoup

from scripts import ministack_template
from tests.independent.http_checks import check_console, check_json_api, check_send_xml
from tests.support import ministack
from tests.support.callers import PASSWORD
from tests.support.ministack import STACK
from tests.support.samples import ROOT, SAMPLES
from tests.support.served import eventually
from tradedock.local.template import parse

LOGIN = ("abc", PASSWORD)


@pytest.fixture(scope="module")
def aws(tmp_path_factory, pytestconfig):
    """The emulator, after the steps that the manual gives for a first deployment."""
    with ministack.running(tmp_path_factory.mktemp("ministack")) as emulator:
        changes = ministack_template.write(emulator.endpoint, emulator.template)
        with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
            print("\nThe template for MiniStack differs from ours:", *changes, sep="\n- ")
        emulator.deploy()
        tradedock(emulator, "firms", "load", "samples/firms.toml")
        tradedock(emulator, "users", "add", LOGIN[0], "--firm", "ABC")
        yield emulator


def tradedock(aws, *arguments):
    return aws.run(
        ROOT / ".venv/bin/tradedock", *arguments, TRADEDOCK_STACK=STACK, TRADEDOCK_PASSWORD=PASSWORD
    )


def records(aws):
    items = aws.client("dynamodb").scan(TableName=aws.outputs["TableName"])["Items"]
    return {item["id"]["S"]: item for item in items if item["sk"]["S"] == "RECORD" and "id" in item}


def s3_of_a_firm(aws, role, firm):
    """MiniStack does not fill in a policy's variables, so that is done here."""
    policy = aws.client("iam").get_policy_version(PolicyArn=aws.outputs["FirmPolicyArn"], VersionId="v1")
    written = json.dumps(policy["PolicyVersion"]["Document"])
    return aws.s3_as_a_role(role, written.replace("${aws:PrincipalTag/firm}", firm), tags={"firm": firm})


def status_of(call, **request):
    try:
        return call(**request)["ResponseMetadata"]["HTTPStatusCode"]
    except ClientError as error:
        return error.response["ResponseMetadata"]["HTTPStatusCode"]


def test_each_sample_gets_its_record_through_the_buckets_trigger(aws):
    aws.run(sys.executable, "-m", "scripts.send_samples", "--stack", STACK)
    found = [(each["format"]["S"], each["status"]["S"], each["door"]["S"]) for each in records(aws).values()]
    formats = ("cs2", "ebs", "ehr", "makes", "makes")
    assert sorted(found) == sorted(
        (name, end, "bucket") for name in formats for end in ("accepted", "rejected")
    )
    tables = aws.client("s3").list_objects_v2(Bucket=aws.outputs["OutboxBucket"], Prefix="tables/")[
        "Contents"
    ]
    assert {each["Key"].split("/")[1].partition("_")[0] for each in tables} == set(formats)


def test_send_xml_answers_through_the_gateway_and_its_authorizer(aws):
    before = records(aws)
    submission = check_send_xml(aws.outputs["Url"], LOGIN, aws.http(), aws.certificate)
    after = records(aws)
    assert after.keys() - before.keys() == {submission}
    assert (after[submission]["firm"]["S"], after[submission]["door"]["S"]) == ("ABC", "soap")


def test_the_json_api_takes_a_binary_body(aws):
    check_json_api(aws.outputs["Url"], LOGIN, aws.http())


def test_the_console_signs_a_user_in(aws):
    assert "faulty.xml" in check_console(aws.outputs["Url"], LOGIN, aws.http())


def test_a_table_is_built_through_the_workspaces_trigger_and_submitted(aws):
    url, http = aws.outputs["Url"], aws.http()
    check_console(url, LOGIN, http)

    def page(path):
        return BeautifulSoup(http.get(url + path, cookies=dict(http.cookies)).content, "lxml")

    def post(path, **values):
        values["csrf"] = page("/").select_one("[name=csrf]")["value"]
        return http.post(url + path, values, cookies=dict(http.cookies), allow_redirects=False)

    def finished(reply):
        path = "/tasks/" + reply.headers["Location"].rpartition("/")[2]
        eventually(lambda: not page(path).select("#waiting"))
        return path

    upload = post("/tasks/uploads", kind="blue_sheet").json()
    table = (SAMPLES / "ebs/trades.csv").read_bytes()
    aws.client("s3").put_object(
        Bucket=aws.outputs["WorkspaceBucket"], Key=upload["fields"]["key"], Body=table
    )
    read = finished(post("/tasks", kind="blue_sheet", upload=upload["id"], name="built.csv"))
    built = finished(post(f"{read}/build", submitting_broker="1234", requestor="R"))
    assert page(built).select_one(".trial h2").get_text() == "Would be accepted"
    before = records(aws)
    post(f"{built}/submit")
    eventually(lambda: records(aws).keys() - before.keys())
    (record,) = (item for name, item in records(aws).items() if name not in before)
    assert (record["file"]["S"], record["status"]["S"]) == ("built.txt", "accepted")


def test_a_function_can_do_only_what_its_role_allows(aws):
    def listing():
        return aws.http().get(f"{aws.outputs['Url']}/v1/submissions", auth=LOGIN).status_code

    attachment = {"RoleName": aws.resource("ApiFunctionRole"), "PolicyName": "ApiFunctionRolePolicy6"}
    document = aws.client("iam").get_role_policy(**attachment)["PolicyDocument"]
    aws.client("iam").delete_role_policy(**attachment)
    without = listing()
    aws.client("iam").put_role_policy(**attachment, PolicyDocument=json.dumps(document))
    assert (without, listing()) == (500, 200)


def test_a_firms_role_reaches_its_own_folders_and_fesc_none(aws):
    def statuses(firm):
        s3 = s3_of_a_firm(aws, f"reader-{firm}", firm)
        keys = ("cs2/ABC/good.xml.verdict.json", drop_copy)
        return [status_of(s3.get_object, Bucket=outbox, Key=key) for key in keys]

    outbox = aws.outputs["OutboxBucket"]
    drop_copy = aws.client("s3").list_objects_v2(Bucket=outbox, Prefix="drop-copies/FESC/")["Contents"][0][
        "Key"
    ]
    assert [statuses(firm) for firm in ("ABC", "XYZ", "FESC")] == [[200, 403], [403, 403], [403, 403]]


def test_an_sftp_session_reaches_only_its_firms_folders(aws):
    event = {"username": LOGIN[0], "password": PASSWORD, "protocol": "SFTP"}
    reply = aws.client("lambda").invoke(
        FunctionName=aws.resource("SftpLoginFunction"), Payload=json.dumps(event)
    )
    role = aws.client("iam").get_role_policy(RoleName=aws.resource("SftpRole"), PolicyName="folders")
    s3 = aws.s3_as_a_role(
        "sftp", json.dumps(role["PolicyDocument"]), session=json.load(reply["Payload"])["Policy"]
    )
    inbox, outbox = aws.outputs["InboxBucket"], aws.outputs["OutboxBucket"]
    # The stack ignores a key that ends in a slash.
    keys = ("ebs/ABC/folder/", "ebs/XYZ/folder/", "ebs/XYZ/ebs/ABC/", f"ebs/XYZ/{inbox}/ebs/ABC/")
    assert [status_of(s3.put_object, Bucket=inbox, Key=key) for key in keys] == [200, 403, 403, 403]
    prefixes = ("cs2/ABC/", "cs2/")
    assert [status_of(s3.list_objects_v2, Bucket=outbox, Prefix=each) for each in prefixes] == [200, 403]
    calls, verdict = (s3.get_object, s3.put_object, s3.delete_object), "cs2/ABC/good.xml.verdict.json"
    assert [status_of(call, Bucket=outbox, Key=verdict) for call in calls] == [200, 403, 403]


def test_the_inbox_refuses_the_key_that_aws_manages(aws):
    s3 = s3_of_a_firm(aws, "writer", "ABC")
    place = {"Bucket": aws.outputs["InboxBucket"], "Key": "ebs/ABC/folder/"}
    asked = ({}, {"ServerSideEncryption": "aws:kms"}, {"ServerSideEncryption": "AES256"})
    assert [status_of(s3.put_object, **place, **encryption) for encryption in asked] == [200, 403, 403]


def test_an_update_keeps_the_data_and_takes_effect(aws):
    before, outputs = aws.stored_data(), aws.outputs
    changed = (
        "EnforceHours=false",
        "MakesWaitSeconds=0",
        "OriginalRetentionDays=2557",
        "MakesMaxQuantity=6000000",
    )
    aws.deploy("--parameter-overrides", *changed)
    assert (aws.stored_data(), aws.outputs) == (before, outputs)
    makes = aws.client("lambda").get_function_configuration(FunctionName=outputs["MakesFunctionName"])
    assert makes["Environment"]["Variables"]["TRADEDOCK_MAKES_MAX_QUANTITY"] == "6000000"

    # The updated function still has the orders, so it recognises the messages that it has applied.
    verdict = json.loads(
        tradedock(aws, "submit", "samples/makes/good.fix", "--firm", "ABC", "--wait", "--json")
    )
    assert (verdict["summary"]["applied"], verdict["summary"]["repeated"]) == (0, 4)
    assert tradedock(aws, "replay", "--dry-run") == "Every upload has an outcome.\n"


def test_a_failed_first_deployment_leaves_nothing_to_block_the_second(aws):
    def stored_in():
        buckets = [bucket["Name"] for bucket in aws.client("s3").list_buckets()["Buckets"]]
        return sorted(buckets), aws.client("dynamodb").list_tables()["TableNames"]

    cloudformation, before = aws.client("cloudformation"), stored_in()
    template = parse(cloudformation.get_template(StackName=STACK, TemplateStage="Original")["TemplateBody"])
    template["Resources"]["Refused"] = {
        "Type": "AWS::CloudWatch::Alarm",
        "DependsOn": ["InboxPolicy", "OutboxPolicy", "Table"],
        "Properties": {"Metrics": [{"Id": "total", "Expression": "1"}]},
    }
    aws.create_stack("failing", template)
    eventually(lambda: aws.status("failing") == "ROLLBACK_COMPLETE")
    pages = cloudformation.get_paginator("describe_stack_events").paginate(StackName="failing")
    made = pages.search("StackEvents[?ResourceStatus == 'CREATE_COMPLETE'].LogicalResourceId")
    assert {"Inbox", "Outbox", "Table"} <= set(made)
    assert stored_in() == before


def test_deleting_the_stack_keeps_the_data(aws):
    before = aws.stored_data()
    aws.client("cloudformation").delete_stack(StackName=STACK)
    eventually(lambda: not aws.client("lambda").list_functions()["Functions"])
    eventually(lambda: aws.status(STACK) == "DELETE_COMPLETE")
    assert aws.stored_data() == before
