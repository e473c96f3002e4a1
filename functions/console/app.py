"""Serves the web console."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.console.app import handle_request

handler = handle_request
