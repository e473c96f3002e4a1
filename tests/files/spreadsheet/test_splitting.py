"""Splitting a block at once must give what the csv module gives, or leave the block to it."""

import csv
import io
import random

import pytest

from tradedock.files.spreadsheet.grid import TopRow, block_of
from tradedock.files.spreadsheet.splitting import split_block

HEADINGS = TopRow(1, 1, ["a", "b", "c"])
USUAL = [
    "",
    "1",
    "IBM",
    "CAFÉ",
    " x ",
    '"1,5"',
    '""',
    "12345678",
    "123456789",
    "x" * 127,
    "y" * 200,
    "\0",
    "\x0c",
]
ODD = ['"', 'a"b', '"a""b"', '"a\nb"', '"a\r"', '"a" ', ' "a"', ",", "\n", "\r", "\xa0"]


def listed(block):
    columns = [(list(column), list(column.levels), column[len(column) - 1]) for column in block.columns]
    return block._replace(lines=list(block.lines), columns=columns, widths=list(block.widths))


def by_the_csv_module(text):
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    return block_of([(reader.line_num + 1, row) for row in reader], 3)


def test_a_block_is_split_as_the_csv_module_splits_it():
    chance, split = random.Random(1), 0
    for _ in range(2000):
        cells, end = USUAL * 4 + ODD * chance.randrange(2), chance.choice(["\n", "\r\n", "\r", ",\n"])
        rows = (",".join(chance.choices(cells, k=3)) for _ in range(chance.randint(1, 4)))
        text = end.join(rows) + chance.choice([end, ""])
        if block := split_block([text.encode()], 1, HEADINGS, 1000):
            assert listed(block) == listed(by_the_csv_module(text)), text
            split += 1
    assert 500 < split < 1500


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_line_over_the_limit_is_left_to_be_refused(end):
    line = f"1,2,3{end}".encode()
    assert split_block([line], 1, HEADINGS, len(line))
    assert split_block([line], 1, HEADINGS, len(line) - 1) is None
