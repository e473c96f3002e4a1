"""What every Lambda handler shares: the stack, the invocation's deadline, and safe logging of failures."""

import os
import time
import traceback
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeAlias, TypeVar

from aws_lambda_powertools.utilities.typing import LambdaContext
from botocore.exceptions import ClientError

from tradedock.intake.telemetry import logger
from tradedock.store.errors import error_code
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack

Event: TypeAlias = dict[str, Any]
_Reply = TypeVar("_Reply")


class HandlerError(Exception):
    """Its message is safe to log. It is raised in place of any exception that might quote a user's file."""


@cache
def stack() -> Stack:
    """It is cached, so that later invocations reuse its connections."""
    # Without a file of variables, SAM gives each resource its logical ID for a name, and no endpoint.
    if "AWS_SAM_LOCAL" in os.environ and os.environ.get("TRADEDOCK_TABLE") == "Table":
        raise HandlerError("sam local has no stack to use: leave out --config-env and --env-vars")
    return Stack.from_environment(os.environ)


def invocation(context: LambdaContext) -> Invocation:
    return Invocation(context.aws_request_id, time.time() + context.get_remaining_time_in_millis() / 1000)


def log_failure(error: BaseException) -> str:
    """Logs an exception's type and traceback, but never its message. Returns the type."""
    kind = type(error).__name__
    if isinstance(error, ClientError):
        kind = f"{error.operation_name} {error_code(error)}"
    frames = traceback.extract_tb(error.__traceback__)
    logger.error("fault", kind=kind, where=[f"{frame.filename}:{frame.lineno}" for frame in frames])
    return kind


def entry_point(handle: Callable[[Event, LambdaContext], _Reply]) -> Callable[[Event, LambdaContext], _Reply]:
    """Adds the Lambda context to a handler's logs, and keeps the messages of exceptions out of them."""

    @wraps(handle)
    def guarded(event: Event, context: LambdaContext) -> _Reply:
        try:
            return handle(event, context)
        except HandlerError:
            raise
        except Exception as error:
            raise HandlerError(log_failure(error)) from None

    logged: Callable[[Event, LambdaContext], _Reply] = logger.inject_lambda_context(
        guarded, log_event=False, clear_state=True
    )
    return logged
