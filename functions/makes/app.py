"""Processes the files that are uploaded under makes/."""

from tradedock.handlers import coldstart

with coldstart.loading():
    import tradedock.intake.makes.processor  # noqa: F401 (loaded before the first invocation)
    from tradedock.handlers.events.bucket import handle_upload

handler = handle_upload
