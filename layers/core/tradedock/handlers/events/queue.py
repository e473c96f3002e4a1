"""Processes the uploads whose turn the queue announces."""

from contextlib import suppress

from aws_lambda_powertools.utilities.data_classes import SQSEvent
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers import runtime
from tradedock.handlers.events.bucket import handle_upload
from tradedock.handlers.runtime import Event
from tradedock.intake import turns
from tradedock.store import waiting

RETRY_SECONDS = 60


def handle_upload_or_turn(event: Event, context: LambdaContext) -> object:
    """The handler of a function that takes both the inbox's events and the queue's messages."""
    is_from_queue = any(record.get("eventSource") == "aws:sqs" for record in event.get("Records", ()))
    return handle_turn(event, context) if is_from_queue else handle_upload(event, context)


@runtime.entry_point
def handle_turn(event: Event, context: LambdaContext) -> dict[str, list[dict[str, str]]]:
    """Takes one message. After a crash, the message comes again only at the queue's visibility timeout."""
    (message,) = SQSEvent(event).records
    stack = runtime.stack()
    # Each delivery has a new request ID. A lease recognises a retry by the message's ID instead.
    invocation = runtime.invocation(context)._replace(request_id=message.message_id)
    try:
        is_finished = turns.take_turn(stack, invocation, waiting.place_in(message.body))
    except Exception:
        with suppress(Exception):
            waiting.call_again(stack, message.receipt_handle, RETRY_SECONDS)
        raise
    if is_finished:
        return {"batchItemFailures": []}
    waiting.call_again(stack, message.receipt_handle, 1)
    return {"batchItemFailures": [{"itemIdentifier": message.message_id}]}
