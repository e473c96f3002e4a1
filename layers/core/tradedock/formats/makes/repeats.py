"""Recognises a message that has come before, so that a log can be sent twice.

An unmarked message repeats another only if it is the same byte for byte, which its `stamp` shows. One that is
marked as resent has a new sending time and perhaps a new sequence number, so only its content is compared. A
fill is known by its execution ID alone, if it has one, and a bust or a correction by that and its content.
"""

from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import islice
from zlib import crc32

from tradedock.formats.makes.messages import Message

FINGERPRINTS_KEPT = 8000
FINGERPRINT_BYTES = 8
_STAMP_BYTES = 4
_RESENT_STAMP = 0
_EMPTY_HASHER = blake2b(digest_size=FINGERPRINT_BYTES)  # Copying it is quicker than making another.


def request_fingerprint(request: Message) -> int | None:
    """What is kept of an order or a Makes, beside its ID, to recognise it by."""
    return _request_content(request) if request.resent else request.stamp


def repeats_request(request: Message, fingerprint: int | None) -> bool:
    """Whether an order or a Makes is the earlier one that had its ID and this fingerprint."""
    if request.resent:
        return True
    return fingerprint is not None and fingerprint in (request.stamp, _request_content(request))


def _request_content(request: Message) -> int:
    content = (request.reference, request.previous, request.quantity, request.was, *request.terms)
    return crc32(ascii(content).encode())


def _fingerprint(text: str) -> bytes:
    hasher = _EMPTY_HASHER.copy()
    hasher.update(text.encode())
    return hasher.digest()


def _stamped(fingerprint: bytes, stamp: int) -> bytes:
    return fingerprint[:-_STAMP_BYTES] + stamp.to_bytes(_STAMP_BYTES)


def resent_mark(fingerprint: bytes) -> bytes:
    """The entry which says that only a resent copy of the message has come so far."""
    return _stamped(fingerprint, _RESENT_STAMP)


def _content(message: Message) -> str:
    report = message.report
    if message.kind == "fill" and report.execution:
        return report.execution
    figures = f"{message.quantity}/{report.executed}/{'' if report.leaves is None else report.leaves}"
    if message.kind == "fill":
        return figures
    return f"{message.kind}/{message.key}/{report.execution}/{report.corrected}/{report.quantity}/{figures}"


@dataclass(slots=True)
class SeenMessages:
    """The fingerprints of one order's latest messages, oldest first.

    A fill's fingerprint gives its shares, for a bust or a correction to look up. That of a correction gives
    the fingerprint of the fill, since the next correction may name either. `forgot_at` is the sending time at
    which fingerprints were last dropped to keep within the limit.
    """

    entries: dict[bytes, int | bytes | None] = field(default_factory=dict)
    forgot_at: str | None = None

    def may_have_forgotten(self, message: Message) -> bool:
        return self.forgot_at is not None and (message.timestamp or "") < self.forgot_at

    def is_new(self, message: Message) -> bool:
        """Remembers a report or a cancel, and returns whether this is its first copy."""
        entries, content = self.entries, _fingerprint(_content(message))
        if len(entries) >= FINGERPRINTS_KEPT:
            self._forget_oldest(message)
        is_new = content not in entries
        entries.setdefault(content, message.quantity if message.kind == "fill" else None)
        if message.report.execution and message.kind in ("fill", "bust", "correction"):
            return is_new
        if message.resent:
            if is_new:
                entries[resent_mark(content)] = None
            return is_new
        if message.stamp is None:  # FCS marks every repeat.
            return True
        if (exact := _stamped(content, message.stamp)) in entries:
            return False
        entries[exact] = None
        if not is_new and resent_mark(content) in entries:
            del entries[resent_mark(content)]
            return False
        return True

    def add_request(self, fingerprint: int) -> None:
        """Remembers a new order that had this order's ID, but is not the one that stands."""
        self.entries[_stamped(_fingerprint("order"), fingerprint)] = None

    def has_request(self, request: Message) -> bool:
        fingerprints = (request.stamp or _RESENT_STAMP, _request_content(request))
        return any(_stamped(_fingerprint("order"), each) in self.entries for each in fingerprints)

    def shares_of_fill(self, revision: Message) -> int | None:
        """The present shares of the fill that a bust or a correction names, if they are known."""
        entry = self.entries.get(self._fill_named_by(revision)) if revision.report.corrected else None
        return entry if isinstance(entry, int) else None

    def revise_fill(self, revision: Message, shares: int) -> None:
        fill = self._fill_named_by(revision)
        self.entries[fill] = shares
        if revision.report.execution:
            self.entries.setdefault(_fingerprint(revision.report.execution), fill)

    def _fill_named_by(self, revision: Message) -> bytes:
        named = _fingerprint(revision.report.corrected or revision.report.execution)
        original = self.entries.get(named)
        return original if isinstance(original, bytes) else named

    def _forget_oldest(self, message: Message) -> None:
        kept = FINGERPRINTS_KEPT * 7 // 8
        for fingerprint in list(islice(self.entries, len(self.entries) - kept)):
            del self.entries[fingerprint]
        self.forgot_at = max(self.forgot_at or "", message.timestamp or "")
