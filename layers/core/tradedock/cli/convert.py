"""`tradedock convert`: a file's rows as CSV, a workbook, JSON Lines or Parquet."""

import argparse
import os
import sys

from tradedock.cli import options, table_options
from tradedock.cli.inputs import open_input
from tradedock.cli.printing import Printer, option_hints
from tradedock.model.settings import Settings
from tradedock.operations.convert import convert, has_output

EXAMPLES = """\
tradedock convert report.txt -o trades.parquet
tradedock convert blue-sheet.txt -o trades.csv --unmask
tradedock convert rejected.txt -o to-correct.xlsx --unmask --keep-faulty
tradedock convert session.log -o answers.jsonl --orders orders.csv

Exit status: 0 accepted, 1 rejected, 2 usage error or unreadable path. A rejected file
gives no output, except with --keep-faulty. The answers to a Makes file are always written."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file, or - for standard input")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="the file to write: .csv, .xlsx, .jsonl or .parquet",
    )
    parser.add_argument("--unmask", action="store_true", help="write personal data as it is")
    parser.add_argument(
        "--keep-faulty",
        action="store_true",
        help="write a rejected blue sheet's rows too, with their findings",
    )
    options.add_check_options(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = Settings.from_environment(os.environ)
    with open_input(arguments.file) as stream:
        verdict = convert(
            stream,
            arguments.output,
            unmask=arguments.unmask,
            format=arguments.format,
            name=arguments.file,
            encoding=arguments.encoding,
            received_at=arguments.received_at,
            firms=arguments.firms,
            firm=arguments.firm,
            orders=arguments.orders,
            mapping=table_options.mapping_from(arguments, arguments.output),
            settings=settings,
            edition=arguments.edition,
            keep_faulty=arguments.keep_faulty,
        )
    Printer(sys.stdout, option_hints(settings)).show_writing(
        verdict, [arguments.output] if has_output(verdict, arguments.keep_faulty) else []
    )
    return 0 if verdict.accepted else 1
