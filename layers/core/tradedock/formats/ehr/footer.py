"""Reads the sub-totals and totals, and compares them with the trade lines."""

import re
from enum import IntEnum

from tradedock.files.encoding import as_text
from tradedock.formats.ehr.totals import MAX_SYMBOLS, SymbolTotals
from tradedock.model.findings import Findings
from tradedock.model.rules import SPECIFICATION, Location, Rule
from tradedock.model.verdict import ERROR, Excerpt, clip, plural

FOOTER = Rule(
    "EHR-FOOTER",
    ERROR,
    "The footer is absent or damaged, as after a cut download, or text follows it",
    source=SPECIFICATION,
)
SUBTOTAL = Rule(
    "EHR-SUBTOTAL",
    ERROR,
    "A symbol's sub-total is wrong, absent, or has no trades behind it",
    source=SPECIFICATION,
)
TOTAL = Rule("EHR-TOTAL", ERROR, "A total differs from the trade lines", source=SPECIFICATION)


class _FooterLine(IntEnum):
    """The footer's fixed lines, in order. The symbols' lines follow the heading."""

    SUBTOTALS = 1
    HEADING = 2
    TOTALS = 3
    TRADES = 4
    CONTRACTS = 5


_LINE_TEXTS = ("SUB-TOTALS", "SYMBOL TRADES CONTRACTS", "TOTALS", "Trades:", "Contracts:")
_BY_FIRST_WORD = {_LINE_TEXTS[part - 1].split()[0].rstrip(":").upper(): part for part in _FooterLine}
_LONGEST_FIGURE = 30
_GROUPED = r"\d{1,3}(?:,\d{3})+"
_FIXED_LINE = rb'(?i)[\s",;]*(SUB.?TOTAL|SYMBOL|TOTALS|Trades|Contracts)'
_SYMBOL_LINE = rb'[\s"]*[^\s/,;"]{1,6}([\s,;"]+\d+){2}[\s,;"]*'


def _word_pattern(separator: str | None) -> re.Pattern[str]:
    """Matches a word or a number. Where commas separate the cells, a number with commas must be quoted."""
    grouped = f'(?<=[" ]){_GROUPED}(?=")' if separator == "," else rf'{_GROUPED}(?![^\s;"])'
    return re.compile(rf'{grouped}|(?i:Trades|Contracts):|[^\s"{separator or ""}]+')


def _part_of(word: str) -> _FooterLine | None:
    return _BY_FIRST_WORD.get(word.rstrip(":").upper())


def starts_footer(line: bytes) -> bool:
    """Whether this is any line of the footer. It need not be the first, which may be missing or damaged."""
    return bool(re.match(_FIXED_LINE, line) or re.fullmatch(_SYMBOL_LINE, line))


def _in_words(trades: int, contracts: int | None) -> str:
    words = f"{trades} {plural('trade', trades)}"
    if contracts is not None:
        words += f" and {contracts} {plural('contract', contracts)}"
    return words


def _figure(word: str) -> int | None:
    word = word.replace(",", "").removesuffix(".0")
    return int(word) if word.isascii() and word.isdigit() and len(word) <= _LONGEST_FIGURE else None


class Footer:
    """Checks the lines after the last trade, one by one, against the totals of the trade lines."""

    def __init__(self, totals: SymbolTotals, separator: str | None, findings: Findings) -> None:
        self._totals, self._findings, self._words = totals, findings, _word_pattern(separator)
        self._counted, self._unnamed = totals.by_symbol(), totals.unnamed
        self._is_separated = bool(separator)
        self._listed: dict[str, int] = {}
        self._reached, self._list_is_whole = 0, True
        self._number, self._line = 0, ""
        self._after_unreadable = False

    def add(self, number: int, text: bytes, is_cut: bool) -> bool:
        """Checks a line, and returns whether to read on.

        A line that `is_cut` is the file's last and has no line end, so its figures may be incomplete.
        """
        self._number, self._line = number, as_text(text)
        if not is_cut and self._takes_right_subtotal():
            return True
        if not (words := self._words.findall(self._line)):
            return True
        if self._reached == _FooterLine.CONTRACTS:
            self._flag(FOOTER, "Text follows the totals, which must end the report; it was not read")
            return False
        part = _part_of(words[0])
        if is_cut and part is not _FooterLine.CONTRACTS:
            return False
        if part and part > self._reached:
            self._advance(part, part - 1)
            if part >= _FooterLine.TRADES:
                self._compare_total(words, part)
        elif self._reached <= _FooterLine.HEADING and len(words) == 3 and None not in map(_figure, words[1:]):
            self._advance(_FooterLine.HEADING, _FooterLine.HEADING)
            self._compare_subtotal(words)
        elif not self._repeats_faulty_symbol(words):
            self._flag_unreadable(words[0])
        return True

    def finish(self, last_line: int) -> None:
        if self._reached < _FooterLine.CONTRACTS and not self._after_unreadable:
            missing = _LINE_TEXTS[self._reached]
            message = f"The report ends before its line {missing!r}: the download was probably cut short"
            self._findings.add(FOOTER, message, Location(line=last_line + 1))

    def _takes_right_subtotal(self) -> bool:
        """Most lines are a symbol's first sub-total, plainly written and right. They need no more reading."""
        words = self._line.split()
        if self._is_separated or self._reached != _FooterLine.HEADING or len(words) != 3:
            return False
        symbol, counted = words[0], self._counted.get(words[0])
        if counted is None or symbol in self._listed or not symbol.isalnum() or _part_of(symbol):
            return False
        if words[1] != str(counted.trades) or words[2] != str(counted.contracts):
            return False
        self._listed[symbol], self._after_unreadable = self._number, False
        return True

    def _flag(self, rule: Rule, message: str, word: int = 0, field: str | None = None) -> None:
        found = list(self._words.finditer(self._line))[word]
        excerpt = Excerpt(self._line, found.start(), len(found[0]))
        location = Location(self._number, found.start() + 1, field, found[0], excerpt)
        self._findings.add(rule, message, location)

    def _advance(self, part: _FooterLine, last_missing: int) -> None:
        """Moves on to `part`, and reports the fixed lines up to `last_missing` that were not seen.

        They are not reported just after an unreadable line, which was probably one of them.
        """
        if (missing := _LINE_TEXTS[self._reached : last_missing]) and not self._after_unreadable:
            self._flag(FOOTER, f"The footer lacks {' and '.join(map(repr, missing))} before this line")
        if self._reached == _FooterLine.HEADING < part and self._list_is_whole:
            self._flag_unlisted()
        self._reached, self._after_unreadable = part, False

    def _repeats_faulty_symbol(self, words: list[str]) -> bool:
        """Whether this is the sub-total of trades whose blank or split symbol has a finding already."""
        if self._reached != _FooterLine.HEADING or len(words) < 2 or _figure(words[-1]) is None:
            return False
        return 0 < (_figure(words[-2]) or 0) <= self._unnamed and words[0] not in self._counted

    def _flag_unreadable(self, first_word: str) -> None:
        expected = repr(_LINE_TEXTS[self._reached])
        if self._reached == _FooterLine.HEADING:
            expected = f"a symbol with its trades and contracts, or {expected},"
            self._list_is_whole &= first_word in self._counted
            self._list(first_word)
        self._flag(FOOTER, f"The line cannot be read; {expected} must be here")
        self._after_unreadable = True

    def _list(self, symbol: str) -> int:
        """Notes that the symbol has a sub-total, and returns the line of its first one."""
        if len(self._listed) > 2 * MAX_SYMBOLS and symbol not in self._counted:
            return self._number
        return self._listed.setdefault(clip(symbol, 20), self._number)

    def _flag_unlisted(self) -> None:
        for symbol, counted in self._counted.items():
            if symbol not in self._listed:
                figures = _in_words(counted.trades, counted.contracts)
                message = f"{symbol} has no sub-total, but the trade lines have {figures} of it"
                self._findings.add(
                    SUBTOTAL, message, Location(line=counted.first_line, field="symbol", value=symbol)
                )

    def _compare_subtotal(self, words: list[str]) -> None:
        symbol, trades, contracts = words[0], _figure(words[1]) or 0, _figure(words[2]) or 0
        counted, first = self._counted.get(symbol), self._list(symbol)
        if first != self._number:
            self._flag(SUBTOTAL, f"{symbol} has a sub-total already, on line {first}", 0, "symbol")
            return
        if 0 < trades - (counted.trades if counted else 0) <= self._unnamed:
            return  # The lines whose symbol cannot be read may be this one's.
        if counted is None:
            found, word = "none of it", 0
        elif trades != counted.trades or (contracts != counted.contracts and not counted.unread):
            found = _in_words(counted.trades, None if counted.unread else counted.contracts)
            word = 1 if trades != counted.trades else 2
        else:
            return
        stated = f"The sub-total of {symbol} is {_in_words(trades, contracts)}"
        field = ("symbol", "trades", "contracts")[word]
        self._flag(SUBTOTAL, f"{stated}, but the trade lines have {found}", word, field)

    def _compare_total(self, words: list[str], part: _FooterLine) -> None:
        name, total = part.name.lower(), self._totals.total()
        figures = [word for word in words[1:] if word != ":"]
        stated = _figure(figures[0]) if len(figures) == 1 else None
        if stated is None:
            message = f"The total cannot be read; one number must follow {_LINE_TEXTS[part - 1]!r}"
            self._flag(FOOTER, message, -1, name)
            return
        if part is _FooterLine.TRADES:
            found = total.trades - self._totals.foreign_lines
            differs = not found <= stated <= total.trades
        else:
            found, differs = total.contracts, stated != total.contracts and not total.unread
        if differs:
            self._flag(TOTAL, f"The total is {stated} {name}, but the trade lines have {found}", -1, name)
