"""`tradedock replay`: runs again the uploads that failed, or whose event never came."""

import argparse
from datetime import date, datetime

from tradedock.cli import stack_options, stacks
from tradedock.cli.printing import printable
from tradedock.intake.backlog import without_outcome
from tradedock.model.calendar import NEW_YORK
from tradedock.store import submissions
from tradedock.store.inbox import Upload
from tradedock.store.submissions import timestamp
from tradedock.store.table import DynamoTable

EXAMPLES = """\
tradedock replay --dry-run
tradedock replay --since 2024-03-01 --prefix makes/ABC/ --stack tradedock-prod

Exit status: 0 every upload has an outcome, 1 some still have none, 2 usage error."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dry-run", action="store_true", help="list them, and run nothing")
    parser.add_argument("--prefix", default="", help="only the keys that start with this")
    parser.add_argument(
        "--since", type=date.fromisoformat, metavar="YYYY-MM-DD", help="only from this day on"
    )
    stacks.add_timeout(parser)
    stack_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    since = datetime.combine(arguments.since, datetime.min.time(), NEW_YORK) if arguments.since else None
    left = 0
    with stacks.connected(arguments) as deployment:
        backlog = without_outcome(deployment.stack, arguments.prefix, since)
        # One at a time, so that a firm's Makes files apply in the order in which they came.
        for upload, arrival in backlog:
            outcome = None
            if not arguments.dry_run:
                asked_at = timestamp(datetime.now(NEW_YORK), "milliseconds")
                deployment.redeliver(upload, arrival)
                outcome = _outcome(deployment.stack.table, upload, asked_at, arguments.timeout)
            if outcome not in ("accepted", "rejected"):
                left += 1
            print(printable(f"{upload.id}  {upload.key}: {outcome or 'no outcome'}"), flush=True)
    print(
        f"{len(backlog)} found, {left} still with no outcome." if backlog else "Every upload has an outcome."
    )
    return 1 if left else 0


def _outcome(table: DynamoTable, upload: Upload, asked_at: str, timeout: float) -> str | None:
    for _ in stacks.polling(timeout):
        submission = submissions.get(table, upload.id)
        if submission and submission.status == "failed" and submission.recorded_at > asked_at:
            return "failed"
        if submission and not submissions.unfinished(table, [upload]):
            return submission.status
    return None
