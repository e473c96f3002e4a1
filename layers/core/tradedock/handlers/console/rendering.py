"""The Jinja environment, the filters that format values in templates, and the static assets."""

import hashlib
import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from tradedock.formats.registry import FORMATS
from tradedock.handlers.console.advice import advice, sentence
from tradedock.handlers.http import HttpError, Response
from tradedock.model.calendar import NEW_YORK
from tradedock.model.verdict import clip, counted
from tradedock.store.tasks import KEPT_DAYS
from tradedock.tasks.kinds import KINDS

if TYPE_CHECKING:
    from jinja2 import Environment

FORMAT_NAMES = {format.name: format.label for format in FORMATS.values()}
_CHANNEL_NAMES = {
    "api": "JSON API",
    "bucket": "Bucket",
    "form": "Web form",
    "ftp": "FTP fetch",
    "sftp": "SFTP",
    "soap": "Web service",
    "upload": "Upload",
}
_ACRONYMS = ("amex", "cmta", "cusip", "dptr", "id", "nyse", "zip")
_AMOUNT = re.compile(r"-?[0-9]{1,30}\.[0-9]{1,10}")
_NOTHING = "\N{EN DASH}"
_ASSET_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def figure(value: object) -> str:
    """Formats any value for a table. Numbers get thousands separators, but an ID made of digits does not."""
    if value is None or value == "":
        return _NOTHING
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, str) and _AMOUNT.fullmatch(value):
        value = Decimal(value)
    if isinstance(value, int | Decimal):
        return f"{value:,}"
    return visible(", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value))


def size(count: int | None) -> str:
    if count is None:
        return _NOTHING
    for unit, shift in (("GB", 30), ("MB", 20), ("KB", 10)):
        if count >> shift:
            return f"{count / (1 << shift):,.1f} {unit}"
    return f"{count} B"


def new_york_time(timestamp: str) -> str:
    """Formats an ISO timestamp in New York time. One without a zone is in New York time already."""
    parsed = datetime.fromisoformat(timestamp)
    local = parsed.astimezone(NEW_YORK) if parsed.tzinfo else parsed
    return f"{local:%Y-%m-%d %H:%M:%S}"


def long_day(day: date) -> str:
    return f"{day:%A}, {day:%B} {day.day}, {day.year}"


def label(name: str) -> str:
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))
    return words[:1].upper() + words[1:]


def trimmed(number: str) -> str:
    """Drops the zeros after a number's second decimal. Any other text stays as it is."""
    whole, _, decimals = number.partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}" if _AMOUNT.fullmatch(number) else number


def visible(text: str, longest: int = 300) -> str:
    """Replaces each unprintable character with one dot: columns stay aligned, and no text can be hidden.

    That includes the characters that reverse the direction of text.
    """
    return "".join(c if c.isprintable() else "\N{MIDDLE DOT}" for c in clip(text, longest))


@cache
def templates() -> "Environment":
    # Imported here, because requests for assets or for an upload's progress do not need it.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters = (
        advice,
        clip,
        counted,
        figure,
        label,
        long_day,
        new_york_time,
        sentence,
        size,
        trimmed,
        visible,
    )
    environment.filters.update({function.__name__: function for function in filters})
    environment.globals.update(
        asset=asset_address,
        zip=zip,
        FORMAT_NAMES=FORMAT_NAMES,
        CHANNEL_NAMES=_CHANNEL_NAMES,
        TASK_KINDS=KINDS,
        KEPT_DAYS=KEPT_DAYS,
    )
    return environment


@cache
def _assets() -> dict[str, bytes]:
    files = Path(__file__).with_name("static").iterdir()
    return {file.name: file.read_bytes() for file in files if file.suffix in _ASSET_TYPES}


def asset_address(name: str) -> str:
    """The address includes a hash of the content, so a browser may cache the asset for ever."""
    return f"/static/{name}?v={hashlib.sha256(_assets()[name]).hexdigest()[:10]}"


def serve_asset(_request: object, name: str) -> Response:
    if name not in _assets():
        raise HttpError(404, "There is no such file")
    headers = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(200, _assets()[name], _ASSET_TYPES[Path(name).suffix], headers)
