"""ISE Execution History Reports (EHR), and the blotters that they are reconciled with."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from tradedock.files.source import Source
from tradedock.formats.base import FILE_NAME, FIRM_DETAILS, CheckContext, Format, Match
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Table
from tradedock.model.settings import Settings

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.reading import TableKind


class Ehr(Format):
    name = "ehr"
    label = "EHR"
    description = "an EHR report"
    short_description = "an EHR report"
    contents = "The exchange's report, or a blotter in CSV"
    replaces_older_files = True
    has_rows_in_arrays = True
    skippable: ClassVar[Mapping[str, str]] = {"EHR-NAME": FILE_NAME, "EHR-FIRM": FIRM_DETAILS}

    def recognise(self, head: bytes, file_name: str | None) -> Match:
        from tradedock.formats.ehr.signature import recognise

        return recognise(head, file_name)

    def check(self, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        from tradedock.formats.ehr.checker import check

        check(source, context, builder)

    def tables(self) -> Sequence[Table]:
        from tradedock.formats.ehr.layout import TEST_TRADES, TRADES

        return [TRADES, TEST_TRADES]

    def table_kinds(self) -> "Sequence[TableKind]":
        from tradedock.formats.ehr.blotter import BLOTTER

        return [BLOTTER]

    def max_bytes(self, settings: Settings) -> int:
        return settings.max_ehr_bytes
