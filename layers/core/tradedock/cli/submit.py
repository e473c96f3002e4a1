"""`tradedock submit`: puts files in a stack's inbox, and can wait for their verdicts."""

import argparse
import json
from itertools import chain
from typing import IO

from tradedock.cli import stack_options, stacks
from tradedock.cli.inputs import open_input
from tradedock.cli.main import complain
from tradedock.cli.printing import printable
from tradedock.formats.detection import format_of
from tradedock.formats.registry import FORMATS
from tradedock.model.verdict import InputError
from tradedock.store import inbox, mappings, sheet_books, submissions
from tradedock.store.bucket import PART_BYTES
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission

EXAMPLES = """\
tradedock submit basket.xml --firm ABC --wait
tradedock submit books.xlsx --books-for 5d41402abc4b2a76b9719d91 --wait
tradedock submit blue-sheet.txt --firm ABC --stack tradedock-prod

Exit status: 0 uploaded (with --wait: all accepted), 1 any rejected, 2 usage error or no verdict."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument(
        "--firm", type=stacks.firm_id, metavar="ID", help="default: detected from the content"
    )
    parser.add_argument("--format", choices=FORMATS, help="default: detected from the content")
    parser.add_argument(
        "--books-for", metavar="ID", help="send the books to compare with this submitted sheet"
    )
    parser.add_argument("--wait", action="store_true", help="print each verdict before sending the next file")
    stacks.add_timeout(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object a file")
    stack_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    status = 0
    with stacks.connected(arguments) as deployment:
        for path in arguments.files:
            try:
                with open_input(path) as stream:
                    upload = _upload(deployment.stack, stream, path, arguments)
            except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
                status = complain(error)
                continue
            if arguments.wait:
                submission = _outcome(deployment.stack, upload, arguments.timeout)
                status = max(status, stacks.show_verdict(deployment.stack, submission, path, arguments.json))
            elif arguments.json:
                print(json.dumps({"id": upload.id, "key": upload.key, "version_id": upload.version_id}))
            else:
                print(printable(f"{path}: uploaded as {upload.key}, submission {upload.id}"))
    return status


def _upload(stack: Stack, stream: IO[bytes], path: str, arguments: argparse.Namespace) -> inbox.Upload:
    start = stream.read(PART_BYTES)
    firm = arguments.firm
    if arguments.books_for is None:
        format = arguments.format or format_of(
            start, path, stack.settings, mappings.fetcher(stack.table, firm)
        )
    elif (sheet := submissions.get(stack.table, arguments.books_for)) and sheet_books.takes_books(sheet):
        format, firm = sheet.format, firm or sheet.firm
    else:
        raise InputError(f"{arguments.books_for} is not the ID of a blue sheet that has a verdict")
    key = inbox.key_for(format, firm, "stdin" if path == "-" else path)
    later_parts = iter(lambda: stream.read(PART_BYTES), b"")
    return inbox.keep_parts(
        stack, key, chain([start], later_parts), inbox.UploadNotes(books_for=arguments.books_for)
    )


def _outcome(stack: Stack, upload: inbox.Upload, timeout: float) -> Submission:
    for _ in stacks.polling(timeout):
        if submission := submissions.get(stack.table, upload.id):
            return submission
    raise InputError(f"{upload.id} is uploaded but has no verdict yet; see `tradedock status {upload.id}`")
