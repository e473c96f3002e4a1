"""The templates, and how values are spelt in them."""

import hashlib
import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from tradedock.formats.registry import FORMATS
from tradedock.handlers.http import HttpError, Response
from tradedock.model.calendar import NEW_YORK
from tradedock.model.verdict import clip, counted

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
_CAPITALS = ("amex", "dptr", "id", "nyse")
_AMOUNT = re.compile(r"-?[0-9]{1,30}\.[0-9]{1,10}")
_NOTHING = "\N{EN DASH}"


def figure(value: object) -> str:
    """Numbers get thousands separators. Text that is no amount, such as an ID of digits, stays as it is."""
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


def moment(stamp: str) -> str:
    """A time with no zone is New York's already."""
    given = datetime.fromisoformat(stamp)
    return f"{given.astimezone(NEW_YORK) if given.tzinfo else given:%Y-%m-%d %H:%M:%S}"


def long_day(day: date) -> str:
    return f"{day:%A}, {day:%B} {day.day}, {day.year}"


def label(name: str) -> str:
    words = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return words[:1].upper() + words[1:]


def visible(text: str) -> str:
    """One character for one, so that columns hold, and none that hides text or turns it round."""
    return "".join(c if c.isprintable() else "\N{MIDDLE DOT}" for c in clip(text, 300))


@cache
def templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined  # Assets and polls do without it.

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    spellings = (clip, counted, figure, label, long_day, moment, size, visible)
    environment.filters.update({spelling.__name__: spelling for spelling in spellings})
    environment.globals.update(asset=asset_address, FORMAT_NAMES=FORMAT_NAMES, CHANNEL_NAMES=_CHANNEL_NAMES)
    return environment


_ASSET_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


@cache
def _assets() -> dict[str, bytes]:
    files = Path(__file__).with_name("static").iterdir()
    return {file.name: file.read_bytes() for file in files if file.suffix in _ASSET_TYPES}


def asset_address(name: str) -> str:
    """It changes with the content, so a browser may keep an asset for ever."""
    return f"/static/{name}?v={hashlib.sha256(_assets()[name]).hexdigest()[:10]}"


def serve_asset(_request: object, name: str) -> Response:
    if name not in _assets():
        raise HttpError(404, "There is no such file")
    kept = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(200, _assets()[name], _ASSET_TYPES[Path(name).suffix], kept)
