"""A rejected blue sheet as a table, and the way back."""

import csv
import json

import openpyxl
import polars
import pytest

from tests.support.ebs import content, equity, option, sheet
from tests.support.samples import sample
from tests.support.weeks import sheet_of, week
from tradedock import Settings, build_ebs, check, convert

WRONG = content(
    sheet(equity(trade_date="170230", employer="MUÑOZ"), option(price="", tin1="=1+1"), equity(solicited="1"))
)


def rows_of(wrong, path, **options):
    convert(wrong, path, keep_faulty=True, **options)
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def rebuilt(rows, wrong, folder):
    with (folder / "corrected.csv").open("w", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return build_ebs(folder / "corrected.csv", folder / "again", header_from=wrong)


@pytest.mark.parametrize("chunk_bytes", [100, 1 << 20])
def test_a_faulty_cell_has_its_own_text_and_each_row_its_findings(tmp_path, chunk_bytes):
    first, second, third = rows_of(
        WRONG, tmp_path / "rows.csv", unmask=True, settings=Settings(chunk_bytes=chunk_bytes)
    )
    assert (first["trade_date"], first["employer"], second["price"], second["tin1"]) == (
        "170230",
        "MUÑOZ",
        "",
        "'=1+1",
    )
    assert [
        [one.partition(":")[0] for one in row["findings"].split(" | ")] for row in (first, second, third)
    ] == [
        ["EBS-DATE", "EBS-CHARACTER"],
        ["EBS-REQUIRED", "EBS-NUMBER"],
        [""],
    ]
    assert (third["trade_date"], third["price"]) == ("2017-02-13", "40.620000")


def test_a_workbook_highlights_the_faulty_cells_and_can_be_built_once_they_are_corrected(tmp_path):
    path = tmp_path / "rows.xlsx"
    assert not convert(WRONG, path, keep_faulty=True, unmask=True).accepted
    assert build_ebs(path, tmp_path / "again", header_from=WRONG).counts == {"EBS-CELL": 4}
    workbook = openpyxl.load_workbook(path)
    headings, *rows = workbook.active.rows
    right = {"trade_date": "2017-02-13", "employer": "IMAGINED MILLS", "price": 1.15, "tin1": "900010245"}
    for heading, cell in (
        pair for row in rows for pair in zip(headings, row, strict=True) if pair[1].fill.fill_type
    ):
        cell.value = right.pop(heading.value)
    workbook.save(path)
    assert (right, build_ebs(path, tmp_path / "again", header_from=WRONG).counts) == ({}, {})
    assert (tmp_path / "again").read_bytes() == content(sheet(equity(), option(), equity(solicited="1")))


def test_a_week_comes_back_byte_for_byte(tmp_path):
    wrong = sheet_of([one | {"solicited": "?"} if one["solicited"] == "1" else one for one in week(500)])
    rows = [
        row | {"solicited": row["solicited"].replace("?", "1")}
        for row in rows_of(wrong, tmp_path / "rows.csv", unmask=True)
    ]
    assert rebuilt(rows, wrong, tmp_path).counts == {}
    assert (tmp_path / "again").read_bytes() == sheet_of(week(500))


@pytest.mark.parametrize(
    ("field", "text", "right"), [("price", "      1150", "0.00115"), ("net_amount", "  1219595", "12195.95")]
)
def test_a_faulty_number_with_implied_decimals_is_not_read_as_whole_dollars(tmp_path, field, text, right):
    wrong = content(sheet(equity(**{field: text})))
    [row] = rows_of(wrong, tmp_path / "rows.csv", unmask=True)
    [finding] = rebuilt([row], wrong, tmp_path).findings
    assert (finding.field, "is still the sheet's faulty text" in finding.message) == (field, True)
    assert rebuilt([row | {field: right}], wrong, tmp_path).accepted


@pytest.mark.parametrize(
    ("transaction", "unread"),
    [
        ([line + " X" * (line[0] == "2") for line in equity()], "line 4"),
        ([*equity(), *option("234567")], "what is missing or out of place after line 8"),
        ([*equity("23457"), *equity()], "the lines between the header and line 8"),
    ],
)
def test_lines_that_no_cell_holds_keep_the_table_from_being_built(tmp_path, transaction, unread):
    wrong = content(sheet(transaction))
    [row] = rows_of(wrong, tmp_path / "rows.csv", unmask=True)
    assert row["unread_lines"] == unread
    assert [each.field for each in rebuilt([row], wrong, tmp_path).findings] == ["unread_lines"]


@pytest.mark.parametrize("chunk_bytes", [81, 100, 1 << 20])
def test_a_second_sheet_after_the_trailer_is_not_dropped_in_silence(tmp_path, chunk_bytes):
    wrong = content(sheet(equity(), option())) + sheet_of(week(5))
    rows = rows_of(wrong, tmp_path / "rows.csv", unmask=True, settings=Settings(chunk_bytes=chunk_bytes))
    assert [row["unread_lines"] for row in rows] == ["", "all that follows the trailer on line 16"]
    assert not rebuilt(rows, wrong, tmp_path).accepted


def test_a_tin_that_was_cut_short_gets_no_leading_zeros(tmp_path):
    wrong = content(sheet(equity(tin1="4125501")))
    [row] = rows_of(wrong, tmp_path / "rows.csv", unmask=True)
    [finding] = rebuilt([row], wrong, tmp_path).findings
    assert (finding.field, finding.value, "may still lack digits" in finding.message) == ("tin1", None, True)
    assert rebuilt([row | {"tin1": "412550187"}], wrong, tmp_path).accepted
    assert rebuilt([row | {"tin1": "012550187", "findings": ""}], wrong, tmp_path).accepted


@pytest.mark.parametrize("sides", ["BS", "bs", "b1"])
def test_b_and_s_are_not_rebuilt_as_a_cancel_and_a_sale(tmp_path, sides):
    wrong = content(sheet(*(equity(buy_sell=side) for side in sides)))
    verdict = rebuilt(rows_of(wrong, tmp_path / "rows.csv", unmask=True), wrong, tmp_path)
    for findings in (verdict.findings, check(wrong).findings):
        assert findings[0].message.endswith("B does not mean a buy: it is the code for 'cancel sale'")


def test_json_lines_and_parquet_have_every_column_as_text(tmp_path):
    for name in ("rows.jsonl", "rows.parquet"):
        convert(WRONG, tmp_path / name, keep_faulty=True)
    rows = list(map(json.loads, (tmp_path / "rows.jsonl").read_text().splitlines()))
    assert rows == polars.read_parquet(tmp_path / "rows.parquet").to_dicts()
    assert [rows[0][name] for name in ("trade_date", "quantity", "employer")] == ["170230", "300", "****"]


def test_another_format_is_told_that_the_option_was_not_used(tmp_path):
    verdict = convert(sample("ehr", "faulty"), tmp_path / "rows.csv", keep_faulty=True)
    assert (verdict.findings[0].field, list(tmp_path.iterdir())) == ("keep_faulty", [])
