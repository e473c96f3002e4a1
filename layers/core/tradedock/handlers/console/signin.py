"""Signing in and out."""

import re
import secrets
from urllib.parse import quote, urlencode

from tradedock.handlers.console.request import SESSION_COOKIE, ConsoleRequest, form_token
from tradedock.handlers.http import Response
from tradedock.store import logins

_VISITOR_COOKIE = "tradedock_visitor"  # Stands in for the session, as the secret of the form's token.
_OWN_PAGE = re.compile(r"(/|(/[\w-][\w%.-]*)+)(\?[\w%.+=&~-]*)?", re.ASCII)


def show(request: ConsoleRequest) -> Response:
    return _form(request, 200, "/")


def demand(request: ConsoleRequest) -> Response:
    """Stands in for any page that is asked for without a login, and leads back to it."""
    if request.method != "GET":
        return _form(request, 401, "/", "Your session has ended, so the last form was not saved.")
    query = urlencode(request.query, errors="replace")
    return _form(request, 401, quote(request.path, errors="replace") + "?" * bool(query) + query)


def sign_in(request: ConsoleRequest) -> Response:
    user, wanted = request.form.get("user", ""), request.form.get("next", "")
    wanted = wanted if len(wanted) < 2000 and _OWN_PAGE.fullmatch(wanted) else "/"
    if not request.form_proves(request.cookie(_VISITOR_COOKIE)):
        return _form(request, 403, wanted, "The form was out of date, or cookies are blocked. Try again.")
    session = logins.sign_in(request.stack, user, request.form.get("password", ""))
    if session is None:
        return _form(request, 401, wanted, "The user name or password is wrong.", user)
    response = request.redirect(wanted)
    response.cookies = [request.set_cookie(SESSION_COOKIE, session.token, session.seconds)]
    return response


def sign_out(request: ConsoleRequest) -> Response:
    logins.sign_out(request.stack, request.cookie(SESSION_COOKIE))
    response = request.redirect("/login")
    response.cookies = [request.set_cookie(SESSION_COOKIE, "", 0)]
    return response


def _form(
    request: ConsoleRequest, status: int, wanted: str, problem: str | None = None, user: str = ""
) -> Response:
    known = request.cookie(
        _VISITOR_COOKIE
    )  # Kept if there is one, so that a form in another tab still works.
    secret = known or secrets.token_urlsafe(32)
    response = request.page(
        "signin.html", status, csrf=form_token(secret), wanted=wanted, problem=problem, user=user
    )
    response.cookies = [] if known else [request.set_cookie(_VISITOR_COOKIE, secret)]
    if status == 401:
        # Not Basic, for which a browser would put its own dialog over the form.
        response.headers["WWW-Authenticate"] = 'Cookie realm="tradedock"'
    return response
