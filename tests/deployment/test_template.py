"""What the template promises, beyond what `make validate` and `make checkov` prove."""

import json
import re
import tomllib

import pytest

from tests.support.policies import FUNCTIONS, TEMPLATE, allows, listed, permits, statements
from tradedock.formats.registry import FORMATS
from tradedock.local.template import REGION, STACK_NAME, Template
from tradedock.local.triggers import NewObject, events_for
from tradedock.model.firms import ORDER_CAPTURE
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError
from tradedock.store import tasks

RESOURCES = TEMPLATE.document["Resources"]
INBOX, OUTBOX, TABLE = map(TEMPLATE.arn, ("Inbox", "Outbox", "Table"))
UPLOAD_FUNCTIONS = [*FORMATS, "stray"]


def function(name):
    return TEMPLATE.properties(FUNCTIONS[name])


def test_every_handler_is_a_function_with_an_event_to_try_it():
    folders = {path.parent.name for path in TEMPLATE.root.glob("functions/*/app.py")}
    events = {path.stem for path in TEMPLATE.root.glob("events/*.json")} - {"env"}
    assert folders == events == FUNCTIONS.keys()


IN_A_STACK = Settings(max_makes_bytes=256 << 20)


def test_the_parameters_defaults_are_the_librarys_but_for_what_a_function_can_hold():
    assert Settings.from_environment(function("cs2")["Environment"]["Variables"]) == IN_A_STACK


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        *((f"Cs2{edge}", "09:15") for edge in ("Opens", "Closes", "EarlyOpens", "EarlyCloses")),
        *((f"Max{what}Bytes", "7") for what in ("Ebs", "Ehr", "Cs2", "Makes", "Record")),
        ("EnforceHours", "false"),
        ("MaxXmlDepth", "7"),
        ("MakesMaxQuantity", "7"),
        ("MakesReservedBranches", "AB,CD"),
        ("ReconcileToleranceSeconds", "7"),
    ],
)
def test_a_parameter_changes_the_setting_of_its_name(parameter, value):
    variables = Template({parameter: value}).properties("Cs2Function")["Environment"]["Variables"]
    setting = re.sub(r"(?<=.)([A-Z])", r"_\1", parameter).upper()
    given = {"TRADEDOCK_MAX_MAKES_BYTES": str(IN_A_STACK.max_makes_bytes), f"TRADEDOCK_{setting}": value}
    assert Settings.from_environment(variables) == Settings.from_environment(given) != IN_A_STACK


@pytest.mark.parametrize(
    "parameters",
    [
        {"Absent": "1"},
        {"Cs2Opens": "4pm"},
        {"MaxXmlDepth": "0"},
        {"EnableSftp": "yes"},
        {"MakesWaitSeconds": "901"},
    ],
)
def test_a_parameter_that_cloudformation_would_refuse_is_named(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        Template(parameters)


@pytest.mark.parametrize(
    ("key", "handler"),
    [
        *((f"{format}/ABC/file", format) for format in FORMATS),
        ("ebs/file", "ebs"),
        *((key, "stray") for key in ("file", "cs2", "cs2x/file", "CS2/ABC/file", "unknown/ABC/ebs/file")),
    ],
)
def test_exactly_one_function_handles_each_key(key, handler):
    def handlers(bucket):
        created = NewObject(TEMPLATE.name(bucket), key, "1", 1, "tag", "Post")
        return [name for name in FUNCTIONS for _ in events_for(created, function(name))]

    assert (handlers("Inbox"), handlers("Outbox")) == ([handler], [])


@pytest.mark.parametrize("name", UPLOAD_FUNCTIONS)
def test_an_event_that_keeps_failing_has_somewhere_to_go(name):
    assert function(name)["DeadLetterQueue"]["TargetArn"] == TEMPLATE.arn("DeadLetterQueue")
    on_failure = function(name)["EventInvokeConfig"]["DestinationConfig"]["OnFailure"]
    assert on_failure["Destination"] == TEMPLATE.arn("RecordFailureFunction")


def test_the_makes_queue_runs_one_file_of_a_firm_at_a_time_and_leaves_room_for_other_formats():
    queue, source = TEMPLATE.properties("MakesQueue"), TEMPLATE.properties("MakesTurns")
    assert (queue["FifoQueue"], source["BatchSize"]) == (True, 1)
    assert source["ScalingConfig"]["MaximumConcurrency"] < 10 / 2
    for action in ("ReceiveMessage", "DeleteMessage", "GetQueueAttributes"):  # Lambda's poller needs these.
        assert allows("makes", f"sqs:{action}", source["EventSourceArn"])
    assert queue["VisibilityTimeout"] > function("makes")["Timeout"]
    assert [name for name, format in FORMATS.items() if format.keeps_upload_order] == ["makes"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_function_has_a_wildcard_a_scan_or_a_way_to_delete_any_object_but_its_rows(name):
    assert "Role" not in function(name)
    for statement in statements(name):
        for action in listed(statement["Action"]):
            assert not re.search(r"\*|Scan|s3:DeleteObjectVersion", action)
        if "s3:DeleteObject" in statement["Action"]:
            rows = (f"{OUTBOX}/tables/", f"{OUTBOX}/personal/")
            assert all(resource.startswith(rows) for resource in listed(statement["Resource"]))
        assert all(resource.startswith("arn:aws:") for resource in listed(statement["Resource"]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_may_use_the_log_groups_key(name):
    through_logs = {"kms:ViaService": [f"logs.{REGION}.amazonaws.com"]}
    assert permits(statements(name), "kms:Encrypt", TEMPLATE.properties("Logs")["KmsKeyId"], through_logs)


def test_a_formats_function_keeps_to_its_own_folders_and_items():
    for name in FORMATS:
        readable = [each for each in FORMATS if allows(name, "s3:GetObjectVersion", f"{INBOX}/{each}/ABC/x")]
        assert readable == [name]
        assert not allows(name, "s3:PutObject", f"{INBOX}/{name}/ABC/x")
        assert allows(name, "s3:PutObject", f"{OUTBOX}/personal/ebs_transactions/x") == (name == "ebs")
        assert allows(name, "dynamodb:PutItem", TABLE, ["ORDER#ABC#1"]) == (name == "makes")
    assert not any(allows(name, "dynamodb:PutItem", TABLE, ["FIRMS"]) for name in FUNCTIONS)


def test_the_firm_policy_confines_a_firm_to_its_own_folders():
    written = json.dumps(TEMPLATE.properties("FirmPolicy")["PolicyDocument"]["Statement"])
    policy = json.loads(written.replace("${aws:PrincipalTag/firm}", "ABC"))

    def rights(firm):
        return [
            permits(policy, "s3:PutObject", f"{INBOX}/ebs/{firm}/file", {}),
            permits(policy, "s3:GetObject", f"{INBOX}/ebs/{firm}/ABC/file", {}),
            permits(policy, "s3:GetObject", f"{OUTBOX}/ebs/{firm}/file.verdict.json", {}),
            permits(policy, "s3:GetObject", f"{OUTBOX}/submissions/{firm}/1/findings.csv", {}),
            permits(policy, "s3:GetObject", f"{OUTBOX}/tables/ehr_trades/firm={firm}/date=1/1.parquet", {}),
            permits(policy, "s3:ListBucket", OUTBOX, {"s3:prefix": [f"drop-copies/{firm}/"]}),
        ]

    assert all(rights("ABC"))
    assert not any(rights("XYZ") + rights("ABCD"))
    assert not permits(policy, "s3:PutObject", f"{INBOX}/ebs/no-firm-folder", {})
    assert not permits(policy, "s3:PutObject", f"{OUTBOX}/ebs/ABC/file.verdict.json", {})
    assert not permits(policy, "s3:GetObject", f"{OUTBOX}/personal/ebs_transactions/firm=ABC/1", {})
    assert not permits(policy, "s3:ListBucket", INBOX, {"s3:prefix": [""]})


@pytest.mark.parametrize("firm", ["ABC", ORDER_CAPTURE])
def test_the_firm_policy_gives_nobody_the_order_captures_drop_copies(firm):
    written = json.dumps(TEMPLATE.properties("FirmPolicy")["PolicyDocument"]["Statement"])
    policy = json.loads(written.replace("${aws:PrincipalTag/firm}", firm))
    context = {"aws:PrincipalTag/firm": [firm], "s3:prefix": [f"drop-copies/{firm}/"]}
    for action, resource in (("GetObject", f"{OUTBOX}/drop-copies/{firm}/XYZ/a"), ("ListBucket", OUTBOX)):
        assert permits(policy, f"s3:{action}", resource, context) == (firm == "ABC")


@pytest.mark.parametrize("bucket", TEMPLATE.of_type("AWS::S3::Bucket"))
def test_a_bucket_is_private_encrypted_and_tls_only(bucket):
    properties = TEMPLATE.properties(bucket)
    assert list(properties["PublicAccessBlockConfiguration"].values()) == [True] * 4
    (encryption,) = properties["BucketEncryption"]["ServerSideEncryptionConfiguration"]
    assert encryption["ServerSideEncryptionByDefault"]["KMSMasterKeyID"] == TEMPLATE.arn("Key")
    rules = properties["LifecycleConfiguration"]["Rules"]
    assert any("AbortIncompleteMultipartUpload" in rule for rule in rules)
    assert {
        "Sid": "TlsOnly",
        "Effect": "Deny",
        "Principal": "*",
        "Action": "s3:*",
        "Resource": [TEMPLATE.arn(bucket), f"{TEMPLATE.arn(bucket)}/*"],
        "Condition": {"Bool": {"aws:SecureTransport": "false"}},
    } in TEMPLATE.properties(f"{bucket}Policy")["PolicyDocument"]["Statement"]


@pytest.mark.parametrize("bucket", TEMPLATE.of_type("AWS::S3::Bucket"))
@pytest.mark.parametrize(
    ("asked", "allowed"),
    [
        ({}, True),
        ({"": "aws:kms", "-aws-kms-key-id": TEMPLATE.arn("Key")}, True),
        ({"": "aws:kms"}, False),  # S3 would use the key aws/s3.
        ({"": "aws:kms:dsse"}, False),
        ({"": "aws:kms", "-aws-kms-key-id": TEMPLATE.arn("Key") + "-other"}, False),
        ({"": "AES256"}, False),
        ({"-customer-algorithm": "AES256"}, False),
    ],
)
def test_a_bucket_takes_an_object_only_under_the_stacks_key(bucket, asked, allowed):
    policy = TEMPLATE.properties(f"{bucket}Policy")["PolicyDocument"]["Statement"]
    anyone = {"Effect": "Allow", "Action": "*", "Resource": "*"}
    context = {f"s3:x-amz-server-side-encryption{suffix}": [value] for suffix, value in asked.items()}
    assert permits([anyone, *policy], "s3:PutObject", f"{TEMPLATE.arn(bucket)}/a", context) == allowed


@pytest.mark.parametrize("bucket", ["Inbox", "Outbox"])
def test_a_bucket_of_records_keeps_every_version(bucket):
    properties = TEMPLATE.properties(bucket)
    assert properties["VersioningConfiguration"] == {"Status": "Enabled"}
    assert not any("ExpirationInDays" in rule for rule in properties["LifecycleConfiguration"]["Rules"])


def test_all_of_the_workspace_expires_with_the_tasks_and_leaves_no_version():
    properties = TEMPLATE.properties("Workspace")
    (rule,) = properties["LifecycleConfiguration"]["Rules"]
    assert (rule["Status"], rule["ExpirationInDays"], "Prefix" in rule) == ("Enabled", tasks.KEPT_DAYS, False)
    assert "VersioningConfiguration" not in properties


@pytest.mark.parametrize(
    ("key", "handlers"),
    [("ABC/tasks/1/request.json", ["task"]), ("ABC/tasks/1/result.json", []), ("ABC/uploads/1", [])],
)
def test_only_a_request_starts_a_task(key, handlers):
    created = NewObject(TEMPLATE.name("Workspace"), key, "null", 1, "tag", "Put")
    assert [name for name in FUNCTIONS for _ in events_for(created, function(name))] == handlers


def test_a_task_can_file_nothing_and_only_it_and_the_console_reach_the_workspace():
    for bucket in (INBOX, OUTBOX):
        assert not any(
            allows("task", "s3:PutObject", f"{bucket}/{folder}/ABC/x") for folder in ("ebs", "submissions")
        )
    for partition in ("SUBMISSION#1", "ORDER#ABC#1", "RECONCILIATION#ABC", "EXECUTIONS#ABC", "MAPPINGS#ABC"):
        assert not allows("task", "dynamodb:PutItem", TABLE, [partition])
    upload = f"{TEMPLATE.arn('Workspace')}/ABC/uploads/1"
    assert {name for name in FUNCTIONS if allows(name, "s3:GetObject", upload)} == {"console", "task"}


def test_records_and_their_key_outlive_the_stack():
    for kept in ("Inbox", "InboxPolicy", "Outbox", "OutboxPolicy", "Table", "Key", "UserPool"):
        policies = [RESOURCES[kept][when] for when in ("DeletionPolicy", "UpdateReplacePolicy")]
        assert policies == ["RetainExceptOnCreate", "Retain"]
    # Whatever a failed first deployment left behind would block the second.
    assert "Retain" not in [resource.get("DeletionPolicy") for resource in RESOURCES.values()]
    assert TEMPLATE.properties("Table")["PointInTimeRecoverySpecification"]["PointInTimeRecoveryEnabled"]


def test_retention_expires_originals_and_personal_columns_but_no_state():
    template = Template({"OriginalRetentionDays": "2557"})
    expiring = {
        (bucket, rule.get("Prefix"), rule["ExpirationInDays"])
        for bucket in ("Inbox", "Outbox")
        for rule in template.properties(bucket)["LifecycleConfiguration"]["Rules"]
        if "ExpirationInDays" in rule
    }
    assert expiring == {("Inbox", None, "2557"), ("Outbox", "personal/", "2557")}


def test_what_bills_by_the_hour_or_calls_out_is_off_until_asked_for():
    def switched(template):
        schedule = template.properties("FetchEhrFunction")["Events"]["QuarterHour"]["Properties"]
        return template.of_type("AWS::Transfer::Server"), schedule["State"]

    assert switched(Template()) == ([], "DISABLED")
    assert switched(TEMPLATE) == (["SftpServer"], "ENABLED")


def test_reports_are_fetched_from_a_vpc_only_if_its_subnets_are_given():
    template = Template({"EhrFtpSubnetIds": "subnet-0a,subnet-0b", "EhrFtpSecurityGroupIds": "sg-0c"})
    in_a_vpc = {name: template.properties(each).get("VpcConfig") for name, each in FUNCTIONS.items()}
    assert in_a_vpc.pop("fetch_ehr") == {
        "SubnetIds": ["subnet-0a", "subnet-0b"],
        "SecurityGroupIds": ["sg-0c"],
    }
    assert not any(in_a_vpc.values())
    assert "VpcConfig" not in function("fetch_ehr")


def test_every_name_that_the_template_chooses_holds_the_stacks():
    chosen = ("Name", "AlarmName", "BucketName", "DashboardName", "LayerName", "LogGroupName", "QueueName")
    chosen += ("ManagedPolicyName", "RoleName", "TableName", "TopicName", "DatabaseInput")
    for logical_id, resource in RESOURCES.items():
        chosen_here = [*chosen, "FunctionName"] if logical_id in FUNCTIONS.values() else chosen
        for key in resource["Properties"].keys() & chosen_here:
            assert "AWS::StackName" in json.dumps(resource["Properties"][key]), logical_id


def test_a_schedule_is_named_for_its_stack_since_sam_would_not():
    sources = [source for name in FUNCTIONS for source in function(name).get("Events", {}).values()]
    names = [source["Properties"].get("Name") for source in sources if source["Type"] == "ScheduleV2"]
    assert names == [f"{STACK_NAME}-fetch-ehr"]


def test_the_longest_stack_name_that_the_manual_allows_fits_a_buckets_name():
    for bucket in ("Inbox", "Outbox"):
        assert (
            len(TEMPLATE.name(bucket).replace(STACK_NAME, "x" * 28).replace(REGION, "ap-southeast-2")) <= 63
        )


def test_every_alarm_is_heard_and_the_dashboard_is_json():
    for alarm in TEMPLATE.of_type("AWS::CloudWatch::Alarm"):
        properties = TEMPLATE.properties(alarm)
        assert properties["AlarmActions"] == [TEMPLATE.name("AlarmTopic")]
        assert sum("MetricStat" in metric for metric in properties.get("Metrics", ())) <= 10
    widgets = json.loads(TEMPLATE.properties("Dashboard")["DashboardBody"])["widgets"]
    assert set(widgets[0]["properties"]["alarms"]) == set(
        map(TEMPLATE.arn, Template().of_type("AWS::CloudWatch::Alarm"))
    )


def test_an_alarm_hears_of_every_functions_errors():
    alarms = map(TEMPLATE.properties, TEMPLATE.of_type("AWS::CloudWatch::Alarm"))
    watched = [
        query.get("MetricStat", {}).get("Metric") for each in alarms for query in each.get("Metrics", ())
    ]
    heard = {each["Dimensions"][0]["Value"] for each in watched if each and each["MetricName"] == "Errors"}
    assert heard == set(map(TEMPLATE.name, FUNCTIONS.values()))


def test_dev_and_prod_are_two_stacks_with_parameters_that_exist():
    config = tomllib.loads((TEMPLATE.root / "samconfig.toml").read_text())
    dev, prod = (config[name]["deploy"]["parameters"] for name in ("dev", "prod"))
    assert dev["stack_name"] != prod["stack_name"]
    templates = [
        Template(dict(pair.split("=") for pair in each["parameter_overrides"])) for each in (dev, prod)
    ]
    assert [template.parameters["EnforceHours"] for template in templates] == ["false", "true"]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("deploying", [*TEMPLATE.parameters, *TEMPLATE.document["Outputs"]]),
        ("operating", TEMPLATE.of_type("AWS::CloudWatch::Alarm")),
    ],
)
def test_the_manual_has_every_parameter_output_and_alarm(page, names):
    text = (TEMPLATE.root / "docs" / "running" / f"{page}.md").read_text()
    assert [name for name in names if f"`{name}`" not in text] == []
