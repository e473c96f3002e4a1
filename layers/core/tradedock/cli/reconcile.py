"""`tradedock reconcile`: an EHR report against the firm's own blotter."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import chain

from tradedock.cli import options, table_options
from tradedock.cli.inputs import open_input
from tradedock.cli.printing import import_lines, printable
from tradedock.files.atomic import refuse_overwriting
from tradedock.formats.ehr.reconciliation import STATUSES, Entry, Reconciliation
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, plural
from tradedock.operations.reconcile import reconcile

EXAMPLES = """\
tradedock reconcile ISE_EHR_0_1_Prod_ABC_20130425.txt blotter.csv
tradedock reconcile report.txt blotter.csv --tolerance 5 -o breaks.csv

Exit status: 0 no break, 1 any break, 2 usage error, rejected report or faulty blotter."""

_LINES_SHOWN = 8
_A_DAY = 24 * 3600


def _seconds(text: str) -> timedelta:
    try:
        return timedelta(seconds=min(float(text), _A_DAY))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("report", metavar="REPORT", help="the exchange's report, or - for standard input")
    option("blotter", metavar="BLOTTER", help="the firm's own trades, as a CSV file or a workbook")
    option("--tolerance", type=_seconds, metavar="SECONDS", help="how far apart times may be (default: 60)")
    options.add_encoding(parser)
    table_options.add_arguments(parser)
    option("--all", action="store_true", help="list the matched trades too")
    option("--json", action="store_true", help="print the summary and all entries as one JSON object")
    option("-o", "--output", metavar="BREAKS", help="also write the breaks, as .csv or .xlsx")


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
    yield f', "warnings": {json.dumps(outcome.warnings)}, "import": {json.dumps(outcome.import_report)}}}\n'


def _plain(outcome: Reconciliation, with_matched: bool) -> Iterator[str]:
    entries = chain(outcome.matched() if with_matched else (), outcome.breaks())
    lines = chain(outcome.warnings, chain.from_iterable(map(_entry, entries)), _how_read(outcome))
    yield from (f"{printable(line)}\n" for line in lines)
    summary = outcome.summary
    counts = ", ".join(f"{summary[status]:,} {status.replace('_', ' ')}" for status in STATUSES)
    yield f"{counts} (trades: {summary['report_trades']:,} reported, {summary['blotter_trades']:,} booked)\n"


def _how_read(outcome: Reconciliation) -> Iterator[str]:
    if report := outcome.import_report:
        yield from import_lines(report)
        for warning in report["warnings"]:
            message = ": ".join([f"warning {warning['code']}", *warning["places"][:1], warning["message"]])
            yield ". ".join(filter(None, [message, warning["extent"]]))


def _entry(entry: Entry) -> Iterator[str]:
    trade = "{side} {quantity} {symbol} {expiration} {strike} {call_put} @ {premium}".format(**entry.trade)
    when = f" {entry.trade['time'][:8]}" if entry.trade["time"] else ""
    sides = (("report", entry.report_lines), ("blotter", entry.blotter_lines))
    places = "; ".join(f"{side} {_lines(lines)}" for side, lines in sides if lines)
    yield f"{entry.status.replace('_', ' ')}:{when} {trade} ({places})"
    for field, report, blotter in entry.differences:
        yield f"    {field}: report {report or 'blank'}, blotter {blotter}"
    if dollars := Decimal(entry.dollars):
        comparison = "more" if dollars > 0 else "less"
        yield f"    the report gives the firm ${abs(dollars):,} {comparison} than the blotter"


def _lines(lines: list[int]) -> str:
    more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
    return f"{plural('line', len(lines))} {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"
