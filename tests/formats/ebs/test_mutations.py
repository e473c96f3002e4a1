import random
import re
from collections import Counter

import pytest

from tests.support import ebs_reference
from tests.support.columns import Rows, damaged_bytes, damaged_line
from tests.support.ebs import check, content, equity, option, sheet
from tradedock.model.causes import CauseCounts

SECRETS = {
    "short_name": "QQQQQQQQ, QQQQQQQQQQ",
    "employer": "Q" * 30,
    "address1": "QQQQQQ QQQQQQQQ",
    "address2": "1 QQQQQQQQ QQQQQQQQQQQQQQQQQQQ",
    "address3": "7 " + "Q" * 28,
    **dict.fromkeys(["address4", "address5", "address6"], "Q" * 30),
    "address_lines": "6",
    "account": "Q" * 18,
    "tin1": "888888881",
    "tin2": "888888882",
    "zip": "888888883",
}


def transactions(chance, count):
    forms = [
        equity(),
        option(),
        equity("12345", net_amount="0000000121959N", ltid1="12345678-0001", zip="071021234"),
        equity(ticker="KO EH", trade_date="090213", account_opened="050101", buy_sell="3", ltid2="ULT1"),
        option(execution_time="093000", net_amount="-0000000058150", tin2="111111112"),
    ]
    return chance.choices(forms, k=count)


@pytest.mark.parametrize("seed", range(25))
def test_the_columnar_reader_agrees_with_the_plain_one(seed):
    chance = random.Random(seed)
    lines = sheet(*transactions(chance, 60))
    for _ in range(chance.choice((3, 40, 150))):
        at = chance.randrange(2, len(lines) - 1)
        damaged = damaged_line(lines[at], chance)
        lines[at : at + 1] = chance.choice([[], [lines[at]] * 2, *[[damaged]] * 20])
    lines[2:-1] = [line for line in lines[2:-1] if not line.startswith("9000")]
    expected, summary = ebs_reference.check_body(lines)

    verdict = check(lines, chunk_bytes=chance.choice((3000, None)))
    found = [
        (f.line, f.field, f.code) for f in verdict.findings if f.line < len(lines) or f.code != "EBS-COUNT"
    ]
    assert not verdict.truncated
    assert Counter(found) == Counter(expected)
    assert {key: verdict.summary[key] for key in summary} == summary


@pytest.mark.parametrize("seed", range(8))
def test_the_causes_are_the_findings_grouped(seed):
    chance = random.Random(seed)
    lines = sheet(*transactions(chance, 50))
    lines[2:-1] = [damaged_line(line, chance) if chance.random() < 0.15 else line for line in lines[2:-1]]
    verdict = check(lines, chunk_bytes=chance.choice((3000, None)))
    assert not verdict.truncated
    assert verdict.causes == CauseCounts.of(verdict.findings, verdict.counts).listed(verdict.findings)


@pytest.mark.parametrize("seed", range(12))
def test_any_damage_gives_a_verdict_that_no_chunk_size_changes(seed):
    chance = random.Random(seed)
    lines = sheet(*transactions(chance, 4))
    for end, encoding in (("\n", "utf-8"), ("\r\n", "utf-8"), ("", "utf-8"), ("", "cp037")):
        file, rows, chunked_rows = damaged_bytes(content(lines, end, encoding), chance), Rows(), Rows()
        assert check(file, rows=rows) == check(file, chunk_bytes=chance.randint(1, 400), rows=chunked_rows)
        assert rows == chunked_rows


@pytest.mark.parametrize("seed", [*range(8), 100, 335, 604])
def test_no_shift_or_break_shows_personal_data(seed):
    chance = random.Random(seed)
    lines = sheet(*[equity(**SECRETS), option(**SECRETS)] * 15)
    for at in chance.sample(range(2, len(lines) - 1), 60):
        line, column, size = lines[at], chance.randrange(80), chance.randint(1, 40)
        lines[at] = chance.choice(
            [
                line[:column] + line[column + size :],
                (line[:column] + line[column + size :]).ljust(80),
                line[:column] + " " * size + line[column:],
                (line[:column] + " " * size + line[column:])[:80],
                line[:column] + "\n" + line[column:],
                chance.choice("012345679") + line[1:],
            ]
        )
    for end in ("\n", ""):
        findings = check(content(lines, end)).findings
        assert findings
        assert [finding for finding in findings if re.search("QQ|888", repr(finding))] == []
