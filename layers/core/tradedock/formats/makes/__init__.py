"""NYSE Makes messages, each of which adds shares to an open order."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from tradedock.files.source import File, PathLike, Source
from tradedock.formats.base import FIRM_DETAILS, HOURS, CheckContext, Format, Match
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Table
from tradedock.model.settings import Settings

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.reading import TableKind
    from tradedock.formats.makes.book import OrderBook


class Makes(Format):
    """The Makes format. `orders`, `book` and `out` are the arguments of `tradedock.check` by those names."""

    name = "makes"
    label = "Makes"
    description = "a Makes file"
    short_description = "Makes messages"
    contents = "FIX 4.1, FIX 4.2 or FCS messages, or a CSV of orders"
    answers_messages = True
    keeps_upload_order = True
    own_options = ("orders", "out")
    skippable: ClassVar[Mapping[str, str]] = {"MAKES-REJECT:hours": HOURS, "MAKES-REJECT:firm": FIRM_DETAILS}

    def __init__(
        self, orders: File | None = None, book: "OrderBook | None" = None, out: PathLike | None = None
    ) -> None:
        self._orders, self._book, self._out = orders, book, out

    def recognise(self, head: bytes, file_name: str | None) -> Match:
        from tradedock.formats.makes.signature import recognise

        return recognise(head)

    def check(self, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        from tradedock.formats.makes.checker import check

        if self._out is None:
            check(source, context, builder, orders=self._orders, book=self._book)
            return
        from tradedock.formats.makes.outputs import folder_sink

        with folder_sink(self._out, source.name) as sink:
            check(source, context, builder, orders=self._orders, book=self._book, sink=sink)

    def tables(self) -> Sequence[Table]:
        from tradedock.formats.makes.tables import ANSWERS

        return [ANSWERS]

    def table_kinds(self) -> "Sequence[TableKind]":
        from tradedock.formats.makes.orders_csv import ORDERS_TABLE

        return [ORDERS_TABLE]

    def max_bytes(self, settings: Settings) -> int:
        return settings.max_makes_bytes
