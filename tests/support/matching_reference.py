"""The matching engine, a trade at a time and with no NumPy. The real one must make the same links."""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from itertools import islice, product
from statistics import median
from typing import NamedTuple

from tradedock.matching.books import BLANK, DAY, HOUR, NO_TIME, QUANTITY, SECOND
from tradedock.matching.differences import Comparer
from tradedock.matching.splits import MAX_FILLS_SEARCHED, MAX_QUANTITY_SEARCHED

_ANY_TIME = 2 * DAY
_BURST_GAPS = (0, SECOND // 4, SECOND, 2 * SECOND, 4 * SECOND, 15 * SECOND)


def plain_entries(books, scheme, tolerance):
    """For each match or break, the report's lines, the blotter's, and the fields in which they differ."""
    pairing = PlainPairing(books, scheme, tolerance, range(len(books))).run()
    _reconsider(pairing)
    entries = {pairing.links.get(trade, _Link((trade,), ())) for trade in range(len(books))}
    return [
        (*([books.lines[trade] for trade in side] for side in books.by_source(trades)), set(fields))
        for trades, fields in sorted(entries)
    ]


class _Link(NamedTuple):
    trades: tuple
    differing: tuple


class PlainPairing:
    def __init__(self, books, scheme, tolerance, among):
        self.books, self.scheme, self.tolerance = books, scheme, min(tolerance, _ANY_TIME)
        self.comparer = Comparer(books, scheme, self.tolerance)
        self.links, self.crowded = {}, set()
        self.report, self.blotter = books.by_source(list(among))
        kinds = defaultdict(list)
        for trade in self.blotter:
            blanks = (books.value(field, trade) is None for field in scheme.optional)
            kinds[sum(blank << bit for bit, blank in enumerate(blanks))].append(trade)
        self.by_blanks = [
            ({field for bit, field in enumerate(scheme.optional) if kind >> bit & 1}, kinds[kind])
            for kind in sorted(kinds, key=lambda kind: (kind.bit_count(), kind))
        ]

    def run(self):
        books, before = self.books, dict(self.links)
        for each in self.scheme.exact_passes:
            seconds = [(time % HOUR if each.any_hour else time) // SECOND for time in books.times]
            self.pair_in_turn(each.ignored, seconds, 0, each.needs_details)
        if len(self.links) < min(len(self.report), len(self.blotter)):
            self.links = before
        for each in self.scheme.passes:
            for blanks, trades in self.unlinked(each.needs_times, each.mixes_blanks):
                self._run_pass(each, blanks, trades)
        return self

    def left(self, trades):
        return [trade for trade in trades if trade not in self.links]

    def unlinked(self, needs_times=True, mixes_blanks=False):
        groups = self.by_blanks
        if mixes_blanks:
            timed = [group for group in groups if self.books.time not in group[0]]
            groups = [
                (set().union(*(blanks for blanks, _ in joined)), [t for _, booked in joined for t in booked])
                for joined in (timed, groups if timed != groups else [])
                if len(joined) > 1
            ]
        for blanks, booked in groups:
            if not (needs_times and self.books.time in blanks):
                yield blanks, self.left(self.report + booked)

    def codes(self, fields, trade):
        return tuple(self.books.codes[field][trade] for field in fields)

    def clusters(self, trades, ignored, times, gap, needs_details=False):
        books, alike = self.books, defaultdict(list)
        fields = [term for term in books.terms if term not in ignored] + [*books.details] * needs_details

        def turn(trade):
            return times[trade], gap == 0 and books.times[trade], self.codes(books.details, trade)

        for trade in sorted(trades, key=turn):
            runs = alike[self.codes(fields, trade), QUANTITY in ignored or books.quantities[trade]]
            if not runs or times[trade] - times[runs[-1][-1]] > gap:
                runs.append([])
            runs[-1].append(trade)
        return [sides for runs in alike.values() for sides in map(books.by_source, runs) if all(sides)]

    def pair_in_turn(self, ignored, seconds, reach, needs_details=False):
        linker = PlainLinker(seconds, self.books.quantities, reach)
        for blanks, trades in self.unlinked():
            for sides in self.clusters(trades, {*blanks, *ignored}, seconds, reach, needs_details):
                for link in linker.in_turn(*sides, reach):
                    self.add(*link)

    def add(self, report, blotter, differing=()):
        trades = tuple(sorted(report + blotter))
        link = _Link(trades, tuple(self._of_pair(*trades) if len(trades) == 2 else differing))
        self.links |= dict.fromkeys(trades, link)

    def _of_pair(self, ours, theirs):
        books, scheme = self.books, self.scheme
        one, other = books.times[ours], books.times[theirs]
        is_apart = abs(one - other) > self.tolerance or (one == NO_TIME) != (other == NO_TIME)
        if is_apart and (scheme.blanks_differ or other != NO_TIME):
            yield books.time
        if books.quantities[ours] != books.quantities[theirs]:
            yield QUANTITY
        for field, codes in books.codes.items():
            is_compared = codes[ours] != codes[theirs] and (scheme.blanks_differ or codes[theirs] != BLANK)
            if is_compared and not scheme.agrees(field, books.value(field, ours), books.value(field, theirs)):
                yield field

    def _run_pass(self, each, blanks, trades):
        books, method = self.books, each.link.__name__
        ignored = blanks.union(each.ignored, [QUANTITY] * (method != "equal"))
        linker = PlainLinker(
            books.times, books.quantities, _ANY_TIME if books.time in ignored else self.tolerance
        )
        may_differ = [term for term in books.terms if term in each.ignored and term not in blanks]
        may_differ += sorted(blanks - {books.time}) * each.mixes_blanks
        may_be_chance = books.time in ignored and not self.scheme.sums_agree
        for ours, theirs in self.clusters(trades, ignored, books.times, linker.tolerance, each.needs_details):
            if len(ours + theirs) > 8 and not each.ignored:
                self.crowded.update(ours + theirs)
            is_lone = len(ours + theirs) == 2 and books.contracts(ours) == books.contracts(theirs)
            is_taken = is_lone and each.keeps_breaks
            for link in [(ours, theirs)] if is_taken else getattr(linker, method)(ours, theirs):
                if not may_be_chance or self.comparer.is_confirmed(*link):
                    differing = self.comparer.of_group(*link, may_differ)
                    if each.keeps_breaks or not differing:
                        self.add(*link, differing)


def _reconsider(pairing):
    books, scheme = pairing.books, pairing.scheme
    ignored = {*scheme.optional}.union(*(each.ignored for each in (*scheme.passes, *scheme.exact_passes)))
    everything = range(len(books))
    symbols = [pairing.codes(sorted({*books.terms} - ignored), trade) for trade in everything]
    ungrouped = [t for t in everything if t not in pairing.links or len(pairing.links[t].trades) == 2]
    _link_again(pairing, symbols, ungrouped, _pooled)
    if len(ungrouped) < len(books):
        _link_again(pairing, symbols, ungrouped, _closest_first)
    _link_again(pairing, symbols, everything, _closest_first)


def _link_again(pairing, symbols, movable, start):
    def matches(links):
        matched = {link for trade in among if (link := links.get(trade)) and not link.differing}
        return Counter(symbols[link.trades[0]] for link in matched if len(link.trades) == 2)

    missing = Counter(symbols[trade] for trade in pairing.left(range(len(symbols))))
    doubted = {symbols[trade] for trade in pairing.crowded} & set(missing)
    if not (among := [trade for trade in movable if symbols[trade] in doubted]):
        return
    other = PlainPairing(pairing.books, pairing.scheme, pairing.tolerance, among)
    start(other)
    still_missing = Counter(symbols[trade] for trade in other.run().left(among))
    matched = matches(pairing.links)
    lost = matched - matches(other.links)
    for trade in among:
        at = symbols[trade]
        explains_all = not still_missing[at] and lost[at] <= 0.02 * matched[at]
        if explains_all or missing[at] - still_missing[at] > 2 * lost[at]:
            pairing.links.pop(trade, None)
            if trade in other.links:
                pairing.links[trade] = other.links[trade]


def _near_misses(pairing):
    ignored = (
        each.ignored + (QUANTITY,) * (each.link.__name__ == "unequal")
        for each in pairing.scheme.passes
        if each.keeps_breaks and pairing.books.time not in each.ignored
    )
    return list(filter(None, dict.fromkeys(ignored)))


def _pooled(pairing):
    books, tolerance = pairing.books, pairing.tolerance
    linker = PlainLinker(books.times, books.quantities, tolerance)
    for ignored in (each for each in _near_misses(pairing) if QUANTITY not in each):
        for blanks, trades in pairing.unlinked():
            for report, blotter in pairing.clusters(trades, {*blanks, *ignored}, books.times, tolerance):
                pairs = list(linker.in_turn(report, blotter, tolerance))
                are_alike = len({pairing.codes(ignored, trade) for trade in report}) == 1
                if are_alike and len(pairs) == len(report) == len(blotter):
                    for pair in pairs:
                        pairing.add(*pair)


def _closest_first(pairing):
    seconds, among = [time // SECOND for time in pairing.books.times], pairing.report + pairing.blotter
    ours, theirs = (
        sorted(seconds[trade] for trade in side if seconds[trade] >= 0)
        for side in (pairing.report, pairing.blotter)
    )
    size = min(len(ours), len(theirs), 15)
    lag = round(median([theirs[at] - ours[at] for at in range(-size, size)] or [0]))
    for trade in pairing.blotter:
        seconds[trade] -= lag
    reach, untried, has_settled = 0, [], False
    while reach < pairing.tolerance // SECOND - abs(lag):
        before = len(pairing.left(among))
        pairing.pair_in_turn((), seconds, reach)
        left = len(pairing.left(among))
        has_settled |= 2 * left < len(among) and before - left <= 0.1 * left
        untried.append(reach)
        if has_settled:
            for ignored, within in product(_near_misses(pairing), untried):
                pairing.pair_in_turn(ignored, seconds, within)
            untried.clear()
        reach = 2 * reach or 1


class PlainLinker(NamedTuple):
    """Links one cluster, given as the report's trades and the blotter's, each in order of time."""

    times: list
    quantities: list
    tolerance: int

    def alike(self, report, blotter):
        pairs = self.equal(report, blotter)
        rest = _unlinked(report, blotter, pairs)
        if not all(rest):
            return pairs
        if sums := self._balanced(*rest):
            return pairs + sums
        # One of the pairs may have used a fill of a split order, so try again without them.
        if sums := self._balanced(report, blotter):
            return sums
        links = pairs + self._splits(*rest)
        if all(_unlinked(report, blotter, links)) and (bursts := self._bursts(report, blotter)):
            others = bursts + self.equal(*_unlinked(report, blotter, bursts))
            others += self._splits(*_unlinked(report, blotter, others))
            return max(links, others, key=lambda tried: sum(len(a) + len(b) for a, b in tried))
        return links

    def equal(self, report, blotter):
        by_quantity = {}
        for side, trades in enumerate((report, blotter)):
            for trade in trades:
                by_quantity.setdefault(self.quantities[trade], ([], []))[side].append(trade)
        return [link for sides in by_quantity.values() if all(sides) for link in self.nearest(*sides)]

    def summed(self, report, blotter):
        report, blotter = ([trade for trade in side if self.quantities[trade]] for side in (report, blotter))
        return self._balanced(report, blotter) or self._splits(report, blotter)

    def unequal(self, report, blotter):
        few, many = sorted((report, blotter), key=len)
        if len(few) == 1:
            whole, fills = self.quantities[few[0]], [self.quantities[trade] for trade in many]
            if abs(sum(fills) - whole) < min(abs(fill - whole) for fill in fills):
                return [(report, blotter)]
        return self.nearest(report, blotter)

    def nearest(self, report, blotter):
        most = list(self.in_turn(report, blotter, self.tolerance))
        if len(most) == len(report) == len(blotter):
            return most
        closest = []
        for reach in sorted({0, min(SECOND, self.tolerance), self.tolerance}):
            closest += self.in_turn(*_unlinked(report, blotter, closest), reach)
        return closest if len(closest) == len(most) else most

    def in_turn(self, report, blotter, reach):
        times, waiting = self.times, deque(blotter)
        for trade in report:
            while waiting and times[waiting[0]] < times[trade] - reach:
                waiting.popleft()
            if waiting and times[waiting[0]] <= times[trade] + reach:
                yield [trade], [waiting.popleft()]

    def _balanced(self, report, blotter):
        times, quantities = self.times, self.quantities
        if sum(map(quantities.__getitem__, report)) != sum(map(quantities.__getitem__, blotter)):
            return []
        links = []
        reported, booked, ahead = deque(report), deque(blotter), 0
        while reported or booked:
            if ahead == 0:
                links.append(([], []))
            ours, theirs = links[-1]
            if ahead <= 0:
                ours.append(reported.popleft())
                ahead += quantities[ours[-1]]
            else:
                theirs.append(booked.popleft())
                ahead -= quantities[theirs[-1]]
            if theirs and abs(times[ours[-1]] - times[theirs[-1]]) > self.tolerance:
                return []
        return links

    def _bursts(self, report, blotter):
        links = []
        reported = set(report)
        for gap in (gap for gap in _BURST_GAPS if gap < self.tolerance):
            report, blotter = _unlinked(report, blotter, links)
            bursts = []
            last = 0
            for trade in sorted(report + blotter, key=self.times.__getitem__):
                if not bursts or self.times[trade] - last > gap:
                    bursts.append(([], []))
                bursts[-1][0 if trade in reported else 1].append(trade)
                last = self.times[trade]
            links += (link for burst in bursts if all(burst) for link in self._balanced(*burst))
        return links

    def _splits(self, report, blotter):
        links = [(fills, [order]) for order, fills in self._filled(blotter, report)]
        return links + [([order], fills) for order, fills in self._filled(*_unlinked(report, blotter, links))]

    def _filled(self, orders, fills):
        times, waiting = self.times, deque(fills)
        for order in orders:
            while waiting and times[waiting[0]] < times[order] - self.tolerance:
                waiting.popleft()
            if places := self._adding_up(order, waiting):
                yield order, [waiting[place] for place in reversed(places)]
                for place in places:
                    del waiting[place]

    def _adding_up(self, order, waiting):
        whole, latest = self.quantities[order], self.times[order] + self.tolerance
        earliest = list(islice(waiting, MAX_FILLS_SEARCHED))
        in_time = earliest[: bisect_right(earliest, latest, key=self.times.__getitem__)]
        fills = list(map(self.quantities.__getitem__, in_time))
        if not fills or not min(fills) <= whole <= min(sum(fills), MAX_QUANTITY_SEARCHED):
            return []
        lacking = [1 << whole]  # Bit n of entry k is set if some of the first k fills fall short by n.
        for fill in fills:
            lacking.append(lacking[-1] | lacking[-1] >> fill)
            if lacking[-1] & 1:
                break
        else:
            return []
        places, short = [], 0
        for place in reversed(range(len(lacking) - 1)):
            if not lacking[place] >> short & 1:
                places.append(place)
                short += fills[place]
        return places


def _unlinked(report, blotter, links):
    linked = {trade for link in links for side in link for trade in side}
    return [t for t in report if t not in linked], [t for t in blotter if t not in linked]
