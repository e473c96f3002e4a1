"""Reads a request's query parameters. Each error names the parameter and says what it allows."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from tradedock.handlers.http import HttpError, Request
from tradedock.model.verdict import clip

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def _invalid(request: Request, name: str, allowed: str) -> HttpError:
    return HttpError(400, f"The parameter {name} is {clip(request.query[name], 40)!r}; it must be {allowed}")


def refuse_unknown(request: Request, known: Collection[str]) -> None:
    """Otherwise a mistyped `dry_run` would submit the file, and a mistyped filter would list everything."""
    for name in request.query:
        if name not in known:
            takes = ", ".join(known) or "none"
            raise HttpError(400, f"There is no parameter {clip(name, 40)!r} here; the call takes {takes}")
        if name in request.repeated:
            raise HttpError(400, f"The parameter {name} has two values; give one")


def file_name(request: Request) -> str:
    if name := request.query.get("name", "").strip():
        return name
    raise HttpError(400, "The parameter name is missing; give the file's name, as in ?name=basket.xml")


def choice(request: Request, name: str, allowed: Collection[str]) -> str | None:
    if name not in request.query:
        return None
    if (value := request.query[name].lower()) in allowed:
        return value
    raise _invalid(request, name, f"one of {', '.join(allowed)}")


def flag(request: Request, name: str) -> bool:
    return _BOOLEANS[choice(request, name, _BOOLEANS) or "false"]


def day(request: Request, name: str) -> date | None:
    if name not in request.query:
        return None
    with suppress(ValueError):
        return date.fromisoformat(request.query[name])
    raise _invalid(request, name, "a date such as 2017-02-17")


def count(request: Request, name: str, default: int, maximum: int) -> int:
    text = request.query.get(name, str(default))
    if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= maximum:
        return int(text)
    raise _invalid(request, name, f"a whole number from 1 to {maximum}")


def cursor(position: str | None) -> str | None:
    """Encodes a position in a listing as hexadecimal, which a URL can hold without escaping."""
    return None if position is None else position.encode().hex()


def position(request: Request, name: str) -> str | None:
    """Decodes a parameter that `cursor` made."""
    if not request.query.get(name):
        return None
    with suppress(ValueError):
        return bytes.fromhex(request.query[name]).decode("ascii")
    raise _invalid(request, name, "the cursor of an earlier page")
