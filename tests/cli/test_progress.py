import io
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.samples import sample

# `check` does its work after the given steps, and only once its standard input is closed.
HELD_BACK = """
import sys
from tradedock.cli import check, main, progress
from tradedock.model.progress import report_rows

def held_back(stream, real=check.check, **options):
    {steps}
    sys.stdin.read()
    stream.seek(0)
    return real(stream, **options)

check.check, progress.QUIET_SECONDS = held_back, 0
raise SystemExit(main.main())
"""
SIZE = sample("ebs").stat().st_size


def command(steps):
    return [sys.executable, "-c", HELD_BACK.format(steps=steps), "check", sample("ebs")]


def last_lines(shown):
    """What stays on the screen, where a carriage return starts its line again."""
    for written in shown.decode().split("\r\n"):
        line = ""
        for text in written.split("\r"):
            line = text + line[len(text) :]
        yield line.rstrip()


@pytest.mark.parametrize(
    ("steps", "progress"),
    [
        (f"stream.raw.seek({SIZE // 2})", b"good.txt:  50%|#"),
        ("stream.read()", b"tradedock check: working [00:0"),
        ("stream.read(); report_rows(12_000)", b"tradedock check: working, 12,000 rows read [00:0"),
    ],
)
def test_a_long_command_shows_its_progress_and_leaves_no_trace(steps, progress):
    screen, terminal = pty.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": terminal, "stderr": terminal}
    shown = b""
    with subprocess.Popen(command(steps), env=os.environ | {"NO_COLOR": "1"}, **streams) as process:
        os.close(terminal)
        with suppress(OSError), io.FileIO(screen) as reader:
            while more := reader.read(4096):
                shown += more
                if progress in shown or shown.count(b"\r") > 100:
                    process.stdin.close()
    piped = subprocess.run(command(steps), input="", capture_output=True, text=True)
    assert progress in shown
    assert ("\n".join(last_lines(shown)), "") == (piped.stdout, piped.stderr)
