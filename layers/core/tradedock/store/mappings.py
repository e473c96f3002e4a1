"""Each firm's mappings, one for each kind of table, as kept in DynamoDB."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from tradedock.model.verdict import InputError
from tradedock.store.table import Condition, DynamoTable, Key

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.mapping import TableMapping
    from tradedock.files.spreadsheet.reading import TableKind


def _partition_key(firm: str) -> str:
    return f"MAPPINGS#{firm}"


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


def save(table: DynamoTable, firm: str, kind: str, mapping: "TableMapping") -> None:
    """A mapping is stored as the text of its file, which is a published form."""
    table.put({**Key(_partition_key(firm), kind).attributes, "toml": mapping.to_toml()})


def delete(table: DynamoTable, firm: str, kind: str) -> None:
    table.delete(Key(_partition_key(firm), kind))


def load(table: DynamoTable, firm: str) -> "list[TableMapping]":
    from tradedock.files.spreadsheet.mapping import load_mapping  # Most uploads are no tables.

    items = table.query(Condition("pk = :pk", {":pk": _partition_key(firm)}))
    return [load_mapping(item["toml"].encode()) for item in items]


def fetcher(table: DynamoTable, firm: str | None) -> "Callable[[], Sequence[TableMapping]]":
    """A function that loads the firm's mappings when it is first called."""
    return cache(lambda: load(table, firm) if firm else [])
