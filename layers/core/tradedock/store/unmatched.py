"""The reports and cancels that a firm's book keeps until their orders come, stored in a few pages."""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from typing import Any

from tradedock.formats.makes.messages import Message, Report
from tradedock.store.journal import book_partition_key
from tradedock.store.order_items import day_of, stored_day, stored_terms, terms_of
from tradedock.store.table import Item, Key

_BYTES_IN_A_PAGE = 200_000


def page_key(firm: str, number: int) -> Key:
    return Key(book_partition_key(firm), f"UNMATCHED#{number}")


def page_items(firm: str, messages: Iterable[Message]) -> list[Item]:
    pages: list[bytearray] = []
    for message in messages:
        if not pages or len(pages[-1]) > _BYTES_IN_A_PAGE:
            pages.append(bytearray())
        pages[-1] += json.dumps(_stored(message)).encode() + b"\n"
    return [
        {**page_key(firm, number).attributes, "messages": b64encode(zlib.compress(page)).decode()}
        for number, page in enumerate(pages)
    ]


def messages_of(firm: str, item: Item) -> Iterator[Message]:
    for line in zlib.decompress(b64decode(item["messages"])).splitlines():
        yield _message(firm, json.loads(line))


def _stored(message: Message) -> dict[str, Any]:
    report = message.report
    return {
        "protocol": message.protocol,
        "kind": message.kind,
        "id": message.id,
        "keys": [message.key, message.reference, message.previous],
        "resent": message.resent,
        "day": stored_day(message.day),
        "time": message.time,
        "stamp": message.stamp,
        "quantity": message.quantity,
        "terms": stored_terms(message.terms),
        "instructions": message.instructions,
        "executions": [report.execution, report.corrected],
        "figures": [report.order_status, report.quantity, report.executed, report.leaves],
    }


def _message(firm: str, stored: dict[str, Any]) -> Message:
    key, reference, previous = stored["keys"]
    execution, corrected = stored["executions"]
    order_status, quantity, executed, leaves = stored["figures"]
    return Message(
        protocol=stored["protocol"],
        line=0,
        column=0,
        raw=b"",
        kind=stored["kind"],
        firm=firm,
        id=stored["id"],
        key=key,
        reference=reference,
        previous=previous,
        resent=stored["resent"],
        day=day_of(stored["day"]),
        time=stored["time"],
        stamp=stored["stamp"],
        quantity=stored["quantity"],
        terms=terms_of(stored["terms"]),
        instructions=stored["instructions"],
        report=Report(execution, corrected, order_status, quantity, executed, leaves),
    )
