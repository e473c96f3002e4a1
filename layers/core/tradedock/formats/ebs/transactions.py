"""A block of transactions, as the rules see them: every field, with an entry for each transaction."""

import re
import weakref
from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from typing import Any, TypeVar

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.files.fixedwidth.layout import Field
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.parsers import FieldParser
from tradedock.formats.ebs.envelope import Headers, day_of
from tradedock.formats.ebs.hashes import hashed_rows
from tradedock.formats.ebs.layout import OPTION_TICKER, PARTIES_RECORD, WIDTH
from tradedock.formats.ebs.masking import MaskedBatch
from tradedock.formats.ebs.sequence import REQUIRED_RECORDS, Grouping, flag_broken
from tradedock.model.findings import Findings
from tradedock.model.rules import AboutTrade, Rule

_Parser = TypeVar("_Parser", bound=FieldParser[Any])
_FIELD_IN_BRACES = re.compile(r"\{(\w+)\}")
_OPTION_SYMBOLS_CHANGED = np.datetime64("2010-01-01").astype(int)


class TransactionLines:
    """The lines of some transactions, sorted by record and laid out in rows and columns.

    This is the part of the reading that takes long calls on large arrays. `has[k]` says which transactions
    have record k + 1, and `rows[k]` and `columns[k]` hold it. The first `count` lines were grouped, and only
    the first `readable` are laid out. `first_number` is the first transaction's number in the file.
    """

    def __init__(
        self, lines: Lines, grouping: Grouping, count: int, readable: int, first_number: int
    ) -> None:
        self.lines, self.grouping, self.count, self.first_number = lines, grouping, count, first_number
        kinds, firsts, sizes, _ = grouping
        places = np.arange(PARTIES_RECORD)[:, np.newaxis]
        self.has: Mask = places < sizes
        at = firsts + places
        # The last line in sequence is record 7 if there is one, with or without a record 6 before it.
        at[-1] = firsts + sizes - 1
        self.has[-1] = kinds.take(at[-1]) == PARTIES_RECORD
        self.has[-2] = sizes - self.has[-1] > REQUIRED_RECORDS
        self.chosen = lines.picked_or_blank(at.ravel(), (self.has & (at < readable)).ravel(), WIDTH)
        self.rows = self.chosen.rows(WIDTH).reshape(*at.shape, WIDTH)
        self.hashes = hashed_rows(self.rows)
        self.columns = ByteColumns.of_each(self.rows, WIDTH)


class Transactions:
    """`batches[n]` holds record n + 1 of each transaction, and `has[n]` says which transactions have it.

    `first_lines` has the line of each one's record 1, and `hashes` a hash of all its records.
    """

    def __init__(self, read: TransactionLines, headers: Headers, findings: Findings) -> None:
        _, firsts, sizes, self.whole = read.grouping
        self.headers, self.batches, self.has = headers, list[MaskedBatch](), list[Mask](read.has)
        self.edition, self.first_number = headers.edition, read.first_number
        self.first_lines: Integers = read.lines.numbers[firsts]
        self.last_lines: Integers = read.lines.numbers[firsts + sizes - 1]
        for at, record in enumerate(self.edition.transaction):
            # Unless the lines around it are in sequence, a line that starts with a digit may be no record
            # but a stray part of an address, which must not be shown.
            suspect = None
            if at == 0:
                suspect = sizes < 3
            elif at >= REQUIRED_RECORDS:
                suspect = ~self.whole
            lines = read.chosen[at * len(firsts) : (at + 1) * len(firsts)]
            laid_out = read.rows[at], read.columns[at]
            self.batches.append(MaskedBatch(record, lines, findings, headers.latest_year, suspect, laid_out))
        # A batch changes its rows where a line is overlong, or has columns that count characters.
        is_changed = [batch.columns for batch in self.batches] != read.columns
        self.hashes = hashed_rows(read.rows) if is_changed else read.hashes
        self._batch_with = {name: batch for batch in self.batches for name in batch.record.fields}
        # A weak reference, since a cycle would keep each batch's arrays until the next garbage collection.
        itself = weakref.proxy(self)
        for batch in self.batches:
            batch.about = partial(Transactions.about, itself)
        flag_broken(read.lines, read.grouping, read.count, findings, self.about)

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, name: str) -> FieldParser[Field]:
        return self._batch_with[name][name]

    def typed_parser(self, kind: type[_Parser], name: str) -> _Parser:
        return self._batch_with[name].typed_parser(kind, name)

    def text(self, name: str) -> ByteColumns:
        """A text field in upper case, so that a fault of case is reported only as that."""
        return self[name].columns.in_upper_case()

    def parsed(self, name: str) -> Mask:
        """The transactions in which the record that holds this field was parsed."""
        return self._batch_with[name].parsed

    def batch_with(self, name: str) -> MaskedBatch:
        return self._batch_with[name]

    def about(self, index: int) -> AboutTrade:
        return self._abouts[index]

    @cached_property
    def _abouts(self) -> list[AboutTrade]:
        """An option goes by its root, since every option has the same ticker."""
        roots, tickers = self._shown_texts("derivative_symbol"), self._shown_texts("ticker")
        symbols = np.where(self["derivative_symbol"].present, roots, tickers).tolist()
        dates, is_dated = np.full(len(self), None), self._is_shown("trade_date")
        days, places = np.unique(self["trade_date"].value[is_dated], return_inverse=True)
        dates[is_dated] = np.array([day_of(day).isoformat() for day in days.tolist()], object).take(places)
        return list(zip(count(self.first_number), symbols, dates.tolist()))

    def _is_shown(self, name: str) -> Mask:
        return self[name].present & self._batch_with[name].may_show(name)

    def _shown_texts(self, name: str) -> Integers:
        """An array of objects: the field's text, or None where it is absent or may not be shown."""
        texts, is_shown = np.full(len(self), None), self._is_shown(name)
        rows = np.ascontiguousarray(self[name].columns.matrix.T[is_shown])
        texts[is_shown] = [text.decode().strip() for text in rows.view(f"S{rows.shape[1]}").ravel().tolist()]
        return texts

    def days(self, chosen: Mask) -> list[int]:
        """The different trade dates of the chosen transactions, which must each have one."""
        days = self["trade_date"].value[chosen]
        if not len(days):
            return []
        first = days.min()
        found: list[int] = (np.flatnonzero(np.bincount(days - first)) + first).tolist()
        return found

    @cached_property
    def market(self) -> Bytes:
        """Each trade's place among the edition's markets, counted from 1, or 0 if it is none of them."""
        return self["exchange"].columns.position_in(self.edition.markets)

    def market_name(self, index: int) -> str:
        return list(self.edition.meanings("exchange").values())[int(self.market[index]) - 1]

    def has_record(self, number: int) -> Mask:
        return self.has[number - 1]

    def flag(self, rule: Rule, found: Mask, name: str, message: str | Callable[[int], str]) -> None:
        """Raises a finding on the field `name` of each transaction where `found` is true.

        In the message, a field's name in braces becomes that name and, if it may be shown, its value.
        """

        def worded(index: int) -> str:
            template = message if isinstance(message, str) else message(index)
            return _FIELD_IN_BRACES.sub(lambda match: self._subject(match[1], index), template)

        by_value = isinstance(message, str) and message.count("{") == message.count(f"{{{name}}}")
        self._batch_with[name].flag(rule, found, name, worded, by_value=by_value)

    def flag_whole(self, rule: Rule, found: Mask, message: str | Callable[[int], str]) -> None:
        """Raises a finding on whole transactions, located at their record 1."""
        self.batches[0].flag(rule, found & (self.batches[0].numbers > 0), slice(0, 1), message)

    def _subject(self, name: str, index: int) -> str:
        return self._batch_with[name].subject(name, index) if name in self._batch_with else f"{{{name}}}"

    @cached_property
    def says_option(self) -> Mask:
        return self.text("ticker").equal_to(OPTION_TICKER)

    @cached_property
    def _has_old_symbol(self) -> Mask:
        """The tickers of a root, a blank and two letters, which is how an option was written before 2010."""
        traded = self["trade_date"]
        early: Mask = ~traded.present | (traded.value < _OPTION_SYMBOLS_CHANGED)
        if not early.any():
            return early
        ticker = self.text("ticker").matrix
        blank, letter = ticker == BLANK, ticker - ord("A") < 26
        ends = [
            blank[at] & letter[at + 1] & letter[at + 2] & blank[at + 3 :].all(0)
            for at in range(1, len(ticker) - 2)
        ]
        found: Mask = early & ~blank[0] & np.any(ends, axis=0)
        return found

    @cached_property
    def is_option(self) -> Mask:
        return self.says_option | self.has_record(6) | (self._has_old_symbol & self["trade_date"].present)

    @cached_property
    def is_equity(self) -> Mask:
        """A transaction whose ticker cannot be read may be neither this nor an option."""
        return self["ticker"].present & ~self.is_option & ~self._has_old_symbol
