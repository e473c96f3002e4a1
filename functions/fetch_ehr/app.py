"""Fetches the EHR reports that are due from the exchange's FTP site."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.events.fetch_ehr import handle_schedule

handler = handle_schedule
