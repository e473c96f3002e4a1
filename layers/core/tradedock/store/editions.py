"""The editions of the blue sheet layout that an operator has loaded, as kept in DynamoDB."""

from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission
from tradedock.store.table import Condition, DynamoTable, Key

if TYPE_CHECKING:
    from tradedock.formats.ebs.editions.edition import Edition

OUTPUT = "edition.toml"
"""The output of a blue sheet that was read by a loaded edition."""

_EDITIONS = "EDITIONS"


class StoredEdition(NamedTuple):
    """It applies to the files created from `first_day`, until the first day of the next edition."""

    first_day: date
    name: str
    content: str


def save(table: DynamoTable, edition: StoredEdition) -> None:
    """An edition is stored as the text of its file, which is a published form."""
    key = Key(_EDITIONS, edition.first_day.isoformat())
    table.put({**key.attributes, "name": edition.name, "toml": edition.content})


def delete(table: DynamoTable, first_day: date) -> None:
    table.delete(Key(_EDITIONS, first_day.isoformat()))


def load(table: DynamoTable) -> list[StoredEdition]:
    """The earliest first."""
    items = table.query(Condition("pk = :pk", {":pk": _EDITIONS}))
    return [StoredEdition(date.fromisoformat(item["sk"]), item["name"], item["toml"]) for item in items]


def content_for(table: DynamoTable, created: date | None) -> str | None:
    """The text of the edition for a file of this date, or None for the built-in one.

    A file whose date cannot be read is taken to be a new one.
    """
    in_force = [each for each in load(table) if each.first_day <= (created or date.max)]
    return in_force[-1].content if in_force else None


def of_sheet(stack: Stack, sheet: Submission) -> bytes | None:
    """The edition file by which a submitted sheet was read, or None for the built-in one."""
    return stack.outbox.get(sheet.outputs[OUTPUT]) if OUTPUT in sheet.outputs else None


class EditionInForce:
    """Chooses the edition for one file. `content` is then its text, or None for the built-in one."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table
        self.content: str | None = None

    def choose(self, created: date | None) -> "Edition | None":
        from tradedock.formats.ebs.editions.loading import load_edition

        self.content = content_for(self._table, created)
        return None if self.content is None else load_edition(self.content.encode())
