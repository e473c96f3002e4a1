"""Finds a stack by name through its CloudFormation outputs, and invokes its functions."""

import json
import os
import socket
from dataclasses import dataclass
from urllib.parse import quote_plus, urlsplit

import boto3
import botocore.session
from botocore.config import Config
from botocore.exceptions import ClientError

from tradedock.model.verdict import InputError
from tradedock.store.arrivals import Arrival
from tradedock.store.errors import error_code
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack
from tradedock.store.submissions import timestamp

LOCAL_STACK = "tradedock-local"
_OUTPUTS = ("Url", "InboxBucket", "OutboxBucket", "TableName", "UserPoolId", "UserPoolClientId")


@dataclass(frozen=True)
class Deployment:
    stack: Stack
    outputs: dict[str, str]

    def redeliver(self, upload: Upload, arrival: Arrival) -> None:
        """Sends the upload's event to its function again. The call is asynchronous, so Lambda retries it."""
        s3_object = {"key": quote_plus(upload.key, safe="/"), "versionId": upload.version_id}
        record = {
            "eventSource": "aws:s3",
            "eventName": "ObjectCreated:Put",
            "eventTime": timestamp(arrival.at, "milliseconds"),
            "eventTimeBasis": arrival.basis,
            "s3": {"bucket": {"name": upload.bucket}, "object": s3_object},
        }
        self.stack.client("lambda").invoke(
            FunctionName=self.outputs[f"{(upload.format or 'stray').capitalize()}FunctionName"],
            InvocationType="Event",
            Payload=json.dumps({"Records": [record]}),
        )


def deployed(name: str, *, region: str | None = None, profile: str | None = None) -> Deployment:
    """A stack in AWS, reached with the caller's own credentials."""
    return _find(name, boto3.Session(region_name=region, profile_name=profile), None)


def local(endpoint: str) -> Deployment:
    """The stack of `tradedock serve`. The caller's AWS credentials and profile are not read."""
    overrides = {"profile": None, "config_file": os.devnull, "credentials_file": os.devnull}
    core = botocore.session.Session({name: (None, None, value, None) for name, value in overrides.items()})
    core.set_credentials("local", "local")
    core.set_default_client_config(Config(proxies={}))
    # Fail at once if nothing is listening. boto3 would keep retrying for many seconds.
    socket.create_connection((urlsplit(endpoint).hostname, urlsplit(endpoint).port or 80), 5).close()
    return _find(LOCAL_STACK, boto3.Session(botocore_session=core, region_name="us-east-1"), endpoint)


def _find(name: str, session: boto3.Session, endpoint: str | None) -> Deployment:
    clients_only = Stack("", "", "", session=session, endpoint=endpoint)
    try:
        described = clients_only.client("cloudformation").describe_stacks(StackName=name)["Stacks"][0]
    except ClientError as error:
        if error_code(error) == "ValidationError":
            raise InputError(f"there is no stack named {name} in {session.region_name}") from None
        raise
    outputs = {output["OutputKey"]: output["OutputValue"] for output in described.get("Outputs", ())}
    if missing := [key for key in _OUTPUTS if key not in outputs]:
        raise InputError(f"{name} is not a finished tradedock stack: it has no output {missing[0]}")
    stack = Stack(
        outputs["InboxBucket"],
        outputs["OutboxBucket"],
        outputs["TableName"],
        user_pool=outputs["UserPoolId"],
        user_pool_client=outputs["UserPoolClientId"],
        session=session,
        endpoint=endpoint,
    )
    return Deployment(stack, outputs)
