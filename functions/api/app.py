"""Serves the JSON API."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.api.routes import handle_request

handler = handle_request
