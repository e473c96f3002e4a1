import hashlib

import pytest
import requests

from tests.support.samples import sample
from tests.support.served import eventually


@pytest.fixture
def client(served):
    with requests.Session() as session:
        session.auth, session.trust_env = served.login("ABC"), False
        yield session


def test_ebcdic_goes_up_and_comes_down_unchanged(served, client):
    content = sample("ebs", "faulty").read_bytes().decode("latin-1").encode("cp037")
    verdict = client.post(f"{served.url}/v1/submissions", content, params={"name": "a é+%.txt"}).json()
    assert (verdict["format"], verdict["file"]) == ("ebs", "a é+%.txt")
    listed = client.get(f"{served.url}/v1/submissions/{verdict['id']}/files").json()["files"]
    downloads = {entry["name"]: client.get(entry["url"]) for entry in listed}
    assert downloads["original"].content == content
    assert downloads["verdict.json"].json() == verdict
    assert verdict["findings"][0]["code"] in downloads["findings.csv"].text


def test_a_file_too_large_to_post_goes_by_a_presigned_upload(served, client):
    content = sample("ebs", "faulty").read_bytes().ljust(4 * 2**20 + 1, b"\n")
    assert client.post(f"{served.url}/v1/submissions?name=large.txt", content).status_code == 413
    presigned = client.post(f"{served.url}/v1/uploads?name=large.txt&format=ebs").json()
    assert requests.post(presigned["url"], presigned["fields"], files={"file": content}).ok
    verdict = eventually(lambda: "id" in (found := client.get(presigned["verdict_url"]).json()) and found)
    assert (verdict["firm"], verdict["sha256"]) == ("ABC", hashlib.sha256(content).hexdigest())
    entries = client.get(f"{served.url}/v1/submissions?format=ebs&limit=200").json()["submissions"]
    [entry] = [entry for entry in entries if entry["id"] == verdict["id"]]
    assert (entry["file"], entry["door"], entry["user"]) == ("large.txt", "api", client.auth[0])


def test_only_the_openapi_document_needs_no_login(served):
    assert requests.get(f"{served.url}/v1/openapi.json").json()["servers"] == [{"url": served.url}]
    refused = requests.get(f"{served.url}/v1/submissions")
    assert (refused.status_code, list(refused.json())) == (401, ["error"])
    assert refused.headers["WWW-Authenticate"].startswith("Basic ")
