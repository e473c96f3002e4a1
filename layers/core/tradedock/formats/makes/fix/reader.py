"""Reads FIX 4.1 and 4.2 messages, by the fast path where they fit a layout and else field by field."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any
from zlib import adler32, crc32

from tradedock.files.encoding import as_text
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.fix.codes import (
    CODE_TAGS,
    EXECUTION_REPORTS,
    FROM_THE_EXCHANGE,
    SENDING_TIME,
    VALUE_TAGS,
    CodedTags,
    new_york_minute,
    price_terms,
    read_coded_tags,
)
from tradedock.formats.makes.fix.fields import location_of, pairs
from tradedock.formats.makes.fix.frames import MAX_ADLER_BYTES, Frame, Scanner, checksum
from tradedock.formats.makes.fix.layouts import LayoutCompiler, Layouts
from tradedock.formats.makes.fix.reports import read_report
from tradedock.formats.makes.fix.separators import SOH
from tradedock.formats.makes.fix.sequence import SentRequests
from tradedock.formats.makes.fix.session import damage_rule
from tradedock.formats.makes.ids import MAX_LENGTH, bounded, key_of
from tradedock.formats.makes.messages import (
    FRAMING,
    MAX_INSTRUCTIONS,
    UNFOLLOWED,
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
    "reference": ("37", "41"),
    "previous": ("41",),
    "quantity": ("38",),
    "leaves": ("151", "32"),
    "execution": ("17",),
}
_ABOUT_NO_ORDER = Message("FIX.4.2", 0, 0, b"", "other", "", "", "")
_MAX_VALUE_LENGTH = 2 * MAX_INSTRUCTIONS
_MAX_FAST_PATH_BYTES = 1024
# Reading a batch of messages and then answering it suits the CPU's caches better than one at a time.
_BATCH_MESSAGES = 256
_BEGIN_TAG_LENGTH = len("8=")
# Maps a message's last four bytes, which state its checksum, to what all its bytes should sum to with tag 10
# included. So the fast path can sum a message whole, without first copying the part before tag 10.
_SUM_BY_TRAILER = {b"%03d\x01" % total: (total + sum(b"10=%03d\x01" % total)) % 256 for total in range(256)}
_terms = partial(tuple.__new__, Terms)  # Builds `Terms` from a tuple in half the time of Terms(...).


def read(source: Source, context: CheckContext, findings: Findings) -> Iterator[Message]:
    """Yields the messages. One that cannot be read gets a finding instead."""
    scanner, sent = Scanner(source, findings), SentRequests()
    compiler = LayoutCompiler(scanner.line_end, context.firm)
    for stop in scanner.windows():
        text = scanner.content.decode("latin-1")
        while scanner.position < stop:
            while compiler.layouts and (messages := _read_by_layout(scanner, text, compiler.layouts, sent)):
                yield from messages
            if scanner.position < stop and (frame := scanner.next_frame()):
                try:
                    yield _read_by_field(frame, compiler, context.firm, sent)
                except UnreadableError as error:
                    _report(error, frame, findings)


def locate(message: Message, field: str) -> Location:
    is_from_exchange = field == "firm" and message.kind in FROM_THE_EXCHANGE
    tags = _TAGS_OF_FIELD["exchange_firm" if is_from_exchange else field]
    return location_of(message.raw, message.line, message.column, tags, field)


def _read_by_layout(scanner: Scanner, text: str, layouts: Layouts, sent: SentRequests) -> list[Message]:
    """The fast path: reads messages until one fits no layout or has a fault, which the slow path then reads.

    `text` is the scanner's window, decoded. Attributes are copied to locals, as the loop runs for every
    message.
    """
    match, by_last_group, separator = layouts.pattern.match, layouts.by_last_group, layouts.separator
    content, position, line, line_start = scanner.content, scanner.position, scanner.line, scanner.line_start
    longest, line_end = min(scanner.limit, _MAX_FAST_PATH_BYTES), (scanner.line_end or b"\n")[0]
    groups: tuple[Any, ...]
    messages: list[Message] = []
    while len(messages) < _BATCH_MESSAGES and (found := match(text, position)):
        groups, start, end = found.groups(""), found.start(2) - _BEGIN_TAG_LENGTH, found.end()
        raw = content[start:end]
        with_soh = raw if separator == SOH else raw.replace(separator, SOH)
        size = len(with_soh)
        # The first case of `checksum` is inlined, to save a call.
        total = adler32(with_soh, 0) & 255 if size <= MAX_ADLER_BYTES else checksum(with_soh)
        if (
            size != _whole_size(groups[2])
            or total != _SUM_BY_TRAILER.get(with_soh[-4:])
            or line_end in raw
            or end - position > longest
        ):
            break
        code_cache, pick_codes, pick_values, data_groups = by_last_group[found.lastindex]
        if data_groups and not _data_lengths_agree(groups, data_groups):
            break
        if (new_line_start := found.end(1)) < 0:
            message_line, message_line_start = line, line_start
        else:
            message_line, message_line_start = line + 1, new_line_start
        column = start - message_line_start + 1
        try:
            coded_tags, values = code_cache[pick_codes(groups)], pick_values(groups)
            messages.append(
                _message(groups[1], message_line, column, raw, crc32(with_soh), coded_tags, values, sent)
            )
        except UnreadableError:
            break  # The slow path finds the same fault, and reports it.
        position, line, line_start = end, message_line, message_line_start
    scanner.position, scanner.line, scanner.line_start = position, line, line_start
    return messages


def _data_lengths_agree(groups: Sequence[str], data_groups: list[tuple[int, int]]) -> bool:
    return all((groups[size] or "0") == str(len(groups[raw])) for size, raw in data_groups)


@cache
def _whole_size(body_length: str) -> int:
    """The size of a whole message whose tag 9 has this value."""
    return len(f"8=FIX.4.2|9={body_length}|10=000|") + int(body_length)


def _read_by_field(frame: Frame, compiler: LayoutCompiler, filer: str | None, sent: SentRequests) -> Message:
    """The slow path, which reads any message and shows its tags to the compiler."""
    protocol, line, column, raw, separator, body = frame
    fields = list(pairs(body, separator))
    tags = tuple(tag for tag, _ in fields)
    if tags[:1] != ("35",) or not fields[0][1]:
        raise UnreadableError("The message's third field must be its type (tag 35)", 35)
    first = dict(reversed(fields))  # If a tag repeats, its first value counts.
    wanted = [first.get(tag, "") for tag in (*CODE_TAGS, *VALUE_TAGS)]
    if len(body) > _MAX_VALUE_LENGTH:
        wanted = [bounded(value, _MAX_VALUE_LENGTH) for value in wanted]
    coded_tags = read_coded_tags(tuple(wanted[: len(CODE_TAGS)]), tags.count("9461"), filer)
    compiler.observe(wanted[0], tags, separator)
    sending_time = SENDING_TIME.fullmatch(first.get("52", ""))
    values = [*(sending_time.groups() if sending_time else ("", "")), *wanted[len(CODE_TAGS) :]]
    stamp = crc32(raw.replace(separator, SOH).removesuffix(SOH) + SOH)  # A log may leave out the last SOH.
    return _message(protocol, line, column, raw, stamp, coded_tags, values, sent)


def _report(error: UnreadableError, frame: Frame, findings: Findings) -> None:
    rule, lead = damage_rule(frame.raw, frame.separator) if error.rule is FRAMING else (error.rule, "")
    location = Location(frame.line, frame.column)
    if findings.wants_details(rule, None, frame.line):
        location = location_of(frame.raw, frame.line, frame.column, (str(error.tag_or_line),))
    findings.add(rule, lead + error.cause, location)


def _message(
    protocol: WireProtocol,
    line: int,
    column: int,
    raw: bytes,
    stamp: int,
    coded_tags: CodedTags,
    values: Sequence[str],
    sent: SentRequests,
) -> Message:
    """Builds the message for either path. `values` has tag 52's minute and seconds, and then `VALUE_TAGS`.

    This runs for every message. So the arguments of `Message` are positional, and `tag and f(tag)` saves the
    call when a tag is absent.
    """
    # fmt: off
    (utc_minute, seconds, sequence, rejected_sequence, id, order, previous, symbol, suffix, order_type, limit,
     stop, total, add, text, last_shares, execution, corrected, executed, leaves) = values
    if coded_tags.kind is None:
        if not coded_tags.resent:
            sent.pop(coded_tags.sender + sequence, None)
        refused = coded_tags.rejected_type is not None and sent.refused_by(coded_tags, rejected_sequence)
        if not refused:
            return _ABOUT_NO_ORDER
        coded_tags, id = refused
    (kind, firm, resent, side, time_in_force, conditions, account_type, handling, order_status, sender, _,
     _) = coded_tags
    assert kind is not None
    day, minute = new_york_minute(utc_minute)
    message = Message(protocol, line, column, raw, kind, firm, id, key_of(id), order and key_of(order),
                      previous and key_of(previous), resent, day, minute + seconds[:10], stamp)
    # fmt: on
    if len(id) > MAX_LENGTH:
        message.id = message.key
    if kind in {"makes", "order", "replace"}:
        if not id:
            raise UnreadableError("The message has no ID of its own (tag 11)", 11)
        if suffix:
            symbol = f"{symbol} {suffix}"
        price = price_terms(order_type, limit, stop)
        message.terms = _terms((side, symbol, price, time_in_force, conditions, account_type, ""))
        message.handling = handling
        if text:
            message.instructions = _instructions(text)
        if kind == "makes":
            message.quantity = int(add) if len(add) <= 7 and add.isdecimal() else 0
            message.stated_total = total
            sent.pop(sender + sequence, None)
            return message
        message.quantity = shares(total) or 0
        if kind == "order" and not message.quantity:
            cause = "The order's quantity (tag 38) is not a whole number of shares, 1 or more"
            raise UnreadableError(f"{cause}; the order is not followed", 38, UNFOLLOWED)
    elif kind in EXECUTION_REPORTS:
        read_report(message, (execution, corrected, order_status, total, last_shares, executed, leaves))
    if sequence and kind not in FROM_THE_EXCHANGE:
        sent[sender + sequence] = coded_tags, id
    return message


def _instructions(text: str) -> str:
    """Tag 58 was decoded as Latin-1, like the whole message, so text that is not ASCII is decoded again."""
    if text.isspace():
        return ""
    return (text if text.isascii() else as_text(text.encode("latin-1")))[:MAX_INSTRUCTIONS]
