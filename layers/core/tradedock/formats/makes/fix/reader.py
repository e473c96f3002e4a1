"""Reads FIX 4.1 and 4.2 messages: most of a large file in `runs`, and all else field by field."""

from collections.abc import Iterator
from itertools import chain
from operator import itemgetter

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.fix import bodies
from tradedock.formats.makes.fix.codes import (
    CODE_TAGS,
    ECHOED_TAGS,
    EXECUTION_REPORTS,
    FROM_THE_EXCHANGE,
    MAX_VALUE_LENGTH,
    REQUESTS,
    SECONDS_LENGTH,
    SENDING_TIME,
    VALUE_TAGS,
    new_york_minute,
    read_coded_tags,
)
from tradedock.formats.makes.fix.fields import location_of, tags_and_values
from tradedock.formats.makes.fix.frames import Frame, Scanner, stamp_of
from tradedock.formats.makes.fix.sequence import SentRequests
from tradedock.formats.makes.fix.session import damage_rule
from tradedock.formats.makes.ids import bounded, key_of
from tradedock.formats.makes.messages import ABOUT_NO_ORDER, FRAMING, Message, UnreadableError
from tradedock.model.findings import Findings
from tradedock.model.rules import Location

FAST_PATH_FROM_BYTES = 1 << 19
"""A smaller file is read field by field in less time than it takes to import NumPy."""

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
_NO_VALUES = dict.fromkeys((*CODE_TAGS, *VALUE_TAGS, "52"), "")
_codes_in = itemgetter(*CODE_TAGS)
_echoed_in = itemgetter(*ECHOED_TAGS)
_request_in = itemgetter(*bodies.REQUEST_TAGS)
_report_in = itemgetter(*bodies.REPORT_TAGS)


def read(
    source: Source, context: CheckContext, findings: Findings, *, echoes: bool = True
) -> Iterator[Message]:
    """Yields the messages. One that cannot be read gets a finding instead. Only replies need `echoes`."""
    return chain.from_iterable(_batches(source, context.firm, findings, echoes=echoes))


def _batches(
    source: Source, filer: str | None, findings: Findings, *, echoes: bool
) -> Iterator[list[Message]]:
    scanner, sent = Scanner(source, findings), SentRequests()
    is_large = is_damaged = False
    for stop in scanner.windows():
        is_large = is_large or len(scanner.content) >= FAST_PATH_FROM_BYTES
        runs = None
        while scanner.position < stop and (head := scanner.next_head()):
            # Where every message is damaged, a block would be framed for nothing.
            if is_large and not is_damaged and head[2] and (runs is None or scanner.position >= runs.end):
                from tradedock.formats.makes.fix.runs import Runs

                runs = Runs(scanner, head[2], filer, echoes=echoes)
            if runs and (messages := runs.take(sent)):
                is_damaged = False
                yield messages
                continue
            frame = scanner.read_frame(head)
            is_damaged = frame is None
            if frame:
                try:
                    yield [_read_by_field(frame, filer, sent)]
                except UnreadableError as error:
                    _report(error, frame, findings)


def locate(message: Message, field: str) -> Location:
    is_from_exchange = field == "firm" and message.kind in FROM_THE_EXCHANGE
    tags = _TAGS_OF_FIELD["exchange_firm" if is_from_exchange else field]
    return location_of(message.raw, message.line, message.column, tags, field)


def _read_by_field(frame: Frame, filer: str | None, sent: SentRequests) -> Message:
    protocol, line, column, raw, separator, body = frame
    tags, values = tags_and_values(body, separator)
    if tags[:1] != ["35"] or not values[0]:
        raise UnreadableError("The message's third field must be its type (tag 35)", 35)
    first = _NO_VALUES.copy()
    first.update(zip(reversed(tags), reversed(values), strict=True))  # If a tag repeats, the first counts.
    echoed = _echoed_in(first)
    if len(body) > MAX_VALUE_LENGTH:
        first = {tag: bounded(value, MAX_VALUE_LENGTH) for tag, value in first.items()}
    coded, id = read_coded_tags(_codes_in(first), tags.count("9461"), filer), first["11"]
    if coded.kind is None:
        sent.note(coded, first["34"], id)
        if coded.rejected_type is None or not (refused := sent.refused_by(coded, first["45"])):
            return ABOUT_NO_ORDER
        coded, id = refused
    assert coded.kind is not None
    sending_time = SENDING_TIME.fullmatch(first["52"])
    utc_minute, seconds = sending_time.groups() if sending_time else ("", "")
    day, minute = new_york_minute(utc_minute)
    message = Message(
        protocol, line, column, raw, coded.kind, coded.firm, bounded(id), key_of(id), resent=coded.resent
    )
    message.reference, message.previous = key_of(first["37"]), key_of(first["41"])
    message.day, message.time = day, minute + seconds[:SECONDS_LENGTH]
    message.stamp = stamp_of(raw, separator)
    if coded.kind == "makes":
        message.echoed = echoed
    if coded.kind in REQUESTS:
        bodies.read_request(message, coded, _request_in(first))
    elif coded.kind in EXECUTION_REPORTS:
        bodies.read_report(message, coded, _report_in(first))
    sent.note(coded, first["34"], id)
    return message


def _report(error: UnreadableError, frame: Frame, findings: Findings) -> None:
    rule, lead = damage_rule(frame.raw, frame.separator) if error.rule is FRAMING else (error.rule, "")
    location = Location(frame.line, frame.column)
    if findings.wants_details(rule, None, frame.line):
        location = location_of(frame.raw, frame.line, frame.column, (str(error.tag_or_line),))
    findings.add(rule, lead + error.cause, location)
