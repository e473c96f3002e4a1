"""Makes an edition from its file, and refuses one that the rules could not run on."""

import os
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from tradedock.files.arguments import FILE
from tradedock.files.fixedwidth.layout import Field, Record
from tradedock.files.source import File
from tradedock.files.toml import parsed_toml, reading, toml_text
from tradedock.formats.ebs import layout
from tradedock.formats.ebs.editions import entries
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.editions.entries import HEADER, fault, refuse_unknown, typed
from tradedock.formats.ebs.layout import OPTION_RECORD, SERIES_FIELDS, WIDTH
from tradedock.model.verdict import InputError, clip

BUILT_IN_NAME = "2012"

_MAX_BYTES = 200_000  # A stack keeps the file in one DynamoDB item.
_TYPE_LISTS = ("equity_type", "option_type")
_FIXED_KEYS = {"type": "text", "decimals": 0, "signed": False}
# The rules read these fields digit by digit.
_MAX_WIDTHS = {"tin1": 9, "tin2": 9, "strike_dollars": 12, "strike_decimals": 6}


@cache
def built_in_text() -> str:
    path = os.path.join(os.path.dirname(__file__), f"{BUILT_IN_NAME}.toml")  # noqa: PTH118, PTH120
    with open(path, encoding="utf-8") as file:  # noqa: PTH123 (pathlib is slow to import)
        return file.read()


@cache
def _built_in_document() -> dict[str, Any]:
    return tomllib.loads(built_in_text())


@cache
def built_in() -> Edition:
    return _edition(_built_in_document(), None)


def load_edition(file: File | Edition) -> Edition:
    """Raises `InputError` for a faulty file, with the file's name and the key that is wrong."""
    if isinstance(file, Edition):
        return file
    FILE.require(edition=file)
    with reading(file, _refusal, _MAX_BYTES) as content:
        text = toml_text(content)
        edition = _edition(_completed(parsed_toml(text)), text)
        _refuse_narrowing(edition)
        if edition.meanings("buy_sell") != built_in().meanings("buy_sell"):  # It loads the table reader.
            _refuse_other_sides(edition)
    return edition


def _refusal(name: str | None) -> str:
    return f"the edition file {f'{name} ' if name else ''}cannot be used"


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    """The document with all that it takes over from the built-in edition."""
    refuse_unknown("", document, ("name", "extends", "fields", "codes"))
    if not typed("name", document.get("name", ""), str).strip():
        raise fault("name", 'is missing; start the file with a line such as name = "FINRA 2020"')
    fields, codes = (dict(typed(key, document.get(key, {}), dict)) for key in ("fields", "codes"))
    if "transaction_type" in codes:
        codes = dict.fromkeys(_TYPE_LISTS, codes.pop("transaction_type")) | codes
    for name, entry in fields.items():
        refuse_unknown(f"fields.{name}", typed(f"fields.{name}", entry, dict), entries.FIELD_KEYS)
    base = _built_in_document()
    if "extends" in document:
        if str(document["extends"]) != BUILT_IN_NAME:
            raise fault("extends", f'must be "{BUILT_IN_NAME}", which is the only built-in edition')
        changed = {name: base["fields"].get(name, {}) | entry for name, entry in fields.items()}
        fields, codes = base["fields"] | changed, base["codes"] | codes
    lacking = [f"fields.{name}" for name in base["fields"] if name not in fields]
    lacking += [f"codes.{name}" for name in base["codes"] if name not in codes]
    if lacking:
        raise fault(
            lacking[0], f'is missing. To change only a part, add the line extends = "{BUILT_IN_NAME}"'
        )
    for name, entry in fields.items():
        _refuse_change(name, entry, base["fields"].get(name))
    # Whatever their places, the fields keep their order in a table, and new ones come last.
    return {"name": document["name"], "fields": dict.fromkeys(base["fields"]) | fields, "codes": codes}


def _refuse_change(name: str, entry: Mapping[str, Any], built: Mapping[str, Any] | None) -> None:
    key = f"fields.{name}"
    if built is None and "type" not in entry:
        _refuse_misspelling(key, name)
    record = entries.record_of(key, entry)
    if built is None:
        _refuse_new_name(key, name)
        if record == HEADER:
            raise fault(f"{key}.record", "must be from 1 to 7, since no field can be added to the header")
        return
    for fixed, default in _FIXED_KEYS.items():
        if entry.get(fixed, default) != built.get(fixed, default):
            raise fault(f"{key}.{fixed}", "cannot be changed, since the rules and the tables depend on it")
    if built.get("personal") and not entry.get("personal"):
        raise fault(f"{key}.personal", "must stay true")
    if entry.get("personal") and not built.get("personal"):
        raise fault(f"{key}.personal", "can be set only on a field that the edition adds")
    if (record == HEADER) != (built["record"] == "header"):
        raise fault(f"{key}.record", "cannot move a field into or out of the header")
    if (record == OPTION_RECORD) != (name in SERIES_FIELDS):
        raise fault(f"{key}.record", "cannot move a field into or out of record 6, which only options have")
    if name == "creation_date" and any(entry.get(part) != built.get(part) for part in ("columns", "pattern")):
        raise fault(key, "cannot be moved, since a file's edition is chosen by it")


def _refuse_misspelling(key: str, name: str) -> None:
    """A misspelt name would add a field, and leave the one that was meant where it was."""
    from difflib import get_close_matches

    for meant in get_close_matches(name, _built_in_document()["fields"], 1, cutoff=0.85):
        if not name[-1].isdigit():
            raise fault(key, f"is no built-in field; did you mean {meant}? To add a field, give its type")


def _refuse_new_name(key: str, name: str) -> None:
    from tradedock.formats.ebs.building.cells import other_column_names

    if not re.fullmatch("[a-z][a-z0-9_]{0,39}", name):
        raise fault(key, "is no name for a field: use up to 40 small letters, digits and underscores")
    if name in other_column_names() or name in _TYPE_LISTS:
        raise fault(key, "has a name that a table of trades uses for something else; choose another")


def _refuse_narrowing(edition: Edition) -> None:
    for own, built in (
        (edition.fields, built_in().fields),
        (edition.header.fields, built_in().header.fields),
    ):
        for name, field in built.items():
            if not field.width <= own[name].width <= (most := _MAX_WIDTHS.get(name, WIDTH)):
                limit = f"at least {field.width}" if own[name].width < field.width else f"at most {most}"
                raise fault(f"fields.{name}.columns", f"must span {limit} columns")
    if edition.header.fields["submitting_broker"].width != edition.fields["submitting_broker"].width:
        raise fault("fields.submitting_broker", "must be as wide as fields.header_submitting_broker")
    width = edition.fields["transaction_type"].width
    for name, types in zip(_TYPE_LISTS, (edition.equity_types, edition.option_types), strict=True):
        if long := [code for code in types if len(code) > width]:
            raise fault(f"codes.{name}", f"has the code {long[0]!r}, which is wider than transaction_type")


def _refuse_other_sides(edition: Edition) -> None:
    from tradedock.formats.ebs.building.codes import redefined_sides

    for code in redefined_sides(edition):
        meaning = built_in().meanings("buy_sell")[code]
        raise fault(
            f"codes.buy_sell.{code}", f"must keep the meaning {meaning!r}, since the rules rely on it"
        )


def _edition(document: Mapping[str, Any], content: str | None) -> Edition:
    lists = {name: entries.codes_of(name, listed) for name, listed in document["codes"].items()}
    for name in lists.keys() - document["fields"].keys() - set(_TYPE_LISTS):
        raise fault(f"codes.{name}", "is for a field that the edition does not have")
    by_record: list[list[Field]] = [[] for _ in range(1 + len(layout.RECORD_TYPE_CODES))]
    fields = {}
    for name, entry in document["fields"].items():
        key = f"fields.{name}"
        record = entries.record_of(key, entry)
        own_name = name.removeprefix("header_") if record == HEADER else name
        by_record[record].append(field := entries.field_of(key, own_name, entry, lists.get(name)))
        if record != HEADER:
            fields[name] = field
    header, *transaction = (_record(number, listed) for number, listed in enumerate(by_record))
    equity_types, option_types = (lists[name].meanings for name in _TYPE_LISTS)
    return Edition(
        name=clip(document["name"], 80),
        header=header,
        transaction=tuple(transaction),
        fields=fields,
        equity_types=equity_types,
        option_types=option_types,
        markets=lists["exchange"].markets,
        other_words={name: listed.other_words for name, listed in lists.items()},
        content=content,
    )


def _record(number: int, fields: list[Field]) -> Record:
    name = "the header" if number == HEADER else f"record {number}"
    fields = sorted(fields, key=lambda field: field.first)
    for one, other in pairwise(fields):
        if other.first <= one.last:
            places = " and ".join(f"{each.name} (columns {each.first}-{each.last})" for each in (one, other))
            raise InputError(f"{places} overlap in {name}")
    type_codes = layout.HEADER_TYPE_CODES if number == HEADER else str(number)
    return Record(name, WIDTH, fields, type_codes=type_codes)
