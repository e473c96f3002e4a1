"""Checks the HTTP Basic login of a call to the web service or the JSON API."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.authorizer import handle_authorization

handler = handle_authorization
