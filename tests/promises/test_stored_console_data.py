"""What the console keeps for good, as format version 2 stores it. Every later release must open these."""

import hashlib
import io

from tradedock import TableMapping
from tradedock.files.source import Source
from tradedock.files.spreadsheet.preview import preview_table
from tradedock.formats.cs2.trades import TRADES
from tradedock.model.breaks import BreakSide, ComparedBreak
from tradedock.store import breaks, history, mappings, table_choices

AT = "2024-03-04T00:00:00+00:00"
HISTORY = {
    "pk": "SUBMISSION#1f",
    "sk": f"HISTORY#unmasked#{AT}#ann#the original file",
    "action": "unmasked",
    "at": AT,
    "user": "ann",
    "target": "the original file",
    "format_version": 2,
}
CHOICES = b'{"mapping": "zone = \\"UTC\\"\\n", "request": {"symbols": "KO"}, "format_version": 2}'
LISTS = (
    b'{"format_version":2,"sizes":{"all":1,"none":1},"most":10000}\n'
    b'{"number":0,"lists":["all","none"],"status":"missing_from_report","differing":[],"report":null,'
    b'"blotter":["2",{"ticker":"T","price":"5.15"}],"dollars":"-9130.95"}\n'
)


def test_a_history_entry_opens(dock):
    dock.stack.table.put(HISTORY)
    entries = history.latest(dock.stack.table, "1f", "unmasked", 5)
    assert entries == [("unmasked", AT, "ann", "the original file")]


def test_the_choices_for_a_table_open(dock):
    dock.stack.outbox.put("personal/table-choices/ABC/11cff881c74e29eb7915c37f.json", CHOICES)
    choices = table_choices.load(dock.stack, "ABC", "11cff881c74e29eb7915c37f")
    assert choices == ('zone = "UTC"\n', {"symbols": "KO"})


def test_an_exports_mapping_opens(dock):
    saved = {"file": "a.csv", "toml": 'zone = "UTC"\n', "styles": ["upper_case"], "format_version": 2}
    dock.stack.table.put({"pk": "MAPPINGS#ABC#ebs trades", "sk": "9c", **saved})
    found = mappings.of_exports(dock.stack.table, "ABC", "ebs trades")
    assert found == [("9c", "a.csv", TableMapping(zone="UTC"), ["upper_case"])]


def test_the_layout_by_which_it_is_found_does_not_change():
    preview, _ = preview_table(
        Source(io.BytesIO(b"Symbol,Side \nKO,B\n"), "a"), TRADES, lambda _: TableMapping()
    )
    assert preview.layout == hashlib.sha256(b"symbol\nside").hexdigest()[:24]


def test_the_lists_of_breaks_open(dock):
    dock.stack.outbox.put("submissions/ABC/1f/breaks-lists.jsonl", LISTS)
    booked = BreakSide("2", {"ticker": "T", "price": "5.15"})
    with breaks.reading(dock.stack, "submissions/ABC/1f/breaks.csv", 1) as lists:
        assert (lists.sizes, lists.most) == ({"all": 1, "none": 1}, 10_000)
        assert list(lists.breaks) == [
            ComparedBreak(0, ["all", "none"], "missing_from_report", [], None, booked, "-9130.95")
        ]
