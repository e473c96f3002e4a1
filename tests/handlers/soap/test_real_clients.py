"""Other people's SOAP clients, over HTTP, knowing only the served WSDL."""

import os
import re
import shutil
import subprocess
import urllib.request
from pathlib import Path

import pytest
import requests
import zeep

from tests.support.sendxml import execution
from tradedock.formats.cs2 import soap_envelope
from tradedock.store import submissions

LIBRARIES = ("axis", "jaxrpc", "saaj", "wsdl4j", "commons-discovery", "commons-logging", "javax.activation")
JARS = [Path("/usr/share/java", f"{name}.jar") for name in LIBRARIES]


def zeep_service(served, auth):
    session = requests.Session()
    session.auth, session.trust_env = auth, False
    client = zeep.Client(f"{served.soap_url}?wsdl", transport=zeep.Transport(session=session))
    return client.bind("CS2PWebServiceService", "CS2PWebService")


def test_zeep_files_an_execution_and_reads_its_verdict(served):
    service = zeep_service(served, served.login("ABC"))
    outcome, submission_id = service.sendXml(execution("Zeep é")).split()
    assert (outcome, submissions.get(served.stack.table, submission_id).status) == ("ACCEPTED", "accepted")
    assert re.fullmatch(r"REJECTED \w+\n119: .+", service.sendXml(execution("Zeep", 14)))
    assert re.fullmatch(r"REJECTED \w+\nFILE-EMPTY: .+", service.sendXml(None))


def test_a_wrong_password_gets_a_challenge(served):
    reply = requests.post(served.soap_url, b"", auth=(served.login("ABC")[0], "wrong"))
    assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, 'Basic realm="tradedock"')


def test_a_client_that_waits_for_the_challenge_gets_in(served):
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, served.url, *served.login("ABC"))
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPBasicAuthHandler(passwords)
    body = soap_envelope.write(soap_envelope.REQUEST, execution("Patient"))
    with urllib.request.build_opener(*handlers).open(served.soap_url, body) as reply:
        assert b">ACCEPTED " in reply.read()


@pytest.mark.skipif(
    not (shutil.which("javac") and all(jar.exists() for jar in JARS)),
    reason="needs a JDK and Apache Axis 1.4 (Debian's libaxis-java)",
)
def test_stubs_that_axis_generates_work_unchanged(served, tmp_path):
    def run(*command):
        environment = {**os.environ, "CLASSPATH": os.pathsep.join([".", *map(str, JARS)])}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "good.xml").write_text(execution("Axis é", declared="ISO-8859-1"), encoding="utf-8")
    (tmp_path / "few.xml").write_text(execution("Axis", 14), encoding="utf-8")
    run("java", "org.apache.axis.wsdl.WSDL2Java", f"{served.soap_url}?wsdl")
    run("javac", "-d", ".", *tmp_path.rglob("*.java"), Path(__file__).with_name("Filer.java"))
    printed = run("java", "Filer", *served.login("ABC"), "good.xml", "few.xml")
    expected = r"ACCEPTED \w+\nREJECTED \w+\n119: .+\nREJECTED \w+\nFILE-EMPTY: .+\n\(401\).*\n"
    assert re.fullmatch(expected, printed)
