"""How `reconcile` grows with the number of trades, and what the other jobs on a blue sheet take."""

from tempfile import TemporaryDirectory

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import Command, in_turn, python, run, tradedock
from benchmarks.workloads import FAULTY, Plan, Workload

_DAYS = ("Many series", "One series, one price")


def _commands(plan: Plan, workload: Workload, times: float, folder: str) -> list[Command]:
    report = plan.file(workload, times=times)
    one_series, *blotters = (f"{folder}/{times}-{name}" for name in ("one.txt", "many.csv", "one.csv"))
    run(python("-m", "benchmarks.files.blotter", report, one_series, *blotters))
    pairs = zip((str(report), one_series), blotters, strict=True)
    return [tradedock("reconcile", *pair)._replace(status=1) for pair in pairs]


def reconciling(plan: Plan) -> str:
    rows = []
    for workload in (workload for workload in plan.workloads if workload.format == "ehr"):
        with TemporaryDirectory() as folder:
            tenths, wholes = (_commands(plan, workload, times, folder) for times in (0.1, 1))
            for day, *commands in zip(_DAYS, tenths, wholes, strict=True):
                tenth, whole = in_turn(commands, plan.repeats)
                growth = ratio(whole.seconds / tenth.seconds)
                title = f"{day}, {plan.count(workload):,} trades a side"
                rows.append((title, seconds(whole.seconds), growth, megabytes(whole.peak_bytes)))
    return table(("Day", "`reconcile`", "Time relative to a tenth of the trades", "Peak memory"), rows)


def blue_sheet_jobs(plan: Plan) -> str:
    rows = []
    for workload in (workload for workload in plan.workloads if workload.format == "ebs"):
        sheet, faulty = plan.file(workload), plan.file(workload, FAULTY)
        with TemporaryDirectory() as folder:
            books = f"{folder}/books.csv"
            run(python("-m", "benchmarks.files.books", sheet, books))
            jobs = {
                "`reconcile` with books of 15 columns": tradedock("reconcile", sheet, books)._replace(
                    status=1
                ),
                "`reconcile` with another sheet": tradedock("reconcile", sheet, sheet),
                "`repair`": tradedock("repair", plan.file(workload, "cut-blanks"), "-o", f"{folder}/out"),
                "`check --findings`, with a fault on every line": tradedock(
                    "check", faulty, "--findings", f"{folder}/findings.csv"
                )._replace(status=1),
            }
            check, *others = in_turn([plan.check(workload), *jobs.values()], plan.repeats)
        for job, usage in zip(jobs, others, strict=True):
            relative = ratio(usage.seconds / check.seconds)
            rows.append(
                (plan.title(workload), job, seconds(usage.seconds), relative, megabytes(usage.peak_bytes))
            )
    return table(("File", "Job", "Time", "Time relative to `check`", "Peak memory"), rows)
