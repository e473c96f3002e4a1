"""NYSE Crossing Session 2 (CS2) basket executions."""

from collections.abc import Mapping, Sequence
from typing import IO, TYPE_CHECKING, ClassVar

from tradedock.files.source import Source
from tradedock.formats.base import FIRM_DETAILS, HOURS, CheckContext, Format, Match
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import Table
from tradedock.model.settings import Settings

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.reading import TableKind


class Cs2(Format):
    name = "cs2"
    label = "CS2"
    description = "a CS2 basket file"
    short_description = "CS2 XML"
    contents = "An execution in XML, or a CSV of DPTR waves"
    skippable: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("112", "127", "141", "142"), FIRM_DETAILS),
        "143": HOURS,
    }

    def recognise(self, head: bytes, file_name: str | None) -> Match:
        from tradedock.formats.cs2.signature import recognise

        return recognise(head)

    def check(self, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        from tradedock.formats.cs2.checker import check

        check(source, context, builder)

    def tables(self) -> Sequence[Table]:
        from tradedock.formats.cs2.tables import STOCK_LINES

        return [STOCK_LINES]

    def table_kinds(self) -> "Sequence[TableKind]":
        from tradedock.formats.cs2.trades import TRADES
        from tradedock.formats.cs2.waves import WAVES

        return [WAVES, TRADES]

    def max_bytes(self, settings: Settings) -> int:
        return settings.max_cs2_bytes

    def second_opinion(self, stream: IO[bytes], settings: Settings, encoding: str | None) -> list[str]:
        from tradedock.formats.cs2.explain import explain

        return explain(stream, settings, encoding)


def xsd() -> bytes:
    """The XML Schema of an execution, which tradedock ships and serves."""
    from importlib.resources import files

    return files(__name__).joinpath("cs2.xsd").read_bytes()
