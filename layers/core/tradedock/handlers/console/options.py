"""The options of a task on a table, as the fields of a form. They are those of the command line."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time
from typing import Literal, NamedTuple

from tradedock.files.fixedwidth.layout import REQUIRED, Code
from tradedock.formats.cs2 import fields
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import DATATRAK
from tradedock.model.firms import Firm

_STRIKE = re.compile(r"[0-9]{1,8}(?:\.[0-9]{0,6})?")


class FormOption(NamedTuple):
    """`blank` says what no value means. `fault_in` says what is wrong with a text, if anything is."""

    name: str
    label: str
    type: Literal["text", "date", "time", "checkbox"] = "text"
    choices: Mapping[str, str] | None = None
    blank: str | None = None
    hint: str | None = None
    required: bool = False
    width: int = 2000
    fault_in: Callable[[str], str | None] = lambda _: None

    def fault(self, text: str) -> str | None:
        if not text:
            return "is required" if self.required else None
        if self.choices and text not in self.choices:
            return "is not one of the choices"
        if len(text) > self.width:
            return f"may have {self.width} characters at most"
        try:
            if self.type == "date" and not 1970 <= date.fromisoformat(text).year <= 2069:
                return "must be in the years 1970 to 2069"
            if self.type == "time" and time.fromisoformat(text).tzinfo:
                return "must be in New York time, with no zone"
        except ValueError:
            return f"is not a {self.type}, such as {'2024-03-04' if self.type == 'date' else '16:15:00'}"
        return self.fault_in(text)


def read_options(
    form: Mapping[str, str], options: Iterable[FormOption]
) -> tuple[dict[str, str], dict[str, str]]:
    """Returns the values and the faults, both by name. An option that was left out has a blank value."""
    values, faults = {}, {}
    for option in options:
        values[option.name] = form.get(option.name, "").strip()
        if fault := option.fault(values[option.name]):
            faults[option.name] = f"{option.label} {fault}"
    return values, faults


ENCODING = FormOption(
    "encoding",
    "Encoding",
    choices={
        "utf-8": "UTF-8",
        "cp1252": "Windows, Western",
        "cp1250": "Windows, Central European",
        "cp850": "DOS, Western",
        "mac-roman": "Macintosh",
    },
    blank="As detected",
)
STYLE = (
    FormOption("upper_case", "Write text in capitals", "checkbox"),
    FormOption("transliterate", "Remove accents", "checkbox"),
    FormOption(
        "continue_lines", "Continue long lines", "checkbox", hint="of a name or address, on a free line"
    ),
)
REQUEST = (
    FormOption("symbols", "Symbols", blank="Any", hint="With commas between. Each includes its options"),
    FormOption("first_date", "First trade date", "date"),
    FormOption("last_date", "Last trade date", "date"),
    FormOption("accounts", "Accounts", blank="Any", hint="With commas between"),
    FormOption("primary_party", "Primary party", blank="Any"),
    FormOption("expiration", "Option's expiration", "date"),
    FormOption("call_put", "Calls or puts", choices={"C": "Calls", "P": "Puts"}, blank="Any"),
    FormOption(
        "strike",
        "Strike",
        blank="Any",
        fault_in=lambda text: None if _STRIKE.fullmatch(text) else "is not a price, such as 205.50",
    ),
)
FILE_FORM = (
    FormOption(
        "line_end",
        "Line ends",
        choices={"lf": "LF", "crlf": "CR LF", "none": "None"},
        blank="LF, or none in EBCDIC",
    ),
    FormOption("ebcdic", "Write EBCDIC", "checkbox"),
)
_SHEET_HEADER = (
    FormOption("submitting_broker", "Submitting broker"),
    FormOption("requestor", "Requestor", blank="Choose"),
    FormOption("request_number", "Requestor's request number"),
    FormOption("firm_request_number", "Your request number"),
    FormOption("creation_date", "Creation date", "date", hint="Blank is today"),
    FormOption("creation_time", "Creation time", "time", hint="Blank is now"),
    FormOption("submission_date", "Submission date", "date", hint="Blank is the creation date"),
    FormOption("originator", "Originator", hint="Assigned by SIAC"),
    FormOption("sub_originator", "Sub-originator", hint="Assigned by SIAC"),
)


def sheet_header(edition: Edition, firm: Firm | None, *, is_copied: bool) -> list[FormOption]:
    """If the header `is_copied` from an earlier sheet, an option only overrides that."""
    layout, options = {**DATATRAK.fields, **edition.header.fields}, []
    for option in _SHEET_HEADER:
        field = layout[option.name]
        if option.name == "submitting_broker":
            option = option._replace(hint=_own_numbers(firm))
        if isinstance(field, Code):
            option = option._replace(choices=field.meanings)
        elif option.type == "text":
            option = option._replace(width=field.width, fault_in=_not_ascii)
        if is_copied:
            option = option._replace(blank="As in the old sheet", hint=None)
        options.append(
            option._replace(required=field.need is REQUIRED and option.type == "text" and not is_copied)
        )
    return options


def basket_header(firm: Firm | None, in_the_table: Iterable[str]) -> list[FormOption]:
    """An option is not required if the table has its column."""
    clearing_firm = FormOption(
        "clearing_firm",
        "Clearing firm",
        hint=_own_numbers(firm),
        fault_in=lambda text: fields.fault_in(fields.CLEARING_FIRM.name, text),
    )
    buyer = FormOption(
        "buying_member", "Buying member", fault_in=lambda text: fields.fault_in(fields.BUYER.name, text)
    )
    columns = set(in_the_table)
    return [
        *(
            each._replace(blank="As in the table") if each.name in columns else each._replace(required=True)
            for each in (clearing_firm, buyer)
        ),
        FormOption("cross_sale", "Baskets with AMEX lines are cross sales", "checkbox"),
    ]


def _own_numbers(firm: Firm | None) -> str:
    numbers = " or ".join(map(str, firm.clearing_numbers if firm else ()))
    return f"The firm's clearing number{': ' * bool(numbers)}{numbers}"


def _not_ascii(text: str) -> str | None:
    return None if text.isascii() and text.isprintable() else "may have only plain letters, digits and signs"
