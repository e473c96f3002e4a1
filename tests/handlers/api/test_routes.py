"""Every reply here is also checked against the OpenAPI document."""

import gzip
import hashlib
import re
from datetime import UTC, datetime
from functools import cache

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from tests.support import makes
from tests.support.callers import ABC, OPERATOR, XYZ, add_users, basic, body_of, call, http_event
from tests.support.invoking import invoke
from tests.support.samples import sample
from tests.support.sendxml import execution
from tradedock.formats.registry import FORMATS
from tradedock.handlers.api import routes
from tradedock.handlers.api.routes import handle_request
from tradedock.intake import pipeline
from tradedock.store import inbox, submissions
from tradedock.store.arrivals import Arrival
from tradedock.store.leases import Invocation
from tradedock.store.submissions import STATUSES

DOCUMENT = routes.openapi_document()


@pytest.fixture(autouse=True)
def _users(dock):
    add_users(dock)


@cache
def closed_components():
    """The schemas, made to refuse a key that they do not describe."""
    schemas = DOCUMENT["components"]["schemas"]
    closed = {"additionalProperties": False}
    return {"schemas": {name: one | closed if "properties" in one else one for name, one in schemas.items()}}


def ask(method, path, body=b"", login=ABC, headers=None, **query):
    reply = call(handle_request, method, path, body, login=login, query=query, headers=headers)
    [template] = [one for one in DOCUMENT["paths"] if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", one), path)]
    described = DOCUMENT["paths"][template][method.lower()]["responses"][str(reply.status)]
    if "$ref" in described:
        described = DOCUMENT["components"]["responses"][described["$ref"].rpartition("/")[2]]
    if reply.body:
        schema = described["content"][reply.headers["Content-Type"]]["schema"]
        Draft202012Validator({**schema, "components": closed_components()}).validate(reply.json())
    return reply


def post(content, login=ABC, name="a.txt", **query):
    return ask("POST", "/v1/submissions", content, login, name=name, **query)


def listed(login=ABC, **query):
    return [
        entry["id"] for entry in ask("GET", "/v1/submissions", login=login, **query).json()["submissions"]
    ]


def everything(dock):
    return dock.items(), dock.objects(), list(inbox.uploads(dock.stack))


def test_the_openapi_document_is_valid_open_to_all_and_true_to_the_code():
    served = call(handle_request, "GET", "/v1/openapi.json").json()
    validate(served)
    assert served["servers"] == [{"url": "https://dock.example/prod"}]
    documented = {
        path: {method.upper(): operation["operationId"] for method, operation in methods.items()}
        for path, methods in served["paths"].items()
    }
    assert documented == {
        path: {method: view.__name__ for method, view in methods.items()}
        for path, methods in routes.OPERATIONS.items()
    }
    schemas = served["components"]["schemas"]
    assert (schemas["Format"]["enum"], schemas["Status"]["enum"]) == (list(FORMATS), list(STATUSES))
    listing = served["paths"]["/v1/submissions"]["get"]["parameters"]
    [limit] = [one["schema"] for one in listing if one["name"] == "limit"]
    assert (limit["default"], limit["maximum"]) == (routes.DEFAULT_PAGE, routes.MAX_PAGE)


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_gets_the_verdict_that_its_dry_run_foretold(dock, format):
    for path, status in ((sample(format), "accepted"), (sample(format, "faulty"), "rejected")):
        before = everything(dock)
        foretold = post(path.read_bytes(), name=path.name, dry_run="true").json()
        assert everything(dock) == before
        verdict = post(path.read_bytes(), name=path.name).json()
        assert (verdict["status"], verdict["format"], verdict["firm"]) == (status, format, "ABC")
        assert verdict == ask("GET", f"/v1/submissions/{verdict['id']}").json()
        assert verdict == dock.verdict(submissions.get(dock.stack.table, verdict["id"]))
        own = {"id": None, "received_at": foretold["received_at"], "details": {}, "dry_run": True}
        assert foretold == verdict | own


def test_a_dry_run_tries_a_makes_against_the_live_orders(dock):
    def answer(message, login=ABC, **query):
        [entry] = post(message.encode(), login, **query).json()["messages"]
        return makes.outcome(entry)

    request = makes.makes({38: 1000})
    assert answer(request, dry_run="true") == makes.UNMATCHED
    post(makes.order().encode())
    before = everything(dock)
    assert [answer(request, dry_run="true") for _ in range(2)] == [(1000, 1000)] * 2
    assert answer(request, OPERATOR, dry_run="true") == (1000, 1000)
    assert answer(request, XYZ, dry_run="true").startswith("REJ")
    assert everything(dock) == before
    assert answer(request) == (1000, 1000)


def test_bytes_are_kept_unchanged_whatever_the_content_type():
    ebcdic = sample("ebs").read_bytes().decode("latin-1").encode("cp037")
    for content, kind in (
        (ebcdic, "application/x-www-form-urlencoded"),
        (gzip.compress(ebcdic), "application/json"),
    ):
        verdict = post(content, headers={"Content-Type": kind}).json()
        assert (verdict["status"], verdict["sha256"]) == ("accepted", hashlib.sha256(content).hexdigest())


@pytest.mark.parametrize(
    ("content", "query", "code"),
    [
        (b"", {}, "FILE-EMPTY"),
        (b"%PDF-1.7", {}, "FILE-FORMAT"),
        (b"<submission/>", {"format": "EBS"}, "FILE-FORMAT"),
    ],
)
def test_a_file_that_cannot_be_read_is_a_recorded_rejection(content, query, code):
    verdict = post(content, **query).json()
    assert (verdict["counts"], listed()) == ({code: 1}, [verdict["id"]])
    assert post(content, dry_run="1", **query).json()["findings"] == verdict["findings"]


def test_a_name_cannot_lead_out_of_the_firms_folder(dock):
    verdict = post(b"<submission/>", name="../XYZ/a é+%\r\n.xml").json()
    [(upload, _)] = inbox.uploads(dock.stack)
    assert re.fullmatch(r"cs2/ABC/[0-9a-f]{24}/a é\+%__\.xml", upload.key)
    assert (verdict["firm"], verdict["file"]) == ("ABC", "a é+%__.xml")


def test_a_wrong_call_names_its_cause_and_stores_nothing(dock):
    dock.configure(max_request_bytes=10)
    before = everything(dock)
    for reply, status, cause in [
        (post(b"a", name=" "), 400, "name is missing"),
        (post(b"a", dry_run="maybe"), 400, "dry_run is 'maybe'; it must be one of true"),
        (post(b"a", dry_run=""), 400, "dry_run is ''"),
        (
            post(b"a", dryrun="true"),
            400,
            "no parameter 'dryrun' here; the call takes name, format, firm, dry_run",
        ),
        (post(b"a", format="pdf"), 400, "one of cs2, ebs, ehr, makes"),
        (post(b"a", firm="XYZ"), 403, "only an operator"),
        (post(b"a", OPERATOR, firm="NONE"), 400, "'NONE' is not in the register"),
        (post(b"a", None), 401, "Log in"),
        (post(b"a" * 11), 413, "presigned upload"),
        (ask("POST", "/v1/uploads", name="a"), 400, "Give the parameter format"),
        (ask("GET", "/v1/submissions", limit="0"), 400, "from 1 to 200"),
        (ask("GET", "/v1/submissions", limit="²"), 400, "from 1 to 200"),
        (ask("GET", "/v1/submissions", day="02/17/2017"), 400, "a date such as"),
        (ask("GET", "/v1/submissions", cursor="page 2"), 400, "cursor of an earlier page"),
        (ask("GET", "/v1/submissions/" + "a" * 3000), 404, "no such submission"),
        (ask("GET", "/v1/uploads/ebs"), 404, "no such upload"),
        (call(handle_request, "DELETE", "/v1/submissions/a", login=ABC), 405, "takes only GET"),
        (call(handle_request, "GET", "/v1/other", login=ABC), 404, "/v1/openapi.json"),
    ]:
        assert (reply.status, cause in reply.json()["error"]) == (status, True), reply.body
    assert everything(dock) == before


def test_a_form_or_a_parameter_with_two_values_files_nothing(dock):
    before, query = everything(dock), {"name": "a", "dry_run": "false"}
    twice = http_event("POST", "/v1/submissions", b"a", query=query, headers=basic(ABC.user))
    twice["multiValueQueryStringParameters"]["dry_run"] = ["true", "false"]
    headers = {**basic(ABC.user), "Content-Type": "multipart/form-data; boundary=b"}
    form = http_event("POST", "/v1/submissions", b"--b\r\n\r\na\r\n--b--", query=query, headers=headers)
    for event, cause in [(twice, b"dry_run has two values"), (form, b"multipart form")]:
        reply = invoke("api", event)
        assert (reply["statusCode"], cause in body_of(reply)) == (400, True)
    assert everything(dock) == before


def test_every_operation_wants_a_login():
    for template, methods in DOCUMENT["paths"].items():
        for method in methods:
            assert ask(method.upper(), template.format(id="a", name="b"), login=None).status == 401


def test_another_firms_id_is_as_absent_as_one_that_never_was(dock):
    theirs, nobodys = dock.drop("ebs/ABC/a", "").id, dock.drop("ebs/a", "").id
    presigned = ask("POST", "/v1/uploads", name="a", format="ebs").json()["id"]
    for tail in ("", "/files", "/files/original", "/files/findings.csv"):
        absent = ask("GET", f"/v1/submissions/{'0' * 24}{tail}", login=XYZ)
        assert absent.status == 404
        for submission_id in (theirs, nobodys):
            assert ask("GET", f"/v1/submissions/{submission_id}{tail}", login=XYZ) == absent
            assert ask("GET", f"/v1/submissions/{submission_id}{tail}", login=OPERATOR).status < 400
    assert ask("GET", f"/v1/uploads/{presigned}", login=XYZ).status == 404
    assert [ask("GET", "/v1/submissions", login=XYZ, firm=firm).status for firm in ("ABC", "_")] == [403, 403]
    assert (listed(XYZ), listed(ABC), set(listed(OPERATOR))) == ([], [theirs], {theirs, nobodys})
    assert (listed(OPERATOR, firm="abc"), listed(OPERATOR, firm="_")) == ([theirs], [nobodys])


def test_an_operator_files_for_the_firm_named_or_else_the_contents():
    content = execution("B").encode()
    assert post(content, OPERATOR).json()["firm"] == "ABC"
    verdict = post(content, OPERATOR, firm="xyz").json()
    assert (verdict["firm"], verdict["counts"]) == ("XYZ", {"112": 1})


def test_the_list_is_newest_first_paged_and_filtered(dock):
    ids = [
        dock.drop(f"{format}/ABC/a", "", at=datetime(2024, 3, day, 15, tzinfo=UTC)).id
        for day, format in enumerate(["ebs", "ehr", "ebs", "ehr", "ebs"], 1)
    ][::-1]
    pages, cursor = [], ""
    while cursor is not None:
        page = ask("GET", "/v1/submissions", limit="2", cursor=cursor).json()
        pages.append([entry["id"] for entry in page["submissions"]])
        cursor = page["cursor"]
    assert pages == [ids[:2], ids[2:4], ids[4:]]
    assert listed(format="ehr") == ids[1::2]
    assert listed(day="2024-03-03") == [ids[2]]
    assert listed(**{"from": "2024-03-02", "to": "2024-03-04"}) == ids[1:4]
    assert (listed(status="rejected"), listed(status="accepted")) == (ids, [])


def test_a_failed_submission_says_so(dock):
    upload = dock.put("ebs/ABC/a", "a")
    pipeline.give_up(dock.stack, Invocation("a", 2e9), upload, Arrival(datetime.now(UTC)))
    assert ask("GET", f"/v1/submissions/{upload.id}").json()["status"] == "failed"
    assert ask("GET", f"/v1/submissions/{upload.id}/files/verdict.json").status == 404


def test_a_presigned_upload_shows_how_far_its_upload_has_come(dock):
    presigned = ask("POST", "/v1/uploads", sample("ebs").read_bytes(), name="a.txt").json()
    path = presigned["verdict_url"].removeprefix("https://dock.example/prod")
    assert ask("GET", path).json() == {"status": "waiting"}
    upload = dock.put(presigned["fields"]["key"], sample("ebs").read_bytes())
    assert ask("GET", path).json() == {"status": "checking"}
    assert dock.deliver(upload).status == "accepted"
    assert ask("GET", path).json()["id"] == upload.id


BOOKS = b"ticker,quantity\nKO,300\n"


def test_books_are_compared_with_a_sheet_and_the_result_can_be_had_again(dock):
    path = f"/v1/submissions/{post(sample('ebs').read_bytes()).json()['id']}/books"
    assert ask("GET", path).status == 404
    verdict = ask("POST", path, BOOKS, name="books.csv").json()
    assert (verdict["status"], verdict["summary"]["missing_from_blotter"]) == ("accepted", 2)
    assert ask("GET", path).json() == verdict
    assert ask("GET", f"/v1/submissions/{verdict['id']}/files/breaks.csv").status == 303
    assert ask("GET", path, login=XYZ).status == ask("POST", path, BOOKS, XYZ, name="b").status == 404
    for other in (verdict, post(sample("cs2").read_bytes()).json()):
        assert ask("POST", f"/v1/submissions/{other['id']}/books", BOOKS, name="b").status == 400


def test_the_books_for_a_large_sheet_are_compared_after_the_call(dock, monkeypatch):
    monkeypatch.setattr(routes, "_MAX_RECORDS_COMPARED_AT_ONCE", 20)
    sheet = post(sample("ebs").read_bytes()).json()["id"]
    reply = ask("POST", f"/v1/submissions/{sheet}/books", BOOKS, name="books.csv")
    path = "/v1/" + reply.json()["verdict_url"].partition("/v1/")[2]
    assert (reply.status, ask("GET", path).status) == (202, 202)
    dock.deliver(next(upload for upload, _ in inbox.uploads(dock.stack) if upload.name == "books.csv"))
    assert ask("GET", path).json()["summary"]["sheet"] == sheet


def test_large_books_go_by_a_presigned_upload(dock):
    sheet = post(sample("ebs").read_bytes()).json()["id"]
    assert ask("POST", "/v1/uploads", login=XYZ, name="b", books_for=sheet).status == 404
    fields = ask("POST", "/v1/uploads", name="books.csv", books_for=sheet).json()["fields"]
    notes = {name.removeprefix("x-amz-meta-"): text for name, text in fields.items() if "-meta-" in name}
    assert dock.drop(fields["key"], BOOKS, **notes).summary["matched"] == 1
