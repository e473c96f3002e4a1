"""`tradedock serve`: the whole stack on this machine."""

import argparse
import json
import os
import re
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from tradedock.cli.progress import no_progress

if TYPE_CHECKING:
    from tradedock.local.stack import Running

EXAMPLES = """\
tradedock serve
tradedock serve --port 0 --aws-port 0 --json
tradedock serve --enforce-hours --parameter Cs2Closes=19:00 --log /dev/stderr
tradedock serve --event-delay 3 --event-repeats 0.5"""


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _stage(text: str) -> str:
    if not re.fullmatch(r"[\w-]*", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} has more than letters, digits, - and _")
    return text


def _number_up_to(most: int) -> Callable[[str], float]:
    def number(text: str) -> float:
        with suppress(ValueError):
            if 0 <= float(text) <= most:
                return float(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {most}")

    return number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=_port, default=8080, metavar="N", help="for HTTP (8080); 0 takes any free port")
    add("--aws-port", type=_port, default=4566, metavar="N", help="for S3 and DynamoDB (4566); 0 likewise")
    add("--json", action="store_true", help="once ready, print the addresses and users as one line of JSON")
    add("--enforce-hours", action="store_true", help="reject files outside market hours, as when deployed")
    add(
        "--parameter",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of the template",
    )
    add("--stage", type=_stage, default="", metavar="NAME", help="serve under /NAME, as API Gateway does")
    add("--log", type=Path, default=os.devnull, metavar="FILE", help="add the functions' logs to this file")
    add("--seed", type=Path, metavar="FOLDER", help="put in the inbox the samples that these events name")
    add(
        "--event-delay",
        type=_number_up_to(3600),
        default=0,
        metavar="SECONDS",
        help="hold each of the inbox's events for a random time up to this, which shuffles them",
    )
    add(
        "--event-repeats",
        type=_number_up_to(1),
        default=0,
        metavar="SHARE",
        help="deliver this share of the events twice, from 0 to 1",
    )
    add("--event-seed", type=int, metavar="N", help="make the delays and repeats the same in each run")
    add(
        "--docker-address",
        metavar="IP",
        help="also offer the AWS port, with no login, at this address of Docker's bridge (often 172.17.0.1)",
    )


def run(arguments: argparse.Namespace) -> int:
    stopped = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (
            name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
        ):  # Under nohup, leave it.
            signal.signal(number, lambda *_: stopped.set())

    # moto reads the environment as it is imported, and --help must work without the extra.
    from tradedock.local.isolation import isolate_process

    isolate_process()
    from tradedock.local import stack
    from tradedock.local.delivery import EventDelivery
    from tradedock.local.template import Template

    template = Template({"EnforceHours": str(arguments.enforce_hours).lower(), **dict(arguments.parameter)})
    options = {name: getattr(arguments, name) for name in ("log", "stage", "seed", "docker_address")}
    options["delivery"] = EventDelivery(arguments.event_delay, arguments.event_repeats, arguments.event_seed)
    with stack.run(template, arguments.port, arguments.aws_port, **options) as running, no_progress():
        print(_as_json(running) if arguments.json else _as_text(running), flush=True)
        while not stopped.wait(0.2):  # A signal that another thread takes does not end a wait.
            pass
    return 0


def _as_json(running: "Running") -> str:
    return json.dumps({**asdict(running), "users": [user._asdict() for user in running.users]})


def _as_text(running: "Running") -> str:
    users = [f"{user:9} {password:20} {firm or 'every firm'}" for user, password, firm in running.users]
    return "\n".join(
        [
            f"Console   {running.url}/",
            f"JSON API  {running.url}/v1/openapi.json",
            f"SOAP      {running.url}/CS2PlusWS/services/CS2PWebService?wsdl",
            f"AWS       {running.aws_endpoint} in {running.region}, with any credentials",
            f"Inbox     s3://{running.inbox}",
            f"Outbox    s3://{running.outbox}",
            f"Table     {running.table}",
            "",
            f"{'User':9} {'Password':20} Firm",
            *users,
            "",
            "Nothing is kept after Ctrl-C.",
        ]
    )
