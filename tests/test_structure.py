"""What keeps the package easy to find one's way in. The direction of imports is held by .importlinter."""

import ast
import json
import sys
from collections import defaultdict
from importlib import import_module

import pytest

import tradedock
from tests.support.callers import ABC, add_users, call
from tests.support.dock import s3_event
from tests.support.invoking import LambdaContext
from tests.support.samples import ROOT
from tradedock.formats.registry import FORMATS
from tradedock.handlers.api import routes
from tradedock.handlers.events.bucket import handle_upload
from tradedock.store import submissions

PACKAGE = ROOT / "layers" / "core" / "tradedock"
MODULES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}

FIFTH_FORMAT = """
from tradedock.formats.base import Format, Match
from tradedock.model.rows import Column, Table
from tradedock.model.rules import Location, Rule

BLANK = Rule("LIST-BLANK", "error", "A line has no symbol")
SYMBOLS = Table("list_symbols", (Column("line", "integer"), Column("symbol", "text")))


class SymbolList(Format):
    name, label, contents = "list", "List", "One symbol a line"
    description = short_description = "a list of symbols"

    def recognise(self, head, file_name):
        return Match.SURE if head.startswith(b"SYMBOLS") else Match.NO

    def check(self, source, context, builder):
        symbols = dict(enumerate(b"".join(source.chunks()).decode().splitlines()[1:], 2))
        for line, symbol in symbols.items():
            if not symbol:
                builder.findings.add(BLANK, "The line is blank", Location(line))
        if builder.rows:
            builder.rows.write(SYMBOLS, {"line": list(symbols), "symbol": list(symbols.values())})

    def tables(self):
        return [SYMBOLS]
"""


def test_no_class_name_has_two_meanings():
    homes = defaultdict(list)
    for path, module in MODULES.items():
        for node in module.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(str(path))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_shared_code_does_not_spell_a_formats_name():
    """`Settings.max_bytes` and the `build` command are public, and the page of orders is Makes' own."""
    naming = {
        str(path)
        for path, module in MODULES.items()
        if not FORMATS.keys() & {path.stem, *path.parts}
        and any(isinstance(node, ast.Constant) and node.value in FORMATS for node in ast.walk(module))
    }
    assert naming == {"model/settings.py", "cli/build.py", "handlers/console/orders.py"}


@pytest.fixture
def _fifth_format(tmp_path, monkeypatch):
    """One folder and one registration."""
    (tmp_path / "symbol_list").mkdir()
    (tmp_path / "symbol_list" / "__init__.py").write_text(FIFTH_FORMAT)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(FORMATS, "list", import_module("symbol_list").SymbolList())
    routes.openapi_document.cache_clear()
    yield
    routes.openapi_document.cache_clear()
    del sys.modules["symbol_list"]


@pytest.mark.usefixtures("_fifth_format")
def test_a_fifth_format_is_checked_listed_and_converted(tmp_path):
    verdict = tradedock.check(b"SYMBOLS\nIBM\n\nKO\n")
    assert (verdict.format, [(each.code, each.line) for each in verdict.findings]) == (
        "list",
        [("LIST-BLANK", 3)],
    )
    assert [rule.code for rule in tradedock.rules("list")] == ["LIST-BLANK"]
    assert tradedock.convert(b"SYMBOLS\nIBM\n", tmp_path / "rows.jsonl").accepted
    assert json.loads((tmp_path / "rows.jsonl").read_text()) == {"line": 2, "symbol": "IBM"}


@pytest.mark.usefixtures("_fifth_format")
def test_a_fifth_format_goes_through_a_stack(dock):
    upload = dock.put("list/ABC/symbols.txt", "SYMBOLS\nIBM\n")
    assert handle_upload(s3_event(upload), LambdaContext()) == {upload.id: "accepted"}
    rows = submissions.get(dock.stack.table, upload.id).outputs["rows.parquet"]
    assert rows.startswith("tables/list_symbols/firm=ABC/")
    add_users(dock)
    query = {"name": "symbols.txt", "dry_run": "true"}
    reply = call(routes.handle_request, "POST", "/v1/submissions", b"SYMBOLS\n\n", login=ABC, query=query)
    assert reply.json()["counts"] == {"LIST-BLANK": 1}
    assert "list" in routes.openapi_document()["components"]["schemas"]["Format"]["enum"]
