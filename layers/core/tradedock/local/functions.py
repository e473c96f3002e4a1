"""Runs the template's functions as Lambda does: in processes made on demand, one invocation at a time."""

import json
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from typing import IO, Any

from tradedock.local.template import Template

MAX_PAYLOAD_BYTES = 6 << 20
"""The most that Lambda takes or returns when the caller waits."""

_WORKERS = 4
_RETRY_SECONDS = (0.5, 1.0)  # Lambda waits one minute, then two.


class FunctionError(Exception):
    """An invocation raised, crashed or ran out of time. `payload` is as Lambda would report it."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(f"{kind}: {message}")
        self.payload = {"errorType": kind, "errorMessage": message}


def event_time(precision: str = "milliseconds") -> str:
    return datetime.now(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


class Function:
    """`send(arn, message)` delivers to the function's dead-letter queue or failure destination."""

    def __init__(
        self,
        template: Template,
        logical_id: str,
        environment: Mapping[str, str],
        log: IO[bytes],
        send: Callable[[str, Any], None],
    ) -> None:
        self.name, self.arn = template.name(logical_id), template.arn(logical_id)
        self.properties = template.properties(logical_id)
        self.environment = {**self.properties["Environment"]["Variables"], **environment}
        self._folder = template.root / self.properties["CodeUri"]
        self._log, self._send = log, send
        self._places = threading.Semaphore(_WORKERS)
        self._queue = ThreadPoolExecutor(_WORKERS)
        self._lock = threading.Lock()
        self._workers: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()

    def invoke(self, event: Any, request_id: str | None = None) -> Any:
        """Waits for a worker, then for its answer."""
        with self._places:
            try:
                worker = self._take_worker()
            except OSError as error:
                raise FunctionError("Runtime.InvalidEntrypoint", str(error)) from None
            answer = self._ask(worker, event, request_id or str(uuid.uuid4()))
            with self._lock:
                self._idle.append(worker)
        if raised := answer.get("error"):
            raise FunctionError(raised["errorType"], raised["errorMessage"])
        return answer["result"]

    def enqueue(self, event: Any) -> None:
        """Invokes without waiting. Events start in the order in which they came."""
        with self._lock:
            if not self._stopping.is_set():
                self._queue.submit(self._deliver, event)

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            workers = list(self._workers)
        for worker in workers:
            worker.kill()
        self._queue.shutdown(cancel_futures=True)
        for worker in workers:
            worker.wait()

    def _deliver(self, event: Any) -> None:
        config = self.properties.get("EventInvokeConfig", {})
        pauses = (0, *_RETRY_SECONDS[: config.get("MaximumRetryAttempts")])
        request_id = str(uuid.uuid4())
        for pause in pauses:
            if self._stopping.wait(pause):
                return
            try:
                self.invoke(event, request_id)
                return
            except FunctionError as error:
                failure = error
        if self._stopping.is_set():
            return
        print(f"tradedock: {self.name} failed {len(pauses)} times: {failure}", file=sys.stderr)
        if dead_letters := self.properties.get("DeadLetterQueue"):
            self._send(dead_letters["TargetArn"], event)
        if on_failure := config.get("DestinationConfig", {}).get("OnFailure"):
            record = {
                "version": "1.0",
                "timestamp": event_time(),
                "requestContext": {
                    "requestId": request_id,
                    "functionArn": f"{self.arn}:$LATEST",
                    "condition": "RetriesExhausted",
                    "approximateInvokeCount": len(pauses),
                },
                "requestPayload": event,
                "responseContext": {
                    "statusCode": 200,
                    "executedVersion": "$LATEST",
                    "functionError": "Unhandled",
                },
                "responsePayload": failure.payload,
            }
            self._send(on_failure["Destination"], record)

    def _take_worker(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._stopping.is_set():
                raise FunctionError("Runtime.ExitError", "the stack is stopping")
            while self._idle:
                if (worker := self._idle.pop()).poll() is None:
                    return worker
                self._workers.discard(worker)
            worker = subprocess.Popen(
                [sys.executable, "-m", "tradedock.local.worker", self.properties["Handler"]],
                cwd=self._folder,
                env={**self.environment, "AWS_LAMBDA_FUNCTION_NAME": self.name},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                start_new_session=True,  # Ctrl-C is the stack's to handle.
            )
            self._workers.add(worker)
            return worker

    def _ask(self, worker: subprocess.Popen[bytes], event: Any, request_id: str) -> dict[str, Any]:
        assert worker.stdin is not None
        assert worker.stdout is not None
        timeout = self.properties["Timeout"]
        deadline = time.time() + timeout
        context = {
            "aws_request_id": request_id,
            "invoked_function_arn": self.arn,
            "function_name": self.name,
            "memory_limit_in_mb": self.properties["MemorySize"],
            "deadline": deadline,
        }
        timer = threading.Timer(timeout, worker.kill)
        timer.daemon = True
        timer.start()
        try:
            worker.stdin.write(json.dumps({"event": event, "context": context}).encode() + b"\n")
            worker.stdin.flush()
            answer: dict[str, Any] = json.loads(worker.stdout.readline())
            return answer
        except (OSError, ValueError):
            worker.kill()
            with self._lock, suppress(OSError), worker:
                self._workers.discard(worker)
            if time.time() >= deadline:
                raise FunctionError("Sandbox.Timedout", f"Task timed out after {timeout} seconds") from None
            raise FunctionError("Runtime.ExitError", f"Runtime exited with {worker.returncode}") from None
        finally:
            timer.cancel()
