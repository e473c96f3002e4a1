"""Every finding of a file: counted by cause in the verdict, and listed in a table."""

import csv
import random
from collections import Counter
from datetime import datetime

import openpyxl
import pytest

import tradedock
from tests.support import ehr
from tests.support.columns import damaged_line
from tests.support.ebs import content, equity, option, sheet
from tests.support.samples import SAMPLES, sample
from tests.support.weeks import sheet_of, week
from tradedock.cli.main import main
from tradedock.files.export.findings import FindingsTable
from tradedock.files.spreadsheet.cells import csv_lines
from tradedock.formats.registry import FORMATS
from tradedock.model.findings import Findings

WRONG = sheet_of([one | {"solicited": "YN"[one["solicited"] == "0"]} for one in week(600)])


def listed(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("format", FORMATS)
def test_the_list_and_the_causes_of_any_format_add_up_to_its_counts(format, tmp_path):
    verdict = tradedock.check(sample(format, "faulty"), findings=tmp_path / "all.csv")
    rows = listed(tmp_path / "all.csv")
    assert [(row["code"], row["message"]) for row in rows] == [
        (each.code, each.message) for each in verdict.findings
    ]
    assert ("transaction" in rows[0]) == (format == "ebs")
    assert Counter(cause["code"] for cause in verdict.causes for _ in range(cause["count"])) == verdict.counts


def test_the_list_has_no_cap_and_says_which_trade_each_finding_is_on(tmp_path):
    settings = tradedock.Settings(chunk_bytes=5000, max_findings_per_code=5)
    verdict = tradedock.check(WRONG, findings=tmp_path / "all.csv", settings=settings)
    assert verdict == tradedock.check(WRONG)
    assert [
        (row["transaction"], row["ticker"], row["trade_date"][2:].replace("-", ""))
        for row in listed(tmp_path / "all.csv")
    ] == [
        (str(number), one.get("derivative_symbol", one["ticker"]), one["trade_date"])
        for number, one in enumerate(week(600), 1)
    ]


def test_a_workbook_has_numbers_and_dates_and_no_formula(tmp_path):
    wrong = content(sheet(equity(), option(derivative_symbol="=A1", call_put="X"), equity("1245")))
    tradedock.check(wrong, findings=tmp_path / "all.xlsx")
    _, first, second = openpyxl.load_workbook(tmp_path / "all.xlsx").active.rows
    assert [cell.value for cell in first[-3:]] == [2, "=A1", datetime(2017, 2, 14)]  # noqa: DTZ001
    assert (first[-2].data_type, second[4].value, second[-3].value) == ("s", "EBS-SEQUENCE", 3)


def test_findings_that_a_refusal_takes_back_are_not_listed(tmp_path):
    misplaced = sample("cs2").read_bytes().replace(b"</basketHeader>", b"<odd/>")
    verdict = tradedock.check(misplaced, findings=tmp_path / "all.csv")
    assert Counter(row["code"] for row in listed(tmp_path / "all.csv")) == verdict.counts


def test_the_command_lists_several_files_in_one_table_and_never_overwrites_one(tmp_path, capsys):
    files = [str(sample(format, "faulty")) for format in ("ehr", "ebs")]
    assert main(["check", *files, "--findings", str(tmp_path / "all.csv")]) == 1
    assert list(dict.fromkeys(row["file"] for row in listed(tmp_path / "all.csv"))) == files
    assert main(["check", str(tmp_path / "all.csv"), "--findings", str(tmp_path / "all.csv")]) == 2
    assert main(["check", *files, "--findings", str(tmp_path / "all.txt")]) == 2
    assert "must end in .csv or .xlsx" in capsys.readouterr().err


def test_many_findings_are_printed_by_cause_first(tmp_path, capsys):
    (tmp_path / "a").write_bytes(WRONG)
    main(["check", str(tmp_path / "a")])
    lines = capsys.readouterr().out.replace(f"{tmp_path}/", "").splitlines()
    count = sum(one["solicited"] == "1" for one in week(600))
    assert lines[0] == "a: 600 findings from 2 causes"
    assert any(
        line.startswith(f"  {count} error EBS-CODE in solicited 'Y', first on line") for line in lines[1:3]
    )
    assert lines[-1].startswith("a: rejected, 600 errors (6 shown; check --findings lists all)")


def test_the_causes_of_a_build_point_into_the_table(tmp_path):
    table = (SAMPLES / "ebs" / "trades.csv").read_text().replace(",IL,", ",NY,").replace("41.46", "x")
    verdict = tradedock.build_ebs(table.encode(), tmp_path / "out", header_from=sample("ebs"))
    assert [tuple(cause.values()) for cause in verdict.causes] == [
        ("EBS-CELL", "price", "x", 1, 5),
        ("EBS-ADDRESS", "zip", None, 1, 4),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_list_is_the_one_that_describing_and_writing_each_finding_gives(seed, tmp_path, monkeypatch):
    chance = random.Random(seed)
    odd = [equity(ticker=ticker, cusip="1", exchange="#") for ticker in ('A"B', "=A,B", "ko")]
    report = ehr.report(*(ehr.trade() for _ in range(60)))
    add, table, wanted = Findings.add, FindingsTable(), FindingsTable()
    files = [
        content(
            [
                damaged_line(line, chance) if at > 9 and chance.random() < 0.3 else line
                for at, line in enumerate(lines)
            ]
        )
        for lines in (sheet(*[*odd, option(), equity()] * 12), report, ehr.separated(report))
    ]
    for file in files:
        tradedock.check(file, name="-a,b", findings=table)
    monkeypatch.setattr(Findings, "add", lambda *given, in_columns=None, **named: add(*given, **named))
    for file in files:
        tradedock.check(file, name="-a,b", findings=wanted)
    pieces = []
    table.write_csv(pieces.append)
    assert b"".join(pieces).decode() == "".join(csv_lines(wanted.header, wanted.rows()))
    assert len(list(wanted.rows())) > 100
