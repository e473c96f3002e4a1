"""Checks one file of any format, with no AWS and no side effects."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from tradedock.files.arguments import FILE, PATH, SETTINGS, TEXT, ArgumentKind, instance_of
from tradedock.files.firm_register import register_from
from tradedock.files.source import File, PathLike, Source, opened
from tradedock.formats.base import CheckContext
from tradedock.formats.detection import identify
from tradedock.formats.ebs import Ebs
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.makes import Makes
from tradedock.formats.registry import FORMATS
from tradedock.model.causes import CauseCounts, in_order
from tradedock.model.findings import Findings, VerdictBuilder
from tradedock.model.firms import Register
from tradedock.model.rows import RowSink
from tradedock.model.rules import unused_option
from tradedock.model.settings import Settings
from tradedock.model.verdict import Finding, InputError, Verdict

if TYPE_CHECKING:
    from tradedock.files.export.findings import FindingsTable
    from tradedock.files.spreadsheet.mapping import MappingArgument
    from tradedock.formats.ebs.editions.edition import Edition, EditionChooser
    from tradedock.formats.makes.book import OrderBook

_SUBJECTS = {
    "request": "The request (--symbol, --account, --date and the like)",
    "mapping": "The mapping (--mapping, --map and the like)",
}
_ROW_SINK = ArgumentKind("an object with a write method", lambda rows: callable(getattr(rows, "write", None)))


def check(
    file: File,
    *,
    format: str | None = None,
    name: str | None = None,
    encoding: str | None = None,
    received_at: datetime | str | None = None,
    firms: Register | File | None = None,
    firm: str | None = None,
    orders: File | None = None,
    book: "OrderBook | None" = None,
    out: PathLike | None = None,
    request: TradeRequest | None = None,
    mapping: "MappingArgument" = None,
    settings: Settings | None = None,
    rows: RowSink | None = None,
    edition: "File | Edition | None" = None,
    findings: "PathLike | FindingsTable | None" = None,
) -> Verdict:
    """The verdict on a path, bytes or a binary stream.

    A faulty file is a rejected verdict, never an exception. `InputError` means that an option cannot
    be used, and `OSError` that a path cannot be read. `rows` is given the file's typed rows as they
    are read; they are whole only if the verdict is accepted. `encoding` is for a file whose bytes
    do not show theirs. An option that does not apply to the file gets a warning. `mapping` says how to
    read a table: a blotter, waves or orders. `findings` is a .csv or .xlsx file to write, which lists every
    finding. `edition` is an edition file, by which to read a blue sheet.

    For a Makes file, `orders` is a CSV of orders to load first, and `book` keeps the orders for the
    next call that is given it. The replies, drop copies and order log go to a new folder under `out`.
    """
    FILE.require(file=file)
    FILE.allow(orders=orders)
    TEXT.allow(format=format, name=name, encoding=encoding, firm=firm)
    PATH.allow(out=out)
    SETTINGS.allow(settings=settings)
    instance_of(datetime, str).allow(received_at=received_at)
    instance_of(TradeRequest).allow(request=request)
    _ROW_SINK.allow(rows=rows)
    if book is not None:
        from tradedock.formats.makes.book import OrderBook  # Most checks need no book.

        instance_of(OrderBook).require(book=book)
    if format is not None and format not in FORMATS:
        raise InputError(f"the format {format!r} is not one of {', '.join(FORMATS)}")
    context = CheckContext(
        received_at=None if received_at is None else time_of_receipt(received_at),
        firms=None if firms is None else register_from(firms),
        firm=firm.strip().upper() if firm else None,
    )
    if mapping is not None:
        from tradedock.files.spreadsheet.mapping import as_mapping  # Most checks read no table.

        mappings = [as_mapping(mapping)]
        context = context._replace(mappings=lambda: mappings)
    # Some options are one format's own, so that format is made anew with them.
    with_options = {Ebs.name: Ebs(request, edition_chooser(edition)), Makes.name: Makes(orders, book, out)}
    own_options = {"orders": orders, "out": out, "request": request, "edition": edition}
    with _listing(findings, inputs=(file, name, firms, orders, mapping, edition)) as table:
        listener = None if table is None else table.add
        builder = VerdictBuilder(firm=context.firm, rows=rows, findings=Findings(listener=listener))
        with opened(file, name) as (stream, name), builder.catching_refusal():
            source = Source(stream, name, settings, encoding=encoding)
            found = identify(source, format, builder, context.mappings)
            for option, value in own_options.items():
                if value is not None and option not in found.own_options:
                    reason = f"the file is {found.description}"
                    source.warnings.append(unused_option(option, reason, _SUBJECTS.get(option)))
            with source.reporting_to(builder):
                with_options.get(found.name, found).check(source, context, builder)
                if mapping is not None and builder.import_report is None and not source.workbook:
                    source.warnings.append(
                        unused_option("mapping", "no table was read", _SUBJECTS["mapping"])
                    )
        if table is not None:
            has_trades = builder.format is not None and FORMATS[builder.format].has_numbered_trades
            table.finish_file(name, builder.findings.lots, has_trades)
    return builder.verdict(name)


def edition_chooser(edition: "File | Edition | None") -> "EditionChooser":
    """Chooses the given edition for a file of any date. Raises `InputError` at once if it is faulty."""
    if edition is None:
        return lambda _: None
    from tradedock.formats.ebs.editions.loading import load_edition  # Most checks have no edition file.

    loaded = load_edition(edition)
    return lambda _: loaded


def _listing(
    findings: "PathLike | FindingsTable | None", inputs: Iterable[object]
) -> "AbstractContextManager[FindingsTable | None]":
    """A caller that checks several files gives the table that they share."""
    if findings is None:
        return nullcontext()
    from tradedock.files.export.findings import FindingsTable, findings_table

    if isinstance(findings, FindingsTable):
        return nullcontext(findings)
    PATH.require(findings=findings)
    return findings_table(findings, inputs)


def with_warning(verdict: Verdict, warning: Finding) -> Verdict:
    """The verdict, with one more warning on the file as a whole."""
    counts = {**verdict.counts, warning.code: verdict.counts.get(warning.code, 0) + 1}
    findings = [warning, *verdict.findings]
    causes = in_order(verdict.causes + CauseCounts.of([warning], {}).listed([]), findings)
    return replace(verdict, findings=findings, counts=dict(sorted(counts.items())), causes=causes)


def time_of_receipt(time: datetime | str) -> datetime:
    """Raises `InputError` unless the time states its offset from UTC."""
    try:
        parsed = datetime.fromisoformat(time) if isinstance(time, str) else time
    except ValueError:
        parsed = None
    if parsed is None or parsed.utcoffset() is None or not 1900 <= parsed.year <= 9000:
        raise InputError(
            f"the time '{time}' (received_at) must be ISO 8601 with an offset, as 2017-02-17T16:15:00-05:00"
        )
    return parsed
