"""What holds for every route, tried on every route."""

import re
from datetime import UTC, datetime
from urllib.parse import quote, urlsplit

import pytest

from tests.support import cs2
from tests.support.callers import XYZ, http_event
from tests.support.console import Browser, Page, fcs_order, reconcilable, stock_rows, words
from tests.support.invoking import invoke
from tests.support.samples import SAMPLES
from tests.support.tables import SHEET, csv_of, each
from tradedock.handlers.console.app import ROUTES
from tradedock.store import logins, reconciliations, submissions

HOSTILE = "\"'><img src=x onerror=alert(1)>"
MONDAY = datetime(2024, 3, 4, 15, tzinfo=UTC)


@pytest.fixture
def owned(dock, abc, analyst):
    """One of everything, all ABC's, as the values of the routes' parameters."""
    escaped = HOSTILE.replace('"', "&quot;").replace("<", "&lt;")
    lines = cs2.line("&lt;img>", price=escaped)
    rejected = dock.drop(f"cs2/ABC/{HOSTILE}", cs2.document(cs2.basket(lines, buyFirmGroupId=escaped)))
    dock.drop("cs2/ABC/good.xml", cs2.document(cs2.basket(buyFirmGroupId=escaped)))
    sheet = dock.drop(f"ebs/ABC/{HOSTILE}", (SAMPLES / "ebs" / "faulty.txt").read_bytes())
    for button in ("Browse the trades", "Repair a copy"):
        analyst.get(f"/submissions/{sheet.id}").press(
            button, **{"new-0": "170213"} if "Repair" in button else {}
        )
    table = csv_of(each(SHEET, **{HOSTILE: HOSTILE}))
    analyst.begin("blue_sheet", HOSTILE, csv_of(each(SHEET, exchange=HOSTILE)))
    analyst.begin("check", HOSTILE, HOSTILE.encode())
    built = analyst.begin("blue_sheet", HOSTILE, table).press("Continue")
    built = built.press(
        "Build and check", submitting_broker="1234", requestor="R", request_number="<img src=x>"
    )
    books = built.press("Submit this file").click("Compare with the books")
    analyst.upload(books, HOSTILE, csv_of(each(SHEET, branch="<i>"))).press("Compare with the sheet")
    dock.drop("makes/ABC/day.fcs", fcs_order().replace("WAS 700\n", "WAS 700\n\n//<img src=x>\n"), at=MONDAY)
    for name, content in reconcilable().items():
        dock.drop(f"ehr/ABC/{name}", content)
    draft = abc.get("/executions/new").press(
        "Add basket", nyseValueUsd="1", clearingFirm="1234", buyFirmGroupId=HOSTILE
    )
    draft.press("Add pasted lines", pasted=stock_rows(1))
    return {
        "submission_id": [rejected.id],
        "execution_id": [rejected.id],
        "draft_id": [rejected.id, draft.id],
        "task_id": [built.id],
        "number": ["1"],
        "upload_id": [abc.post("/uploads", {"name": "a", "format": "cs2"}).json()["id"]],
        "firm": ["ABC"],
        "day": [reconciliations.listing(dock.stack.table, "ABC").records[0].day],
    }


def requests(values):
    for route in ROUTES:
        method, rule = route.split()
        for draft_id in values["draft_id"] if "<draft_id>" in rule else [None]:
            chosen = {name: options[0] for name, options in values.items()} | {"draft_id": draft_id}
            yield method, re.sub("<(\\w+)>", r"{\1}", rule).format(**chosen), "<" in rule


def test_no_route_leads_to_another_firms_data(dock, owned, abc, xyz):
    before = dock.items()
    for method, address, names_something in requests(owned):
        if address == "/logout":
            continue
        asked = f"{address}?id={quote('KL 17/03042024')}"
        form = {"csrf": xyz.csrf, "revision": "0", "line": "1", "firm": "ABC", "draft": owned["draft_id"][1]}
        for query in (asked, f"{asked}&firm=ABC"):
            page = xyz.send(method, query, form)
            assert page.status == 404 or not names_something, query
            assert page.status in (403, 404) or method == "GET", query
            assert not re.search(r"Example Securities|ABC|onerror|KL 17|2017", words(page.html)), query
        if method == "GET":
            assert abc.send(method, asked).status in (200, 303), asked
    for listing in ("/", "/executions", "/executions/new", "/dptr", "/orders", "/reconciliations"):
        assert xyz.get(listing, firm="ABC").status == xyz.get(listing, firm="_").status == 404
    for kind in ("blue_sheet", "books", "blotter"):
        for sheet in submissions.listing(dock.stack.table, "ABC").records:
            asked = {"kind": kind, "subject": sheet.id}
            pages = (
                xyz.get("/tasks/new", **asked),
                xyz.post("/tasks/uploads", asked),
                xyz.post("/tasks", asked),
            )
            assert [page.status for page in pages] == [404] * 3
            assert {
                xyz.post(f"/submissions/{sheet.id}/{action}").status for action in ("repair", "export")
            } == {404}
            assert xyz.get("/", search=sheet.id).texts("td.lead") == []
    assert dock.items() == before


def test_every_route_needs_a_login_and_every_form_its_token(dock, abc, xyz):
    values = {name: ["1"] for route in ROUTES for name in re.findall("<(\\w+)>", route)}
    stranger, forger = Browser(), Browser()
    forger.jar = dict.fromkeys(abc.jar, "a.b.c")
    for method, address, _ in [*requests(values), ("GET", "/elsewhere", False)]:
        for nobody in (stranger, forger):
            page = nobody.send(method, address, {"csrf": abc.csrf})
            assert (address, page.status, page.texts("h1")) == (address, 401, ["Sign in"])
        if method == "POST":
            assert {abc.send(method, address, form).status for form in ({}, {"csrf": xyz.csrf})} == {403}
    assert abc.get("/elsewhere").status == 404
    logins.disable(dock.stack, XYZ.user)
    assert xyz.get("/").status == 401


def test_every_page_that_links_reach_is_sound(owned, abc):
    """Links work under the stage, hostile text stays text, and nothing needs a looser content policy."""
    waiting, seen = ["/prod/"], set()
    while waiting:
        address = waiting.pop()
        parts = urlsplit(address)
        kind = parts.path, tuple(re.findall(r"(?:^|&)((?:tab|step|kind)=\w+|\w+)", parts.query))
        assert parts.path.startswith("/prod/")
        if kind in seen or parts.path.startswith(("/prod/v1/", "/prod/CS2PlusWS/")):
            continue
        seen.add(kind)
        page = abc.send("GET", address.removeprefix("/prod"))
        assert page.status in (200, 303), address
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]
        assert "unsafe" not in page.headers["Content-Security-Policy"]
        if page.status == 200 and page.headers["Content-Type"].startswith("text/html"):
            check_markup(page)
            links = (one.get("href") or one["src"] for one in page.html.select("[href], [src]"))
            waiting += [link for link in links if not link.startswith("#")]
    reached = "\n".join(path.removeprefix("/prod") for path, _ in seen)
    for rule in (route[4:] for route in ROUTES if route.startswith("GET") and "uploads" not in route):
        assert re.search(f"^{re.sub('<.+?>', '[^/]+', rule)}$", reached, re.MULTILINE), rule


def check_markup(page):
    html = page.html
    assert page.headers["Cache-Control"] == "no-store"
    assert not html.select("main img, [style], style, script:not([src])")
    assert not [name for tag in html.find_all() for name in tag.attrs if name.startswith("on")]
    assert page.texts(".who p") == ["ABC · Example Securities ABC Desk · 212-555-0100"]
    for form in html.select("form[action]"):
        assert form["action"].startswith("/prod/")
        assert form.get("method") != "post" or form.select_one("[name=csrf]")["value"] == page.browser.csrf
    for field in html.select("input:not([type=hidden]), select, textarea"):
        assert field.find_parent("label") or html.select_one(f"label[for={field['id']}]")
    ids = [tag["id"] for tag in html.select("[id]")]
    assert len(ids) == len(set(ids))


def test_an_operator_sees_every_firm_and_what_belongs_to_none(dock, abc, operator):
    dock.drop("cs2/XYZ/theirs.xml", cs2.document(firm=5678))
    nobodys = dock.drop("cs2/nobodys.xml", cs2.document(firm=9))
    assert operator.get("/").texts("td.lead") == ["nobodys.xml", "theirs.xml"]
    assert operator.get("/", firm="_").texts("td.lead") == ["nobodys.xml"]
    assert operator.get("/executions").texts(".tabs a")[0] == "Accepted 1"
    assert [who.get(f"/submissions/{nobodys.id}").status for who in (operator, abc)] == [200, 404]
    assert [who.get("/firms").texts("tbody th") for who in (operator, abc)] == [["ABC", "XYZ"], ["ABC"]]


@pytest.mark.parametrize(("path", "prefix"), [("/firms", ""), ("/dock/firms", "/dock")])
def test_links_follow_a_custom_domains_base_path(abc, path, prefix):
    event = http_event("GET", "/firms", headers={"Cookie": "; ".join(map("=".join, abc.jar.items()))})
    event["path"] = event["requestContext"]["path"] = path
    page = Page(abc, path, invoke("console", event))
    assert page.html.select_one("nav [aria-current]")["href"] == f"{prefix}/firms"


def test_odd_queries_are_refused_or_passed_over(dock, abc):
    odd = ("", "0", "-1", "9" * 5000, "²", "0001-01-01", "9999-12-31", "\x00", "../x", HOSTILE)
    for address, names in {
        "/": ("day", "cursor", "firm", "status", "search"),
        "/tasks/new": ("kind", "subject"),
        "/reconciliations": ("tab", "cursor"),
        "/executions": ("day", "page", "tab"),
        "/orders": ("id", "cursor"),
        "/firms": ("path", "self", "page"),
    }.items():
        for name in names:
            assert {abc.get(address, **{name: value}).status for value in odd} <= {200, 400, 404}, name


def test_a_failure_shows_a_page_and_keeps_its_text_to_itself(abc, monkeypatch, capsys, caplog):
    def broken(*_, **__):
        raise ValueError("a customer's name")

    monkeypatch.setattr(submissions, "listing", broken)
    page = abc.get("/")
    assert (page.status, page.texts("h1")) == (500, ["Something broke"])
    assert "customer" not in page.text + capsys.readouterr().out + caplog.text
