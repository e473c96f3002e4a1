import io
import json
import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from tests.support.samples import SAMPLES, sample
from tradedock.cli.main import COMMANDS, main
from tradedock.cli.printing import Printer
from tradedock.model.rules import Rule
from tradedock.model.verdict import ERROR, WARNING, Excerpt, Verdict

RUN = "from tradedock.cli.main import main; raise SystemExit(main())"
GOOD, FAULTY = str(sample("ebs")), str(sample("ebs", "faulty"))


def tradedock(*words, before="", **options):
    return subprocess.run([sys.executable, "-c", before + RUN, *words], **options)


@pytest.mark.parametrize(
    ("files", "status", "verdicts"),
    [([GOOD], 0, 1), ([FAULTY, GOOD], 1, 2), (["no-such-file", FAULTY], 2, 1), ([os.curdir], 2, 0)],
)
def test_the_exit_status_is_the_worst_outcome(capsys, files, status, verdicts):
    assert main(["check", "--json", *files]) == status
    out, errors = capsys.readouterr()
    assert len(out.splitlines()) == verdicts
    assert errors.startswith(f"tradedock: {files[0]}: ") == (status == 2)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (["--received-at", "2017-02-17T16:15:00"], "with an offset"),
        (["--firms", GOOD], "not a valid firm register"),
    ],
)
def test_a_wrong_option_is_one_line(capsys, option, cause):
    assert main(["check", *option, GOOD]) == 2
    out, errors = capsys.readouterr()
    assert (out, errors.count("\n"), cause in errors) == ("", 1, True)


def test_standard_input_is_read():
    done = tradedock("check", "--json", "-", input=sample("cs2").read_bytes(), capture_output=True)
    assert json.loads(done.stdout).items() >= {"format": "cs2", "file": "-", "status": "accepted"}.items()


def test_a_finding_reads_like_a_compilers():
    bad, odd = Rule("T-BAD", ERROR, "", "Bad Thing"), Rule("T-ODD", WARNING, "")
    findings = [
        odd.finding("it is odd"),
        bad.finding("it is \x1b[2J", line=12, column=3, field="side", excerpt=Excerpt("a\tXYZ\x01  ", 2, 3)),
    ]
    out = io.StringIO()
    Printer(out).show(
        Verdict("cs2", "a.txt", "rejected", {"trades": 1200}, findings, {"T-BAD": 150, "T-ODD": 1}, ["143"])
    )
    assert out.getvalue().splitlines() == [
        "a.txt: warning T-ODD: it is odd",
        "a.txt:12:3: error T-BAD: it is ?[2J [Bad Thing]",
        "    12 | a XYZ|",
        "       |   ^^^ side",
        "a.txt: rejected, 150 errors, 1 warning (2 shown; check --findings lists all); "
        "cs2: trades 1,200; not checked: the hours",
    ]


def at_a_terminal(*words, **environment):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 200))
    tradedock(*words, stdout=terminal, stderr=terminal, env={"TERM": "xterm", **environment})
    os.close(terminal)
    shown = b""
    with suppress(OSError), io.FileIO(screen) as reader:
        while more := reader.read(4096):
            shown += more
    return shown


def test_colour_is_only_for_a_terminal_that_wants_it():
    assert b"\x1b[1;32maccepted" in at_a_terminal("check", GOOD)
    assert b"\x1b[" not in at_a_terminal("check", GOOD, NO_COLOR="1")
    assert b"\x1b[" not in tradedock("check", FAULTY, capture_output=True).stdout


@pytest.mark.parametrize(
    ("words", "environment", "unchecked"),
    [
        ([sample("cs2")], {}, "the firm's details (give --firms) and the hours (give --received-at)"),
        ([sample("cs2"), "--firms", SAMPLES / "firms.toml"], {}, "the hours (give --received-at)"),
        ([sample("makes")], {}, "the hours (give --received-at) and the firm's details (give --firms)"),
        (
            [sample("cs2"), "--firms", SAMPLES / "firms.toml", "--received-at", "2017-02-17T16:15:00-05:00"],
            {"TRADEDOCK_ENFORCE_HOURS": "false"},
            "the hours (TRADEDOCK_ENFORCE_HOURS is false)",
        ),
        (["-"], {}, "the file's name (give the file's path)"),
    ],
)
def test_what_was_not_checked_is_said_with_its_remedy(words, environment, unchecked):
    done = tradedock("check", *words, input=sample("ehr").read_bytes(), env=environment, capture_output=True)
    assert done.stdout.decode().endswith(f"; not checked: {unchecked}\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_examples(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"tradedock {command}" in capsys.readouterr().out.partition("examples:")[2]


def test_a_wrong_call_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["build", "ebs", "trades.csv"])
    [line] = capsys.readouterr().err.splitlines()
    assert line.endswith("required: -o/--output; see tradedock build ebs --help")


def test_the_version_is_printed(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("tradedock 0.")


@pytest.mark.parametrize(("command", "extra"), [("serve", "local"), ("status", "aws")])
def test_a_missing_extra_gets_a_one_line_hint(command, extra):
    without = "import sys; sys.modules.update(dict.fromkeys(['boto3', 'botocore', 'moto', 'yaml'])); "
    done = tradedock(command, before=without, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), f".[{extra}]" in done.stderr) == (2, 1, True)
