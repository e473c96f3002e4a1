"""The rules that follow from a record's layout alone. A field breaks at most one of them."""

from contextlib import nullcontext
from functools import partial

from tradedock.files.fixedwidth import layout
from tradedock.files.fixedwidth.layout import OPTIONAL, REQUIRED
from tradedock.formats.ebs.layout import B_IS_NO_BUY
from tradedock.formats.ebs.masking import MaskedBatch
from tradedock.formats.ebs.rules.editions import EXCHANGE, check_unseen_code
from tradedock.model.findings import Findings
from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING

LENGTH = Rule(
    "EBS-LENGTH", ERROR, "A line is too long, so none of its fields is checked", source=SPECIFICATION
)
PADDING = Rule("EBS-PADDING", WARNING, "Trailing blanks were cut off or added, or a blank column holds data")
MISSING = Rule("EBS-REQUIRED", ERROR, "A required field is blank")
BLANK = Rule("EBS-BLANK", WARNING, "A field that regulators expect is blank")
CHARACTER = Rule("EBS-CHARACTER", ERROR, "A field holds something other than printable ASCII")
NUMBER = Rule(
    "EBS-NUMBER", ERROR, "A number is not all digits, or its sign is of no known form", source=SPECIFICATION
)
DATE = Rule("EBS-DATE", ERROR, "A date is not a day of the calendar", source=SPECIFICATION)
TIME = Rule("EBS-TIME", ERROR, "A time is not a time of day", source=SPECIFICATION)
CODE = Rule("EBS-CODE", ERROR, "A code is not in its list", source=SPECIFICATION)
CASE = Rule("EBS-CASE", WARNING, "Text has lower-case letters")

_BY_KIND = {
    layout.Number: NUMBER,
    layout.Digits: NUMBER,
    layout.DigitIdentifier: NUMBER,
    layout.Date: DATE,
    layout.Time: TIME,
    layout.Code: CODE,
}


def check_record(batch: MaskedBatch, missing: Rule = MISSING, held: Findings | None = None) -> None:
    """`missing` is the rule for a blank in a required field. See `MovedExchange` for what is `held`."""
    _check_columns(batch)
    with batch.reporting_to(held):
        _check_gaps(batch)
    for name, field in batch.record.fields.items():
        if not isinstance(field, layout.Fixed):
            with batch.reporting_to(held) if held and name == EXCHANGE else nullcontext():
                _check_blanks(batch, name, missing)
                _check_content(batch, name)


def _title(batch: MaskedBatch) -> str:
    return batch.record.name[0].upper() + batch.record.name[1:]


def _check_columns(batch: MaskedBatch) -> None:
    record, lengths = batch.record, batch.lengths
    title, past = _title(batch), slice(record.width, record.width + 1)

    def length(index: int) -> str:
        return f"{title} is {lengths[index]:,} columns long, not {record.width}"

    batch.flag(LENGTH, batch.overlong, past, lambda n: f"{length(n)}, with data past its last column")
    batch.flag(
        PADDING, batch.parsed & (lengths > record.width), past, lambda n: f"{length(n)}: blanks were added"
    )
    batch.flag(
        PADDING,
        lengths < record.width,
        lambda n: slice(int(lengths[n]), record.width),
        lambda n: f"{length(n)}: its trailing blanks were cut off",
    )


def _check_gaps(batch: MaskedBatch) -> None:
    for gap, found in batch.filled_gaps:
        columns = f"columns {gap.start + 1}-{gap.stop}" if gap.stop - gap.start > 1 else f"column {gap.stop}"
        batch.flag(
            PADDING,
            found,
            partial(batch.stray_data, gap),
            f"{_title(batch)} has data in {columns}, which must be blank",
        )


def _check_blanks(batch: MaskedBatch, name: str, missing: Rule) -> None:
    parser = batch[name]
    if parser.field.need is OPTIONAL or parser.blank is batch.columns.nowhere:
        return
    if parser.field.need is REQUIRED:
        rule, remark = missing, "it is required"
    else:
        rule, remark = BLANK, "regulators expect it"
    state = "blank or all zeros" if parser.field.zeros_mean_blank else "blank"
    batch.flag(rule, parser.blank & batch.parsed, name, f"{name} is {state}; {remark}")


def _check_content(batch: MaskedBatch, name: str) -> None:
    parser, nowhere = batch[name], batch.columns.nowhere
    if parser.faulty is not nowhere:
        unprintable = "holds an accent, a tab or another character that is not printable ASCII"
        batch.flag_field(CHARACTER, ~parser.printable, name, unprintable)
        if rule := _BY_KIND.get(type(parser.field)):
            wrong, cause = parser.faulty & parser.printable, f"is not {parser.field.content}"
            if name == "buy_sell":
                is_initial = wrong & parser.columns.among("bsS")
                batch.flag_field(rule, is_initial, name, f"{cause}. {B_IS_NO_BUY}")
                wrong &= ~is_initial
            batch.flag_field(rule, wrong, name, cause)
    if isinstance(parser.field, layout.Text) and (lower := parser.columns.lower_case()) is not nowhere:
        batch.flag_field(CASE, lower & parser.present, name, "has lower-case letters; text is upper case")
    if isinstance(parser.field, layout.Code) and parser.field.tolerated:
        check_unseen_code(batch, parser.field)
