"""Runs the benchmarks, and prints their figures as the tables of docs/reference/performance.md."""

import argparse
import os
import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from benchmarks import intake, jobs, speed, startup, tasks
from benchmarks.markdown import with_figures
from benchmarks.timing import ROOT, python, run
from benchmarks.workloads import WORKLOADS, Plan

PAGE = ROOT / "docs" / "reference" / "performance.md"


def machine(plan: Plan) -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    tools = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "polars", "duckdb", "pandas", "lxml", "simplefix")
    )
    return (
        f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}, {platform.system()}, "
        f"Python {platform.python_version()}; {tools}. "
        f"Medians of {plan.close_repeats} runs against peers, and otherwise of {plan.repeats}."
    )


PARTS: dict[str, Callable[[Plan], str]] = {
    "machine": machine,
    "peers": speed.peers,
    "variants": speed.variants,
    "growth": speed.growth,
    "export": speed.export,
    "jobs": jobs.jobs,
    "larger-jobs": jobs.larger_jobs,
    "blue-sheet-jobs": jobs.blue_sheet_jobs,
    "small-files": startup.small_files,
    "functions": startup.functions,
    "intake": intake.intake,
    "console-tasks": tasks.console_tasks,
}


def _arguments() -> argparse.Namespace:
    formats = [workload.format for workload in WORKLOADS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--formats", nargs="+", choices=formats, default=formats)
    parser.add_argument("--scale", type=float, default=1, help="a share of the full sizes, such as 0.1")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--folder", type=Path, default=ROOT / "build" / "benchmarks", help="where files are kept"
    )
    parser.add_argument(
        "--write", action="store_true", help=f"also put the figures in {PAGE.relative_to(ROOT)}"
    )
    arguments = parser.parse_args()
    if arguments.repeats < 1 or arguments.scale <= 0:
        parser.error("--repeats and --scale must be over 0")
    if arguments.write and (arguments.scale != 1 or set(arguments.formats) != set(formats)):
        parser.error("--write needs every format at its full size")
    return arguments


def main() -> None:
    arguments = _arguments()
    workloads = tuple(workload for workload in WORKLOADS if workload.format in arguments.formats)
    plan = Plan(workloads, arguments.scale, arguments.repeats, arguments.folder.resolve())
    # pip compiled the peers' libraries, and Python may have been told not to keep what it compiles.
    run(python("-m", "compileall", "-q", ROOT / "layers"))
    for part in arguments.parts:
        print(f"## {part}\n", flush=True)
        figures = PARTS[part](plan)
        print(f"{figures}\n", flush=True)
        if arguments.write:
            PAGE.write_text(with_figures(PAGE.read_text(encoding="utf-8"), part, figures), encoding="utf-8")


if __name__ == "__main__":
    main()
