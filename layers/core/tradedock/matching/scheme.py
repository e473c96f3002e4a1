"""All that the engine knows of a format: how to pair its trades, compare them and describe them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from tradedock.matching.books import Books
from tradedock.matching.clusters import Clusters
from tradedock.matching.fills import Linker
from tradedock.matching.links import Links

MATCHED, DIFFERING = "matched", "differing"
NOT_BOOKED, NOT_REPORTED = "missing_from_blotter", "missing_from_report"
STATUSES = (MATCHED, DIFFERING, NOT_BOOKED, NOT_REPORTED)


class MatchPass(NamedTuple):
    """One attempt to link trades that agree in everything but quantity and the `ignored` fields.

    Unless it `keeps_breaks`, a link whose trades differ is dropped. If it `needs_times`, it leaves out the
    blotter's trades that have no time. A pass takes together the blotter's trades that leave the same
    fields blank. If it `mixes_blanks`, it takes all at once, so it can sum fills of which some are blank.
    """

    link: Callable[[Linker, Clusters], Links]
    ignored: tuple[str, ...] = ()
    keeps_breaks: bool = True
    needs_times: bool = False
    mixes_blanks: bool = False
    needs_details: bool = False


class ExactPass(NamedTuple):
    """One attempt to pair trades of the same second. With `any_hour`, their hours may differ."""

    ignored: tuple[str, ...] = ()
    any_hour: bool = False
    needs_details: bool = False


class Scheme(ABC):
    """How one format's reports are reconciled. The engine calls the firm's own list the blotter."""

    passes: Sequence[MatchPass]
    """They run in order, each over the trades that are left."""
    exact_passes: Sequence[ExactPass] = ()
    """They run first, but count only if they pair most trades, which shows that both sides share a clock."""
    optional: Sequence[str] = ()
    """The fields that the blotter may leave blank. They are then not compared, and nor is a blank detail."""
    blanks_differ = False
    """Whether a blank in the blotter is a value like any other, when trades have been linked."""
    sums_agree = True
    """Whether several fills match one trade of their total. If not, they differ from it in quantity."""
    additive: Collection[str] = ()
    """The details that fills add up, like their quantities, and so do not share with their total."""
    personal: Collection[str] = ()
    """The fields whose values are compared, but never shown."""
    shown: Sequence[str]
    """The fields by which an entry describes its trade."""
    numbers: Collection[str]
    """Those of them that are numbers in a workbook."""
    conditions: Sequence[str]
    """The fields by which a pattern may set breaks apart. Of two that do so alike, the earlier is named."""
    report_noun = "report"
    blotter_noun = "blotter"

    def agrees(self, field: str, reported: Any, booked: Any) -> bool:
        """Whether two values that are not the same still say the same."""
        return False

    @abstractmethod
    def received(self, books: Books, trades: Sequence[int]) -> Sequence[Decimal | None]:
        """The dollars that the firm gets for each trade: negative for a purchase, and None if unknown."""

    @abstractmethod
    def trade_words(self, trade: Mapping[str, Any]) -> str:
        """An entry's trade, for one line of plain text."""

    def value_words(self, field: str, value: str) -> str:
        """A value with its meaning, if it is a code."""
        return value

    def condition_words(self, field: str, value: str | None) -> str:
        """The words after "trades" that pick out those with this value."""
        return f"with no {field}" if value is None else f"with {field} {value}"

    def change_words(self, field: str, reported: Any, booked: Any) -> str | None:
        """The words after "trades" for this difference, if it has a name of its own."""
        return None
