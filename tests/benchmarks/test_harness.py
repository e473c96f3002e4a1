import pytest

from benchmarks import startup
from benchmarks.__main__ import PAGE, PARTS
from benchmarks.intake import Usage
from benchmarks.markdown import with_figures
from benchmarks.timing import MB, python, run
from benchmarks.workloads import WORKLOADS, Plan
from tradedock import check
from tradedock.local.template import Template


@pytest.mark.parametrize("part", PARTS)
def test_the_page_has_a_place_for_each_part(part):
    page = with_figures(
        with_figures(PAGE.read_text(encoding="utf-8"), part, "earlier run"), part, "later run"
    )
    assert ("earlier run" in page, "later run" in page) == (False, True)


@pytest.mark.parametrize(("program", "status"), [("raise SystemExit(1)", 0), ("raise KeyError", 1)])
def test_a_run_that_did_not_do_its_work_is_never_timed(program, status):
    with pytest.raises(SystemExit, match="exited with 1"):
        run(python("-c", program)._replace(status=status))


@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda workload: workload.format)
def test_the_clean_file_has_no_finding(workload, tmp_path):
    verdict = check(Plan((workload,), 0.001, 1, tmp_path).file(workload))
    assert (verdict.format, verdict.counts) == (workload.format, {})


def test_cost_adds_up_time_calls_and_units():
    calls = {"s3:GetObject": 1, "s3:PutObject": 3, "dynamodb:PutItem": 5, "events:PutEvents": 1}
    usage = Usage(size=150 * MB, peak_bytes=0, cpu_seconds=1, calls=calls, read_units=8, write_units=16)
    assert usage.billed_seconds == pytest.approx(2.2)
    assert usage.dollars(2048) * 1e6 == pytest.approx(0.2 + 73.3335 + 0.4 + 20 + 1 + 10 + 1)


def test_a_functions_size_includes_its_layer(tmp_path, monkeypatch):
    monkeypatch.setattr(startup, "BUILD", tmp_path)
    assert startup.unzipped(Template(), "EbsFunction") == "run `make build` first"
    for name, size in {"EbsFunction": 1, "CoreLayer/python": 2, "EhrFunction": 4}.items():
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "file").write_bytes(bytes(size * MB))
    assert startup.unzipped(Template(), "EbsFunction") == "3 MB"
