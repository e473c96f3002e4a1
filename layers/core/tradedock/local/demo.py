"""What a local stack starts with: firms, their users, and the objects that sample events name."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tradedock.files.firm_register import load_firms
from tradedock.handlers.events.bucket import notices_in
from tradedock.model.verdict import InputError
from tradedock.store import logins, register
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack


class User(NamedTuple):
    """`firm` is None for the operator."""

    user: str
    password: str
    firm: str | None


def user_of(firm: str | None) -> User:
    name = firm.lower() if firm else "operator"
    return User(name, f"Local-{name}-2468", firm)


def load(stack: Stack, root: Path) -> list[User]:
    """Loads the sample register, with a user for each firm and an operator."""
    firms = load_firms(root / "samples" / "firms.toml")
    register.save(stack.table, firms.values())
    users = []
    for firm in (*firms.values(), None):
        user = user_of(firm.id if firm else None)
        contact = (firm.contact_name, firm.contact_phone) if firm else ("Operator", None)
        logins.add(stack, logins.Login(user.user, user.firm, *contact), user.password)
        users.append(user)
    return users


def named_by_events(events: Path, inbox: str) -> Iterator[tuple[Upload, bytes]]:
    """Each upload to the inbox that an event names, with the sample of that name beside the folder."""
    if not events.is_dir():
        raise InputError(f"{events} is not a folder of events")
    for path in sorted(events.glob("*.json")):
        event = json.loads(path.read_bytes())
        for upload, *_ in notices_in(event.get("requestPayload", event)):
            if upload.bucket != inbox:
                continue
            samples = events.resolve().with_name("samples") / (upload.format or "")
            if not (found := sorted(samples.rglob(upload.name))):
                raise InputError(f"{path} names {upload.name}, which is not in {samples}")
            yield upload, found[0].read_bytes()
