"""Processes the files that are uploaded under ehr/."""

from tradedock.handlers import coldstart

with coldstart.loading():
    import tradedock.files.export.parquet_arrays
    import tradedock.formats.ehr.checker
    import tradedock.intake.ehr.processor  # noqa: F401 (loaded before the first invocation)
    from tradedock.handlers.events.bucket import handle_upload

handler = handle_upload
