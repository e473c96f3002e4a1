"""`tradedock firms`: a stack's firm register."""

import argparse
import json
from dataclasses import asdict

from tradedock.cli import stack_options, stacks
from tradedock.files.firm_register import load_firms
from tradedock.store import register

EXAMPLES = """\
tradedock firms load firms.toml --stack tradedock-prod
tradedock firms list"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    load = actions.add_parser("load", help="add or replace the firms of a register file; others stay")
    load.add_argument("file", metavar="FILE")
    listing = actions.add_parser("list", help="list the firms")
    listing.add_argument("--json", action="store_true", help="print one JSON object a line")
    for action in (load, listing):
        stack_options.add_arguments(action)


def run(arguments: argparse.Namespace) -> int:
    return _load(arguments) if arguments.action == "load" else _list(arguments)


def _load(arguments: argparse.Namespace) -> int:
    firms = load_firms(arguments.file)
    with stacks.connected(arguments) as deployment:
        register.save(deployment.stack.table, firms.values())
    print(f"Loaded {', '.join(firms)}.")
    return 0


def _list(arguments: argparse.Namespace) -> int:
    with stacks.connected(arguments) as deployment:
        firms = register.load(deployment.stack.table).values()
    if arguments.json:
        for firm in firms:
            print(json.dumps(asdict(firm)))
    elif firms:
        rows = (
            (
                firm.id,
                firm.name,
                " ".join(map(str, firm.clearing_numbers)),
                "yes" if firm.makes_enabled else "no",
            )
            for firm in firms
        )
        stacks.print_table(("FIRM", "NAME", "CLEARING NUMBERS", "MAKES"), rows)
    else:
        print("The register is empty; load one with `tradedock firms load FILE`.")
    return 0
