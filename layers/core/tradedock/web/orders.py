"""Makes orders: the list, and each one's chain of requests."""

from tradedock.formats.makes.ids import key_of
from tradedock.gateway import HttpError, Response
from tradedock.store import orders, submissions
from tradedock.web.visit import Visit

_STEPS_SHOWN = 500
_STEP_NAMES = {
    "order": "New order",
    "loaded": "Loaded from CSV",
    "makes": "Makes",
    "fill": "Fill",
    "cancel": "Cancel request",
    "replace": "Replace request",
    "cancel_lifted": "Cancel lifted",
    "cancelled": "Cancelled",
    "refused": "Refused",
    "replaced": "Replaced",
}


def show_all(visit: Visit) -> Response:
    """Orders are kept by firm, so an operator sees one firm's at a time."""
    firm = visit.shown_firm() or next((firm.id for firm in visit.firms), submissions.NO_FIRM)
    table, sought = visit.stack.table, visit.query.get("id", "").strip()
    if not sought:
        listing = orders.listing(table, firm, cursor=visit.query.get("cursor"))
        return visit.page("orders.html", firm=firm, orders=listing.orders, cursor=listing.cursor, sought="")
    if order := orders.get(table, firm, key_of(sought.upper())) or orders.get(table, firm, key_of(sought)):
        return visit.redirect(f"/orders/{firm}", id=order.key)
    return visit.page("orders.html", firm=firm, orders=[], cursor=None, sought=sought)


def show(visit: Visit, firm: str) -> Response:
    order = orders.get(visit.stack.table, visit.visible_firm(firm), key_of(visit.query.get("id", "")))
    if order is None:
        raise HttpError(404, "There is no such order")
    steps = orders.chain(visit.stack.table, firm, order.key, _STEPS_SHOWN)
    return visit.page("order.html", firm=firm, order=order, steps=steps, step_names=_STEP_NAMES)
