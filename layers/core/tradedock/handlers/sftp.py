"""Transfer Family's identity provider: checks a password, and confines the session to the firm's folders."""

import json
import os
from typing import Any, NamedTuple

from aws_lambda_powertools.utilities.data_classes import (
    TransferFamilyAuthorizer,
    TransferFamilyAuthorizerResponse,
)
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.formats.registry import FORMATS
from tradedock.handlers import runtime
from tradedock.handlers.runtime import Event
from tradedock.intake.telemetry import logger
from tradedock.store import logins
from tradedock.store.stack import Stack

_OUTPUTS = ("submissions", "drop-copies", "makes-logs")
_READING = ("s3:GetObject", "s3:GetObjectVersion")


class Folder(NamedTuple):
    """The user sees `path`, which is mapped to `prefix` in `bucket`."""

    path: str
    bucket: str
    prefix: str


@runtime.entry_point
def handle_login(event: Event, _: LambdaContext) -> dict[str, Any]:
    """An empty reply refuses the login. A login by public key has no password, and so is refused."""
    stack = runtime.stack()
    attempt = TransferFamilyAuthorizer(event)
    login = None
    if event.get("protocol") == "SFTP" and attempt.password:
        login = logins.authenticate(stack, attempt.username, attempt.password)
    logger.info("sftp login", allowed=login is not None, firm=login.firm if login else None)
    if login is None:
        return {}
    role = os.environ["TRADEDOCK_SFTP_ROLE"]
    folders = _folders(stack, login.firm)
    return TransferFamilyAuthorizerResponse().build_authentication_response_s3(
        role_arn=role,
        policy=_session_policy(stack, login.firm, partition=role.split(":")[1]),
        home_directory_type="LOGICAL",
        home_directory_details=[
            {"Entry": path, "Target": f"/{bucket}/{prefix}"} for path, bucket, prefix in folders
        ],
    )


def _firm_prefix(top: str, firm: str | None) -> str:
    """The firm's folder under `top`. An operator has no firm, and gets `top` itself."""
    return f"{top}/{firm}" if firm else top


def _folders(stack: Stack, firm: str | None) -> list[Folder]:
    buckets = {"in": stack.inbox_name, "out": stack.outbox_name}
    folders = []
    for format in FORMATS:
        for direction, bucket in buckets.items():
            folders.append(Folder(f"/data/{format}/{direction}_{format}", bucket, _firm_prefix(format, firm)))
    for top in _OUTPUTS:
        folders.append(Folder(f"/data/{top}", stack.outbox_name, _firm_prefix(top, firm)))
    return folders


def _session_policy(stack: Stack, firm: str | None, partition: str) -> str:
    """Confines the session to the firm's folders, even if a path should escape its mapping.

    STS accepts a policy of at most 2,048 characters. Nothing may be deleted, and so nothing can be renamed
    either: an original stays as it arrived.
    """
    inbox, outbox = (f"arn:{partition}:s3:::{name}" for name in (stack.inbox_name, stack.outbox_name))
    readable = [_firm_prefix(top, firm) for top in (*FORMATS, *_OUTPUTS)]
    # A folder may be listed with or without a slash, as in Transfer Family's example policy.
    prefixes = [folder + rest for folder in readable for rest in ("", "/*")]
    statements: list[dict[str, object]] = [
        {
            "Action": "s3:ListBucket",
            "Resource": [inbox, outbox],
            "Condition": {"StringLike": {"s3:prefix": prefixes}},
        },
        {
            "Action": ["s3:PutObject", "s3:AbortMultipartUpload", *_READING],
            "Resource": [f"{inbox}/{_firm_prefix(format, firm)}/*" for format in FORMATS],
        },
        {"Action": _READING, "Resource": [f"{outbox}/{folder}/*" for folder in readable]},
        # The role limits this to the stack's key, and a session may do only what both policies allow.
        {"Action": ["kms:Decrypt", "kms:GenerateDataKey"], "Resource": "*"},
    ]
    policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", **rest} for rest in statements]}
    return json.dumps(policy, separators=(",", ":"))
