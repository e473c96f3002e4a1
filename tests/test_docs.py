"""The manual's examples are run, and its links are followed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from scripts.generate_docs import byte_size
from tests.support.samples import ROOT, SAMPLES, sample
from tradedock.formats.registry import FORMATS
from tradedock.store.datasets import all_datasets

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
LOCAL_STACK = "http://127.0.0.1:8080"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def each_page(language=None):
    """Runs a test on every page, or on those that have a block in this language."""
    pages = [page for page in PAGES if language is None or blocks(page, language)]
    assert pages, f"no page has a {language} block"
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def examples(page):
    """Each `$ command` of a console block, with its exit status and a pattern for its output.

    A line `...` is any lines. The status is 0 unless the command ends in a comment, `# exit status 1`.
    """
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, output = example.replace("\\\n", "").partition("\n")
            lines = output.rstrip("\n").splitlines()
            status = re.search(r"# exit status (\d+)$", command)
            yield (
                command,
                int(status[1]) if status else 0,
                "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in lines),
            )


def run(command, folder):
    scripts = str(Path(sys.executable).parent)
    environment = {**os.environ, "PATH": scripts + os.pathsep + os.environ["PATH"]}
    return subprocess.run(
        command, cwd=folder, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    return tmp_path


@each_page("console")
def test_each_example_prints_and_exits_as_the_page_shows(page, clone):
    for command, status, pattern in examples(page):
        done = run(["sh", "-c", command], clone)
        assert re.fullmatch(pattern, done.stdout), f"$ {command}\n{done.stdout}"
        assert done.returncode == status, command


@each_page("python")
def test_the_python_examples_run(page, clone, request):
    program = "\n".join(blocks(page, "python"))
    if LOCAL_STACK in program:
        program = program.replace(LOCAL_STACK, request.getfixturevalue("served").url)
    done = run([sys.executable, "-c", program], clone)
    assert done.returncode == 0, done.stdout


def copy_outbox(dock, folder):
    """Sends a good sample of each format through a stack, and copies its Parquet as `aws s3 sync` would."""
    for format in FORMATS:
        dock.drop(f"{format}/ABC/{sample(format).name}", sample(format).read_bytes())
    for key, content in dock.objects().items():
        if key.endswith(".parquet"):
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(content)


@each_page("sql")
def test_each_query_gives_rows(page, clone, dock, monkeypatch):
    """A query may read Athena's tables, a copy of the outbox, or a file that the page's commands write."""
    copy_outbox(dock, clone)
    for command, *_ in examples(page):
        run(["sh", "-c", command], clone)
    monkeypatch.chdir(clone)
    with duckdb.connect() as database:
        for dataset in all_datasets():
            if (clone / dataset.prefix).exists():
                # In Athena both partition keys are strings.
                files = f"read_parquet('{dataset.prefix}*/*/*.parquet', hive_types_autocast = false)"
                database.execute(f"CREATE VIEW {dataset.name} AS FROM {files}")
        for query in blocks(page, "sql"):
            assert database.execute(query).fetchall(), query


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the repository: as it is written, the file that it names, and its anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        yield target, page.parent / path if path else page, anchor


@each_page()
def test_each_link_leads_somewhere(page):
    broken = [
        target
        for target, linked, anchor in links(page)
        if not linked.exists() or (anchor and anchor not in anchors(linked))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {path for _, path, anchor in links(README) if not anchor}
    assert [page for page in PAGES if page not in {README, *linked}] == []


@each_page()
def test_each_test_file_that_a_page_cites_exists(page):
    cited = re.findall(r"`(tests/[\w/.]+)`", page.read_text())
    assert [path for path in cited if not (ROOT / path).exists()] == []


def test_a_size_is_shown_in_the_largest_unit_that_states_it_exactly():
    sizes = [20 << 30, 1536 << 20, 512 << 10, 1500]
    assert [byte_size(size) for size in sizes] == ["20 GiB", "1,536 MiB", "512 KiB", "1,500 bytes"]
