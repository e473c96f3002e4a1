"""How fast the command line checks and converts, and in how much memory."""

import tempfile
from pathlib import Path

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import in_turn, tradedock
from benchmarks.workloads import Plan


def peers(plan: Plan) -> str:
    rows = []
    for workload in plan.workloads:
        commands = [plan.check(workload), *(plan.peer(workload, tool) for tool in workload.peers)]
        ours, *theirs = in_turn(commands, plan.close_repeats)
        for tool, peer in zip(workload.peers, theirs, strict=True):
            rows.append(
                (
                    f"{plan.title(workload)}, {megabytes(plan.file(workload).stat().st_size)}",
                    seconds(ours.seconds),
                    tool,
                    seconds(peer.seconds),
                    ratio(peer.seconds / ours.seconds),
                    ratio(peer.cpu_seconds / ours.cpu_seconds),
                    megabytes(ours.peak_bytes),
                    megabytes(peer.peak_bytes),
                )
            )
    headings = (
        "File",
        "`check`",
        "Peer",
        "Peer's time",
        "Speed",
        "Speed by CPU time",
        "Peak memory",
        "Peer's peak memory",
    )
    return table(headings, rows)


def variants(plan: Plan) -> str:
    rows = []
    for workload in plan.workloads:
        names = plan.variants(workload)
        clean, *others = in_turn(
            [plan.check(workload), *(plan.check(workload, n) for n in names)], plan.repeats
        )
        for name, run in zip(names, others, strict=True):
            slowdown = ratio(run.seconds / clean.seconds)
            rows.append((workload.label, name, seconds(run.seconds), slowdown, megabytes(run.peak_bytes)))
    return table(("Format", "Variant", "`check`", "Time relative to the clean file", "Peak memory"), rows)


def growth(plan: Plan) -> str:
    rows = []
    for workload in plan.workloads:
        once, tenfold = in_turn([plan.check(workload), plan.check(workload, times=10)], plan.repeats)
        rows.append(
            (
                f"{plan.title(workload, 10)}, {megabytes(plan.file(workload, times=10).stat().st_size)}",
                seconds(tenfold.seconds),
                ratio(tenfold.seconds / once.seconds),
                megabytes(once.peak_bytes),
                megabytes(tenfold.peak_bytes),
            )
        )
    headings = (
        "File",
        "`check`",
        "Time relative to a tenth of the file",
        "Peak memory for a tenth",
        "Peak memory",
    )
    return table(headings, rows)


def export(plan: Plan) -> str:
    rows = []
    for workload in plan.workloads:
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, f"rows.{extension}") for extension in ("parquet", "csv")]
            commands = [tradedock("convert", plan.file(workload), "--unmask", "-o", out) for out in outputs]
            peer, parquet, csv = in_turn([plan.peer(workload, workload.peers[0]), *commands], plan.repeats)
            size = outputs[0].stat().st_size
        rows.append(
            (
                plan.title(workload),
                seconds(parquet.seconds),
                ratio(parquet.seconds / peer.seconds),
                megabytes(parquet.peak_bytes),
                megabytes(size),
                seconds(csv.seconds),
            )
        )
    headings = ("File", "To Parquet", "Time relative to the peer", "Peak memory", "Parquet size", "To CSV")
    return table(headings, rows)
