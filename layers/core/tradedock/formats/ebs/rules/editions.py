"""The warnings on what a later edition of the layout may have changed. They never reject a file."""

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK
from tradedock.files.fixedwidth.layout import Code
from tradedock.formats.ebs.masking import MaskedBatch
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import WARNING

EDITION = Rule(
    "EBS-EDITION",
    WARNING,
    "A code, or the place of the exchange code, may be of a later edition than the built-in one",
)
EXCHANGE = "exchange"
"""The field that moved in 2020. A verdict lists it as skipped if it could not be found."""

_ADVICE = "run tradedock editions print > edition.toml, {}, and give --edition edition.toml"


def check_unseen_code(batch: MaskedBatch, field: Code) -> None:
    advice = _ADVICE.format("add the code")
    predicate = f"is not in the built-in list, but may be in a later edition's. To check it, {advice}"
    batch.flag_field(EDITION, batch[field.name].columns.among(field.tolerated), field.name, predicate)


class MovedExchange:
    """Finds out whether a file has its exchange codes elsewhere than the edition of 2012 has them.

    Only the end of the file can show that. Until then, the findings that would be wrong if so are held back:
    those on the exchange, and those on data in spare columns.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.held: Findings | None = findings.held_back()
        self._first: Location | None = None
        self._spare: dict[str, set[int]] = {}

    def watch(self, batch: MaskedBatch) -> None:
        if self.held is None:
            return
        if EXCHANGE in batch.record.fields:
            if not batch[EXCHANGE].columns.among(" 0").all():
                self._give_up()
                return
            if self._first is None and batch.parsed.any():
                self._first = batch.location(int(batch.parsed.argmax()), EXCHANGE)
        for gap, _ in batch.filled_gaps:
            filled = np.flatnonzero((batch.columns[gap].matrix != BLANK).any(1)) + gap.start + 1
            self._spare.setdefault(batch.record.name, set()).update(filled.tolist())

    def finish(self) -> bool:
        """Returns whether the exchange has moved."""
        if self.held is None or self._first is None:
            self._give_up()
            return False
        places = "; ".join(f"{record}, {_ranges(columns)}" for record, columns in sorted(self._spare.items()))
        found = (
            f"The file has data in these spare columns: {places}" if places else "No spare column has data"
        )
        advice = _ADVICE.format("enter the field's place and codes from that notice")
        message = (
            f"The exchange was not checked: column {self._first.column} is blank or zero throughout. FINRA's "
            "Regulatory Notice 20-19 moved the code from 30 November 2020, to a place that is not built in. "
            f"{found}. To check the exchange, {advice}"
        )
        self._findings.add(EDITION, message, self._first._replace(value=None, trade=None))
        return True

    def _give_up(self) -> None:
        if self.held is not None:
            self._findings.adopt(self.held)
            self.held = None


def _ranges(columns: set[int]) -> str:
    """As "columns 58-61 and 70"."""
    starts = sorted(column for column in columns if column - 1 not in columns)
    ends = sorted(column for column in columns if column + 1 not in columns)
    spans = (f"{start}-{end}" if end > start else str(start) for start, end in zip(starts, ends, strict=True))
    return f"column{'s' * (len(columns) > 1)} {' and '.join(spans)}"
