"""Keeps personal data out of findings, even where a faulty line has it in the wrong columns."""

from tradedock.files.fixedwidth.arrays import BLANK, Mask
from tradedock.files.fixedwidth.batch import LATEST_YEAR, RecordBatch, as_printable
from tradedock.files.fixedwidth.layout import Record
from tradedock.files.fixedwidth.lines import Lines
from tradedock.model.findings import Findings
from tradedock.model.rules import Location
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
    """

    def __init__(
        self,
        record: Record,
        lines: Lines,
        findings: Findings,
        latest_year: int = LATEST_YEAR,
        suspect: Mask | None = None,
    ) -> None:
        super().__init__(record, lines, findings, latest_year)
        self.parsed: Mask = (self.numbers > 0) & ~self.overlong
        self._suspect = self.overlong if suspect is None else self.overlong | suspect
        if self.overlong.any():
            self.rows[self.overlong] = BLANK
            self._transpose()

    def _may_show(self, index: int, name: str | None) -> list[str]:
        """The fields of a line that surely hold nothing personal, in a finding on the field `name`."""
        fields, misfits = self.record.fields, self.misfits[index]
        if self._suspect[index] or misfits > len(fields) // 2:
            return []
        public = [field.name for field in fields.values() if not field.personal]
        if not self.record.personal or not misfits:
            return public
        # A field that does not fit may mean that the columns have shifted, bringing personal data into it.
        # If it is the only one, it is shown when it has at most two characters, or is all digits except one.
        if misfits > 1 or name is None or name not in public or not self[name].faulty[index]:
            return []
        content = self.rows[index, fields[name].span].tobytes()
        is_nearly_a_number = len(content.translate(None, b"0123456789")) <= 1 and b" " not in content
        return [name] if len(content) <= 2 or is_nearly_a_number else []

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        value, excerpt = super().quote(index, span, name)
        if not (shown_fields := self._may_show(index, name)):
            return None, excerpt._replace(text=_hidden(as_printable(self.lines.text(index))))
        line = excerpt.text.ljust(self.record.width)
        others = [field.span for field in self.record.fields.values() if field.name not in shown_fields]
        for hidden in (*others, *self.record.gaps):
            if line[hidden].strip():
                line = line[: hidden.start] + "*" * (hidden.stop - hidden.start) + line[hidden.stop :]
        return value if name in shown_fields else None, excerpt._replace(text=line.rstrip())
