"""Checks a block of trade lines, and says which of their fields can be relied on."""

from functools import partial

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, Mask
from tradedock.files.fixedwidth.batch import RecordBatch
from tradedock.files.fixedwidth.datetimes import DateParser, FineTimeParser
from tradedock.files.fixedwidth.parsers import LettersParser
from tradedock.formats.ehr.layout import ORIGINS, TRADE
from tradedock.model.rows import Batch, Coded
from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING

FIELD = Rule(
    "EHR-FIELD",
    ERROR,
    "A trade line has an empty or unreadable field, or text in a gap",
    source=SPECIFICATION,
)
ORIGIN = Rule("EHR-ORIGIN", WARNING, "The origin is neither Cust nor Firm")
EXPIRED = Rule("EHR-EXPIRED", WARNING, "An option was traded after its expiration")

_ORIGINS = [origin.upper() for origin in ORIGINS]
_PAST_THE_END = slice(TRADE.width, TRADE.width + 1)
_TELLING = ("date", "time", "side", "open_close")


class Trades:
    """Checks the lines. Those that are `foreign` do not even start as a trade does."""

    def __init__(self, batch: RecordBatch) -> None:
        self.batch, self.foreign = batch, batch.columns.everywhere
        for name in _TELLING:
            self.foreign = batch.columns.both(self.foreign, batch.misfit(name))
        self._displaced = dict.fromkeys(TRADE.fields, self.foreign)
        self._check_lines()
        self._check_fields()
        self._check_origin()
        self._check_expiration()

    def readable(self, name: str) -> Mask:
        """The lines on which a field is valid and in its own columns."""
        parser = self.batch[name]
        return self.batch.columns.both(parser.present, self._in_place(name))

    def _in_place(self, name: str) -> Mask:
        return self.batch.columns.neither(self._displaced[name], self.batch.columns.nowhere)

    def _check_lines(self) -> None:
        """Raises at most one finding on each line.

        If a line has data in several gaps, its columns have shifted, and its fields are not read.
        """
        batch, reported = self.batch, self.foreign
        message = "The line is not a trade, or is out of its columns: it must start with date, time and side"
        batch.flag(FIELD, self.foreign, "date", message)
        if not batch.filled_gaps and not batch.overlong.any():
            return
        out_of_step = np.sum([batch.overlong, *(found for _, found in batch.filled_gaps)], 0, np.uint8) > 1
        for gap, found in batch.filled_gaps:
            first, reported = found & ~reported, found | reported
            before = [field for field in TRADE.fields.values() if field.last <= gap.start][-1]
            after, *later = [field for field in TRADE.fields.values() if field.first > gap.stop]
            message = (
                f"Data stands between {before.name}, which ends in column {before.last}, "
                f"and {after.name}, which starts in column {after.first}"
            )
            batch.flag(FIELD, first, partial(batch.stray_data, gap), message)
            # A value that touches the data may have run over into the gap.
            filled = batch.columns.matrix[gap.start - 1 : gap.stop + 1] != BLANK
            self._displace(before.name, first & ((filled[0] & filled[1]) | out_of_step))
            self._displace(after.name, first & ((filled[-2] & filled[-1]) | out_of_step))
            for field in later:
                self._displace(field.name, first & out_of_step)
        batch.flag(FIELD, batch.overlong & ~reported, _PAST_THE_END, "Data stands after the last field")

    def _displace(self, name: str, found: Mask) -> None:
        self._displaced[name] = self._displaced[name] | found

    def _check_fields(self) -> None:
        batch = self.batch
        for name, field in TRADE.fields.items():
            if (misfit := batch.misfit(name)) is not batch.columns.nowhere:
                misfit, blank = misfit & self._in_place(name), batch[name].blank
                allowed = field.content.replace("text", f"1 to {field.width} ASCII characters")
                batch.flag(FIELD, misfit & blank, name, f"{name} is blank; it must be {allowed}")
                batch.flag_field(FIELD, misfit & ~blank, name, f"is not {allowed}")

    def _check_origin(self) -> None:
        unlisted = ~self.batch.typed_parser(LettersParser, "origin").upper_case.among(_ORIGINS)
        self.batch.flag_field(
            ORIGIN, self.readable("origin") & unlisted, "origin", "is neither Cust nor Firm"
        )

    def _check_expiration(self) -> None:
        batch = self.batch

        def message(index: int) -> str:
            return (
                f"{batch.subject('expiration', index)} is before the trade's {batch.subject('date', index)}"
            )

        early = batch["expiration"].value < batch["date"].value
        batch.flag(
            EXPIRED, early & self.readable("date") & self.readable("expiration"), "expiration", message
        )

    def rows(self, member: str | None) -> Batch:
        batch = self.batch
        values = {name: parser.values() for name, parser in batch.parsers.items()}
        origin = batch.typed_parser(LettersParser, "origin").upper_case.position_in(_ORIGINS)
        if origin.all():
            values["origin"] = Coded(origin, [None, *ORIGINS])
        else:
            values["origin"] = np.where(
                origin, np.array(["", *ORIGINS], "S")[origin], np.asarray(values["origin"])
            )
        return {
            "line": batch.numbers,
            "trade_date": values.pop("date"),
            **values,
            "executed_at": batch.typed_parser(DateParser, "date").at(
                batch.typed_parser(FineTimeParser, "time")
            ),
            "member": Coded(np.zeros(len(origin), np.uint8), [member]),
        }
