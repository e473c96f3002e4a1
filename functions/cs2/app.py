"""Processes the files that are uploaded under cs2/."""

from tradedock.handlers import coldstart

with coldstart.loading():
    import tradedock.files.export.parquet
    import tradedock.intake.cs2.processor  # noqa: F401 (loaded before the first invocation)
    from tradedock.handlers.events.bucket import handle_upload

handler = handle_upload
