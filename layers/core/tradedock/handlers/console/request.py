"""One request to the console: who makes it, what it asks for, and the page or redirect that answers it."""

import hmac
from collections.abc import Collection
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers.console.rendering import templates
from tradedock.handlers.http import MAX_REPLY_BYTES, HttpError, Request, Response
from tradedock.handlers.runtime import Event
from tradedock.model.calendar import new_york_day
from tradedock.model.firms import FIRM_ID, Firm
from tradedock.store import logins, register
from tradedock.store.logins import Login
from tradedock.store.submissions import NO_FIRM

SESSION_COOKIE = "tradedock_session"
PAGE_ROWS = 100
_MAX_FORM_FIELDS = 5000  # A table's form has a field for each column, and for each word of a coded one.


class PageOfRows(NamedTuple):
    """One page of a table with `total` rows. `page` counts from 1; `start` and `stop` are slice bounds."""

    page: int
    total: int

    @property
    def start(self) -> int:
        return (self.page - 1) * PAGE_ROWS

    @property
    def stop(self) -> int:
        return min(self.start + PAGE_ROWS, self.total)


def page_of(row: int) -> int:
    """The page that a row is on. Both count from 1."""
    return max(row - 1, 0) // PAGE_ROWS + 1


def whole_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 10 else None


def form_token(secret: str) -> str:
    """The CSRF token. Only our own pages can have it, since no other site can read the secret's cookie."""
    return hmac.digest(secret.encode(errors="replace"), b"tradedock form", "sha256").hex()


def content_policy(*destinations: str) -> dict[str, str]:
    """A Content-Security-Policy that allows nothing inline and nothing from other sites.

    A page's script may connect only to `destinations`.
    """
    own = "; ".join(f"{kind} 'self'" for kind in ("script-src", "style-src", "img-src", "form-action"))
    none = "; ".join(f"{kind} 'none'" for kind in ("default-src", "base-uri", "frame-ancestors"))
    connect = f"; connect-src {' '.join(destinations)}" if destinations else ""
    return {"Content-Security-Policy": f"{none}; {own}{connect}"}


class ConsoleRequest(Request):
    def __init__(self, event: Event, context: LambdaContext) -> None:
        super().__init__(event, context)
        self.now = datetime.now(UTC)
        self.today = new_york_day(self.now)
        self.signed_in: Login | None = None
        self.firm: Firm | None = None

    def authenticate(self) -> None:
        """Raises a 401 unless the user is signed in, and a 403 if a POST lacks that user's CSRF token."""
        token = self.cookie(SESSION_COOKIE)
        self.signed_in = logins.resume(self.stack, token)
        if self.login.firm:
            self.firm = register.get(self.stack.table, self.login.firm)
        if self.method == "POST" and not self.form_has_token(token):
            raise HttpError(403, "The form is out of date, so nothing was changed. Open its page again")

    @property
    def login(self) -> Login:
        if self.signed_in is None:
            raise HttpError(401, "Sign in to go on")
        return self.signed_in

    @cached_property
    def form(self) -> dict[str, str]:
        text = self.body.decode(errors="replace")
        try:
            return dict(parse_qsl(text, keep_blank_values=True, max_num_fields=_MAX_FORM_FIELDS))
        except ValueError:
            raise HttpError(400, "The form has more fields than any of the console's") from None

    def form_has_token(self, secret: str) -> bool:
        sent = self.form.get("csrf", "").encode()
        return bool(secret) and hmac.compare_digest(sent, form_token(secret).encode())

    def cookie(self, name: str) -> str:
        # http.cookies stops at the first malformed cookie, which may be another application's.
        cookies = ";".join(self.header_values("Cookie"))  # HTTP/2 may give each cookie its own header.
        pairs = (pair.strip().partition("=") for pair in cookies.split(";"))
        return next((value for key, _, value in pairs if key == name), "")

    def set_cookie(self, name: str, value: str, seconds: int | None = None) -> str:
        lifetime = "" if seconds is None else f"; Max-Age={seconds}"
        secure = "; Secure" if self.is_secure else ""
        return f"{name}={value}; Path={self.prefix or '/'}{lifetime}; HttpOnly; SameSite=Lax{secure}"

    def day(self) -> date | None:
        text = self.query.get("day", "").strip()
        try:
            day = date.fromisoformat(text) if text else None
        except ValueError:
            raise HttpError(400, "A day must be written as year, month and day, such as 2024-03-04") from None
        if day and not 1970 <= day.year <= 2999:
            raise HttpError(400, "The day must be in the years 1970 to 2999")
        return day

    def choice(self, name: str, allowed: Collection[str]) -> str | None:
        chosen = self.query.get(name) or None
        if chosen and chosen not in allowed:
            raise HttpError(400, f"The {name} must be one of {', '.join(allowed)}")
        return chosen

    def page_of_rows(self, total: int) -> PageOfRows:
        return PageOfRows(min(whole_number(self.query.get("page", "")) or 1, page_of(total)), total)

    def shown_firm(self) -> str | None:
        """The firm whose records a list shows: the user's own, or an operator's choice. None means all."""
        chosen = self.query.get("firm")
        return self.visible_firm(chosen) if chosen else self.login.firm

    def visible_firm(self, firm: str) -> str:
        if not self.login.sees(firm) or not (firm == NO_FIRM or FIRM_ID.fullmatch(firm)):
            raise HttpError(404, "There is no such firm")
        return firm

    @cached_property
    def firms(self) -> list[Firm]:
        """The entries of the register that this user may see."""
        if self.login.is_operator:
            return list(register.load(self.stack.table).values())
        return [self.firm] if self.firm else []

    def url(self, path: str, /, **query: object) -> str:
        encoded = urlencode({name: value for name, value in query.items() if value}, errors="replace")
        return f"{self.prefix}{path}?{encoded}" if encoded else f"{self.prefix}{path}"

    def here(self, /, **changes: object) -> str:
        """The URL of this page, with some of its query parameters changed."""
        return self.url(self.path, **{**self.query, **changes})

    def redirect(self, path: str, **query: object) -> Response:
        return Response(303, headers={"Location": self.url(path, **query)})

    def page(self, template: str, status: int = 200, /, **values: Any) -> Response:
        shared = {"request": self, "url": self.url, "csrf": form_token(self.cookie(SESSION_COOKIE))}
        body = templates().get_template(template).render({**shared, **values}).encode(errors="replace")
        if len(body) > MAX_REPLY_BYTES:
            raise HttpError(413, "The page would be too large to send")
        return Response(status, body, "text/html; charset=utf-8")
