"""Checks a Makes file, which holds FIX messages, FCS messages or a CSV of orders."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from tradedock.files.source import File, Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.book import OrderBook
from tradedock.formats.makes.fix.session import SESSION
from tradedock.formats.makes.host import REJECT, EventListener, Host
from tradedock.formats.makes.messages import FRAMING, UNFOLLOWED, UNMATCHED, Message
from tradedock.formats.makes.rejects import Venue
from tradedock.formats.makes.signature import kind_of
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import Location, Rule

if TYPE_CHECKING:
    from tradedock.formats.makes.outputs import OutputSink


def check(
    source: Source,
    context: CheckContext,
    builder: VerdictBuilder,
    *,
    orders: File | None = None,
    book: OrderBook | None = None,
    sink: "OutputSink | None" = None,
    listeners: Sequence[EventListener] = (),
) -> None:
    """Applies the file to `book`. If the file is refused part-way, the answers given until then stand.

    `orders` is a CSV of orders to load first. `sink` receives the replies and other outputs, and each of
    `listeners` is called with every `OrderEvent`.
    """
    kind = kind_of(source.head)
    if kind == "fcs":
        from tradedock.formats.makes.fcs.reader import locate, read
    else:
        from tradedock.formats.makes.fix import reader

        locate, read = reader.locate, partial(reader.read, echoes=sink is not None)
    outputs = None
    if sink or builder.rows is not None:
        from tradedock.formats.makes.outputs import Outputs  # Imported late, as most checks write none.

        outputs = Outputs(sink, builder.rows if kind != "orders" else None, context.firms)
    venue = Venue(book or OrderBook(), source.settings, context.firms, context.firm)

    def report(rule: Rule, message: Message, field: str, cause: str) -> None:
        if message.protocol != "CSV":
            is_wanted = builder.findings.wants_details(rule, field, message.line)
            builder.findings.add(
                rule, cause, locate(message, field) if is_wanted else Location(message.line, None, field)
            )
        elif id(message) in given_rows:
            builder.findings.add(rule, f"In the orders, line {message.line}: {cause}")
        else:
            builder.findings.add(rule, cause, Location(line=message.line))

    host = Host(venue, report, [*listeners, outputs] if outputs else listeners)
    builder.messages = host.shown_answers

    loaded: list[Message] = []
    with builder.catching_refusal():
        if orders is not None:
            loaded += _read_orders(orders, source, context, builder, venue.book)
        given_rows = set(map(id, loaded))
        messages: Iterable[Message] = ()
        if kind == "orders":
            loaded += _read_orders(source, source, context, builder, venue.book)
        else:
            messages = read(source, context, builder.findings)
        host.process(chain(loaded, messages))

    # The file belongs to a firm only if it names that one firm, and the firm is registered.
    if len(host.firms) == 1 and host.firms <= set(context.firms or ()):
        (builder.firm,) = host.firms
    if outputs:
        outputs.finish()
    accepted, rejected, duplicates = host.counts.values()
    builder.summary.update(
        makes=accepted + rejected + duplicates, accepted=accepted, rejected=rejected, duplicates=duplicates
    )
    if kind == "orders":
        builder.summary["orders"] = len(loaded)
        return
    builder.summary.update(_account_of_messages(host, builder.findings.counts))
    if not source.settings.enforce_hours or (kind == "fcs" and context.received_at is None):
        builder.skipped.append(f"{REJECT.code}:hours")
    if context.firms is None:
        builder.skipped.append(f"{REJECT.code}:firm")


def _account_of_messages(host: Host, finding_counts: dict[str, int]) -> dict[str, int]:
    """What became of every message. One that the reader did not pass to the host has a finding instead."""
    fates = host.fates
    fates["unmatched"] = finding_counts.get(UNMATCHED.code, 0)
    fates["faulty"] += sum(finding_counts.get(rule.code, 0) for rule in (FRAMING, SESSION, UNFOLLOWED))
    return {"messages": fates.total(), **{str(fate): count for fate, count in fates.items()}}


def _read_orders(
    file: Source | File, source: Source, context: CheckContext, builder: VerdictBuilder, book: OrderBook
) -> list[Message]:
    from tradedock.formats.makes import orders_csv  # Most checks read no CSV.

    return orders_csv.read(file, context, source.settings, builder, book.max_orders)
