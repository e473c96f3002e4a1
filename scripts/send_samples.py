"""`make run` and `make smoke`: sends the samples through a stack, and checks that each ends as it should."""

import argparse
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tradedock.cli import stack_options, stacks
from tradedock.cli.inputs import PASSWORD_VARIABLE
from tradedock.cli.main import WRONG_CALL, complain
from tradedock.cli.main import main as tradedock
from tradedock.formats.registry import FORMATS
from tradedock.local.isolation import isolate_process
from tradedock.model.verdict import InputError
from tradedock.store import register, submissions

SAMPLES = Path(os.path.relpath(Path(__file__).parents[1] / "samples"))
SAMPLE_FIRM = "ABC"
SOAP_SAMPLE = SAMPLES / "cs2" / "good.xml"
EXIT_STATUSES = {"good": 0, "faulty": 1}


def samples() -> Iterator[tuple[Path, str]]:
    """Each sample with its kind, which starts its own name or its folder's."""
    for format in FORMATS:
        for kind in EXIT_STATUSES:
            for path in sorted((SAMPLES / format).glob(f"{kind}*")):
                for sample in sorted(path.iterdir()) if path.is_dir() else [path]:
                    yield sample, kind


@contextmanager
def own_stack(arguments: argparse.Namespace) -> Iterator[None]:
    """Starts a local stack on free ports, and points the arguments at it."""
    isolate_process()
    from tradedock.local import stack
    from tradedock.local.template import STACK_NAME, Template

    with stack.run(Template({"EnforceHours": "false"})) as up:
        arguments.stack, arguments.aws_port = STACK_NAME, int(up.aws_endpoint.rpartition(":")[2])
        yield


def send(arguments: argparse.Namespace) -> int:
    with stacks.connected(arguments) as deployment:
        if not register.get(deployment.stack.table, SAMPLE_FIRM):
            raise InputError(
                f"the samples are {SAMPLE_FIRM}'s: load {SAMPLES / 'firms.toml'} with `tradedock firms`"
            )
        soap_url = deployment.outputs["SoapUrl"]
        earlier = submissions.listing(deployment.stack.table, SAMPLE_FIRM, format="makes", status="accepted")
        applied = {submission.sha256 for submission in earlier.records}
    where = [
        f"--{option.replace('_', '-')}={value}"
        for option in ("stack", "region", "profile", "aws_port")
        if (value := getattr(arguments, option))
    ]

    def submit(path: Path) -> int:
        print(f"\n== {path}, by the bucket", flush=True)
        return tradedock(["submit", *where, "--firm", arguments.firm, "--wait", "--", str(path)])

    def expected(path: Path, kind: str) -> int:
        """The stack keeps orders, so FCS messages that it has applied must be rejected when sent again.

        FIX messages are recognised as repeats, and get the same answers.
        """
        is_repeat = path.suffix == ".fcs" and hashlib.sha256(path.read_bytes()).hexdigest() in applied
        return EXIT_STATUSES["faulty" if is_repeat else kind]

    if arguments.file:
        status = submit(arguments.file.expanduser())
        if status == WRONG_CALL:
            return status
        surprises = []
    else:
        surprises = [str(path) for path, kind in samples() if submit(path) != expected(path, kind)]
        if user := _soap_user(arguments, soap_url):
            print(f"\n== {SOAP_SAMPLE} again, by SOAP", flush=True)
            if tradedock(["send", soap_url, str(SOAP_SAMPLE), "--user", user]):
                surprises.append(f"{SOAP_SAMPLE} by SOAP")
    print("\n== The records in DynamoDB", flush=True)
    listed = tradedock(["status", *where])
    for surprise in surprises:
        print(f"Not the verdict that was expected: {surprise}", file=sys.stderr)
    return 1 if surprises else listed


def _soap_user(arguments: argparse.Namespace, soap_url: str) -> str | None:
    """A local stack's login is known. A deployed one's is the caller's to give."""
    if arguments.user or not soap_url.startswith("http://127.0.0.1:"):
        return str(arguments.user) if arguments.user else None
    from tradedock.local.demo import user_of

    user = user_of(SAMPLE_FIRM)
    os.environ[PASSWORD_VARIABLE] = user.password
    return user.user


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--own-stack", action="store_true", help="start a local stack for the purpose")
    parser.add_argument("--file", type=Path, help="send this in place of the samples")
    parser.add_argument("--firm", default=SAMPLE_FIRM, help="the folder to send to")
    parser.add_argument("--user", help="also call a deployed stack's web service, as this user")
    stack_options.add_arguments(parser)
    arguments = parser.parse_args()
    try:
        if not arguments.own_stack:
            return send(arguments)
        with own_stack(arguments):
            return send(arguments)
    except InputError as error:
        return complain(error)


if __name__ == "__main__":
    sys.exit(main())
