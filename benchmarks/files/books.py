"""Writes the books for a blue sheet: a dozen of its columns, with one representative in 100 mistyped."""

import sys
from collections.abc import Iterator
from pathlib import Path

_HEADINGS = (
    "trade_date,execution_time,ticker,buy_sell,quantity,price,exchange,account,branch,representative,"
    "solicited,derivative_symbol,expiration_date,call_put,strike\n"
)


def _transactions(sheet: Path) -> Iterator[dict[str, str]]:
    with sheet.open() as lines:
        records: dict[str, str] = {}
        for line in lines:
            records[line[0]] = line
            if line[0] == "7":
                yield records
                records = {}


def _day(text: str) -> str:
    return f"20{text[:2]}-{text[2:4]}-{text[4:]}"


def _row(number: int, records: dict[str, str]) -> str:
    first, second, time = records["1"], records["2"], records["5"][71:77]
    series = ",,,"
    if sixth := records.get("6"):
        series = f"{sixth[1:9].strip()},{_day(sixth[9:15])},{sixth[15]},{int(sixth[16:24])}.{sixth[24]}"
    return (
        f"{_day(first[29:35])},{time[:2]}:{time[2:4]}:{time[4:]},{first[21:29].strip()},{first[67]},"
        f"{int(first[41:53])},{int(first[68:72])}.{first[72:74]},{first[78]},{records['4'][62:80].strip()},"
        f"{second[14:18]},{second[18:22] if number % 100 else 'NONE'},{second[1]},{series}\n"
    )


if __name__ == "__main__":
    sheet, books = map(Path, sys.argv[1:])
    with books.open("w") as out:
        out.write(_HEADINGS)
        out.writelines(_row(*each) for each in enumerate(_transactions(sheet)))
