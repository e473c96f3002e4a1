"""Each firm's mappings, as kept in DynamoDB.

A firm has one mapping for each kind of table. It also has one for each export that its users have saved a
mapping for in the console. That applies only to tables with the same headings, since a code, a zone or a
constant that is right for one export would silently be wrong for another.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from tradedock.model.verdict import InputError
from tradedock.store.table import Condition, DynamoTable, Key

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.mapping import TableMapping
    from tradedock.files.spreadsheet.reading import TableKind


class ExportMapping(NamedTuple):
    """`layout` is that of a `TablePreview`, and `file` the table that it was saved from.

    `styles` are the options of `build ebs` that were on, such as `upper_case`.
    """

    layout: str
    file: str
    mapping: "TableMapping"
    styles: list[str]


def _partition_key(firm: str) -> str:
    return f"MAPPINGS#{firm}"


def _exports_key(firm: str, kind: str) -> str:
    return f"{_partition_key(firm)}#{kind}"


def fit_to_store(kind: "TableKind", mapping: "TableMapping") -> "TableMapping":
    """The mapping as it is kept. A faulty one raises `InputError` here, so that no upload fails for it."""
    from tradedock.files.spreadsheet.columns import given_values

    mapping = replace(kind.fitted(mapping), table=kind.name)
    for heading in kind.headings:
        given_values(heading, mapping)
        if heading.personal and (heading.name in mapping.values or heading.name in mapping.constants):
            raise InputError(
                f"a stack keeps no personal data in a mapping, so it cannot give values for {heading.name}"
            )
    return mapping


def save(
    table: DynamoTable, firm: str, kind: str, mapping: "TableMapping", layout: str | None = None
) -> None:
    """A mapping is stored as the text of its file, which is a published form.

    It has a `layout` if it was saved in the console, for one export.
    """
    item = {**Key(_partition_key(firm), kind).attributes, "toml": mapping.to_toml()}
    table.put({**item, "layout": layout} if layout else item)


def save_for_export(table: DynamoTable, firm: str, kind: str, saved: ExportMapping) -> None:
    key = Key(_exports_key(firm, kind), saved.layout)
    table.put({**key.attributes, "file": saved.file, "toml": saved.mapping.to_toml(), "styles": saved.styles})


def delete(table: DynamoTable, firm: str, kind: str) -> None:
    """Deletes those of the firm's exports too."""
    for saved in of_exports(table, firm, kind):
        table.delete(Key(_exports_key(firm, kind), saved.layout))
    table.delete(Key(_partition_key(firm), kind))


def of_exports(table: DynamoTable, firm: str, kind: str) -> list[ExportMapping]:
    from tradedock.files.spreadsheet.mapping import load_mapping

    items = table.query(Condition("pk = :pk", {":pk": _exports_key(firm, kind)}))
    return [
        ExportMapping(item["sk"], item["file"], load_mapping(item["toml"].encode()), item["styles"])
        for item in items
    ]


def for_any_export(table: DynamoTable, firm: str, kind: str) -> "TableMapping | None":
    """The mapping that an operator loaded, if there is one."""
    from tradedock.files.spreadsheet.mapping import load_mapping

    item = table.get(Key(_partition_key(firm), kind))
    return load_mapping(item["toml"].encode()) if item and "layout" not in item else None


def load(table: DynamoTable, firm: str) -> "list[TableMapping]":
    from tradedock.files.spreadsheet.mapping import load_mapping  # Most uploads are no tables.

    items = table.query(Condition("pk = :pk", {":pk": _partition_key(firm)}))
    return [load_mapping(item["toml"].encode()) for item in items]


def fetcher(table: DynamoTable, firm: str | None) -> "Callable[[], Sequence[TableMapping]]":
    """A function that loads the firm's mappings when it is first called."""
    return cache(lambda: load(table, firm) if firm else [])
