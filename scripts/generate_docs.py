"""Writes the manual's tables from the source: python -m scripts.generate_docs [--check]

A table stands between `<!-- generated: KIND NAME -->` and `<!-- end generated -->`.
"""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from scripts.glue_tables import glue_type
from tradedock.files.fixedwidth.layout import Code, Field, Need, Record
from tradedock.files.spreadsheet.headings import SYNONYMS, USUAL
from tradedock.formats.ebs import layout as ebs
from tradedock.formats.ebs.editions.edition import OPTIONS, STOCKS, Market, as_clock_times
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ehr import layout as ehr
from tradedock.model.settings import Settings
from tradedock.operations.rules import rules
from tradedock.store.datasets import all_datasets

DOCS = Path(__file__).parents[1] / "docs"
_BLOCK = re.compile(r"(<!-- generated: (\w+) ?(\w*) -->\n).*?(<!-- end generated -->)", re.DOTALL)
_LAYOUTS = {
    "ebs": (ebs.DATATRAK, built_in().header, *built_in().transaction, ebs.TRAILER),
    "ehr": (ehr.TRADE,),
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column with nothing in it is left out."""
    body = list(rows)
    used = [index for index in range(len(header)) if any(row[index] for row in body)]
    lines = [header, ["---"] * len(header), *body]
    return "".join(
        "| " + " | ".join(line[index].replace("|", r"\|") for index in used) + " |\n" for line in lines
    )


def codes(format: str) -> str:
    rows = (
        (f"`{rule.code}`", rule.severity, rule.when, rule.source, rule.title or "") for rule in rules(format)
    )
    return table(("Code", "Severity", "When", "Source", "The exchange's title"), rows)


def _content(field: Field) -> str:
    content = field.content
    if isinstance(field, Code):
        content = "; ".join(f"`{code}` {meaning}" for code, meaning in field.meanings.items())
    return "; ".join(filter(None, (content, field.note, "personal" * field.personal)))


def _record_rows(record: Record, named: bool) -> Iterable[tuple[str, ...]]:
    for index, field in enumerate(record.fields.values()):
        name = record.name.removeprefix("the ") if named and not index else ""
        place = f"{field.first}-{field.last}" if field.width > 1 else str(field.first)
        need = "" if field.need is Need.OPTIONAL else field.need.value
        yield name[:1].upper() + name[1:], place, f"`{field.name}`", need, _content(field)


def layout(format: str) -> str:
    records = _LAYOUTS[format]
    rows = (row for record in records for row in _record_rows(record, len(records) > 1))
    return table(("Record", "Columns", "Field", "Presence", "Content"), rows)


def _hours(market: Market, kind: str) -> str:
    if kind not in market.trades:
        return "-"
    hours = market.trades[kind]
    text = as_clock_times(hours) if hours else "any time"
    return text + f"; any time for {', '.join(market.overnight)}" * (
        kind == OPTIONS and bool(market.overnight)
    )


def markets(_: str) -> str:
    """Markets that trade the same at the same hours share a row."""
    names, alike = built_in().meanings("exchange"), dict[tuple[str, ...], list[str]]()
    for code, market in built_in().markets.items():
        if market.trades:
            hours = tuple(_hours(market, kind) for kind in (STOCKS, OPTIONS))
            alike.setdefault(hours, []).append(f"`{code}` {names[code]}")
    return table(
        ("Markets", "Stocks", "Options"), ((", ".join(codes), *hours) for hours, codes in alike.items())
    )


def columns(name: str) -> str:
    [dataset] = [dataset for dataset in all_datasets() if dataset.name == name]
    by_type: dict[str, list[str]] = {}
    for column in dataset.columns:
        by_type.setdefault(glue_type(column), []).append(f"`{column.name}`")
    return table(("Type", "Columns"), ((kind, ", ".join(names)) for kind, names in by_type.items()))


def byte_size(count: int) -> str:
    """In the largest unit that states it exactly."""
    for unit, size in (("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)):
        if count % size == 0:
            return f"{count // size:,} {unit}"
    return f"{count:,} bytes"


def _default(name: str, value: object) -> str:
    if isinstance(value, int) and name.endswith("_bytes"):
        return byte_size(value)
    if isinstance(value, frozenset):
        return " ".join(sorted(value)) or "none"
    return f"{value:,}" if type(value) is int else str(value).lower()


def settings(_: str) -> str:
    rows = (
        (f"`{each.name}`", _default(each.name, each.default), each.metadata["meaning"])
        for each in fields(Settings)
    )
    return table(("Setting", "Default", "Meaning"), rows)


def headings(_: str) -> str:
    rows = ((f"`{subject}`", *titles.partition("; ")[::2]) for subject, titles in USUAL.items())
    return table(("Subject", "Headings", "Vague headings"), rows)


def synonyms(_: str) -> str:
    return table(("Word", "Synonyms"), SYNONYMS.items())


_KINDS: dict[str, Callable[[str], str]] = {
    kind.__name__: kind for kind in (codes, layout, markets, columns, settings, headings, synonyms)
}


def refreshed(page: str) -> str:
    return _BLOCK.sub(lambda block: block[1] + _KINDS[block[2]](block[3]) + block[4], page)


def main(only_check: bool) -> int:
    pages = {path: path.read_text(encoding="utf-8") for path in sorted(DOCS.rglob("*.md"))}
    stale = {path: fresh for path, page in pages.items() if (fresh := refreshed(page)) != page}
    for path, fresh in stale.items():
        if only_check:
            print(f"{path.relative_to(DOCS.parent)} is stale; run make docs", file=sys.stderr)
        else:
            path.write_text(fresh, encoding="utf-8")
    return 1 if stale and only_check else 0


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))
