"""The replacements that a user asks for, checked against the layout before anything is written."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from tradedock.files.fixedwidth.batch import ParsedRecords
from tradedock.files.fixedwidth.layout import REQUIRED, Field, Fixed, Number, Record
from tradedock.formats.ebs.envelope import Headers
from tradedock.formats.ebs.layout import DATATRAK, WIDTH
from tradedock.model.verdict import InputError, clip

Replacements: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each field, the new text for each old one. Both are as the sheet holds them, and "" is a blank."""


def fitted(replacements: Replacements, headers: Headers) -> dict[str, dict[str, str]]:
    """The replacements with each new text filling its field. Raises `InputError` for one that cannot."""
    records = (DATATRAK, headers.edition.header, *headers.edition.transaction)
    fields = {
        name: field
        for record in records
        for name, field in record.fields.items()
        if not isinstance(field, Fixed)
    }
    found: dict[str, dict[str, str]] = {}
    for name, by_old in replacements.items():
        if name not in fields:
            raise InputError(
                f"there is no field {clip(name, 60)!r} to replace in; the fields are {', '.join(fields)}"
            )
        field = fields[name]
        for old, new in by_old.items():
            if len(old.strip(" ")) > field.width:
                raise _unfit(
                    field, old, "cannot be found", f"is longer than the field's {field.width} columns"
                )
            text = _filling(field, new, headers.latest_year)
            if found.setdefault(name, {}).setdefault(old.strip(" "), text) != text:
                raise _unfit(field, old, "cannot be replaced", "is given two different new values")
    return found


def is_whole_number(field: Field, text: str) -> bool:
    """It may leave out its leading zeros. Where decimals are implied, it could mean dollars or cents."""
    return isinstance(field, Number) and not field.decimals and text.isascii() and text.isdigit()


def _unfit(field: Field, text: str, outcome: str, cause: str) -> InputError:
    value = "a value" if field.personal else f"the value {clip(text, 60)!r}"
    return InputError(f"{value} for {field.name} {outcome}, since it {cause}")


def _filling(field: Field, given: str, latest_year: int) -> str:
    def unfit(cause: str) -> InputError:
        return _unfit(field, given, "does not fit", cause)

    text = given.strip(" ")
    if not (text.isascii() and text.isprintable()):
        raise unfit("has a character other than printable ASCII")
    if len(text) > field.width:
        raise unfit(f"is longer than the field's {field.width} columns")
    if not text and field.need is REQUIRED:
        raise unfit("is blank, and the field is required")
    text = (text.zfill(field.width) if is_whole_number(field, text) else text.ljust(field.width)).upper()
    row = np.frombuffer((" " * (field.first - 1) + text).ljust(WIDTH).encode(), np.uint8)
    if ParsedRecords(Record(field.name, WIDTH, [field]), row[np.newaxis], latest_year)[field.name].faulty[0]:
        raise unfit(f"is not {field.content}")
    return text
