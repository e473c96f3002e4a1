"""`tradedock reconcile`: a blue sheet or an EHR report against the firm's own books."""

import argparse
import json
import os
import sys
from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import chain, islice

from tradedock.cli import options, table_options
from tradedock.cli.inputs import open_input
from tradedock.cli.printing import import_lines, printable
from tradedock.files.atomic import refuse_overwriting
from tradedock.matching.entries import Entry
from tradedock.matching.reconciliation import Reconciliation
from tradedock.matching.scheme import STATUSES, Scheme
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError
from tradedock.operations.reconcile import reconcile

EXAMPLES = """\
tradedock reconcile blue-sheet.txt books.xlsx --symbol IBM --from 2013-04-29 --to 2013-05-02
tradedock reconcile amended-sheet.txt earlier-sheet.txt
tradedock reconcile ISE_EHR_0_1_Prod_ABC_20130425.txt blotter.csv
tradedock reconcile report.txt blotter.csv --tolerance 5 -o breaks.csv

Exit status: 0 no break, 1 any break, 2 usage error, rejected report or faulty books."""

_LINES_SHOWN, _BREAKS_SHOWN = 8, 10
_LINES_AT_ONCE = 1000
_A_DAY = 24 * 3600


def _seconds(text: str) -> timedelta:
    try:
        return timedelta(seconds=min(float(text), _A_DAY))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("report", metavar="REPORT", help="a blue sheet or an EHR report, or - for standard input")
    option("blotter", metavar="BOOKS", help="the firm's own trades, as a table, or an earlier blue sheet")
    option("--tolerance", type=_seconds, metavar="SECONDS", help="how far apart times may be (default: 60)")
    options.add_edition(parser)
    options.add_encoding(parser)
    table_options.add_arguments(parser)
    option(
        "--all",
        action="store_true",
        help="list every break, even if a pattern explains most, and the matched trades",
    )
    option("--json", action="store_true", help="print the summary and all entries as one JSON object")
    option("-o", "--output", metavar="BREAKS", help="also write the breaks, as .csv or .xlsx")
    options.add_request(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.report == arguments.blotter == "-":
        raise InputError("only one of the two files can be standard input")
    outputs = [arguments.output] if arguments.output else []
    with open_input(arguments.report) as report, open_input(arguments.blotter) as blotter:
        for output in outputs:
            refuse_overwriting(output, [report, blotter])
        outcome = reconcile(
            report,
            blotter,
            tolerance=arguments.tolerance,
            request=options.request_from(arguments),
            edition=arguments.edition,
            mapping=table_options.mapping_from(arguments, *outputs),
            encoding=arguments.encoding,
            settings=Settings.from_environment(os.environ),
        )
    for output in outputs:
        outcome.save_breaks(output)
    sys.stdout.writelines(_json(outcome) if arguments.json else _plain(outcome, arguments.all))
    return 1 if outcome.summary["breaks"] else 0


def _json(outcome: Reconciliation) -> Iterator[str]:
    """The JSON is made an entry at a time, as there may be millions."""
    yield f'{{"summary": {json.dumps(outcome.summary)}'
    for name, entries in (("breaks", outcome.breaks()), ("matched", outcome.matched())):
        yield f', "{name}": ['
        for index, entry in enumerate(entries):
            yield (", " if index else "") + json.dumps(entry.to_dict())
        yield "]"
    yield f', "warnings": {json.dumps(outcome.warnings)}, "import": {json.dumps(outcome.import_report)}'
    yield f', "patterns": {json.dumps(outcome.patterns)}}}\n'


def _plain(outcome: Reconciliation, lists_all: bool) -> Iterator[str]:
    """Where there are patterns, a long list of breaks would only push them off the screen."""
    summary, scheme = outcome.summary, outcome.scheme
    shown = summary["breaks"] if lists_all or not outcome.patterns else min(summary["breaks"], _BREAKS_SHOWN)
    entries = chain(outcome.matched() if lists_all else (), islice(outcome.breaks(), shown))
    more = f"... and {summary['breaks'] - shown:,} more breaks. List them with --all, or write them with -o"
    lines = chain(
        outcome.warnings,
        (f"pattern: {pattern['message']}" for pattern in outcome.patterns),
        _entries(entries, scheme),
        [more] * (shown < summary["breaks"]),
        _how_read(outcome),
    )
    while batch := list(islice(lines, _LINES_AT_ONCE)):
        yield "\n".join(batch if "".join(batch).isprintable() else map(printable, batch)) + "\n"
    counts = ", ".join(f"{summary[status]:,} {_status(status, scheme)}" for status in STATUSES)
    yield f"{counts} (trades: {summary['report_trades']:,} reported, {summary['blotter_trades']:,} booked)\n"


def _status(status: str, scheme: Scheme) -> str:
    return (
        status.replace("_", " ").replace("report", scheme.report_noun).replace("blotter", scheme.blotter_noun)
    )


def _how_read(outcome: Reconciliation) -> Iterator[str]:
    if report := outcome.import_report:
        yield from import_lines(report)
        for warning in report["warnings"]:
            message = ": ".join([f"warning {warning['code']}", *warning["places"][:1], warning["message"]])
            yield ". ".join(filter(None, [message, warning["extent"]]))


def _entries(entries: Iterable[Entry], scheme: Scheme) -> Iterator[str]:
    ours, theirs = scheme.report_noun, scheme.blotter_noun
    statuses = {status: _status(status, scheme) for status in STATUSES}
    for entry in entries:
        status, trade, differences, report_lines, blotter_lines = entry
        filed, booked = _lines(ours, report_lines), _lines(theirs, blotter_lines)
        places = f"{filed}; {booked}" if filed and booked else filed or booked
        yield f"{statuses[status]}: {scheme.trade_words(trade)} ({places})"
        for field, report, blotter in differences:
            yield f"    {field}: {ours} {report or 'blank'}, {theirs} {blotter or 'blank'}"
        if dollars := Decimal(entry.dollars or 0):
            comparison = "more" if dollars > 0 else "less"
            yield f"    the {ours} gives the firm ${abs(dollars):,} {comparison} than the {theirs}"


def _lines(side: str, lines: list[int]) -> str:
    if len(lines) < 2:
        return f"{side} line {lines[0]}" if lines else ""
    more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
    return f"{side} lines {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"
