"""Keeps personal data out of findings, even where a faulty line has it in the wrong columns."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask
from tradedock.files.fixedwidth.batch import LATEST_YEAR, RecordBatch, as_printable
from tradedock.files.fixedwidth.columns import ByteColumns, count_of
from tradedock.files.fixedwidth.layout import Record
from tradedock.files.fixedwidth.lines import Lines
from tradedock.model.findings import Findings
from tradedock.model.rules import AboutTrade, Location
from tradedock.model.verdict import Excerpt

_TYPE_CODES = "012345679"


def _hidden(line: str) -> str:
    """The line as stars, so that only its record type and its length show."""
    line = line.rstrip()
    return (line[:1] if line[:1] in _TYPE_CODES else "*") + "*" * (len(line) - 1)


def hidden_line(lines: Lines, index: int) -> Location:
    """The location of a line that no layout has read, so that any part of it may be personal."""
    return Location(
        int(lines.numbers[index]), 1, excerpt=Excerpt(_hidden(as_printable(lines.text(index))), 0, 1)
    )


class MaskedBatch(RecordBatch):
    """A batch whose findings show only fields that are not personal, and only where the line fits its layout.

    A line is `parsed` if it exists and is not overlong. Every field of any other line reads as blank.
    The `suspect` lines may be of another record type than they claim, so nothing of them is shown.
    `about` may be set to a function that describes the trade on a line.
    """

    def __init__(
        self,
        record: Record,
        lines: Lines,
        findings: Findings,
        latest_year: int = LATEST_YEAR,
        suspect: Mask | None = None,
        laid_out: tuple[Bytes, ByteColumns] | None = None,
    ) -> None:
        super().__init__(record, lines, findings, latest_year, laid_out)
        self.parsed: Mask = (self.numbers > 0) & ~self.overlong
        self.suspect = self.overlong if suspect is None else self.overlong | suspect
        self._shown: dict[str, Mask] = {}
        self.about: Callable[[int], AboutTrade] | None = None
        if self.overlong.any():
            self.rows[self.overlong] = BLANK
            self.columns = self._transposed()

    @cached_property
    def _unsafe(self) -> Mask:
        return self.suspect | (self.misfits > len(self.record.fields) // 2)

    @cached_property
    def in_place(self) -> Mask:
        """The lines on which no field but a personal one can hold personal data."""
        # A field that does not fit may mean that the columns have shifted, bringing personal data into it.
        return ~self._unsafe & (self.misfits == 0) if self.record.personal else ~self._unsafe

    def may_show(self, name: str) -> Mask:
        """The lines on which a field surely holds nothing personal.

        If a faulty field is its line's only misfit, it is shown when it has at most two characters, or is all
        digits except one.
        """
        if name not in self._shown:
            parser, shown = self[name], self.in_place
            if parser.field.personal:
                shown = self.columns.nowhere
            elif self.record.personal and parser.faulty is not self.columns.nowhere:
                matrix = parser.columns.matrix
                is_nearly_a_number = (count_of(matrix - ZERO > 9) <= 1) & (matrix != BLANK).all(0)
                alone = parser.faulty & ~self._unsafe & (self.misfits == 1)
                shown = shown | (alone & (is_nearly_a_number | (len(matrix) <= 2)))
            self._shown[name] = shown
        return self._shown[name]

    def _shown_fields(self, index: int, name: str | None) -> list[str]:
        """The fields of a line that are shown in a finding on the field `name`."""
        if self.in_place[index]:
            return [field.name for field in self.record.fields.values() if not field.personal]
        return [name] if name is not None and self.may_show(name)[index] else []

    def _quotable(self, indices: Integers, name: str) -> Bytes:
        contents = super()._quotable(indices, name)
        contents[~self.may_show(name)[indices]] = BLANK
        return contents

    def location(self, index: int, place: str | slice) -> Location:
        location = super().location(index, place)
        return location._replace(trade=partial(self.about, index)) if self.about else location

    def _trades(self, indices: list[int]) -> Iterable[AboutTrade | None]:
        return map(self.about, indices) if self.about else super()._trades(indices)

    @contextmanager
    def reporting_to(self, findings: Findings | None) -> Iterator[None]:
        """Within the block, findings go to other `findings` than the batch's own, if those are given."""
        own, self.findings = self.findings, findings or self.findings
        try:
            yield
        finally:
            self.findings = own

    def value(self, index: int, span: slice, name: str | None) -> str | None:
        return super().value(index, span, name) if name is not None and self.may_show(name)[index] else None

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        value, excerpt = super().quote(index, span, name)
        if not (shown_fields := self._shown_fields(index, name)):
            return None, excerpt._replace(text=_hidden(as_printable(self.lines.text(index))))
        line = excerpt.text.ljust(self.record.width)
        others = [field.span for field in self.record.fields.values() if field.name not in shown_fields]
        for hidden in (*others, *self.record.gaps):
            if line[hidden].strip():
                line = line[: hidden.start] + "*" * (hidden.stop - hidden.start) + line[hidden.stop :]
        return value, excerpt._replace(text=line.rstrip())
