"""The host's rejects, in their order: the first that applies is the answer.

A row's `cause` is given the Makes `m`, the order `o` that it names (if any) and the `Venue` `v`. It
returns the explanation where the row applies, and something false where it does not.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

from tradedock.formats.makes.book import Order, OrderBook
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

_MOST_HABITS = 1024


@dataclass(frozen=True, slots=True)
class Venue:
    """What a Makes is judged by, besides its order. `filer` is whose folder or login it came by."""

    book: OrderBook
    settings: Settings
    firms: Register | None
    filer: str | None
    _rows: dict[object, list[tuple["Cause", str, str]]] = field(default_factory=dict)

    def first_reject(self, makes: Message, order: Order | None) -> tuple[str, str, object] | None:
        """The text, the field and the explanation; None if the Makes is accepted."""
        terms = makes.terms
        has_same_terms = order is not None and terms == order.terms
        habit = (makes.protocol, makes.firm, makes.handling, terms[3:6], has_same_terms)
        for cause, text, at_fault in self._rows.get(habit) or self._learn(habit, makes, has_same_terms):
            if explanation := cause(makes, order, self):
                return text, at_fault, explanation
        return None

    def _learn(self, habit: object, makes: Message, has_same_terms: bool) -> list[tuple["Cause", str, str]]:
        """The rows that can apply to any Makes like this one, which are usually few."""
        if len(self._rows) == _MOST_HABITS:
            self._rows.clear()
        self._rows[habit] = [
            (row.cause, text, row.field)
            for row in (*MESSAGE_ALONE, *ORDER, *(() if has_same_terms else TERMS), *AMOUNTS)
            if (text := row.text(makes.protocol)) and (not row.habitual or row.cause(makes, None, self))
        ]
        return self._rows[habit]


Cause = Callable[[Message, Any, Venue], object]


class Reject(NamedTuple):
    """A text is None where the row does not hold for that dialect. `field` is where the cause lies.

    A `habitual` row reads only the firm, the handling, the time in force, the conditions and the account
    type. A file repeats those, so the row is tried once for each set of them.
    """

    fcs: str | None
    fix: str | None
    field: str
    cause: Cause
    habitual: bool = False
    fix_41: str | None = None

    def text(self, protocol: WireProtocol) -> str | None:
        return self.fcs if protocol == "FCS" else (protocol == "FIX.4.1" and self.fix_41) or self.fix


@cache
def _close(day: date) -> str:
    """As HH:MM; empty, and so earlier than any time, on a day with no trading."""
    close = closing_time(day)
    return f"{close:%H:%M}" if close else ""


def _closed(m: Message, o: Order | None, v: Venue) -> str | None:
    if not v.settings.enforce_hours or m.day is None or m.time is None or m.time < _close(m.day):
        return None
    booth = m.handling.booth
    if booth and o and o.local and o.location == "booth" and o.booth in (None, booth):
        return None
    if not _close(m.day):
        return f"{m.day} is not a trading day"
    return f"it came at {m.time[:8]} New York time on {m.day}, and the market closed at {_close(m.day)}"


def _unavailable(m: Message, _: object, v: Venue) -> str | None:
    if v.filer and m.firm != v.filer:
        return f"it is firm {m.firm}'s, but the folder or login is {v.filer}'s"
    if v.firms is None:
        return None
    if m.firm not in v.firms:
        return f"firm {m.firm} is not in the register"
    return None if v.firms[m.firm].makes_enabled else f"the register does not enable Makes for firm {m.firm}"


def _foreign_booth(m: Message, _: object, v: Venue) -> str | None:
    booth = m.handling.booth
    if not booth:
        return None if booth is None else "BOOTH must be followed by the booth's ID"
    booths = v.firms[m.firm].booths if v.firms and m.firm in v.firms else None
    if booths is None or booth in map(booth_id, booths):
        return None
    return f"booth {booth} is not one of the firm's ({', '.join(booths) or 'it has none'})"


def _ineligible(m: Message, o: Order, v: Venue) -> str | None:
    if o.ending or o.pending:
        return f"order {o.id} {'is cancelled' if o.ending else 'has a cancel pending'}"
    if o.quantity < ROUND_LOT:
        return f"order {o.id} is an odd lot of {o.quantity} shares"
    if o.crossing or o.exchange != "NY":
        return f"order {o.id} is {'a crossing order' if o.crossing else 'for another exchange'}"
    if name := ineligible_term(o.terms):
        return f"order {o.id} cannot be added to, for its {_named(name)} {o.terms.spelt(name)!r}"
    if m.day and v.settings.enforce_hours:
        if o.filled_on and o.filled_on < m.day:
            return f"order {o.id} was filled on {o.filled_on}, and opens again only on that day"
        if o.day and o.day < m.day and o.terms.time_in_force not in ("GTC", None):
            return f"order {o.id} expired on {o.day}"
    return None


def _differing(name: str, m: Message, o: Order, _: Venue) -> str | None:
    if not differ(name, m.terms, o.terms):
        return None
    asked, resting = (
        repr(terms.spelt(name)) if terms.spelt(name) else "none" for terms in (m.terms, o.terms)
    )
    return f"it gives the {_named(name)} as {asked}, but order {o.id} has {resting}"


def _id_used(m: Message, _: Order, v: Venue) -> str | None:
    ledger = v.book.ledger(m.firm)
    if m.key in ledger.answers or m.key in ledger.orders or m.key in ledger.cancels:
        return f"the ID {m.id} was used before; a request sent again must be marked as a possible duplicate"
    return None


def _named(term: str) -> str:
    return {"give_up": "give-up", "price": "price terms"}.get(term, term.replace("_", " "))


_INCOMPATIBLE = "REJ - INCOMPATIBLE DATA FOR MAKES"
_UNMATCHED = "REJ - UNMATCHED MAKES"
_AT_POST = "REJ-INVALID MAKES FOR POST ORDER"
_INELIGIBLE = "REJ - INELIGIBLE FOR MAKES"
_INVALID = "REJ - INVALID MAKES DATA"
_PLACES = {"post": "at the post", "algo_post": "at the post, by algorithmic routing", "oars": "in OARS"}

# fmt: off
MESSAGE_ALONE = (
    Reject("REJ - MARKET CLOSED", "REJ - MARKET CLOSED", "time", _closed),
    Reject(None, "REJ - MULTIPLE TAG <9461>", "add",
           lambda m, o, v: m.handling.repeats_add and "tag 9461 (ADD) may come only once",
           habitual=True),
    Reject(None, "REJ - INVALID TAG <9461>", "add",
           lambda m, o, v: not m.quantity and "tag 9461 (ADD) must be 1 to 7 digits, and not 0"),
    Reject("REJ - SERVICE UNAVAILABLE FOR FIRM", "REJ - SERVICE UNAVAILABLE FOR FIRM - TAG <115>", "firm",
           _unavailable, habitual=True),
    Reject("REJ - RESERVED BRANCH CODE USED", None, "id",
           lambda m, o, v: m.id.split()[0] in v.settings.makes_reserved_branches
           and f"the exchange reserves the branch code {m.id.split()[0]}"),
    Reject("REJ - INVALID SUBSCRIBER", "REJ - INVALID SUBSCRIBER - TAG <207>", "exchange",
           lambda m, o, v: m.handling.exchange != "NY"
           and f"it is for {m.handling.exchange}, but only the NYSE (NY, or 207=N) takes a Makes",
           habitual=True),
    Reject("REJ - INV ROUTING CODE", "REJ - INV ROUTING CODE - TAG <57>", "routing_code",
           lambda m, o, v: m.handling.routing not in {"", "OVR", "A", "AV"}
           and f"the routing code is {m.handling.routing!r}, but may only be OVR, A or AV", habitual=True),
    Reject(f"{_INCOMPATIBLE} L-1A FLD-3", f"{_INCOMPATIBLE} - TAG <9444>", "sponsor",
           lambda m, o, v: m.handling.sponsor
           and f"{m.handling.sponsor!r} stands for a sponsoring firm, which a Makes may not have",
           habitual=True),
    Reject("REJ - INVALID BOOTH ID", None, "booth", _foreign_booth, habitual=True),
    Reject("REJ - QUANTITY NOT ROUNDLOT", "REJ - QUANTITY NOT ROUNDLOT", "add",
           lambda m, o, v: (m.quantity % ROUND_LOT or not m.quantity)
           and f"it adds {m.quantity:,} shares, but must add one or more round lots of {ROUND_LOT}"),
    Reject("REJ - WOW/CLO/BAS INV", f"{_INCOMPATIBLE} - TAG <40>", "order_type",
           lambda m, o, v: not is_eligible_price(m.terms.price)
           and f"its price terms, {m.terms.price!r}, are not those of an order that can be added to"),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-2", f"{_INCOMPATIBLE} - TAG <9426>", "time_in_force",
           lambda m, o, v: m.terms.time_in_force == "XPR" and "a Makes may not have the time in force XPR",
           habitual=True),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-6", f"{_INCOMPATIBLE} - TAG <47>", "account_type",
           lambda m, o, v: m.terms.account_type in BARRED_ACCOUNT_TYPES
           and f"its account type is {m.terms.account_type}, but may not be G, S or V", habitual=True),
    Reject(None, f"{_INCOMPATIBLE} - TAG <439>", "give_up",
           lambda m, o, v: m.handling.has_give_up_tag and "a Makes in FIX may not name a give-up",
           habitual=True, fix_41=f"{_INCOMPATIBLE} - TAG <9431>"),
    Reject(f"{_INCOMPATIBLE} L-3A FLD-3", f"{_INCOMPATIBLE} - TAG <9447>", "conditions",
           lambda m, o, v: "CAP" in (m.terms.conditions or ()) and "a Makes may not be a CAP order",
           habitual=True),
    Reject("REJ - LINE 2 - 3E INCOMPATIBLE FOR MAKES", None, "was",
           lambda m, o, v: m.was is None and "line 3E must give the order's quantity after WAS, with no LVS"),
    Reject("REJ - INVALID QUANTITY FLD L3E", None, "was",
           lambda m, o, v: (m.was or 0) < ROUND_LOT and f"WAS {m.was} is under a round lot of {ROUND_LOT}"),
    Reject(f"{_INCOMPATIBLE} L-3E FLD-2", None, "was",
           lambda m, o, v: m.was_time_in_force not in (None, m.terms.time_in_force)
           and f"line 3E has the time in force {m.was_time_in_force}, but line 3A {m.terms.time_in_force}"),
    Reject(f"{_INCOMPATIBLE} L-4A FLD-1", None, "reference",
           lambda m, o, v: not m.reference and "line 4A must name the original order, as RE KL 17/03042004"),
)
ORDER = (
    Reject(_UNMATCHED, _UNMATCHED, "reference",
           lambda m, o, v: (o is None or o.ending == "refused")
           and (f"the exchange refused order {o.id}" if o else f"firm {m.firm} has no such original order")),
    Reject(None, _UNMATCHED, "previous",
           lambda m, o, v: m.previous != o.chain_end
           and f"tag 41 must be {o.chain_end}: the order's last accepted Makes, or else the order itself"),
    Reject(_AT_POST, _AT_POST, "reference",
           lambda m, o, v: o.location != "booth"
           and f"order {o.id} is {_PLACES[o.location]}, not at a booth"),
    Reject(_INELIGIBLE, _INELIGIBLE, "reference", _ineligible),
)
TERMS = tuple(
    Reject(_INVALID, None if name == "give_up" else _INVALID, name, partial(_differing, name))
    for name in Terms._fields
)
AMOUNTS = (
    Reject(_INVALID, None, "was",
           lambda m, o, v: m.was not in (o.quantity, o.quantity - o.quantity % ROUND_LOT)
           and f"WAS is {m.was}, but order {o.id} is for {o.quantity} shares, fills not deducted"),
    Reject(_INVALID, _INVALID, "add",
           lambda m, o, v: o.quantity + m.quantity > v.settings.makes_max_quantity
           and f"the order would be for {o.quantity + m.quantity:,} shares, "
               f"over the most allowed, {v.settings.makes_max_quantity:,}"),
    Reject(_INVALID, _INVALID, "id", _id_used),
)
# fmt: on
