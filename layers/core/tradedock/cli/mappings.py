"""`tradedock mappings`: how a stack reads each firm's tables."""

import argparse

from tradedock.cli import stack_options, stacks
from tradedock.files.spreadsheet.mapping import load_mapping
from tradedock.formats.registry import FORMATS
from tradedock.model.verdict import InputError
from tradedock.store import mappings

EXAMPLES = """\
tradedock mappings load blotter.toml --firm ABC --table blotter
tradedock mappings show --firm ABC
tradedock mappings remove --firm ABC --table blotter"""

_KINDS = {kind.name: kind for format in FORMATS.values() for kind in format.table_kinds()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    load = actions.add_parser("load", help="add or replace a firm's mapping for one kind of table")
    load.add_argument("file", metavar="FILE")
    load.add_argument("--table", choices=_KINDS, help="needed if the file has no key of that name")
    show = actions.add_parser("show", help="print a firm's mappings")
    show.add_argument("--table", choices=_KINDS, help="print only this one, as a mapping file")
    remove = actions.add_parser("remove", help="remove a firm's mappings for one kind of table")
    remove.add_argument("--table", choices=_KINDS, required=True)
    for action in (load, show, remove):
        action.add_argument("--firm", type=stacks.firm_id, metavar="ID", required=True)
        stack_options.add_arguments(action)


def run(arguments: argparse.Namespace) -> int:
    {"load": _load, "show": _show, "remove": _remove}[arguments.action](arguments)
    return 0


def _load(arguments: argparse.Namespace) -> None:
    mapping = load_mapping(arguments.file)
    kind = _KINDS.get(arguments.table or mapping.table or "")
    if kind is None:
        raise InputError(f"say which table the mapping is for: give --table {' or '.join(_KINDS)}")
    mapping = mappings.fit_to_store(kind, mapping)
    with stacks.connected(arguments) as deployment:
        mappings.save(deployment.stack.table, arguments.firm, kind.name, mapping)
    print(f"Loaded the {kind.name} mapping of {arguments.firm}. It applies to uploads from now on.")


def _show(arguments: argparse.Namespace) -> None:
    with stacks.connected(arguments) as deployment:
        table, names = deployment.stack.table, [arguments.table] if arguments.table else _KINDS
        stored = mappings.load(table, arguments.firm)
        of_exports = [saved for name in names for saved in mappings.of_exports(table, arguments.firm, name)]
    texts = [mapping.to_toml() for mapping in stored if arguments.table in (None, mapping.table)]
    for saved in of_exports:  # As comments, so that the output for one table is still a mapping file.
        title = f"In the console, for tables with the headings of {saved.file!r}:"
        texts.append("".join(f"# {line}\n" for line in (title, *saved.mapping.to_toml().splitlines())))
    print("\n".join(texts) or f"# {arguments.firm} has no such mapping.\n", end="")


def _remove(arguments: argparse.Namespace) -> None:
    with stacks.connected(arguments) as deployment:
        mappings.delete(deployment.stack.table, arguments.firm, arguments.table)
    print(f"{arguments.firm} now has no {arguments.table} mapping.")
