"""Signing in and out."""

import re
import secrets
from urllib.parse import quote, urlencode

from tradedock.handlers.console.request import SESSION_COOKIE, ConsoleRequest, form_token
from tradedock.handlers.http import Response
from tradedock.store import logins

# Before there is a session, this cookie holds the secret of the sign-in form's CSRF token.
_SIGN_IN_COOKIE = "tradedock_visitor"
_OWN_PAGE = re.compile(r"(/|(/[\w-][\w%.-]*)+)(\?[\w%.+=&~-]*)?", re.ASCII)


def show(request: ConsoleRequest) -> Response:
    return _form(request, 200, "/")


def ask_to_sign_in(request: ConsoleRequest) -> Response:
    """Shows the sign-in form instead of a page that needs a login. Signing in leads back to that page."""
    if request.method != "GET":
        return _form(request, 401, "/", "Your session has ended, so the last form was not saved.")
    query = urlencode(request.query, errors="replace")
    path = quote(request.path, errors="replace")
    return _form(request, 401, f"{path}?{query}" if query else path)


def sign_in(request: ConsoleRequest) -> Response:
    user = request.form.get("user", "")
    next_page = request.form.get("next", "")
    if len(next_page) >= 2000 or not _OWN_PAGE.fullmatch(next_page):
        next_page = "/"
    if not request.form_has_token(request.cookie(_SIGN_IN_COOKIE)):
        return _form(request, 403, next_page, "The form was out of date, or cookies are blocked. Try again.")
    session = logins.sign_in(request.stack, user, request.form.get("password", ""))
    if session is None:
        return _form(request, 401, next_page, "The user name or password is wrong.", user)
    response = request.redirect(next_page)
    response.cookies = [request.set_cookie(SESSION_COOKIE, session.token, session.seconds)]
    return response


def sign_out(request: ConsoleRequest) -> Response:
    logins.sign_out(request.stack, request.cookie(SESSION_COOKIE))
    response = request.redirect("/login")
    response.cookies = [request.set_cookie(SESSION_COOKIE, "", 0)]
    return response


def _form(
    request: ConsoleRequest, status: int, next_page: str, problem: str | None = None, user: str = ""
) -> Response:
    # An existing secret is kept, so that a form in another tab still works.
    existing = request.cookie(_SIGN_IN_COOKIE)
    secret = existing or secrets.token_urlsafe(32)
    response = request.page(
        "signin.html", status, csrf=form_token(secret), next_page=next_page, problem=problem, user=user
    )
    response.cookies = [] if existing else [request.set_cookie(_SIGN_IN_COOKIE, secret)]
    if status == 401:
        # The scheme is not Basic, because a browser would then cover the form with its own dialog.
        response.headers["WWW-Authenticate"] = 'Cookie realm="tradedock"'
    return response
