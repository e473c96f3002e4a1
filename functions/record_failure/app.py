"""Records an upload as failed once Lambda has given up on its event."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.events.bucket import handle_failure

handler = handle_failure
