"""`tradedock repair`: a copy of a blue sheet, with the faults put right that need no judgement."""

import argparse
import json
import os
import sys

from tradedock.cli import options
from tradedock.cli.inputs import open_input
from tradedock.cli.printing import Printer, option_hints, printable
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError
from tradedock.operations.repair import repair

EXAMPLES = """\
tradedock repair rejected.txt -o repaired.txt
tradedock repair rejected.txt -o repaired.txt --replace solicited:Y=1 --replace solicited:N=0

It repairs padding, letter case, the trailer's totals and the count of address lines.
OUT is written even if faults remain.

Exit status: 0 OUT is accepted, 1 OUT is rejected, 2 usage error or unreadable file."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("sheet", metavar="SHEET", help="a blue sheet, or - for standard input")
    option("-o", "--output", metavar="OUT", required=True, help="the repaired sheet to write")
    option(
        "--replace",
        action="append",
        default=[],
        metavar="FIELD:OLD=NEW",
        help="wherever FIELD holds OLD, write NEW, both as the sheet has them; may be repeated",
    )
    options.add_edition(parser)
    options.add_encoding(parser)
    option("--json", action="store_true", help="print the verdict and the changes as JSON")


def _replacements(given: list[str]) -> dict[str, dict[str, str]]:
    """No message quotes an option, since it may hold personal data."""
    replacements: dict[str, dict[str, str]] = {}
    for text in given:
        name, _, values = text.partition(":")
        old, has_new, new = values.rpartition("=")
        if not has_new:
            raise InputError("--replace must be FIELD:OLD=NEW, as in solicited:Y=1")
        if replacements.setdefault(name.strip().lower(), {}).setdefault(old, new) != new:
            raise InputError("--replace gives one old value two different new ones")
    return replacements


def run(arguments: argparse.Namespace) -> int:
    settings = Settings.from_environment(os.environ)
    with open_input(arguments.sheet) as sheet:
        repaired = repair(
            sheet,
            arguments.output,
            replace=_replacements(arguments.replace),
            edition=arguments.edition,
            encoding=arguments.encoding,
            settings=settings,
        )
    if arguments.json:
        print(json.dumps(repaired.to_dict()))
    else:
        changes = [f"  {printable(str(change))}" for change in repaired.changes]
        outcome = "with these changes:" if changes else "with no changes"
        print(f"Wrote {printable(arguments.output)}, {outcome}", *changes, sep="\n")
        Printer(sys.stdout, option_hints(settings)).show(repaired.verdict)
    return 0 if repaired.verdict.accepted else 1
