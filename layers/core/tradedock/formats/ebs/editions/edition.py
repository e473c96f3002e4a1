"""One edition of the layout, as the reader, the rules and the writer use it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from string import ascii_uppercase, digits
from typing import NamedTuple, TypeAlias

from tradedock.files.fixedwidth.layout import Code, Field, Record

STOCKS, OPTIONS = "stocks", "options"
UNSEEN_CODES_FROM = date(2014, 1, 1)
EXCHANGE_MOVED_ON = date(2020, 11, 30)

Hours: TypeAlias = tuple[int, int]
"""The first and the last second of a market's day, counted from midnight in New York."""


def as_clock_times(hours: Hours) -> str:
    return " to ".join(f"{second // 3600:02}:{second // 60 % 60:02}" for second in hours)


class Market(NamedTuple):
    """What an exchange code says of its market.

    `trades` has `STOCKS`, `OPTIONS` or both, each with its hours if it has any. If it is empty, nothing is
    known. The options whose roots are in `overnight` trade outside those hours too.
    """

    country: str | None = None
    trades: Mapping[str, Hours | None] = {}
    overnight: tuple[str, ...] = ()

    @property
    def is_us_exchange(self) -> bool:
        return self.country == "US" and any(self.trades.values())


@dataclass(frozen=True, eq=False)
class Edition:
    """Rules find fields by name, so an edition may move a field to other columns or another record.

    `fields` are a transaction's, in the order of a table's columns. `other_words` has, for each field, the
    words besides its name that stand for a code in a table. `content` is the file that the edition was read
    from, or None for the built-in one, which alone is lenient with what later editions may have changed.
    """

    name: str
    header: Record
    transaction: tuple[Record, ...]
    fields: Mapping[str, Field]
    equity_types: Mapping[str, str]
    option_types: Mapping[str, str]
    markets: Mapping[str, Market]
    other_words: Mapping[str, Mapping[str, str]]
    content: str | None = None

    def for_file(self, created: date | None) -> "Edition":
        """The edition as it applies to a file with this creation date."""
        is_later = self.content is None and created is not None and created >= UNSEEN_CODES_FROM
        return self._with_unseen_codes if is_later else self

    def may_lack_exchange(self, created: date | None) -> bool:
        """Whether the file may have its exchange codes where this edition does not know to look."""
        return self.content is None and created is not None and created >= EXCHANGE_MOVED_ON

    def meanings(self, name: str) -> Mapping[str, str]:
        field = self.fields.get(name)
        return field.meanings if isinstance(field, Code) else {}

    @cached_property
    def _with_unseen_codes(self) -> "Edition":
        def lenient(field: Field) -> Field:
            if not isinstance(field, Code) or field.name not in ("requestor", "exchange"):
                return field
            unseen = [code for code in digits + ascii_uppercase if code not in field.meanings]
            return Code(field.name, field.first, field.last, field.meanings, field.need, tolerated=unseen)

        fields = {name: lenient(field) for name, field in self.fields.items()}
        header, *transaction = (
            Record(
                record.name,
                record.width,
                [*map(lenient, record.fields.values())],
                type_codes=record.type_codes,
            )
            for record in (self.header, *self.transaction)
        )
        return replace(self, header=header, transaction=tuple(transaction), fields=fields)


EditionChooser: TypeAlias = Callable[[date | None], Edition | None]
"""Gives the edition for a file with this creation date, or None for the built-in one."""
