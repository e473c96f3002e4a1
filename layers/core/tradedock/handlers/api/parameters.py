"""A request's query, read with errors that name the parameter and what it allows."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from tradedock.handlers.http import HttpError, Request
from tradedock.model.verdict import clip

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def _unusable(request: Request, name: str, allowed: str) -> HttpError:
    return HttpError(400, f"The parameter {name} is {clip(request.query[name], 40)!r}; it must be {allowed}")


def refuse_others(request: Request, known: Collection[str]) -> None:
    """A misspelt `dry_run` must not file for real, nor a misspelt filter list everything."""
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
    raise _unusable(request, name, f"one of {', '.join(allowed)}")


def flag(request: Request, name: str) -> bool:
    return _TRUTH[choice(request, name, _TRUTH) or "false"]


def day(request: Request, name: str) -> date | None:
    if name not in request.query:
        return None
    with suppress(ValueError):
        return date.fromisoformat(request.query[name])
    raise _unusable(request, name, "a date such as 2017-02-17")


def count(request: Request, name: str, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= most:
        return int(text)
    raise _unusable(request, name, f"a whole number from 1 to {most}")


def cursor(position: str | None) -> str | None:
    """A position in a listing, in letters that a URL can hold as they are."""
    return position and position.encode().hex()


def position(request: Request, name: str) -> str | None:
    if not request.query.get(name):
        return None
    with suppress(ValueError):
        return bytes.fromhex(request.query[name]).decode("ascii")
    raise _unusable(request, name, "the cursor of an earlier page")
