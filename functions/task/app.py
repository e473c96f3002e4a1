"""Runs the console's tasks: builds, checks, repairs and exports."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.events.tasks import handle_task

handler = handle_task
