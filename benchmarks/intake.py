"""What a file costs in the stack: the real handlers, against moto in another process on loopback.

moto's speed says nothing of AWS's, so only the function's own CPU time, memory and calls are taken from the
run. The waits on AWS are the two assumptions below.
"""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.startup import function_environment
from benchmarks.timing import MB, Run, python, run, tradedock
from benchmarks.workloads import FAULTY, Plan, Workload
from tradedock.local.template import Template
from tradedock.model.settings import Settings

SECONDS_A_CALL = 0.02
BYTES_A_SECOND = 75 * MB
GB = 1000 * MB
_SIZES = (1, 10)

# US dollars in us-east-1, on demand, with no free tier
LAMBDA_GIB_SECOND = 0.0000166667
LAMBDA_REQUEST = 0.20e-6
S3_READ, S3_WRITE_OR_LIST = 0.40e-6, 5e-6
DYNAMODB_READ_UNIT, DYNAMODB_WRITE_UNIT = 0.125e-6, 0.625e-6
EVENT = 1e-6


class Usage(NamedTuple):
    size: int
    peak_bytes: int
    cpu_seconds: float
    calls: dict[str, int]
    read_units: int
    write_units: int

    def calls_to(self, *prefixes: str) -> int:
        return sum(count for call, count in self.calls.items() if call.startswith(prefixes))

    @property
    def billed_seconds(self) -> float:
        """The download overlaps the work. Calls are taken not to."""
        return max(self.cpu_seconds, self.size / BYTES_A_SECOND) + SECONDS_A_CALL * self.calls_to("")

    def dollars(self, memory_mib: int) -> float:
        reads = self.calls_to("s3:Get", "s3:Head")
        return (
            LAMBDA_REQUEST
            + LAMBDA_GIB_SECOND * memory_mib / 1024 * self.billed_seconds
            + S3_READ * reads
            + S3_WRITE_OR_LIST * (self.calls_to("s3:") - reads + 1)  # The upload itself is one more.
            + DYNAMODB_READ_UNIT * self.read_units
            + DYNAMODB_WRITE_UNIT * self.write_units
            + EVENT * self.calls_to("events:")
        )


def intake(plan: Plan) -> str:
    used, costs = [], []
    for workload in plan.workloads:
        paths = [workload.small_file, *(plan.file(workload, times=times) for times in _SIZES)]
        titles = [f"{workload.label} sample", *(plan.title(workload, times) for times in _SIZES)]
        runs = zip(paths, (1, plan.repeats, 1), strict=True)
        usages, checks = zip(*(_measure(workload, *each) for each in runs), strict=True)
        small, medium, large = usages
        used += [_usage_row(*each) for each in zip(titles, usages, checks, strict=True)]
        if workload.format == "ebs":
            faulty = _measure(workload, plan.file(workload, FAULTY), 1, is_faulty=True)
            used.append(_usage_row(f"{plan.title(workload)}, with a fault on every line", *faulty))
        function = _function(workload)
        memory = function["MemorySize"]
        thousand, gigabyte = 1000 * small.dollars(memory), large.dollars(memory) * GB / large.size
        costs.append(
            (
                workload.label,
                f"${thousand:.3f}",
                f"${gigabyte:.4f}",
                _largest(workload, function, medium, large),
            )
        )
    calls = ("S3 calls", "DynamoDB calls", "Other calls")
    prices = ("Cost of 1,000 small files", "Cost of one gigabyte")
    return "\n\n".join(
        [
            table(("File", "CPU time", "Relative to `check`", "Peak memory", *calls, "Write units"), used),
            table(("Format", *prices, "Largest file for one invocation"), costs),
        ]
    )


def _usage_row(title: str, usage: Usage, check_seconds: float) -> tuple[str, ...]:
    s3, dynamodb = usage.calls_to("s3:"), usage.calls_to("dynamodb:")
    counts = (s3, dynamodb, usage.calls_to("") - s3 - dynamodb, usage.write_units)
    relative, peak = ratio(usage.cpu_seconds / check_seconds), megabytes(usage.peak_bytes)
    return title, seconds(usage.cpu_seconds), relative, peak, *(f"{count:,}" for count in counts)


def _function(workload: Workload) -> dict[str, Any]:
    template = Template()
    functions = map(template.properties, template.of_type("AWS::Serverless::Function"))
    return next(function for function in functions if Path(function["CodeUri"]).name == workload.format)


def _largest(workload: Workload, function: dict[str, Any], medium: Usage, large: Usage) -> str:
    """The first bound that a file meets, if time and memory go on growing as they did between two sizes."""
    bounds = {"the function's timeout": large.size * function["Timeout"] / large.billed_seconds}
    if large.peak_bytes > medium.peak_bytes:
        room = (function["MemorySize"] << 20) - large.peak_bytes
        growth = (large.peak_bytes - medium.peak_bytes) / (large.size - medium.size)
        bounds["the function's memory"] = large.size + room / growth
    first = min(bounds, key=bounds.__getitem__)
    if (
        Settings.from_environment(function["Environment"]["Variables"]).max_bytes(workload.format)
        <= bounds[first]
    ):
        return "The format's [size limit](settings.md)"
    return f"{bounds[first] / GB:.1f} GB, set by {first}"


def _measure(workload: Workload, path: Path, repeats: int, is_faulty: bool = False) -> tuple[Usage, float]:
    """The invocation with the median CPU time, and the median CPU time of `check` on the same file."""
    key, usages, checks = f"{workload.format}/ABC/{path.name}", [], []
    for _ in range(repeats):
        with fresh_stack() as environment:
            _, version = step(environment, "upload", key, path)
            invocation, used = step(
                environment, "invoke", key, version, "rejected" if is_faulty else "accepted"
            )
        usages.append(Usage(path.stat().st_size, invocation.peak_bytes, **used))
        checks.append(run(tradedock("check", path)._replace(status=int(is_faulty))).cpu_seconds)
    return sorted(usages, key=lambda usage: usage.cpu_seconds)[repeats // 2], median(checks)


def step(environment: dict[str, str], *words: str | Path) -> tuple[Run, Any]:
    """Runs one step of `invocation.py`, and returns what it printed too."""
    done = run(python("-m", "benchmarks.invocation", *words)._replace(environment=environment))
    return done, json.loads(done.output.splitlines()[-1])


@contextmanager
def fresh_stack() -> Iterator[dict[str, str]]:
    """A function's environment. Its buckets have no triggers, so the stack leaves their files alone."""
    serve = tradedock("serve", "--json", "--port", "0", "--aws-port", "0")
    with subprocess.Popen(serve.words, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout is not None
            ready = json.loads(server.stdout.readline())
            yield {
                **function_environment(ready["aws_endpoint"]),
                "TRADEDOCK_INBOX": "benchmark",
                "TRADEDOCK_WORKSPACE": "benchmark-work",
                "TRADEDOCK_ENFORCE_HOURS": "false",
            }
        finally:
            server.terminate()
