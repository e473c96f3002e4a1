"""`make smoke`, against a running stack."""

import subprocess
import sys
from urllib.parse import urlsplit

from tests.support.samples import ROOT
from tests.support.served import NO_WAIT, serve


def smoke(stack):
    command = [
        sys.executable,
        "-m",
        "scripts.send_samples",
        f"--aws-port={urlsplit(stack.aws_endpoint).port}",
    ]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_it_can_be_run_again_and_names_only_the_samples_that_end_wrongly(tmp_path):
    with serve(tmp_path, "--parameter", "MaxEbsBytes=100", *NO_WAIT) as stack:
        for done in (smoke(stack), smoke(stack)):
            assert "\nACCEPTED " in done.stdout
            assert done.returncode == 1
            assert done.stderr == "Not the verdict that was expected: samples/ebs/good.txt\n"
