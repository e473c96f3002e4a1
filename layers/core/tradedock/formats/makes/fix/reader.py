"""Reads FIX 4.1 and 4.2 messages."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NoReturn
from zlib import adler32

from tradedock.files.encoding import as_text
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.fix.codes import (
    CODE_TAGS,
    FROM_THE_EXCHANGE,
    SENDING_TIME,
    VALUE_TAGS,
    CodedTags,
    coded,
    new_york_minute,
    price_terms,
)
from tradedock.formats.makes.fix.fields import SOH, location_of, pairs
from tradedock.formats.makes.fix.frames import SUMMED_AT_ONCE, Frame, Scanner, checksum
from tradedock.formats.makes.fix.layouts import LayoutCompiler, Layouts
from tradedock.formats.makes.ids import MAX_LENGTH, bounded, key_of
from tradedock.formats.makes.messages import (
    FRAMING,
    MAX_INSTRUCTIONS,
    Message,
    UnreadableError,
    WireProtocol,
    shares,
)
from tradedock.formats.makes.terms import Terms
from tradedock.model.findings import Findings
from tradedock.model.rules import Location

_TAGS_OF_FIELD = {
    "firm": ("115", "49"),
    "exchange_firm": ("128", "56"),
    "id": ("11",),
    "time": ("52",),
    "exchange": ("207",),
    "routing_code": ("57",),
    "sponsor": ("9444",),
    "side": ("54",),
    "add": ("9461",),
    "symbol": ("55",),
    "order_type": ("40",),
    "price": ("44", "99", "40"),
    "time_in_force": ("9426", "59"),
    "conditions": ("9447", "18", "63"),
    "account_type": ("47",),
    "give_up": ("439", "9431"),
    "reference": ("37",),
    "previous": ("41",),
    "quantity": ("38",),
}
_LONGEST_VALUE = 2 * MAX_INSTRUCTIONS
_LONGEST_USUAL = 1024
# Reading a run of messages and then judging it suits the processor's caches better than taking turns.
_READ_AT_ONCE = 256
_BEGIN_TAG = len("8=")
# By the stated checksum, what a whole message's bytes then sum to, tag 10 included.
_SUMS = {b"%03d\x01" % total: (total + sum(b"10=%03d\x01" % total)) % 256 for total in range(256)}
_terms = partial(tuple.__new__, Terms)  # Half the cost of Terms(...)


def read(source: Source, context: CheckContext, findings: Findings) -> Iterator[Message]:
    """The messages that bear on an order. One that cannot be read is a finding."""
    scanner = Scanner(source, findings)
    compiler = LayoutCompiler(scanner.line_end, context.firm)
    for stop in scanner.windows():
        text = scanner.content.decode("latin-1")
        while scanner.position < stop:
            while compiler.layouts and (usual := _read_usual(scanner, text, compiler.layouts)):
                yield from usual
            if scanner.position < stop and (frame := scanner.next_frame()):
                try:
                    if message := _read_by_field(frame, compiler, context.firm):
                        yield message
                except UnreadableError as error:
                    _report(error, frame, findings)


def locate(message: Message, field: str) -> Location:
    is_the_exchanges = field == "firm" and message.kind in FROM_THE_EXCHANGE
    tags = _TAGS_OF_FIELD["exchange_firm" if is_the_exchanges else field]
    return location_of(message.raw, message.line, message.column, tags, field)


def _read_usual(scanner: Scanner, text: str, layouts: Layouts) -> list[Message]:
    """The next messages, as far as each fits a layout and is faultless. `text` is the scanner's window."""
    match, by_last_group, separator = layouts.pattern.match, layouts.by_last_group, layouts.separator
    content, position, line, line_start = scanner.content, scanner.position, scanner.line, scanner.line_start
    longest, line_end = min(scanner.limit, _LONGEST_USUAL), (scanner.line_end or b"\n")[0]
    groups: tuple[Any, ...]
    messages: list[Message] = []
    while len(messages) < _READ_AT_ONCE and (found := match(text, position)):
        groups, start, end = found.groups(""), found.start(2) - _BEGIN_TAG, found.end()
        raw = content[start:end]
        plain = raw if separator == SOH else raw.replace(separator, SOH)
        size = len(plain)
        total = adler32(plain, 0) & 255 if size <= SUMMED_AT_ONCE else checksum(plain)
        if (
            size != _whole_size(groups[2])
            or total != _SUMS.get(plain[-4:])
            or line_end in raw
            or end - position > longest
        ):
            break
        readings, codes, values, sized = by_last_group[found.lastindex]
        if sized and not _sizes_hold(groups, sized):
            break
        new_start = found.end(1)
        at, origin = (line, line_start) if new_start < 0 else (line + 1, new_start)
        try:
            message = _message(
                groups[1], at, start - origin + 1, raw, readings[codes(groups)], values(groups)
            )
        except UnreadableError:
            break  # The slow way finds the same fault, and reports it.
        position, line, line_start = end, at, origin
        if message:
            messages.append(message)
    scanner.position, scanner.line, scanner.line_start = position, line, line_start
    return messages


def _sizes_hold(groups: Sequence[str], sized: list[tuple[int, int]]) -> bool:
    return all((groups[size] or "0") == str(len(groups[raw])) for size, raw in sized)


@cache
def _whole_size(body_length: str) -> int:
    return len(f"8=FIX.4.2|9={body_length}|10=000|") + int(body_length)


def _read_by_field(frame: Frame, compiler: LayoutCompiler, filer: str | None) -> Message | None:
    protocol, line, column, raw, separator, body = frame
    fields = list(pairs(body, separator))
    tags, first = tuple(tag for tag, _ in fields), dict(reversed(fields))
    wanted = [first.get(tag, "") for tag in (*CODE_TAGS, *VALUE_TAGS)]
    if len(body) > _LONGEST_VALUE:
        wanted = [bounded(value, _LONGEST_VALUE) for value in wanted]
    reading = coded(tuple(wanted[: len(CODE_TAGS)]), tags.count("9461"), filer)
    compiler.see(wanted[0], tags, separator)
    sent = SENDING_TIME.fullmatch(first.get("52", ""))
    return _message(
        protocol,
        line,
        column,
        raw,
        reading,
        [*(sent.groups() if sent else ("", "")), *wanted[len(CODE_TAGS) :]],
    )


def _report(error: UnreadableError, frame: Frame, findings: Findings) -> None:
    def location(_: int) -> Location:
        return location_of(frame.raw, frame.line, frame.column, (str(error.place),))

    findings.add(FRAMING, error.cause, location, earliest=(frame.line, 0))


def _message(
    protocol: WireProtocol, line: int, column: int, raw: bytes, reading: CodedTags, values: Sequence[str]
) -> Message | None:
    """`values` is tag 52's minute and seconds, and then `VALUE_TAGS`."""
    kind, firm, resent, side, time_in_force, conditions, account_type, handling = reading
    if kind is None:
        return None
    # fmt: off
    (utc_minute, seconds, id, order, previous, symbol, suffix, order_type, limit, stop, total, add, text,
     last_shares, execution, executed, leaves) = values
    day, minute = new_york_minute(utc_minute)
    message = Message(protocol, line, column, raw, kind, firm, id, key_of(id), order and key_of(order),
                      previous and key_of(previous), resent, day, minute + seconds[:10])
    # fmt: on
    if len(id) > MAX_LENGTH:
        message.id = message.key
    if kind in {"makes", "order", "replace"}:
        if not id:
            raise UnreadableError("The message has no ID of its own (tag 11)", 11)
        symbol, price = f"{symbol} {suffix}" if suffix else symbol, price_terms(order_type, limit, stop)
        message.terms = _terms((side, symbol, price, time_in_force, conditions, account_type, ""))
        message.handling = handling
        message.instructions = text and _instructions(text)
        if kind == "makes":
            message.quantity = int(add) if len(add) <= 7 and add.isdecimal() else 0
            message.stated_total = total
        elif total or kind == "order":
            message.quantity = shares(total) or _refuse_quantity()
    elif kind == "fill":
        if (quantity := shares(last_shares)) is None:
            raise UnreadableError("A fill's shares (tag 32) must be a whole number", 32)
        message.quantity = quantity
        # Some engines give every fill the ID 0, and then only its figures tell it from the next.
        message.execution = execution if execution.strip("0") else f"{last_shares}/{executed}/{leaves}"
    return message


def _refuse_quantity() -> NoReturn:
    raise UnreadableError("The order's quantity (tag 38) must be a whole number of shares, 1 or more", 38)


def _instructions(text: str) -> str:
    return (text if text.isascii() else as_text(text.encode("latin-1")))[:MAX_INSTRUCTIONS]
