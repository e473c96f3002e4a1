"""Writes a blue sheet of `count` transactions, with varied symbols, accounts and prices."""

import random
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from string import ascii_uppercase

VARIANTS = ("clean", "crlf", "no-line-ends", "ebcdic", "cut-blanks", "faulty")

_LINE_ENDS = {"crlf": "\r\n", "no-line-ends": "", "ebcdic": ""}
_FIRST_ZIPS = {
    "NY": 10,
    "NJ": 7,
    "CT": 6,
    "CA": 94,
    "TX": 75,
    "IL": 60,
    "FL": 32,
    "MA": 1,
    "MI": 48,
    "PA": 15,
}
_TRADING_DAYS = [
    f"17{month:02}{day:02}" for month in (2, 3) for week in (6, 13, 20) for day in range(week + 1, week + 5)
]
_SECURITIES, _CUSTOMERS = 3000, 50_000


def _word(chance: random.Random, shortest: int, longest: int) -> str:
    return "".join(chance.choices(ascii_uppercase, k=chance.randint(shortest, longest)))


def _security(chance: random.Random, number: int, ticker: str) -> tuple[str, str]:
    cusip = f"{number * 31:05}{_word(chance, 1, 1)}10"
    total = sum(sum(divmod(int(character, 36) * (1 + at % 2), 10)) for at, character in enumerate(cusip))
    return f"{cusip}{-total % 10}", ticker


def _customer(chance: random.Random, number: int) -> tuple[str, str, str, str, str]:
    """Records 2 and 3, record 4 before and after the transaction type, and the large trader ID."""
    given, family, state = _word(chance, 3, 7), _word(chance, 4, 10), chance.choice([*_FIRST_ZIPS])
    code, street = (
        f"{_FIRST_ZIPS[state]:02}{chance.randrange(1000):03}",
        f"{chance.randint(1, 999)} {_word(chance, 4, 9)} ST",
    )
    opened = f"{chance.randint(1, 16):02}{chance.randint(1, 12):02}{chance.randint(1, 28):02}"
    return (
        f"2{number % 2}{state}{code:10}B{number % 90:03}R{number % 700:03}{opened}"
        f"{f'{family}, {given}':20}{_word(chance, 0, 20):30}1 ",
        f"39{number:08}{'':9}3{f'{given} {family}':30}{street:30}",
        f"4{f'{_word(chance, 5, 12)} {state} {code}':60}",
        f"{f'A{number:09}':18}",
        f"{10**7 + number}" if number % 20 == 0 else "",
    )


def _transactions(count: int) -> Iterator[str]:
    chance = random.Random(1)
    tickers = list(dict.fromkeys(_word(chance, 1, 4) for _ in range(2 * _SECURITIES)))[:_SECURITIES]
    securities = [_security(chance, *each) for each in enumerate(tickers, 1)]
    customers = [_customer(chance, number) for number in range(min(count, _CUSTOMERS))]
    for n in range(count):
        (cusip, symbol), day = chance.choice(securities), chance.randrange(len(_TRADING_DAYS) - 3)
        second, third, town, account, large_trader = chance.choice(customers)
        is_option = chance.random() < 0.2
        quantity, cents = chance.randint(1, 5000), chance.randint(5, 4000 if is_option else 90_000)
        net = quantity * cents * (100 if is_option else 1) + chance.randint(0, 999)
        side, exchange = map(chance.choice, ("3456", "BEHIKR") if is_option else ("012", "ABEHIKR"))
        amount = f"{net:014}" if side in "036" else f"{net // 10:013}{'}JKLMNOPQR'[net % 10]}"
        security = f"{'':12}OPTIONXX" if is_option else f"{cusip:12}{symbol:8}"
        yield (
            f"11234{chance.randint(1, 999):04}{security}{_TRADING_DAYS[day]}{_TRADING_DAYS[day + 3]}"
            f"{quantity:012}{amount}{side}{cents * 10_000:010}{exchange}0"
        )
        yield from (second, third, f"{town}{'C' if is_option else 'A'}{account}")
        yield f"5{'':60}0000000000{10 + n // 3600 % 6}{n // 60 % 60:02}{n % 60:02}   "
        if is_option:
            yield f"6{symbol:8}170616{'CP'[n % 2]}{chance.randint(1, 900):08}{n % 2 * 5}00000{'':50}"
        yield f"7{large_trader:39}N{'ABC':8}{symbol + 'Q1':8}{'':23}"


def _lines(count: int, faulty: bool) -> Iterator[str]:
    yield "HDR.S12343.E00.CABCX.SOPS1 040317 FIRM TRADING INFORMATION".ljust(80)
    yield f"01234{'BENCHMARK':35}17040308:15:00R".ljust(80)
    records = 2
    damaged_column = {"1": 31, "2": 24, "3": 4, "4": 61, "5": 72, "6": 15, "7": 40}
    for line in _transactions(count):
        records += 1
        yield f"{line[: (at := damaged_column[line[0]])]}#{line[at + 1 :]}" if faulty else line
    yield f"9{count:016}{records:016}".ljust(80)


def write(path: Path, count: int, variant: str = "clean") -> None:
    lines, end = _lines(count, variant == "faulty"), _LINE_ENDS.get(variant, "\n")
    if variant == "cut-blanks":
        lines = map(str.rstrip, lines)
    with path.open("w", encoding="cp037" if variant == "ebcdic" else "ascii", newline="") as file:
        while batch := list(islice(lines, 10_000)):
            file.write(end.join(batch) + end)
