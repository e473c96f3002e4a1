"""How `reconcile` grows with the number of trades."""

from tempfile import TemporaryDirectory

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import Command, in_turn, python, run, tradedock
from benchmarks.workloads import Plan, Workload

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
