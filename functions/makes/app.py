"""Processes the files that are uploaded under makes/, each firm's in the order of their upload."""

from tradedock.handlers import coldstart

with coldstart.loading():
    import tradedock.intake.makes.processor  # noqa: F401 (loaded before the first invocation)
    from tradedock.handlers.events.queue import handle_upload_or_turn

handler = handle_upload_or_turn
