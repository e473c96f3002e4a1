"""`tradedock users`: who can log in to a stack."""

import argparse
import json
from dataclasses import asdict

from tradedock.cli import stack_options, stacks
from tradedock.cli.inputs import PASSWORD_VARIABLE, password_for
from tradedock.store import logins
from tradedock.store.stack import Stack

EXAMPLES = f"""\
tradedock users add desk1 --firm ABC --name "Operations Desk" --phone 212-555-0100
tradedock users add admin --operator --stack tradedock-prod
tradedock users list
tradedock users disable desk1

A new user's password is asked for, or taken from ${PASSWORD_VARIABLE}."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    add = actions.add_parser("add", help="add a firm's user, or an operator")
    add.add_argument("user", metavar="USER")
    role = add.add_mutually_exclusive_group(required=True)
    role.add_argument("--firm", type=stacks.firm_id, metavar="ID", help="a firm of the register")
    role.add_argument("--operator", action="store_true", help="sees every firm")
    add.add_argument("--name", help="shown on each page of the console")
    add.add_argument("--phone", help="shown on each page of the console")
    listing = actions.add_parser("list", help="list the users")
    listing.add_argument("--json", action="store_true", help="print one JSON object a line")
    disable = actions.add_parser("disable", help="refuse a user's logins, and end their sessions")
    disable.add_argument("user", metavar="USER")
    for action, act in ((add, _add), (listing, _list), (disable, _disable)):
        stack_options.add_arguments(action)
        action.set_defaults(act=act)


def run(arguments: argparse.Namespace) -> int:
    with stacks.connected(arguments) as deployment:
        arguments.act(deployment.stack, arguments)
    return 0


def _add(stack: Stack, arguments: argparse.Namespace) -> None:
    login = logins.Login(arguments.user, arguments.firm, arguments.name, arguments.phone)
    logins.add(stack, login, password_for(arguments.user, confirm=True))
    role = f"of {login.firm}" if login.firm else "an operator"
    print(f"Added {arguments.user}, {role}.")


def _list(stack: Stack, arguments: argparse.Namespace) -> None:
    accounts = logins.accounts(stack)
    if arguments.json:
        for login, enabled in accounts:
            print(json.dumps({**asdict(login), "enabled": enabled}))
    else:
        rows = (
            (
                login.user,
                login.firm or "(operator)",
                login.name,
                login.phone,
                "enabled" if enabled else "disabled",
            )
            for login, enabled in accounts
        )
        stacks.print_table(("USER", "FIRM", "NAME", "PHONE", "STATUS"), rows)


def _disable(stack: Stack, arguments: argparse.Namespace) -> None:
    logins.disable(stack, arguments.user)
    print(f"Disabled {arguments.user}.")
