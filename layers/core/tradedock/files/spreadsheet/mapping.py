"""A mapping: what a firm has told tradedock about one of its exports."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeAlias

from tradedock.files.arguments import FILE
from tradedock.files.source import File
from tradedock.files.spreadsheet.dialect import DATE_ORDERS, DateOrder
from tradedock.files.spreadsheet.zones import zone_named
from tradedock.model.verdict import InputError, clip

UNANSWERED = "?"
"""What the lines that a command prints have where only the user knows the answer."""
MAX_MAPPING_BYTES = 200_000


@dataclass(frozen=True, kw_only=True)
class TableMapping:
    """How to read a table. Every part is optional.

    - `columns` gives the field for a heading, or "" to ignore its column.
    - `values` gives, for a field, what each of the table's own words means.
    - `constants` gives a field's value for a table that has no such column.
    - `zone` is the zone of times that do not state one, and `sheet` the workbook's sheet to read.
    - `table` is the kind of table that this is for, such as "blotter". A stack needs it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    zone: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: str | None = None
    sheet: str | None = None
    table: str | None = None

    def __post_init__(self) -> None:
        _require_texts("columns", self.columns)
        _require_texts("constants", self.constants)
        for name, meanings in _require_table("values", self.values).items():
            _require_texts(f"values.{name}", meanings)
        for name in ("zone", "date_order", "decimal_mark", "sheet", "table"):
            if (value := getattr(self, name)) is not None:
                _require_text(name, value)
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(
                f"the date order {self.date_order!r} (date_order) is not one of {', '.join(DATE_ORDERS)}"
            )
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f'the decimal mark {self.decimal_mark!r} is neither "." nor ","')
        if self.zone is not None and zone_named(self.zone) is None:
            raise InputError(
                f"the zone {clip(self.zone, 60)!r} is not known; "
                "give one such as UTC, America/Chicago or +01:00"
            )

    def to_toml(self) -> str:
        settings = {part.name: getattr(self, part.name) for part in reversed(fields(self))}
        lines = [f"{name} = {_quoted(value)}" for name, value in settings.items() if isinstance(value, str)]
        lines += (column_line(heading, name) for heading, name in self.columns.items())
        for name, meanings in self.values.items():
            lines += (value_line(name, word, meaning) for word, meaning in meanings.items())
        lines += (constant_line(name, value) for name, value in self.constants.items())
        return "".join(f"{line}\n" for line in lines)


MappingArgument: TypeAlias = TableMapping | Mapping[str, str] | File | None
"""A mapping, only its `columns`, or a mapping file."""


def load_mapping(file: File) -> TableMapping:
    """Reads a mapping file, which is TOML. Raises `InputError`, naming the key, if it is faulty."""
    from tradedock.files.toml import read_toml, reading

    FILE.require(file=file)
    refusal = "{} is not a valid mapping file".format
    with reading(file, lambda name: refusal(name or "the file"), MAX_MAPPING_BYTES) as content:
        document = read_toml(content)
        known = [part.name for part in fields(TableMapping)]
        if unknown := [key for key in document if key not in known]:
            raise InputError(f"{clip(unknown[0], 60)!r} is not one of {', '.join(known)}")
        if isinstance(constants := document.get("constants"), dict):
            document["constants"] = {name: _as_text(value) for name, value in constants.items()}
        return TableMapping(**document)


def as_mapping(mapping: MappingArgument, **overrides: Any) -> TableMapping:
    """The mapping that a caller gave, with those of the `overrides` that are not None."""
    if mapping is None or isinstance(mapping, Mapping):
        mapping = TableMapping(columns=mapping or {})
    elif not isinstance(mapping, TableMapping):
        FILE._replace(description="a TableMapping, a dict of columns or a mapping file").require(
            mapping=mapping
        )
        mapping = load_mapping(mapping)
    return replace(mapping, **{name: value for name, value in overrides.items() if value is not None})


def mapping_for(table: str, mappings: Iterable[TableMapping]) -> TableMapping:
    """A stack has a mapping for each kind of table, and a command one for whichever table it reads."""
    return next((mapping for mapping in mappings if mapping.table in (None, table)), TableMapping())


def unanswered_words(lines: Iterable[str]) -> list[tuple[str, str]]:
    """Each field and word whose meaning these lines of a mapping file leave to the user."""
    import tomllib

    asked = (tomllib.loads(line)["values"] for line in lines if line.startswith("values."))
    return [(name, word) for values in asked for name, meanings in values.items() for word in meanings]


def column_line(heading: str, name: str, comment: str = "") -> str:
    return f"columns.{_quoted(heading)} = {_quoted(name)}" + (f"  # {comment}" if comment else "")


def value_line(name: str, word: str, meaning: str = UNANSWERED) -> str:
    return f"values.{_key(name)}.{_quoted(word)} = {_quoted(meaning)}"


def constant_line(name: str, value: str = UNANSWERED) -> str:
    return f"constants.{_key(name)} = {_quoted(value)}"


def _key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else _quoted(name)


def _quoted(text: str) -> str:
    """A TOML string with no control character, so that it is also safe to print."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped)


def _as_text(value: object) -> object:
    """TOML has numbers, dates and booleans of its own, which people write without quotes."""
    return value if isinstance(value, dict | list) else str(value)


def _require_table(name: str, table: object) -> Mapping[Any, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table of keys and their values")
    return table


def _require_texts(name: str, table: object) -> None:
    for key, value in _require_table(name, table).items():
        _require_text(f"a key in {name}", key)
        _require_text(f"{name}.{_key(clip(key, 60))}", value)


def _require_text(name: str, value: object) -> None:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a quoted text")
    if value == UNANSWERED:
        raise InputError(f"{name} is still {UNANSWERED!r}; put the answer in its place")
