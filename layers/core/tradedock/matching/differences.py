"""Finds the fields in which linked trades differ."""

from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from tradedock.matching.books import BLANK, NO_TIME, QUANTITY, Books
from tradedock.matching.links import TradeIndices
from tradedock.matching.scheme import Scheme
from tradedock.matching.sorting import Flags, Indices

_CENT = Decimal("0.01")


class Comparer:
    """`tolerance` is in microseconds."""

    def __init__(self, books: Books, scheme: Scheme, tolerance: int) -> None:
        self._books, self._scheme, self._tolerance = books, scheme, tolerance

    def of_pairs(self, field: str, reported: Indices, booked: Indices) -> Flags:
        """Which of these pairs of trades differ in the field."""
        books, blanks_differ = self._books, self._scheme.blanks_differ
        column = books.column(field)
        theirs = column.take(booked)
        if field == QUANTITY:
            differs: Flags = column.take(reported) != theirs
        elif field == books.time:
            ours = column.take(reported)
            differs = (np.abs(ours - theirs) > self._tolerance) | ((ours == NO_TIME) != (theirs == NO_TIME))
            if not blanks_differ:
                differs &= theirs != NO_TIME
        else:
            differs = np.ones(len(theirs), np.bool_) if blanks_differ else theirs != BLANK
            if differs.any():
                ours = column.take(reported)
                differs &= ours != theirs
                places = differs.nonzero()[0]
                differs[places] = ~self._say_the_same(field, ours.take(places), theirs.take(places))
        return differs

    def _say_the_same(self, field: str, ours: Indices, theirs: Indices) -> Flags:
        """The scheme is asked once about each distinct pair of codes."""
        words = self._books.vocabularies[field].words
        pairs, places = np.unique(ours.astype(np.int64) * len(words) + theirs, return_inverse=True)
        codes = (divmod(pair, len(words)) for pair in pairs.tolist())
        agree = [self._scheme.agrees(field, words[one], words[other]) for one, other in codes]
        return np.array(agree, np.bool_)[places]

    def of_group(self, report: TradeIndices, blotter: TradeIndices, may_differ: Iterable[str]) -> list[str]:
        """The terms outside `may_differ` are known to agree."""
        if not self._scheme.sums_agree:
            return self._of_aggregate(report, blotter)
        books, fields = self._books, []
        if not self._in_time(report, blotter):
            fields.append(books.time)
        if books.contracts(report) != books.contracts(blotter):
            fields.append(QUANTITY)
        for field in (*may_differ, *books.details):
            codes = books.codes[field]
            reported, booked = {codes[trade] for trade in report}, {codes[trade] for trade in blotter}
            agree = booked - {BLANK} <= reported if BLANK in booked else reported == booked
            if not (self._same_price(report, blotter) if field == books.price else agree):
                fields.append(field)
        return fields

    def is_confirmed(self, report: TradeIndices, blotter: TradeIndices) -> bool:
        """Whether trades that were linked at any time of day are a pair, or a total priced like its fills."""
        books = self._books
        few, many = sorted((report, blotter), key=len)
        if len(many) == 1:
            return True
        price, average = books.average_price(few), books.average_price(many)
        if price is None or average is None or len(few) > 1:
            return False
        others = (books.codes[term] for term in books.terms if term != books.price)
        if any(codes[trade] != codes[many[0]] for codes in others for trade in many):
            return False
        prices, first = books.values(books.price, many), books.times[many[0]]
        if first != NO_TIME and books.times[many[-1]] - first <= self._tolerance:
            return bool(min(prices) <= price <= max(prices))
        return abs(price - average) < _CENT

    def _of_aggregate(self, report: TradeIndices, blotter: TradeIndices) -> list[str]:
        """A total can have only one of its fills' times and details, so any one of them will do."""
        books, scheme, fields = self._books, self._scheme, [QUANTITY]
        reported, booked = ([books.times[trade] for trade in side] for side in (report, blotter))
        gap = max(min(reported) - max(booked), min(booked) - max(reported))
        if NO_TIME not in booked and gap > self._tolerance:
            fields.append(books.time)
        for field in (*books.terms, *books.details):
            codes = books.codes[field]
            ours, theirs = {codes[trade] for trade in report}, {codes[trade] for trade in blotter}
            if ours & theirs or field in scheme.additive or (BLANK in theirs and not scheme.blanks_differ):
                continue
            words = books.vocabularies[field].words
            if field == books.price:
                agree = self._same_price(report, blotter)
            else:
                agree = any(scheme.agrees(field, words[min(ours)], words[code]) for code in theirs)
            if not agree:
                fields.append(field)
        return fields

    def _in_time(self, report: TradeIndices, blotter: TradeIndices) -> bool:
        """Whether every trade has one on the other side within the tolerance."""
        reported, booked = ([self._books.times[trade] for trade in side] for side in (report, blotter))
        timed = [time for time in booked if time != NO_TIME]
        # A reported trade may be the one that a booked trade with no time stands for.
        directions = [(timed, reported)] + [(reported, timed)] * (len(timed) == len(booked))
        return all(
            others[min(bisect_left(others, time - self._tolerance), len(others) - 1)] - time
            in range(-self._tolerance, self._tolerance + 1)
            for times, others in directions
            for time in times
        )

    def _same_price(self, report: TradeIndices, blotter: TradeIndices) -> bool:
        """One price agrees with several if it is their average, rounded to its own decimals or to cents."""
        books = self._books
        reported, booked = (set(books.values(books.price, side)) for side in (report, blotter))
        if len(reported) == len(booked) == 1:
            return reported == booked
        if len(reported) > 1 < len(booked):
            return reported == booked and books.average_price(report) == books.average_price(blotter)
        [price], fills = (booked, report) if len(booked) == 1 else (reported, blotter)
        if price is None or (average := books.average_price(fills)) is None:
            return False
        half_unit = Decimal(5).scaleb(min(price.normalize().as_tuple().exponent, -2) - 1)
        return bool(abs(average - price) <= half_unit)
