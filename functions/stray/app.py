"""Tells the sender of a file outside the four folders where it belongs."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.events.bucket import handle_upload

handler = handle_upload
