"""The actions of `tradedock editions` on a stack."""

import argparse

from tradedock.cli import stacks
from tradedock.cli.printing import printable
from tradedock.formats.ebs.editions.loading import BUILT_IN_NAME, load_edition
from tradedock.model.verdict import InputError
from tradedock.store import editions
from tradedock.store.editions import StoredEdition


def _load(arguments: argparse.Namespace) -> None:
    """A faulty edition is refused here, so that no upload fails for it."""
    edition, first_day = load_edition(arguments.file), arguments.first_day
    with stacks.connected(arguments) as deployment:
        editions.save(deployment.stack.table, StoredEdition(first_day, edition.name, edition.content or ""))
    print(
        printable(
            f"Loaded {edition.name!r}. It applies to new uploads of sheets created from {first_day} on."
        )
    )


def _list(arguments: argparse.Namespace) -> None:
    with stacks.connected(arguments) as deployment:
        stored = editions.load(deployment.stack.table)
    rows = [(None, f"{BUILT_IN_NAME} (built in)"), *((each.first_day, each.name) for each in stored)]
    stacks.print_table(("CREATED FROM", "EDITION"), rows)


def _remove(arguments: argparse.Namespace) -> None:
    first_day = arguments.first_day
    with stacks.connected(arguments) as deployment:
        if first_day not in (each.first_day for each in editions.load(deployment.stack.table)):
            raise InputError(f"no edition applies from {first_day}; see tradedock editions list")
        editions.delete(deployment.stack.table, first_day)
    print(f"Removed the edition that applied from {first_day}.")


ACTIONS = {"load": _load, "list": _list, "remove": _remove}
