"""`tradedock build ebs`: a blue sheet from a table of trades."""

import argparse
import json
import os
import sys
from dataclasses import fields, replace
from datetime import time

from tradedock.cli import options, table_options
from tradedock.cli.inputs import open_input
from tradedock.cli.options import iso_date
from tradedock.cli.printing import Printer
from tradedock.files.line_ends import LINE_ENDS
from tradedock.model.settings import Settings

DESCRIPTION = """\
Write a blue sheet from a table with one trade a row. It is checked before it is written.

The columns are those that convert --unmask writes. These are needed: ticker, trade_date,
quantity, buy_sell, price, exchange, address1, transaction_type and account.

Exit status: 0 written, 1 a fault in the trades, 2 usage error or unusable table."""
EXAMPLES = """\
tradedock build ebs trades.csv -o answer.txt --submitting-broker 1234 --requestor R
tradedock build ebs trades.csv -o answer.txt --header-from earlier.txt --symbol IBM --from 2013-05-01"""


def _clock(text: str) -> time:
    try:
        return time.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time as HH:MM:SS") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("trades", metavar="TRADES", help="a CSV file or a workbook, or - for standard input")
    option("-o", "--output", metavar="OUT", required=True, help="the blue sheet to write")
    option("--ebcdic", action="store_true", help="write code page 037")
    option("--line-end", choices=LINE_ENDS, help="default: lf, or none in EBCDIC")
    option("--upper-case", action="store_true", help="write the table's text in capitals")
    option("--transliterate", action="store_true", help="write names and addresses without their accents")
    option("--continue-lines", action="store_true", help="continue a long name or address on a free line")
    options.add_edition(parser)
    options.add_encoding(parser)
    table_options.add_arguments(parser)
    option("--json", action="store_true", help="print the verdict as JSON")

    option = parser.add_argument_group("the header", "An option overrides --header-from.").add_argument
    option("--header-from", metavar="FILE", help="a blue sheet whose header values to take")
    option("--submitting-broker", metavar="NUMBER", help="the firm's clearing number")
    option("--requestor", metavar="CODE", help="who asked, as R or FINRA")
    option("--request-number", metavar="TEXT", help="the requestor's number")
    option("--firm-request-number", metavar="TEXT", help="the firm's own number")
    option("--creation-date", metavar="DATE", type=iso_date, help="default: today in New York")
    option("--creation-time", metavar="TIME", type=_clock, help="default: now")
    option("--originator", metavar="ID", help="assigned by SIAC")
    option("--sub-originator", metavar="ID", help="assigned by SIAC")
    option("--submission-date", metavar="DATE", type=iso_date, help="default: the creation date")
    options.add_request(parser)


def run(arguments: argparse.Namespace) -> int:
    # `build cs2` has no use for NumPy.
    from tradedock.formats.ebs.building.header import BlueSheetHeader
    from tradedock.operations.build_ebs import build_ebs

    header = BlueSheetHeader(**{part.name: getattr(arguments, part.name) for part in fields(BlueSheetHeader)})
    with open_input(arguments.trades) as trades:
        verdict = build_ebs(
            trades,
            arguments.output,
            header=header,
            header_from=arguments.header_from,
            request=options.request_from(arguments),
            ebcdic=arguments.ebcdic,
            line_end=LINE_ENDS.get(arguments.line_end),
            upper_case=arguments.upper_case,
            transliterate=arguments.transliterate,
            continue_lines=arguments.continue_lines,
            edition=arguments.edition,
            mapping=table_options.mapping_from(arguments, arguments.output),
            encoding=arguments.encoding,
            settings=Settings.from_environment(os.environ),
        )
    verdict = replace(verdict, file=arguments.trades)
    if arguments.json:
        print(json.dumps(verdict.to_dict()))
    else:
        Printer(sys.stdout).show_writing(verdict, [arguments.output] if verdict.accepted else [])
    return 0 if verdict.accepted else 1
