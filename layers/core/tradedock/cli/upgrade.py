"""`tradedock upgrade`: brings what an earlier release stored up to date."""

import argparse

from tradedock.cli import stack_options, stacks
from tradedock.cli.printing import printable
from tradedock.intake.ehr.upgrade import settle_every_day
from tradedock.store.table import FORMAT_VERSION

EXAMPLES = """\
tradedock upgrade --stack tradedock-prod

Run it once after you deploy a release with a new format version. It is safe to run it again."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    stack_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with stacks.connected(arguments) as deployment:
        for firm, day in settle_every_day(deployment.stack):
            print(printable(f"{firm} {day}: the EHR tables hold the reports that stand"), flush=True)
    print(f"The stack's data is up to date for format version {FORMAT_VERSION}.")
    return 0
