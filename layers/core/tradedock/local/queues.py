"""Passes a queue's messages to the function that the template subscribes, as Lambda's poller does."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from tradedock.local.functions import Function, FunctionError
from tradedock.local.services import Services
from tradedock.local.template import REGION

_POLL_SECONDS = 0.05
_RETRY_SECONDS = 1  # On AWS it is what the function asks for, or else the queue's visibility timeout.


@contextmanager
def polling(services: Services, function: Function, source: dict[str, Any]) -> Iterator[None]:
    """`source` has the properties of the event source mapping. Each batch is one message."""
    stopped = threading.Event()
    pollers = source["ScalingConfig"]["MaximumConcurrency"]
    with ThreadPoolExecutor(pollers) as pool:
        for _ in range(pollers):
            pool.submit(_poll, services, function, source["EventSourceArn"], stopped)
        try:
            yield
        finally:
            stopped.set()
            function.stop()  # A poller may be waiting for it.


def _poll(services: Services, function: Function, arn: str, stopped: threading.Event) -> None:
    name = arn.rpartition(":")[2]
    while not stopped.is_set():
        with services.queues() as sqs:
            messages = sqs.receive_message(name, 1, 0, sqs.get_queue(name).visibility_timeout)
        if not messages:
            stopped.wait(_POLL_SECONDS)
            continue
        (message,) = messages
        try:
            is_done = not function.invoke(event_for(message, arn))["batchItemFailures"]
        except FunctionError:
            is_done = False
        with services.queues() as sqs:
            if is_done:
                sqs.delete_message(name, message.receipt_handle)
            else:
                sqs.change_message_visibility(name, message.receipt_handle, _RETRY_SECONDS)


def event_for(message: Any, arn: str) -> dict[str, Any]:
    """The event that Lambda makes of one of moto's messages."""
    record = {
        "messageId": message.id,
        "receiptHandle": message.receipt_handle,
        "body": message.body,
        "attributes": {
            "ApproximateReceiveCount": str(message.approximate_receive_count),
            "MessageGroupId": message.group_id,
        },
        "eventSource": "aws:sqs",
        "eventSourceARN": arn,
        "awsRegion": REGION,
    }
    return {"Records": [record]}
