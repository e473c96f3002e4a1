"""Limits and exchange parameters. Each can be set by `TRADEDOCK_<NAME>` in the environment."""

# ruff: noqa: RUF009 (each default is immutable)

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import time
from typing import Any, TypeVar

from tradedock.model.verdict import InputError

MB = 1 << 20
GB = 1 << 30

_T = TypeVar("_T")


def _setting(default: _T, meaning: str) -> _T:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Settings:
    """A limit on a file's size applies both to the file as it was sent and to its unpacked content."""

    max_ebs_bytes: int = _setting(20 * GB, "The largest blue sheet")
    max_ehr_bytes: int = _setting(20 * GB, "The largest EHR report")
    max_cs2_bytes: int = _setting(GB, "The largest CS2 file")
    max_makes_bytes: int = _setting(GB, "The largest Makes file. A stack sets it to 256 MiB")
    max_record_bytes: int = _setting(MB, "The longest line or message, and the longest gap between records")
    # Lambda takes 6 MiB, and a request's body reaches it in base64.
    max_request_bytes: int = _setting(4 * MB, "The largest HTTP request body")
    max_xml_depth: int = _setting(32, "The deepest nesting of XML elements")
    max_packing_ratio: int = _setting(
        200, "How many times its own size an archive may unpack to, once it is past 128 MiB"
    )
    max_findings_per_code: int = _setting(50_000, "The most findings of one code that findings.csv lists")
    chunk_bytes: int = _setting(2 * MB, "How much is read at once. No verdict depends on it")
    enforce_hours: bool = _setting(True, "Whether to reject CS2 files and Makes that come outside hours")
    cs2_opens: time = _setting(time(16), "When the CS2 session opens, in New York time")
    cs2_closes: time = _setting(time(18, 30), "When it closes")
    cs2_early_opens: time = _setting(time(13), "When it opens on an early-close day")
    cs2_early_closes: time = _setting(time(13, 30), "When it closes on an early-close day")
    cs2_min_stocks: int = _setting(15, "The fewest NYSE stocks in a basket")
    reconcile_tolerance_seconds: int = _setting(60, "How far a blotter's time may be from the report's")
    max_reconciled_trades: int = _setting(
        3_000_000, "The most EHR trades on either side that a stack reconciles"
    )
    makes_max_quantity: int = _setting(6_500_000, "The largest order that a Makes may ask for, in shares")
    makes_reserved_branches: frozenset[str] = _setting(frozenset(), "Branch codes that no firm may use")
    max_workbook_bytes: int = _setting(512 * MB, "The largest Excel workbook, once it is unpacked")
    max_reconciled_transactions: int = _setting(
        500_000, "The most trades in a blue sheet, or in its books, that a stack reconciles"
    )
    max_console_rows: int = _setting(
        200_000, "The most rows in a table, or trades in a blue sheet, that the web console works on"
    )
    max_makes_orders: int = _setting(
        500_000, "The most orders that one Makes file may enter or name in a stack"
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, kind = getattr(self, setting.name), type(setting.default)
            if not isinstance(value, (frozenset, set, tuple, list) if kind is frozenset else kind):
                given = type(value).__name__
                raise InputError(
                    f"the setting {setting.name!r} must be of the type {kind.__name__}, not {given}"
                )
            if isinstance(value, int) and (value < 0 or (value == 0 and setting.name == "chunk_bytes")):
                raise InputError(f"the setting {setting.name!r} cannot be {value}")

    def max_bytes(self, format: str | None) -> int:
        """The size limit of a format by its name, or the largest of them for None."""
        limits = {
            "cs2": self.max_cs2_bytes,
            "ebs": self.max_ebs_bytes,
            "ehr": self.max_ehr_bytes,
            "makes": self.max_makes_bytes,
        }
        return limits[format] if format else max(limits.values())

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Settings":
        chosen: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"TRADEDOCK_{setting.name.upper()}"
            if text := environment.get(variable, "").strip():
                chosen[setting.name] = _parse(variable, text, setting.default)
        return cls(**chosen)


def _parse(variable: str, text: str, default: object) -> object:
    if isinstance(default, frozenset):
        return frozenset(text.upper().replace(",", " ").split())
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise InputError(f"{variable} is {text!r}; it must be true or false")
        return text.lower() == "true"
    if isinstance(default, time):
        try:
            return time.fromisoformat(text).replace(tzinfo=None)
        except ValueError:
            raise InputError(f"{variable} is {text!r}; it must be a time such as 16:00") from None
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{variable} is {text!r}; it must be a whole number, 1 or more")
    return int(text)
