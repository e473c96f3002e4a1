"""The console's tasks on the largest table that it takes, beside the commands that do the same jobs."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.intake import fresh_stack, step
from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import Command, run, tradedock
from benchmarks.workloads import Plan, Workload
from tradedock.model.settings import Settings

_HEADER = {"has_header": "yes", "submitting_broker": "1234", "requestor": "R"}


class Job(NamedTuple):
    """A task works on its uploaded `table`, or else on the submitted sheet."""

    title: str
    kind: str
    options: dict[str, str]
    table: str
    command: Command


def _jobs(sheet: Path, folder: str) -> list[Job]:
    """Each table is exported before it is built from."""
    header = ("--submitting-broker", "1234", "--requestor", "R")
    jobs = []
    for saved_as, noun in (("csv", "CSV"), ("xlsx", "a workbook")):
        trades = f"{folder}/trades.{saved_as}"
        export = tradedock("convert", sheet, "--unmask", "-o", trades)
        build = tradedock("build", "ebs", trades, "-o", f"{folder}/built", *header)
        jobs += [
            Job(
                f"Export the trades as {noun}", "export", {"saved_as": saved_as, "unmask": "yes"}, "", export
            ),
            Job(f"Build a blue sheet from {noun}", "blue_sheet", _HEADER, trades, build),
        ]
    return [*jobs, Job("Repair a copy", "repair", {}, "", tradedock("repair", sheet, "-o", f"{folder}/out"))]


def _row(sheet: Path, job: Job) -> tuple[str, ...]:
    """One run of each, since a workbook takes minutes."""
    command = run(job.command)
    with fresh_stack() as environment:  # moto holds every object in memory.
        key, version = "ebs/ABC/sheet.txt", ""
        if job.table:
            step(environment, "upload_table", job.table)
        else:
            _, version = step(environment, "upload", key, sheet)
            step(environment, "invoke", key, version)
        task, _ = step(environment, "task", job.kind, json.dumps(job.options), key, version)
    relative = ratio(task.cpu_seconds / command.cpu_seconds)
    return job.title, seconds(task.cpu_seconds), relative, megabytes(task.peak_bytes)


def _rows(plan: Plan, workload: Workload) -> list[tuple[str, ...]]:
    times = Settings().max_console_rows / workload.rows
    sheet = plan.file(workload, times=times)
    with TemporaryDirectory() as folder:
        return [(plan.title(workload, times), *_row(sheet, job)) for job in _jobs(sheet, folder)]


def console_tasks(plan: Plan) -> str:
    rows = [row for workload in plan.workloads if workload.format == "ebs" for row in _rows(plan, workload)]
    return table(("File", "Task", "CPU time", "CPU time relative to the command", "Peak memory"), rows)
