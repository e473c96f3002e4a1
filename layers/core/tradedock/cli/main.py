"""Picks the subcommand, and turns its errors into messages and an exit status."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple, NoReturn

from tradedock.cli.progress import run_with_progress
from tradedock.handlers.coldstart import collect_seldom, spare_blas_threads
from tradedock.model.verdict import InputError


class Command(NamedTuple):
    """`tradedock.cli.<name>` has `add_arguments(parser)`, `run(arguments) -> int` and `EXAMPLES`."""

    summary: str
    extra: str | None = None


COMMANDS = {
    "check": Command("check files, and list their faults"),
    "rules": Command("list the codes that a file can get, or explain one"),
    "convert": Command("write a file's rows as CSV, a workbook, JSON Lines or Parquet"),
    "build": Command("write a blue sheet or a CS2 execution from a table of trades"),
    "repair": Command("write a copy of a blue sheet with its faults repaired"),
    "reconcile": Command("compare a blue sheet or an EHR report with the firm's own books"),
    "editions": Command("print the built-in blue sheet layout, or load a later one into a stack", "aws"),
    "send": Command("file a CS2 execution through the sendXml web service"),
    "serve": Command("run the whole stack on this machine", "local"),
    "submit": Command("upload a file to a stack", "aws"),
    "status": Command("list a stack's recent submissions", "aws"),
    "replay": Command("process the uploads that failed, or were never processed", "aws"),
    "upgrade": Command("bring what an earlier release stored in a stack up to date", "aws"),
    "firms": Command("load or list a stack's firm register", "aws"),
    "mappings": Command("load, show or remove the mappings by which a stack reads a firm's tables", "aws"),
    "users": Command("add, list or disable a stack's users", "aws"),
}
EXAMPLES = """\
tradedock check blue-sheet.txt
tradedock rules 119
tradedock check --help"""
WRONG_CALL = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Prints one line, without the screenful of usage that would bury it."""
        self.exit(WRONG_CALL, f"{self.prog}: {message}; see {self.prog} --help\n")


def examples(text: str) -> str:
    return "examples:\n" + "\n".join(f"  {line}".rstrip() for line in text.splitlines())


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen subcommand's module is imported and its parser made, to keep start-up short."""
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="tradedock",
        description="Checks, builds and reconciles blue sheets, CS2 baskets, EHR reports and Makes messages.",
        epilog=examples(EXAMPLES),
        formatter_class=layout,
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in [chosen] if chosen in COMMANDS else COMMANDS:
        summary = COMMANDS[name].summary
        description = f"{summary[0].upper()}{summary[1:]}."
        subparser = commands.add_parser(name, help=summary, description=description, formatter_class=layout)
        if name == chosen:
            module = import_module(f"tradedock.cli.{name}")
            module.add_arguments(subparser)
            subparser.epilog = examples(module.EXAMPLES)
            subparser.set_defaults(run=module.run)
    return parser


def _run(words: Sequence[str]) -> int:
    parser = _parser(words[0] if words else None)
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(f"tradedock {version('tradedock')}")
        return 0
    if "run" not in arguments:
        parser.print_help(sys.stderr)
        return WRONG_CALL
    status = run_with_progress(f"tradedock {arguments.command}", lambda: arguments.run(arguments))
    sys.stdout.flush()
    return status


def complain(problem: str | Exception) -> int:
    """Prints the problem, and returns the exit status that goes with it."""
    if isinstance(problem, OSError) and problem.filename:
        problem = f"{problem.filename}: {problem.strerror}"
    print(f"tradedock: {problem}", file=sys.stderr)
    return WRONG_CALL


def main(words: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    spare_blas_threads()
    collect_seldom()
    atexit.register(gc.freeze)  # Looking for cycles on the way out takes longer than checking a small file.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        return _run(words)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        return complain(error)
    except ModuleNotFoundError as error:
        extra = COMMANDS[words[0]].extra if words and words[0] in COMMANDS else None
        if extra is None or str(error.name).startswith("tradedock"):
            raise
        return complain(f'{words[0]} needs the {extra} extra: in a clone, run pip install ".[{extra}]"')
    except KeyboardInterrupt:
        return 130
