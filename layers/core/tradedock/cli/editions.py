"""`tradedock editions`: the built-in blue sheet layout, and the later ones that a stack reads by."""

import argparse
import sys

from tradedock.cli import stack_options
from tradedock.cli.options import iso_date
from tradedock.formats.ebs.editions.loading import built_in_text

EXAMPLES = """\
tradedock editions print > edition.toml
tradedock editions load edition.toml --from 2020-11-30
tradedock editions list
tradedock editions remove --from 2020-11-30

Only print works without a stack. To use an edition without one, give --edition to a command."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    actions.add_parser("print", help="print the built-in edition, as a start for an edition file")
    load = actions.add_parser("load", help="make a stack read the sheets created from a day on by an edition")
    load.add_argument("file", metavar="FILE")
    listing = actions.add_parser("list", help="list a stack's editions")
    remove = actions.add_parser("remove", help="remove the edition that applies from a day")
    for action in (load, remove):
        meaning = "the first creation date that it applies to"
        action.add_argument(
            "--from", type=iso_date, metavar="DATE", dest="first_day", required=True, help=meaning
        )
    for action in (load, listing, remove):
        stack_options.add_arguments(action)


def run(arguments: argparse.Namespace) -> int:
    if arguments.action == "print":
        sys.stdout.buffer.write(built_in_text().encode())  # TOML is UTF-8, whatever the terminal's code page.
    else:
        from tradedock.cli.stack_editions import ACTIONS  # Printing needs no AWS.

        ACTIONS[arguments.action](arguments)
    return 0
