"""How a user of the console chose to have one submitted table read, in place of the firm's mappings.

The upload's notes name the choices by their hash. They can name accounts, so they are under `personal/`.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from tradedock.store.bucket import JSON
from tradedock.store.inbox import UNIQUE_FOLDER
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM
from tradedock.store.table import FORMAT_VERSION


class TableChoices(NamedTuple):
    """`mapping` is the text of a mapping file. `request` has the parts of a blue sheet request, as typed."""

    mapping: str
    request: Mapping[str, str]


def _key(firm: str | None, digest: str) -> str:
    return f"personal/table-choices/{firm or NO_FIRM}/{digest}.json"


def save(stack: Stack, firm: str | None, choices: TableChoices) -> str:
    """Returns the hash."""
    stored = {"mapping": choices.mapping, "request": choices.request, "format_version": FORMAT_VERSION}
    content = json.dumps(stored).encode()
    digest = hashlib.sha256(content).hexdigest()[:24]
    stack.outbox.put(_key(firm, digest), content, JSON)
    return digest


def load(stack: Stack, firm: str | None, digest: str | None) -> TableChoices | None:
    """A firm that writes to the inbox itself can forge the hash, so only its own folder is looked in."""
    content = stack.outbox.get(_key(firm, digest)) if digest and UNIQUE_FOLDER.fullmatch(digest) else None
    stored = json.loads(content) if content else None
    return TableChoices(stored["mapping"], stored["request"]) if stored else None
