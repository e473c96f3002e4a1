"""The stored form of the fingerprints by which an order recognises a repeated message.

They are packed end to end. Each is followed by a letter: `n` alone, `s` and a fill's shares, or `f` and the
fingerprint of the fill that it corrected.
"""

import io
from base64 import b64decode, b64encode

from tradedock.formats.makes.repeats import FINGERPRINT_BYTES, SeenMessages, resent_mark
from tradedock.store.table import Item

_SHARES_BYTES = 8


def stored(seen: SeenMessages) -> str:
    packed = b"".join([fingerprint + _packed(entry) for fingerprint, entry in seen.entries.items()])
    return b64encode(packed).decode()


def _packed(entry: int | bytes | None) -> bytes:
    if isinstance(entry, int):
        return b"s" + entry.to_bytes(_SHARES_BYTES)
    return b"f" + entry if entry else b"n"


def seen_of(item: Item) -> SeenMessages | None:
    seen = SeenMessages(_version_1_entries(item), item.get("forgot_at"))
    packed = io.BytesIO(b64decode(item.get("seen") or ""))
    while fingerprint := packed.read(FINGERPRINT_BYTES):
        letter = packed.read(1)
        if letter == b"s":
            seen.entries[fingerprint] = int.from_bytes(packed.read(_SHARES_BYTES))
        else:
            seen.entries[fingerprint] = packed.read(FINGERPRINT_BYTES) if letter == b"f" else None
    return seen if seen.entries else None


def _version_1_entries(item: Item) -> dict[bytes, int | bytes | None]:
    """Format version 1 kept only the fingerprints of fills, without their shares."""
    entries: dict[bytes, int | bytes | None] = {}
    for name in ("fills", "resent_fills"):
        packed = io.BytesIO(b64decode(item.get(name, "")))
        while fingerprint := packed.read(FINGERPRINT_BYTES):
            entries[fingerprint] = None
            if name == "resent_fills":
                entries[resent_mark(fingerprint)] = None
    return entries
