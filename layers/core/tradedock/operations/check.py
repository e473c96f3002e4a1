"""Checks one file of any format, with no AWS and no side effects."""

import os
from datetime import datetime
from typing import TYPE_CHECKING

from tradedock.files.firm_register import load_firms
from tradedock.files.source import File, PathLike, Source, opened
from tradedock.formats.base import CheckContext
from tradedock.formats.detection import identify
from tradedock.formats.ebs import Ebs
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.makes import Makes
from tradedock.formats.registry import FORMATS
from tradedock.model.findings import VerdictBuilder
from tradedock.model.firms import Register
from tradedock.model.rows import RowSink
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, Verdict

if TYPE_CHECKING:
    from tradedock.formats.makes.book import OrderBook


def check(
    file: File,
    *,
    format: str | None = None,
    name: str | None = None,
    received_at: datetime | str | None = None,
    firms: Register | PathLike | None = None,
    firm: str | None = None,
    orders: PathLike | None = None,
    book: "OrderBook | None" = None,
    out: PathLike | None = None,
    request: TradeRequest | None = None,
    settings: Settings | None = None,
    rows: RowSink | None = None,
) -> Verdict:
    """The verdict on a path, bytes or a binary stream.

    A faulty file is a rejected verdict, never an exception. `InputError` means that an option cannot
    be used, and `OSError` that a path cannot be read. `rows` is given the file's typed rows as they
    are read; they are whole only if the verdict is accepted.

    For a Makes file, `orders` is a CSV of orders to load first, and `book` keeps the orders for the
    next call that is given it. The replies, drop copies and order log go to a new folder under `out`.
    """
    if format is not None and format not in FORMATS:
        raise InputError(f"the format {format!r} is not one of {', '.join(FORMATS)}")
    context = CheckContext(
        received_at=None if received_at is None else time_of_receipt(received_at),
        firms=load_firms(firms) if isinstance(firms, str | os.PathLike) else firms,
        firm=firm.strip().upper() if firm else None,
    )
    # Some options are one format's own, so that format is made anew with them.
    with_options = {Ebs.name: Ebs(request), Makes.name: Makes(orders, book, out)}
    builder = VerdictBuilder(firm=context.firm, rows=rows)
    with opened(file, name) as (stream, name), builder.catching_refusal():
        source = Source(stream, name, settings)
        found = identify(source, format, builder)
        with_options.get(found.name, found).check(source, context, builder)
    return builder.verdict(name)


def time_of_receipt(time: datetime | str) -> datetime:
    """Raises `InputError` unless the time states its offset from UTC."""
    try:
        parsed = datetime.fromisoformat(time) if isinstance(time, str) else time
    except ValueError:
        parsed = None
    if parsed is None or parsed.utcoffset() is None or not 1900 <= parsed.year <= 9000:
        raise InputError(f"the time '{time}' must be ISO 8601 with an offset, as 2017-02-17T16:15:00-05:00")
    return parsed
