"""`tradedock build cs2`: an execution and its DPTR waves, from a table of trades."""

import argparse
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

from tradedock.cli import options, table_options
from tradedock.cli.printing import Printer
from tradedock.files.atomic import AtomicFile
from tradedock.formats.base import FIRM_DETAILS, HOURS
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError

DESCRIPTION = """\
Net a table of trades by symbol, and write the CS2 execution and its DPTR waves. The execution
is checked before it is written; a basket needs 15 different NYSE stocks.

The columns symbol, side, shares and price are needed. These may be added: exchange, time,
short, short_exempt, basket, clearing_firm, buying_member and cross_sale.

Exit status: 0 written, 1 it would be rejected, 2 usage error or faulty table."""
EXAMPLES = """\
tradedock build cs2 trades.csv -o basket.xml
tradedock build cs2 trades.csv -o basket.xml --clearing-firm 1234 --buying-member ABC"""

_HINTS = {FIRM_DETAILS: "run check with --firms", HOURS: "run check with --received-at"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trades", metavar="TRADES", help="a CSV file or a workbook, or - for standard input")
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help="the XML to write")
    parser.add_argument(
        "--waves", metavar="FILE", help="the waves to write, as .csv or .xlsx (default: OUT as .waves.csv)"
    )
    parser.add_argument("--clearing-firm", metavar="NUMBER", type=int, help="needed without that column")
    parser.add_argument("--buying-member", metavar="ID", help="needed without that column")
    parser.add_argument("--cross-sale", action="store_true", help="baskets with AMEX lines are cross sales")
    options.add_encoding(parser)
    table_options.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run(arguments: argparse.Namespace) -> int:
    # `build ebs` has no use for lxml.
    from tradedock.formats.cs2.waves import save_waves
    from tradedock.operations.build_cs2 import build_cs2, without_places

    trades = sys.stdin.buffer if arguments.trades == "-" else arguments.trades
    with AtomicFile(arguments.output, [trades]) as xml:
        waves_path = arguments.waves or Path(arguments.output).with_suffix(".waves.csv")
        if Path(waves_path).resolve() == Path(arguments.output).resolve():
            raise InputError("the XML and the waves need a file each")
        built = build_cs2(
            trades,
            clearing_firm=arguments.clearing_firm,
            buying_member=arguments.buying_member,
            cross_sale=arguments.cross_sale,
            mapping=table_options.mapping_from(arguments, arguments.output, waves_path),
            encoding=arguments.encoding,
            settings=Settings.from_environment(os.environ),
        )
        if built.verdict.accepted:
            with AtomicFile(waves_path, [trades]) as waves:
                xml.stream.write(built.xml)
                save_waves(built.waves, waves_path, waves.stream.write)
                waves.commit()
            xml.commit()
    verdict = replace(built.verdict, file=arguments.output)
    if not verdict.accepted:
        verdict = replace(without_places(verdict), file=arguments.trades)
    if arguments.json:
        print(json.dumps(verdict.to_dict()))
    else:
        Printer(sys.stdout, _HINTS).show_writing(
            verdict, [arguments.output, waves_path] if verdict.accepted else []
        )
    return 0 if verdict.accepted else 1
