"""Processes the files that are uploaded under makes/, each firm's in the order of their upload."""

import gc

from tradedock.handlers import coldstart

with coldstart.loading():
    import tradedock.files.export.parquet
    import tradedock.intake.makes.processor  # noqa: F401 (loaded before the first invocation)
    from tradedock.handlers.events.queue import handle_upload_or_turn

gc.set_threshold(1_000_000)  # By default, Python would keep searching a large order book for cycles.

handler = handle_upload_or_turn
