"""The options that choose a stack. Declaring them needs no AWS."""

import argparse
import os


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("stack", "Without --stack, the one that `tradedock serve` runs.")
    group.add_argument(
        "--stack",
        metavar="NAME",
        default=os.environ.get("TRADEDOCK_STACK"),
        help="a deployed stack's name (default: $TRADEDOCK_STACK)",
    )
    group.add_argument("--region", help="its AWS region")
    group.add_argument("--profile", help="the AWS profile to reach it with")
    group.add_argument(
        "--aws-port", type=int, default=4566, metavar="N", help="the local stack's AWS port (default: 4566)"
    )
