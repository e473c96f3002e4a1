"""Turns a CSV file in the outbox into a workbook, for a download."""

import io
from collections.abc import Collection, Container
from itertools import islice

from tradedock.files.spreadsheet.cells import write_table
from tradedock.handlers.http import HttpError, Response
from tradedock.store import presigned, verdicts
from tradedock.store.bucket import BINARY
from tradedock.store.stack import Stack

MAX_ROWS = 20_000
"""The workbook is made while the browser waits, and is sent in the reply."""


def download(
    stack: Stack, key: str, saved_as: str, numbers: Container[str], only: Collection[int] | None = None
) -> Response:
    """`saved_as` is the name of the CSV file. Only the columns in `numbers` become numbers.

    `only` has the numbers of the rows to take, from 0, if not all are wanted.
    """
    with verdicts.csv_rows(stack, key) as reader:
        header = next(reader)
        wanted = (row for number, row in enumerate(reader) if only is None or number in only)
        rows = list(islice(wanted, MAX_ROWS + 1 if only is None else len(only)))
    content, name = io.BytesIO(), f"{saved_as.removesuffix('.csv')}.xlsx"
    if len(rows) <= MAX_ROWS:
        write_table(name, header, rows, content.write, numbers)
    if len(rows) > MAX_ROWS or content.tell() > stack.settings.max_request_bytes:
        message = (
            f"The table is too large for a workbook, which may have {MAX_ROWS:,} rows. Download it as CSV"
        )
        raise HttpError(413, message)
    return Response(200, content.getvalue(), BINARY, {"Content-Disposition": presigned.attachment(name)})
