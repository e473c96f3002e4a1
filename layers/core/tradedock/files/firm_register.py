"""Reads the firm register from its TOML file."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from tradedock.files.arguments import FILE
from tradedock.files.source import File
from tradedock.files.toml import read_toml, reading
from tradedock.model.firms import FIRM_ID, Firm, Register
from tradedock.model.verdict import InputError


def load_firms(path: File) -> dict[str, Firm]:
    """Reads a register in TOML from a path, bytes or a binary stream.

    Raises `InputError`, naming the entry and key, if it is faulty.
    """
    FILE.require(path=path)
    with reading(path, lambda name: f"{name or 'the content given'} is not a valid firm register") as content:
        entries = read_toml(content).get("firms")
        if not isinstance(entries, dict) or not entries:
            raise InputError("it names no firm; each entry starts with a line such as [firms.ABC]")
        return {firm_id: _read_entry(firm_id, entry) for firm_id, entry in entries.items()}


def register_from(firms: Register | File) -> Register:
    """The argument `firms`, which is a register or its file."""
    if not isinstance(firms, Mapping):
        FILE._replace(description=f"{FILE.description}, or what load_firms returns").require(firms=firms)
        return load_firms(firms)
    if not all(isinstance(firm, Firm) for firm in firms.values()):
        raise InputError("the argument 'firms' must map each firm's ID to a Firm, as load_firms does")
    return firms


def _is_list_of(values: object, kind: type) -> bool:
    return isinstance(values, list) and all(type(value) is kind for value in values)


def _fault(key: str, value: Any) -> str | None:
    """What is wrong with one key of a firm's entry, if anything."""
    known: Iterable[str] = [field.name for field in fields(Firm)[1:]]
    if key not in known:
        return f"is not one of {', '.join(known)}"
    if key == "clearing_numbers":
        valid = _is_list_of(value, int) and all(0 <= number <= 9999 for number in value)
        return None if valid else "must be a list of numbers from 0 to 9999, such as [1234]"
    if key == "booths":
        return None if _is_list_of(value, str) else 'must be a list of quoted texts, such as ["001"]'
    if key == "makes_enabled":
        return None if isinstance(value, bool) else "must be true or false"
    if not isinstance(value, str) or len(value) > 200:
        return "must be a quoted text of at most 200 characters"
    if key == "drop_copy_to" and value.strip() and not FIRM_ID.fullmatch(value.strip()):
        return "must be a firm's ID"
    return None


def _read_entry(firm_id: str, entry: object) -> Firm:
    if not FIRM_ID.fullmatch(firm_id) or not isinstance(entry, dict):
        raise InputError(f"[firms.{firm_id}] must be a table named by 1 to 8 capital letters or digits")
    values: dict[str, Any] = {}
    for key, value in entry.items():
        if fault := _fault(key, value):
            raise InputError(f"{key} in [firms.{firm_id}] {fault}")
        if isinstance(value, str):
            values[key] = value.strip() or None
        else:
            values[key] = tuple(value) if isinstance(value, list) else value
    return Firm(firm_id, **values)
