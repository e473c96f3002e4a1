"""Electronic Blue Sheets (EBS)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from tradedock.files.source import Source
from tradedock.formats.base import EXCHANGE, FIRM_DETAILS, CheckContext, Format, Match
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Table
from tradedock.model.settings import Settings

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.reading import TableKind
    from tradedock.formats.ebs.editions.edition import EditionChooser


class Ebs(Format):
    """With a `request`, each trade that the request does not ask for gets a warning.

    `choose_edition` gives the edition to read a file by. By default that is the built-in one.
    """

    name = "ebs"
    label = "Blue sheet"
    description = "an Electronic Blue Sheet"
    short_description = "a blue sheet"
    contents = "80-column records, in ASCII or EBCDIC"
    skippable: ClassVar[Mapping[str, str]] = {"EBS-FIRM": FIRM_DETAILS, "exchange": EXCHANGE}
    own_options = ("request", "edition")
    takes_books = True
    has_numbered_trades = True
    has_rows_in_arrays = True
    has_personal_data = True

    def __init__(
        self, request: TradeRequest | None = None, choose_edition: "EditionChooser" = lambda _: None
    ) -> None:
        self._request, self._choose_edition = request, choose_edition

    def recognise(self, head: bytes, file_name: str | None) -> Match:
        from tradedock.formats.ebs.signature import recognise

        return recognise(head)

    def check(self, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        from tradedock.formats.ebs.checker import check

        check(source, context, builder, self._request, self._choose_edition)

    def tables(self) -> Sequence[Table]:
        from tradedock.formats.ebs.editions.loading import built_in
        from tradedock.formats.ebs.tables import table_of

        return [table_of(built_in())]

    def table_kinds(self) -> "Sequence[TableKind]":
        from tradedock.formats.ebs.editions.loading import built_in
        from tradedock.formats.ebs.reconciling.table import books_table

        return [books_table(built_in())]

    def max_bytes(self, settings: Settings) -> int:
        return settings.max_ebs_bytes
