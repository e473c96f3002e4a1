"""`tradedock status`: a stack's recent submissions, or one of them."""

import argparse
import json
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice

from tradedock.cli import stack_options, stacks
from tradedock.formats.registry import FORMATS
from tradedock.model.calendar import NEW_YORK
from tradedock.model.verdict import InputError
from tradedock.store import submissions
from tradedock.store.submissions import STATUSES, Submission
from tradedock.store.table import DynamoTable

EXAMPLES = """\
tradedock status
tradedock status --firm ABC --status rejected --stack tradedock-prod
tradedock status 3f9c2a71d04be85a6c17e902"""

_HEADER = ("ID", "RECEIVED (NEW YORK)", "FIRM", "FORMAT", "STATUS", "FILE", "CODES")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", nargs="?", metavar="ID", help="show this submission's verdict")
    parser.add_argument("--firm", type=stacks.firm_id, metavar="ID")
    parser.add_argument("--day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="the day of receipt")
    parser.add_argument("--format", choices=FORMATS)
    parser.add_argument("--status", choices=STATUSES)
    parser.add_argument("--limit", type=int, default=20, metavar="N", help="how many to list (default: 20)")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    stack_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.limit < 1:
        raise InputError("--limit must be 1 or more")
    with stacks.connected(arguments) as deployment:
        if arguments.id:
            submission = submissions.get(deployment.stack.table, arguments.id)
            if submission is None:
                raise InputError(f"no submission {arguments.id} has an outcome")
            return stacks.show_verdict(deployment.stack, submission, submission.file, arguments.json)
        recent = list(islice(_matching(deployment.stack.table, arguments), arguments.limit))
    if arguments.json:
        for submission in recent:
            print(json.dumps(submissions.stored_form(submission), default=str))
    elif recent:
        stacks.print_table(_HEADER, map(_row, recent))
    else:
        print("No submissions match.")
    return 0


def _matching(table: DynamoTable, arguments: argparse.Namespace) -> Iterator[Submission]:
    cursor = None
    while True:
        found, cursor = submissions.listing(
            table,
            arguments.firm,
            first_day=arguments.day,
            last_day=arguments.day,
            format=arguments.format,
            status=arguments.status,
            limit=min(arguments.limit, 200),
            cursor=cursor,
        )
        yield from found
        if cursor is None:
            return


def _row(entry: Submission) -> tuple[object, ...]:
    received = f"{datetime.fromisoformat(entry.received_at).astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S}"
    return (
        entry.id,
        received,
        entry.firm,
        entry.format,
        entry.status,
        entry.file,
        " ".join(sorted(entry.counts)),
    )
