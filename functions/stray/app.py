"""Rejects a file that is outside the formats' folders, and tells the sender where it belongs."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.events.bucket import handle_upload

handler = handle_upload
