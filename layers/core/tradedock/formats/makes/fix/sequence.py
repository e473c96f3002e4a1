"""Finds the order or cancel that a Reject (35=3) or a Business Message Reject (35=j) refers to.

These name a message only by its sequence number, in tag 45. The numbers start again with each FIX session, so
they are looked up only in the same file.
"""

from collections.abc import Iterable

from tradedock.formats.makes.fix.codes import CodedTags
from tradedock.formats.makes.messages import UNMATCHED, MessageKind, UnreadableError

_MSG_TYPES: dict[MessageKind | None, str] = {"order": "D", "cancel": "F", "replace": "G"}


class SentRequests(dict[str, tuple[CodedTags, str]]):
    """A file's orders and cancels, each with its ID, by their `sender` followed by their sequence number."""

    def note(self, coded_tags: Iterable[CodedTags], sequences: Iterable[str], ids: Iterable[str]) -> None:
        """Remembers the requests among these messages. A Makes or a new session message frees its number."""
        for coded, sequence, id in zip(coded_tags, sequences, ids, strict=True):
            kind = coded.kind
            if kind == "makes" or (kind is None and not coded.resent):
                self.pop(coded.sender + sequence, None)
            elif kind in _MSG_TYPES and sequence:
                self[coded.sender + sequence] = coded, id

    def refused_by(self, reject: CodedTags, sequence: str) -> tuple[CodedTags, str] | None:
        """The reject as a message about the request, and the request's ID. None if it is about no request."""
        request, id = self.get(reject.target + sequence, (None, ""))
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
