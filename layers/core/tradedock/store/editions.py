"""The editions of the blue sheet layout that an operator has loaded, as kept in DynamoDB."""

from datetime import date
from typing import TYPE_CHECKING, NamedTuple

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


class EditionInForce:
    """Chooses the edition for one file. `content` is then its text, or None for the built-in one."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table
        self.content: str | None = None

    def choose(self, created: date | None) -> "Edition | None":
        """A file whose date cannot be read is taken to be a new one."""
        from tradedock.formats.ebs.editions.loading import load_edition

        in_force = [each for each in load(self._table) if each.first_day <= (created or date.max)]
        self.content = in_force[-1].content if in_force else None
        return None if self.content is None else load_edition(self.content.encode())
