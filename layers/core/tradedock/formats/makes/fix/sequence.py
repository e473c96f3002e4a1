"""Finds the order or cancel that a Reject (35=3) or a Business Message Reject (35=j) refers to.

These name a message only by its sequence number, in tag 45. The numbers start again with each FIX session, so
they are looked up only in the same file.
"""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import TypeAlias

from tradedock.formats.makes.fix.codes import CodedTags
from tradedock.formats.makes.messages import UNMATCHED, MessageKind, UnreadableError

_MSG_TYPES: dict[MessageKind | None, str] = {"order": "D", "cancel": "F", "replace": "G"}


Headers: TypeAlias = Iterable[tuple[CodedTags, str, str]]
"""The coded tags, the sequence number and the ID of each of some messages."""


class SentRequests:
    """A file's orders and cancels, each with its ID, by their `sender` followed by their sequence number."""

    def __init__(self) -> None:
        self._requests: dict[str, tuple[CodedTags, str]] = {}
        self._put_off: list[Callable[[], Headers]] = []

    def note_later(self, headers: Callable[[], Headers]) -> None:
        """Few files have a reject, so these headers are not even read until another is noted."""
        self._put_off.append(headers)

    def note(self, coded: CodedTags, sequence: str, id: str) -> None:
        """Remembers a request. A Makes or a new session message frees its sequence number."""
        if self._put_off:
            put_off, self._put_off = self._put_off, []
            for header in chain.from_iterable(headers() for headers in put_off):
                self.note(*header)
        if coded.kind == "makes" or (coded.kind is None and not coded.resent):
            self._requests.pop(coded.sender + sequence, None)
        elif coded.kind in _MSG_TYPES and sequence:
            self._requests[coded.sender + sequence] = coded, id

    def refused_by(self, reject: CodedTags, sequence: str) -> tuple[CodedTags, str] | None:
        """A noted reject as a message about the request, and the request's ID. None if it is about none."""
        request, id = self._requests.get(reject.target + sequence, (None, ""))
        if request and reject.rejected_type in ("", _MSG_TYPES[request.kind]):
            kind: MessageKind = "refused" if request.kind == "order" else "cancel_lifted"
            return reject._replace(kind=kind, firm=request.firm), id
        if reject.rejected_type in ("D", "F"):  # A G may be a Makes, whose answer changes nothing.
            raise UnreadableError(
                "The message rejects an order or a cancel, but none before it in this file has the sequence "
                "number in tag 45; it is not applied",
                45,
                UNMATCHED,
            )
        return None
