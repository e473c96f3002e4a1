"""The table of the host's rejects. They are tried in order, and the first that applies is the answer.

A row's `cause` is called with the Makes, the order that it names (if any) and the `Venue`. It returns an
explanation if the row applies, and a false value if not. So the short ones read `condition and explanation`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

from tradedock.formats.makes.book import NO_MATCH, Order, OrderBook
from tradedock.formats.makes.messages import Message, WireProtocol
from tradedock.formats.makes.terms import (
    BARRED_ACCOUNT_TYPES,
    ROUND_LOT,
    Terms,
    booth_id,
    differ,
    ineligible_term,
    is_eligible_price,
)
from tradedock.model.calendar import closing_time
from tradedock.model.firms import Register
from tradedock.model.settings import Settings

_MAX_CACHE_KEYS = 1024


@dataclass(frozen=True, slots=True)
class Venue:
    """What a Makes is checked against, besides its order.

    `filer` is the firm whose folder or login the file came by, if any.
    """

    book: OrderBook
    settings: Settings
    firms: Register | None
    filer: str | None
    _rows_by_key: dict[object, list[tuple["Cause", str, str]]] = field(default_factory=dict)

    def first_reject(self, makes: Message, order: Order | None) -> tuple[str, str, object] | None:
        """The reject text, the field at fault and the explanation, or None if the Makes is accepted."""
        terms = makes.terms
        has_same_terms = order is not None and (terms is order.terms or terms == order.terms)
        # The key has all that decides a cacheable row. terms[3:6] is the time in force, the conditions and
        # the account type.
        cache_key = (
            makes.protocol,
            makes.firm,
            makes.handling,
            terms[3:6],
            has_same_terms,
            not makes.quantity,
            not makes.quantity % ROUND_LOT,
            is_eligible_price(terms.price),
        )
        rows = self._rows_by_key.get(cache_key) or self._select_rows(cache_key, makes, has_same_terms)
        for cause, text, at_fault in rows:
            if explanation := cause(makes, order, self):
                return text, at_fault, explanation
        return None

    def _select_rows(
        self, cache_key: object, makes: Message, has_same_terms: bool
    ) -> list[tuple["Cause", str, str]]:
        """Selects and caches the rows that can apply to a Makes with this key, which are usually few."""
        if len(self._rows_by_key) == _MAX_CACHE_KEYS:
            self._rows_by_key.clear()
        self._rows_by_key[cache_key] = [
            (row.cause, text, row.field)
            for row in (*MESSAGE_ALONE, *ORDER, *(() if has_same_terms else TERMS), *AMOUNTS)
            if (text := row.text(makes.protocol)) and (not row.cacheable or row.cause(makes, None, self))
        ]
        return self._rows_by_key[cache_key]


Cause = Callable[[Message, Any, Venue], object]


class Reject(NamedTuple):
    """One row of the table. `field` is the field at fault.

    `fcs` and `fix` are the reject's text in each protocol, or None if the row does not hold for it. `fix_41`
    replaces `fix` in FIX 4.1.

    Whether a `cacheable` row applies depends only on the firm, the handling, the time in force, the
    conditions, the account type, whether the price is eligible, and whether the Makes adds no shares or round
    lots. A file has few combinations of those, so a row that does not apply is tried only once for each.
    """

    fcs: str | None
    fix: str | None
    field: str
    cause: Cause
    cacheable: bool = False
    fix_41: str | None = None

    def text(self, protocol: WireProtocol) -> str | None:
        if protocol == "FCS":
            return self.fcs
        if protocol == "FIX.4.1" and self.fix_41:
            return self.fix_41
        return self.fix


@cache
def _closing_time(day: date) -> str:
    """The close as HH:MM. On a day with no trading it is empty, which sorts before any time."""
    close = closing_time(day)
    return f"{close:%H:%M}" if close else ""


def _market_closed(makes: Message, order: Order | None, venue: Venue) -> str | None:
    day, time = makes.day, makes.time
    if not venue.settings.enforce_hours or day is None or time is None or time < _closing_time(day):
        return None
    # A Makes that names the booth of a local booth order is exempt from the close.
    booth = makes.handling.booth
    if booth and order and order.local and order.location == "booth" and order.booth in (None, booth):
        return None
    if not _closing_time(day):
        return f"{day} is not a trading day"
    return f"it came at {time[:8]} New York time on {day}, and the market closed at {_closing_time(day)}"


def _service_unavailable(makes: Message, _: object, venue: Venue) -> str | None:
    if venue.filer and makes.firm != venue.filer:
        return f"it is firm {makes.firm}'s, but the folder or login is {venue.filer}'s"
    if venue.firms is None:
        return None
    if makes.firm not in venue.firms:
        return f"firm {makes.firm} is not in the register"
    if not venue.firms[makes.firm].makes_enabled:
        return f"the register does not enable Makes for firm {makes.firm}"
    return None


def _invalid_booth(makes: Message, _: object, venue: Venue) -> str | None:
    booth = makes.handling.booth
    if booth is None:
        return None
    if not booth:
        return "BOOTH must be followed by the booth's ID"
    booths = venue.firms[makes.firm].booths if venue.firms and makes.firm in venue.firms else None
    if booths is None or booth in map(booth_id, booths):
        return None
    return f"booth {booth} is not one of the firm's ({', '.join(booths) or 'it has none'})"


def _unmatched(makes: Message, order: Order | None, _: Venue) -> str | None:
    if order is None:
        return f"firm {makes.firm} has no such original order"
    if order.ending == "refused":
        return f"the exchange refused order {order.id}"
    return None


def _ineligible(makes: Message, order: Order, _: Venue) -> str | None:
    if order.ending and (state := order.state_on(makes.day)) != "open":
        return f"order {order.id} {_ENDINGS[state]}"
    if order.pending:
        return f"order {order.id} has a cancel pending"
    if order.quantity < ROUND_LOT:
        return f"order {order.id} is an odd lot of {order.quantity} shares"
    if order.crossing or order.exchange != "NY":
        return f"order {order.id} is {'a crossing order' if order.crossing else 'for another exchange'}"
    if name := ineligible_term(order.terms):
        term = f"{_term_label(name)} {order.terms.text_of(name)!r}"
        return f"order {order.id} cannot be added to, for its {term}"
    if makes.day:
        if order.filled_on and order.filled_on < makes.day:
            return f"order {order.id} was filled on {order.filled_on}, and opens again only on that day"
        if order.day != makes.day and order.has_lapsed(makes.day):
            return f"order {order.id} expired on {order.day}"
    return None


def _differing_term(name: str, makes: Message, order: Order, _: Venue) -> str | None:
    if not differ(name, makes.terms, order.terms):
        return None
    asked, resting = (
        repr(terms.text_of(name)) if terms.text_of(name) else "none" for terms in (makes.terms, order.terms)
    )
    return f"it gives the {_term_label(name)} as {asked}, but order {order.id} has {resting}"


def _id_used(makes: Message, _: Order, venue: Venue) -> str | None:
    ledger = venue.book.ledger(makes.firm)
    key = makes.key
    if key in ledger.orders or key in ledger.cancels or (key in ledger.answers and ledger.final_answer(key)):
        rule = "a request sent again must be marked as a possible duplicate"
        return f"the ID {makes.id} was used before; {rule}"
    return None


def _term_label(term: str) -> str:
    return {"give_up": "give-up", "price": "price terms"}.get(term, term.replace("_", " "))


_INCOMPATIBLE = "REJ - INCOMPATIBLE DATA FOR MAKES"
_AT_POST = "REJ-INVALID MAKES FOR POST ORDER"
_INELIGIBLE = "REJ - INELIGIBLE FOR MAKES"
_INVALID = "REJ - INVALID MAKES DATA"
_ENDINGS = {"cancelled": "is cancelled", "expired": "has expired", "done_for_day": "is done for the day"}
_LOCATIONS = {"post": "at the post", "algo_post": "at the post, by algorithmic routing", "oars": "in OARS"}

# fmt: off
MESSAGE_ALONE = (
    Reject("REJ - MARKET CLOSED", "REJ - MARKET CLOSED", "time", _market_closed),
    Reject(None, "REJ - MULTIPLE TAG <9461>", "add",
           lambda makes, order, venue: makes.handling.repeats_add
           and "tag 9461 (ADD) may come only once",
           cacheable=True),
    Reject(None, "REJ - INVALID TAG <9461>", "add",
           lambda makes, order, venue: not makes.quantity
           and "tag 9461 (ADD) must be 1 to 7 digits, and not 0",
           cacheable=True),
    Reject("REJ - SERVICE UNAVAILABLE FOR FIRM", "REJ - SERVICE UNAVAILABLE FOR FIRM - TAG <115>", "firm",
           _service_unavailable, cacheable=True),
    Reject("REJ - RESERVED BRANCH CODE USED", None, "id",
           lambda makes, order, venue: makes.id.split()[0] in venue.settings.makes_reserved_branches
           and f"the exchange reserves the branch code {makes.id.split()[0]}"),
    Reject("REJ - INVALID SUBSCRIBER", "REJ - INVALID SUBSCRIBER - TAG <207>", "exchange",
           lambda makes, order, venue: makes.handling.exchange != "NY"
           and f"it is for {makes.handling.exchange}, but only the NYSE (NY, or 207=N) takes a Makes",
           cacheable=True),
    Reject("REJ - INV ROUTING CODE", "REJ - INV ROUTING CODE - TAG <57>", "routing_code",
           lambda makes, order, venue: makes.handling.routing not in {"", "OVR", "A", "AV"}
           and f"the routing code is {makes.handling.routing!r}, but may only be OVR, A or AV",
           cacheable=True),
    Reject(f"{_INCOMPATIBLE} L-1A FLD-3", f"{_INCOMPATIBLE} - TAG <9444>", "sponsor",
           lambda makes, order, venue: makes.handling.sponsor
           and f"{makes.handling.sponsor!r} stands for a sponsoring firm, which a Makes may not have",
           cacheable=True),
    Reject("REJ - INVALID BOOTH ID", None, "booth", _invalid_booth, cacheable=True),
    Reject("REJ - INVALID BOOTH ID", None, "booth",
           lambda makes, order, venue: makes.handling.booth and order
           and order.booth and order.booth != makes.handling.booth
           and f"order {order.id} is at booth {order.booth}, not {makes.handling.booth}"),
    Reject("REJ - QUANTITY NOT ROUNDLOT", "REJ - QUANTITY NOT ROUNDLOT", "add",
           lambda makes, order, venue: (makes.quantity % ROUND_LOT or not makes.quantity)
           and f"it adds {makes.quantity:,} shares, but must add one or more round lots of {ROUND_LOT}",
           cacheable=True),
    Reject("REJ - WOW/CLO/BAS INV", f"{_INCOMPATIBLE} - TAG <40>", "order_type",
           lambda makes, order, venue: not is_eligible_price(makes.terms.price)
           and f"its price terms, {makes.terms.price!r}, are not those of an order that can be added to",
           cacheable=True),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-2", f"{_INCOMPATIBLE} - TAG <9426>", "time_in_force",
           lambda makes, order, venue: makes.terms.time_in_force == "XPR"
           and "a Makes may not have the time in force XPR",
           cacheable=True),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-6", f"{_INCOMPATIBLE} - TAG <47>", "account_type",
           lambda makes, order, venue: makes.terms.account_type in BARRED_ACCOUNT_TYPES
           and f"its account type is {makes.terms.account_type}, but may not be G, S or V",
           cacheable=True),
    Reject(None, f"{_INCOMPATIBLE} - TAG <439>", "give_up",
           lambda makes, order, venue: makes.handling.has_give_up_tag
           and "a Makes in FIX may not name a give-up",
           cacheable=True, fix_41=f"{_INCOMPATIBLE} - TAG <9431>"),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-3", f"{_INCOMPATIBLE} - TAG <9447>", "conditions",
           lambda makes, order, venue: "CAP" in (makes.terms.conditions or ())
           and "a Makes may not be a CAP order",
           cacheable=True),
    Reject("REJ - LINE 2 - 3E INCOMPATIBLE FOR MAKES", None, "was",
           lambda makes, order, venue: makes.was is None
           and "line 3E must give the order's quantity after WAS, with no LVS"),
    Reject("REJ - INVALID QUANTITY FLD L3E", None, "was",
           lambda makes, order, venue: (makes.was or 0) < ROUND_LOT
           and f"WAS {makes.was} is under a round lot of {ROUND_LOT}"),
    Reject(f"{_INCOMPATIBLE} L-3E FLD-2", None, "was",
           lambda makes, order, venue: makes.was_time_in_force not in (None, makes.terms.time_in_force)
           and f"line 3E has the time in force {makes.was_time_in_force}, "
               f"but line 3A {makes.terms.time_in_force}"),
    Reject(f"{_INCOMPATIBLE} L-4A FLD-1", None, "reference",
           lambda makes, order, venue: not makes.reference
           and "line 4A must name the original order, as RE KL 17/03042004"),
)
ORDER = (
    Reject(NO_MATCH, NO_MATCH, "reference", _unmatched),
    Reject(None, NO_MATCH, "previous",
           lambda makes, order, venue: makes.previous != order.chain_end
           and f"tag 41 must be {order.chain_end}: "
               "the order's last accepted Makes, or else the order itself"),
    Reject(_AT_POST, _AT_POST, "reference",
           lambda makes, order, venue: order.location != "booth"
           and f"order {order.id} is {_LOCATIONS[order.location]}, not at a booth"),
    Reject(_INELIGIBLE, _INELIGIBLE, "reference", _ineligible),
)
TERMS = tuple(
    Reject(_INVALID, None if name == "give_up" else _INVALID, name, partial(_differing_term, name))
    for name in Terms._fields
)
AMOUNTS = (
    Reject(_INVALID, None, "was",
           lambda makes, order, venue:
           makes.was not in (order.quantity, order.quantity - order.quantity % ROUND_LOT)
           and f"WAS is {makes.was}, but order {order.id} is for {order.quantity} shares, "
               "fills not deducted"),
    Reject(_INVALID, _INVALID, "add",
           lambda makes, order, venue: order.quantity + makes.quantity > venue.settings.makes_max_quantity
           and f"the order would be for {order.quantity + makes.quantity:,} shares, "
               f"over the most allowed, {venue.settings.makes_max_quantity:,}"),
    Reject(_INVALID, _INVALID, "id", _id_used),
)
# fmt: on
