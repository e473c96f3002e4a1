"""How fast the command line reconciles, builds and repairs, and in how much memory."""

from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import ROOT, Command, in_turn, python, run, tradedock
from benchmarks.workloads import FAULTY, Plan, Workload

_PEERS = ROOT / "benchmarks" / "peers"
_HEADER = ("--submitting-broker", "1234", "--requestor", "R")
_LARGER_SHEET = 1.5


class Comparison(NamedTuple):
    job: str
    command: Command
    peer: str
    peers_command: Command


def _reconcile(*files: str | Path) -> Command:
    return tradedock("reconcile", *files)._replace(status=1)


def _days(plan: Plan, workload: Workload, folder: Path, times: float) -> Iterator[Comparison]:
    report = plan.file(workload, times=times)
    one_series, blotter, its_blotter = (folder / name for name in ("one.txt", "many.csv", "one.csv"))
    run(python("-m", "benchmarks.files.blotter", report, one_series, blotter, its_blotter))
    title = f"`reconcile` EHR, {plan.count(workload, times):,} trades a side"
    varied = _reconcile(report, blotter)
    yield Comparison(title, varied, "DuckDB", python(_PEERS / "reconcile_duckdb.py", report, blotter))
    yield Comparison(f"{title}, in one series", _reconcile(one_series, its_blotter), "The varied day", varied)


def _sheets(plan: Plan, workload: Workload, folder: Path, times: float) -> Iterator[Comparison]:
    trades, books, built = (folder / name for name in ("trades.csv", "books.csv", "built"))
    run(tradedock("convert", plan.file(workload, times=times), "--unmask", "-o", trades))
    yield Comparison(
        f"`build ebs`, {plan.count(workload, times):,} transactions",
        tradedock("build", "ebs", trades, "-o", built, *_HEADER),
        "Polars",
        python(_PEERS / "build_polars.py", trades, folder / "padded"),
    )
    sheet = plan.file(workload, times=times * _LARGER_SHEET)
    run(python("-m", "benchmarks.files.books", sheet, books))
    title = f"`reconcile` EBS, {plan.count(workload, times * _LARGER_SHEET):,} trades a side"
    yield Comparison(title, _reconcile(sheet, books), "`check`", tradedock("check", sheet))


_JOBS: dict[str, Callable[[Plan, Workload, Path, float], Iterator[Comparison]]] = {
    "ehr": _days,
    "ebs": _sheets,
}


def _comparisons(plan: Plan, times: float) -> Iterator[Comparison]:
    for workload in (workload for workload in plan.workloads if workload.format in _JOBS):
        with TemporaryDirectory() as folder:
            yield from _JOBS[workload.format](plan, workload, Path(folder), times)


def jobs(plan: Plan) -> str:
    rows = []
    for job, command, peer, peers_command in _comparisons(plan, 1):
        ours, theirs = in_turn([command, peers_command], plan.close_repeats)
        times = seconds(ours.seconds), peer, seconds(theirs.seconds), ratio(ours.seconds / theirs.seconds)
        memory = megabytes(ours.peak_bytes), megabytes(theirs.peak_bytes)
        rows.append((job, *times, ratio(ours.cpu_seconds / theirs.cpu_seconds), *memory))
    relative = "Time relative to the peer", "By CPU time"
    return table(("Job", "Time", "Peer", "Peer's time", *relative, "Peak memory", "Peer's peak memory"), rows)


def larger_jobs(plan: Plan) -> str:
    rows = []
    for small, large in zip(_comparisons(plan, 1), _comparisons(plan, 10), strict=True):
        once, tenfold = run(small.command), run(large.command)
        memory = megabytes(once.peak_bytes), megabytes(tenfold.peak_bytes)
        rows.append((large.job, seconds(tenfold.seconds), ratio(tenfold.seconds / once.seconds), *memory))
    return table(("Job", "Time", "Time relative to a tenth", "Peak memory for a tenth", "Peak memory"), rows)


def blue_sheet_jobs(plan: Plan) -> str:
    rows = []
    for workload in (workload for workload in plan.workloads if workload.format == "ebs"):
        sheet, faulty = plan.file(workload), plan.file(workload, FAULTY)
        with TemporaryDirectory() as folder:
            commands = {
                "`reconcile` with another sheet": tradedock("reconcile", sheet, sheet),
                "`repair`": tradedock("repair", plan.file(workload, "cut-blanks"), "-o", f"{folder}/out"),
                "`check --findings`, with a fault on every line": tradedock(
                    "check", faulty, "--findings", f"{folder}/findings.csv"
                )._replace(status=1),
            }
            check, *others = in_turn([plan.check(workload), *commands.values()], plan.repeats)
        for job, usage in zip(commands, others, strict=True):
            relative = ratio(usage.seconds / check.seconds)
            rows.append(
                (plan.title(workload), job, seconds(usage.seconds), relative, megabytes(usage.peak_bytes))
            )
    return table(("File", "Job", "Time", "Time relative to `check`", "Peak memory"), rows)
