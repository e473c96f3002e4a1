"""What a small file or a cold function pays before any work is done."""

import os
from pathlib import Path

from benchmarks.markdown import megabytes, ratio, seconds, table
from benchmarks.timing import ROOT, in_turn, python, tradedock
from benchmarks.workloads import Plan
from tradedock.local.isolation import worker_environment
from tradedock.local.template import Template

BUILD = ROOT / ".aws-sam" / "build"

_LEAVE = "import os; os._exit(0)"  # A function never pays for the interpreter's shutdown.
_MORE_REPEATS = 3  # These runs are short, so they are noisy and cheap.


def function_environment(endpoint: str) -> dict[str, str]:
    """The template's variables, with dummy credentials for an endpoint on loopback."""
    template = Template()
    variables = template.resolve(template.document["Globals"]["Function"]["Environment"]["Variables"])
    return {**variables, **worker_environment(os.environ, endpoint)}


def small_files(plan: Plan) -> str:
    commands = [tradedock("check", workload.small_file) for workload in plan.workloads]
    numpy, *runs = in_turn([python("-c", "import numpy"), *commands], plan.repeats * _MORE_REPEATS)
    rows = [
        (workload.label, seconds(run.seconds), ratio(run.seconds / numpy.seconds))
        for workload, run in zip(plan.workloads, runs, strict=True)
    ]
    against = f"Time relative to `import numpy` ({seconds(numpy.seconds)})"
    return table(("Sample", "`check`", against), rows)


def functions(plan: Plan) -> str:
    template = Template()
    resources = template.document["Resources"]
    names = [name for name, resource in resources.items() if resource["Type"] == "AWS::Serverless::Function"]
    folders = [ROOT / resources[name]["Properties"]["CodeUri"] for name in names]
    commands = [python("-c", f"import boto3, aws_lambda_powertools; {_LEAVE}")]
    commands += [python("-c", f"import app; {_LEAVE}")._replace(folder=folder) for folder in folders]
    environment = function_environment("http://127.0.0.1:0")
    base, *runs = in_turn(
        [c._replace(environment=environment) for c in commands], plan.repeats * _MORE_REPEATS
    )
    rows = [
        (
            f"`{folder.name}`",
            seconds(run.seconds),
            ratio(run.seconds / base.seconds),
            unzipped(template, name),
        )
        for name, folder, run in zip(names, folders, runs, strict=True)
    ]
    against = f"Time relative to importing boto3 and Powertools ({seconds(base.seconds)})"
    return table(("Function", "Import", against, "Unzipped size"), rows)


def unzipped(template: Template, function: str) -> str:
    used = template.properties(function).get("Layers", ())
    layers = [
        name for name in template.of_type("AWS::Serverless::LayerVersion") if template.name(name) in used
    ]
    folders = [BUILD / name for name in (function, *layers)]
    if not all(folder.is_dir() for folder in folders):
        return "run `make build` first"
    return megabytes(sum(map(_size, folders)))


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
