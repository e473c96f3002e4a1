"""What is measured for each format, against which peers, and its files."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import ROOT, Command, python, run, tradedock

CLEAN, FAULTY = "clean", "faulty"


class Workload(NamedTuple):
    """`convert` is compared with the first of the `peers`, and `check` with them all."""

    format: str
    label: str
    rows: int
    unit: str
    sample: str
    peers: tuple[str, ...]

    @property
    def small_file(self) -> Path:
        return ROOT / "samples" / self.format / self.sample


_REPORT = "good/ISE_EHR_0_1_Prod_ABC_20170214.txt"
WORKLOADS = (
    Workload("ebs", "EBS", 200_000, "transactions", "good.txt", ("polars",)),
    Workload("ehr", "EHR", 1_000_000, "trades", _REPORT, ("polars", "pandas")),
    Workload("cs2", "CS2", 100_000, "stock lines", "good.xml", ("lxml",)),
    Workload("makes", "Makes", 100_000, "messages", "good.fix", ("simplefix",)),
)


@dataclass(frozen=True)
class Plan:
    """One run of the harness. Files stay in `folder` until their generator changes."""

    workloads: tuple[Workload, ...]
    scale: float
    repeats: int
    folder: Path

    @property
    def close_repeats(self) -> int:
        """For the comparisons with peers, whose runs are short and whose ratios are the ones quoted."""
        return 3 * self.repeats

    def count(self, workload: Workload, times: float = 1) -> int:
        return max(100, round(workload.rows * self.scale * times))

    def title(self, workload: Workload, times: float = 1) -> str:
        return f"{workload.label}, {self.count(workload, times):,} {workload.unit}"

    def variants(self, workload: Workload) -> list[str]:
        program = f"from benchmarks.files.{workload.format} import VARIANTS; print(*VARIANTS)"
        return [variant for variant in run(python("-c", program)).output.split() if variant != CLEAN]

    def file(self, workload: Workload, variant: str = CLEAN, times: float = 1) -> Path:
        count = self.count(workload, times)
        generator = ROOT / "benchmarks" / "files" / f"{workload.format}.py"
        folder = self.folder / f"{workload.format}-{hashlib.sha256(generator.read_bytes()).hexdigest()[:8]}"
        for stale in set(self.folder.glob(f"{workload.format}-{'[0-9a-f]' * 8}")) - {folder}:
            shutil.rmtree(stale)
        path = folder / f"{variant}-{count}" / workload.small_file.name  # EHR's rules read the name.
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".part")
            imports = f"from pathlib import Path; from benchmarks.files.{workload.format} import write"
            run(python("-c", f"{imports}; write(Path({str(draft)!r}), {count}, {variant!r})"))
            draft.replace(path)
        return path

    def check(self, workload: Workload, variant: str = CLEAN, times: float = 1) -> Command:
        return tradedock("check", self.file(workload, variant, times))._replace(status=int(variant == FAULTY))

    def peer(self, workload: Workload, tool: str) -> Command:
        return python(ROOT / "benchmarks" / "peers" / f"{workload.format}_{tool}.py", self.file(workload))
