"""`tradedock check`: the verdict on each file, with no need of a stack."""

import argparse
import gc
import json
import os
import sys
from typing import TYPE_CHECKING

from tradedock.cli import options, table_options
from tradedock.cli.inputs import open_input
from tradedock.cli.main import complain
from tradedock.cli.printing import Printer, option_hints, printable
from tradedock.files.firm_register import load_firms
from tradedock.formats.makes import Makes
from tradedock.formats.registry import FORMATS
from tradedock.model.rules import unused_option
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, Verdict
from tradedock.operations.check import check, edition_chooser, time_of_receipt, with_warning

if TYPE_CHECKING:
    from tradedock.files.export.findings import FindingsTable
    from tradedock.formats.makes.book import OrderBook

# A check makes almost no reference cycles, and by default Python would keep searching a large order book.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

EXAMPLES = """\
tradedock check blue-sheet.txt report.txt.gz
tradedock check blue-sheet.txt --edition finra.toml --findings findings.xlsx
tradedock check basket.xml --firms firms.toml --received-at 2017-02-17T16:15:00-05:00
tradedock check --json --orders orders.csv - < session.log
tradedock check morning.fix afternoon.fix --out answers

Exit status: 0 all accepted, 1 any rejected, 2 usage error or unreadable path."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one verdict a line, as JSON")
    parser.add_argument("--findings", metavar="OUT", help="also list every finding, in a .csv or .xlsx file")
    options.add_check_options(parser)
    parser.add_argument(
        "--out", metavar="DIR", help="Makes: write the replies, drop copies and order log under this folder"
    )
    parser.add_argument(
        "--explain", action="store_true", help="CS2: add xmlschema's second opinion on the XSD"
    )
    options.add_request(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.findings is None:
        return _check_each(arguments, None)
    from tradedock.files.export.findings import findings_table

    others = (arguments.firms, arguments.orders, arguments.mapping, arguments.edition)
    inputs = [sys.stdin if path == "-" else path for path in (*arguments.files, *others)]
    with findings_table(arguments.findings, inputs) as table:
        status = _check_each(arguments, table)
    print(f"Wrote {printable(arguments.findings)}", file=sys.stderr if arguments.json else sys.stdout)
    return status


def _check_each(arguments: argparse.Namespace, table: "FindingsTable | None") -> int:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    settings = Settings.from_environment(os.environ)
    received_at = None if arguments.received_at is None else time_of_receipt(arguments.received_at)
    firms = None if arguments.firms is None else load_firms(arguments.firms)
    mapping = table_options.mapping_from(arguments)
    request = options.request_from(arguments)
    edition = edition_chooser(arguments.edition)(None)
    book, orders = _book_for(arguments.files), arguments.orders
    if arguments.explain and "-" in arguments.files:
        raise InputError("--explain reads a file twice, so it cannot take standard input; name the file")
    status = 0
    for path in arguments.files:
        try:
            with open_input(path) as stream:
                verdict = check(
                    stream,
                    name=path,
                    encoding=arguments.encoding,
                    format=arguments.format,
                    received_at=received_at,
                    firms=firms,
                    firm=arguments.firm,
                    orders=orders,
                    book=book,
                    out=arguments.out,
                    request=request,
                    mapping=mapping,
                    settings=settings,
                    edition=edition,
                    findings=table,
                )
        except OSError as error:
            status = complain(error)
            continue
        if verdict.format == Makes.name and verdict.summary and "MAKES-ORDERS" not in verdict.counts:
            orders = None  # They are in the book, and loading them again would undo this file's Makes.
        opinion: list[str] = []
        if arguments.explain:
            verdict, opinion = _explained(verdict, path, settings, arguments.encoding)
        if arguments.json:
            print(json.dumps(verdict.to_dict()), flush=True)
        else:
            Printer(sys.stdout, option_hints(settings)).show(verdict)
        for line in opinion:
            print(printable(line), file=sys.stderr if arguments.json else sys.stdout)
        status = max(status, 0 if verdict.accepted else 1)
    return status


def _book_for(files: list[str]) -> "OrderBook | None":
    """The book carries Makes orders from one file to the next. A single file needs none."""
    if len(files) == 1:
        return None
    from tradedock.formats.makes.book import OrderBook

    return OrderBook()


def _explained(
    verdict: Verdict, path: str, settings: Settings, encoding: str | None
) -> tuple[Verdict, list[str]]:
    """The second validator's opinion. If the file has no such validator, the verdict gains a warning."""
    if verdict.format is None:
        return verdict, []
    with open_input(path) as stream:
        if opinion := FORMATS[verdict.format].second_opinion(stream, settings, encoding):
            return verdict, opinion
    return with_warning(verdict, unused_option("explain", "no second validator reads such a file")), []
