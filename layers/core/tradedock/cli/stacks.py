"""What the commands that work on a stack share: choosing it, and showing what it holds."""

import argparse
import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from boto3.exceptions import Boto3Error
from botocore.exceptions import BotoCoreError, ClientError, EndpointConnectionError

from tradedock.cli.printing import Printer, printable
from tradedock.formats.base import EXCHANGE, HOURS
from tradedock.model.firms import FIRM_ID
from tradedock.model.verdict import InputError, Verdict
from tradedock.store import deployment, verdicts
from tradedock.store.errors import StoreError
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission

_HINTS = {HOURS: "the stack's EnforceHours is false", EXCHANGE: "run tradedock editions load"}


def add_timeout(parser: argparse.ArgumentParser) -> None:
    """The default is a little over the longest that a function can run."""
    meaning = "how long to wait for one verdict (default: %(default)s)"
    parser.add_argument("--timeout", type=float, default=960, metavar="SECONDS", help=meaning)


def polling(timeout: float) -> Iterator[None]:
    """Yields at once, and then after ever longer pauses until `timeout` seconds have passed."""
    deadline, pause = time.monotonic() + timeout, 0.1
    yield
    while time.monotonic() < deadline:
        time.sleep(pause)
        pause = min(pause * 1.5, 2.0)
        yield


def firm_id(text: str) -> str:
    if not FIRM_ID.fullmatch(text.upper()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a firm's ID: 1 to 8 letters or digits")
    return text.upper()


@contextmanager
def connected(arguments: argparse.Namespace) -> Iterator[deployment.Deployment]:
    """The chosen stack. AWS's errors in the block become one-line messages."""
    is_local = arguments.stack in (None, "", deployment.LOCAL_STACK)
    endpoint = f"http://127.0.0.1:{arguments.aws_port}"
    try:
        if is_local:
            yield deployment.local(endpoint)
        else:
            yield deployment.deployed(arguments.stack, region=arguments.region, profile=arguments.profile)
    except (Boto3Error, BotoCoreError, ClientError, ConnectionRefusedError, StoreError) as error:
        if is_local and isinstance(error, ConnectionRefusedError | EndpointConnectionError):
            hint = "start `tradedock serve`, or name a deployed one with --stack"
            raise InputError(f"no local stack answers at {endpoint}: {hint}") from None
        raise InputError(f"AWS: {error}") from None


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def text(cell: object) -> str:
        return "-" if cell in (None, "") else printable(str(cell))

    lines = [[text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def show_verdict(stack: Stack, submission: Submission, name: str, as_json: bool) -> int:
    """Prints a stored verdict, and returns the exit status that goes with it."""
    document = verdicts.load(stack, submission)
    if as_json:
        print(json.dumps(document), flush=True)
    elif submission.status == "failed":
        print(printable(f"{name}: failed; the file is kept, and `tradedock replay` runs it again"))
    else:
        findings = verdicts.load_findings(stack, submission)
        details = submission.details
        for line in (
            *details.get("warnings", ()),
            *(f"pattern: {each['message']}" for each in details.get("patterns", ())),
        ):
            print(printable(line))
        Printer(sys.stdout, _HINTS).show(replace(Verdict.from_dict(document), file=name, findings=findings))
    if not as_json:
        print(printable(f"{name}: submission {submission.id}"), flush=True)
    return {"accepted": 0, "rejected": 1, "failed": 2}[submission.status]
