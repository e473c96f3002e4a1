"""The local stack's Lambda, on a template with one function that does what its event says."""

import json
import os
import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tradedock.local import functions
from tradedock.local.functions import Function, FunctionError
from tradedock.local.isolation import worker_environment
from tradedock.local.template import Template
from tradedock.model.verdict import InputError

TEMPLATE = """
Parameters:
  Greeting: {Type: String, Default: hello}
Globals:
  Function:
    Handler: app.handler
    MemorySize: 128
    Environment: {Variables: {GREETING: !Ref Greeting}}
Resources:
  Obedient:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: .
      Timeout: %(timeout)s
      DeadLetterQueue: {TargetArn: dead-letters}
      EventInvokeConfig: {MaximumRetryAttempts: 2, DestinationConfig: {OnFailure: {Destination: on-failure}}}
"""
HANDLER = """
import json, os, time

def handler(event, context):
    print(json.dumps([event, context.aws_request_id]))
    if event == "raise":
        raise KeyError("asked to")
    if event == "crash":
        os._exit(9)
    if event == "hang":
        time.sleep(600)
    if event == "meet":
        open(f"met-{os.getpid()}", "w").close()
        while sum(name.startswith("met-") for name in os.listdir()) < 2:
            time.sleep(0.01)
    left = context.get_remaining_time_in_millis()
    return {"pid": os.getpid(), "environment": dict(os.environ), "left": left}
"""


@pytest.fixture
def sent():
    return queue.SimpleQueue()


@pytest.fixture
def make(tmp_path, sent, monkeypatch):
    monkeypatch.setattr(functions, "_RETRY_SECONDS", (0, 0))
    with ExitStack() as cleanup:

        def make(workers=1, timeout=60, environment=None):
            monkeypatch.setattr(functions, "_WORKERS", workers)
            (tmp_path / "template.yaml").write_text(TEMPLATE % {"timeout": timeout})
            (tmp_path / "app.py").write_text(HANDLER)
            log = cleanup.enter_context((tmp_path / "log").open("ab"))
            variables = worker_environment({**os.environ, **(environment or {})}, "http://127.0.0.1:1")
            function = Function(Template(root=tmp_path), "Obedient", variables, log, lambda *to: sent.put(to))
            cleanup.callback(function.stop)
            return function

        yield make


def logged(folder):
    return [json.loads(line) for line in (folder / "log").read_text().splitlines() if line.startswith("[")]


def test_a_warm_worker_is_used_again_even_after_its_handler_raised(make):
    function = make(workers=4)
    first = function.invoke({})
    with pytest.raises(FunctionError, match="KeyError"):
        function.invoke("raise")
    assert function.invoke({})["pid"] == first["pid"]
    assert 0 < first["left"] <= 60_000


def test_invocations_at_the_same_time_get_a_process_each(make):
    function = make(workers=2)
    with ThreadPoolExecutor(2) as callers:
        assert len({answer["pid"] for answer in callers.map(function.invoke, ["meet", "meet"])}) == 2


def test_a_worker_has_the_templates_variables_and_of_the_users_only_settings(make):
    users = {
        "AWS_PROFILE": "production",
        "AWS_SECRET_ACCESS_KEY": "the user's",
        "HTTP_PROXY": "http://127.0.0.1:1",
        "TRADEDOCK_ENFORCE_HOURS": "true",
        "TRADEDOCK_INBOX": "another",
        "TRADEDOCK_MAX_XML_DEPTH": "5",
    }
    environment = make(environment=users).invoke({})["environment"]
    assert environment["GREETING"] == "hello"
    assert dict(users.items() & environment.items()) == {"TRADEDOCK_MAX_XML_DEPTH": "5"}


def test_a_faulty_setting_is_named_before_any_function_runs(make):
    with pytest.raises(InputError, match="TRADEDOCK_MAX_XML_DEPTH"):
        make(environment={"TRADEDOCK_MAX_XML_DEPTH": "deep"})


def test_a_crash_is_an_error_and_the_next_invocation_gets_a_new_worker(make):
    function = make()
    before = function.invoke({})["pid"]
    with pytest.raises(FunctionError, match="exited with 9"):
        function.invoke("crash")
    assert function.invoke({})["pid"] != before


def test_a_worker_is_stopped_at_its_timeout(make):
    with pytest.raises(FunctionError, match="Timedout"):
        make(timeout=0.3).invoke("hang")


def test_one_worker_takes_events_in_order_and_tries_each_three_times_under_one_id(make, sent, tmp_path):
    function = make()
    for event in [*range(20), "raise"]:
        function.enqueue(event)
    assert sent.get(timeout=60) == ("dead-letters", "raise")
    destination, record = sent.get(timeout=60)
    events, request_ids = zip(*logged(tmp_path), strict=True)
    assert events == (*range(20), "raise", "raise", "raise")
    assert set(request_ids[20:]) == {record["requestContext"]["requestId"]}
    assert len(set(request_ids)) == 21
    assert (destination, record["requestPayload"]) == ("on-failure", "raise")
    assert record["responsePayload"]["errorType"] == "KeyError"


def test_stopping_ends_a_busy_worker_and_is_no_failure_of_its_event(make, sent):
    function = make()
    pid = function.invoke({})["pid"]
    function.enqueue("hang")
    function.stop()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    assert sent.empty()


def test_an_event_whose_worker_cannot_start_is_not_dropped_in_silence(make, sent, monkeypatch):
    function = make()
    monkeypatch.setattr("sys.executable", "/no/such/python")
    function.enqueue("any")
    assert sent.get(timeout=60) == ("dead-letters", "any")
