"""One instance of a function: `python -m tradedock.local.worker HANDLER`, run in the function's folder.

It reads invocations from standard input and answers on standard output, a line of JSON each.
"""

import json
import os
import queue
import sys
import threading
import time
import traceback
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass
class _LambdaContext:
    aws_request_id: str
    invoked_function_arn: str
    function_name: str
    memory_limit_in_mb: int
    deadline: float
    function_version: str = "$LATEST"

    def get_remaining_time_in_millis(self) -> int:
        return max(0, int((self.deadline - time.time()) * 1000))


def _listen(invocations: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        invocations.put(line)
    # The input ends when the stack does, however that came about, so stop even in mid-invocation.
    os._exit(0)


def _answer(handler: str, invocation: dict[str, Any]) -> str:
    module, _, name = handler.rpartition(".")
    try:
        handle = getattr(import_module(module), name)
        return json.dumps({"result": handle(invocation["event"], _LambdaContext(**invocation["context"]))})
    except Exception as error:
        traceback.print_exc()
        return json.dumps({"error": {"errorType": type(error).__name__, "errorMessage": str(error)}})


def main(handler: str) -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What the handler prints is its log.
    invocations: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(invocations,), daemon=True).start()
    while True:
        answer = _answer(handler, json.loads(invocations.get()))
        sys.stdout.flush()
        print(answer, file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
