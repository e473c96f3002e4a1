"""The rules on who is filing, and when."""

from datetime import date, datetime

from tradedock.formats.base import CheckContext
from tradedock.formats.cs2.fields import CLEARING_FIRM, WRONG_CLEARING_FIRM, numbered_rule
from tradedock.formats.cs2.reader import Value
from tradedock.model.findings import Findings, VerdictBuilder
from tradedock.model.firms import Firm, Register, firm_clearing_as
from tradedock.model.rules import Location, Rule
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR, WARNING

NEEDED_IN_THE_REGISTER = {
    "clearing_member": numbered_rule(
        127, "The firm's register entry has no clearing_member", "Missing Nyse Sell Clearing Member"
    ),
    "contact_name": numbered_rule(
        141,
        "The firm's register entry has no contact_name",
        "Contact Name not provided with the Execution",
    ),
    "contact_phone": numbered_rule(
        142,
        "The firm's register entry has no contact_phone",
        "Contact Number not provided with the Execution",
    ),
}
OUT_OF_HOURS = numbered_rule(
    143,
    "The file came outside the session's hours, or on a day with no trading",
    "Execution not submitted in CS2 Execution Time",
)
TOO_LATE = numbered_rule(
    114,
    "A resubmission comes on a later day than the execution that it corrects",
    "Invalid CS2 Execution Trade Date, Execution Date is not current date",
)
CANNOT_REPLACE = Rule(
    "CS2-RESUBMIT", ERROR, "The execution to submit again was accepted, deleted or already submitted again"
)
REPEATED = Rule("CS2-DUPLICATE", WARNING, "The firm has sent the same content before on this day")

CODES = {rule.code for rule in (*CLEARING_FIRM.codes, *NEEDED_IN_THE_REGISTER.values(), OUT_OF_HOURS)}
"""The errors that this module raises while a document is read. They belong to no basket."""


def check_receipt(context: CheckContext, settings: Settings, builder: VerdictBuilder) -> None:
    """Checks the time of receipt, and lists as skipped the rules that lack the context to run."""
    if context.firms is None:
        builder.skipped += [rule.code for rule in (WRONG_CLEARING_FIRM, *NEEDED_IN_THE_REGISTER.values())]
    if context.received_at is None or not settings.enforce_hours:
        builder.skipped.append(OUT_OF_HOURS.code)
    elif fault := _fault_in_hours(context.received_at, settings):
        builder.findings.add(OUT_OF_HOURS, fault)


def _fault_in_hours(received_at: datetime, settings: Settings) -> str | None:
    from tradedock.model import calendar  # Most checks have no time of receipt, and zoneinfo is slow to load.

    local = received_at.astimezone(calendar.NEW_YORK)
    day = local.date()
    if not calendar.is_trading_day(day):
        return f"Received on {day:%A} {day} in New York, which is not a trading day"
    if calendar.closes_early(day):
        opens, closes = settings.cs2_early_opens, settings.cs2_early_closes
        when = " on an early close"
    else:
        opens, closes = settings.cs2_opens, settings.cs2_closes
        when = ""
    if opens <= local.time() <= closes:
        return None
    return f"Received at {local:%H:%M:%S} New York time; the session{when} is {opens:%H:%M} to {closes:%H:%M}"


def warn_of_repeat(findings: Findings, first: str) -> None:
    message = f"The firm has already sent this content today, as submission {first}; both are on record"
    findings.add(REPEATED, message, Location(value=first))


def check_clearing_firm(value: Value, context: CheckContext, builder: VerdictBuilder) -> int | None:
    """Checks the clearing number, and sets `builder.firm` if the register has the firm that is filing.

    Returns the number, or None if it breaks rule 111 or 112.
    """
    digits = CLEARING_FIRM.clean(value.text)
    number = None if digits is None else int(digits)
    if number is None:
        rule = CLEARING_FIRM.broken_rule(value.text)
        location = value.span.location(CLEARING_FIRM.name, value.text or None)
        builder.findings.add(rule, CLEARING_FIRM.message(rule, value.text, None), location)
    if context.firms is None:
        return number
    if context.firm:
        firm = context.firms.get(context.firm)
    else:
        firm = None if number is None else firm_clearing_as(context.firms, number)
    if firm:
        builder.firm = firm.id
        _check_register_entry(firm, builder)
    if number is None or (firm and number in firm.clearing_numbers):
        return number
    message = f"clearingFirm is {number}, {_why_number_is_wrong(number, firm, context.firm, context.firms)}"
    builder.findings.add(WRONG_CLEARING_FIRM, message, value.span.location(CLEARING_FIRM.name, value.text))
    return None


def _check_register_entry(firm: Firm, builder: VerdictBuilder) -> None:
    for key, rule in NEEDED_IN_THE_REGISTER.items():
        if not getattr(firm, key):
            message = f"The register has no {key} for the firm {firm.id}; an operator must add it"
            builder.findings.add(rule, message, Location(field=key))


def _why_number_is_wrong(number: int, firm: Firm | None, sender: str | None, firms: Register) -> str:
    if firm:
        own = ", ".join(map(str, firm.clearing_numbers)) or "none"
        return f"which is not a clearing number of {firm.id} (it has {own})"
    if sender:
        return f"but the firm {sender} is not in the register"
    if any(number in other.clearing_numbers for other in firms.values()):
        return "which several firms use; file it under the firm's own folder or login"
    return "which is no registered firm's clearing number"


def flag_if_too_late(findings: Findings, trade_date: date, today: date) -> bool:
    """Returns whether the day has passed on which a rejected execution could be submitted again."""
    if today > trade_date:
        findings.add(TOO_LATE, f"The execution is of {trade_date}, and cannot be submitted again on {today}")
    return today > trade_date
