"""A browser without scripts for the `dock` fixture: it keeps cookies, follows links and sends forms."""

import json
from functools import cached_property
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from bs4 import BeautifulSoup

from tests.support.callers import PASSWORD, body_of, http_event
from tests.support.invoking import invoke
from tests.support.samples import SAMPLES
from tradedock.store import inbox

PREFIX = "/prod"


def words(element):
    return " ".join(element.get_text(" ").split())


class Page:
    def __init__(self, browser, address, reply):
        self.browser, self.address, self.status = browser, address, reply["statusCode"]
        self.reply_bytes = len(json.dumps(reply))
        self.cookies = reply["multiValueHeaders"].get("Set-Cookie", [])
        self.headers = {name: values[0] for name, values in reply["multiValueHeaders"].items() if values}
        self.body = body_of(reply)

    @cached_property
    def html(self):
        return BeautifulSoup(self.body, "lxml", from_encoding="utf-8")

    @property
    def text(self):
        return words(self.html.main)

    @property
    def id(self):
        return urlsplit(self.address).path.split("/")[3]

    def json(self):
        return json.loads(self.body)

    def texts(self, selector):
        return [words(element) for element in self.html.select(selector)]

    def rows(self, table, part="tbody"):
        found = self.html.select(f'[aria-label="{table}"] {part} tr')
        return [[words(cell) for cell in row.select("td, th")] for row in found]

    def click(self, name):
        link = next(a for a in self.html.select("main a") if name in (words(a), a.get("aria-label")))
        return self.browser.get(link["href"].removeprefix(PREFIX))

    def form(self, button):
        """The address and values of the form that has this button, as pressing it would send them."""
        pressed = next(b for b in self.html.select("button") if button in (words(b), b.get("aria-label")))
        form = pressed.find_parent("form")
        sent = form.select("input[name]:not([type=checkbox], [type=radio]), input[checked]")
        values = {field["name"]: field.get("value", "") for field in sent}
        values |= {field["name"]: field.get_text().removeprefix("\n") for field in form.select("textarea")}
        for field in form.select("select"):
            values[field["name"]] = (field.select_one("[selected]") or field.option)["value"]
        if pressed.get("name"):
            values[pressed["name"]] = pressed["value"]
        return form["action"].removeprefix(PREFIX), values

    def press(self, button, **typed):
        address, values = self.form(button)
        assert typed.keys() <= values.keys() | {box["name"] for box in self.html.select("[type=checkbox]")}
        return self.browser.post(address, values | typed)

    def by_label(self, typed):
        """The values for `press`, from the labels of their controls. A menu must offer its value."""
        values = {}
        for label, value in typed.items():
            (found,) = (one for one in self.html.select("label[for]") if words(one) == label)
            control = self.html.find(id=found["for"])
            assert control.name != "select" or control.find("option", value=value), (label, value)
            values[control["name"]] = value
        return values

    def downloaded(self, dock):
        """The object that this redirect to S3 leads to, and the name under which it is saved."""
        url = urlsplit(self.headers["Location"])
        query = dict(parse_qsl(url.query))
        version = {"VersionId": query["versionId"]} if "versionId" in query else {}
        stored = dock.stack.s3.get_object(
            Bucket=url.hostname.split(".")[0], Key=unquote(url.path[1:]), **version
        )
        return stored["Body"].read(), query["response-content-disposition"]


class Browser:
    def __init__(self, login=None, headers=None):
        self.jar, self.headers, self.csrf = {}, headers or {}, None
        if login:
            home = self.get("/login").press("Sign in", user=login.user, password=PASSWORD)
            self.csrf = home.form("Sign out")[1]["csrf"]

    def get(self, address, /, **query):
        return self._follow(self.send("GET", address + "?" * bool(query) + urlencode(query)))

    def post(self, address, values=None):
        return self._follow(self.send("POST", address, {"csrf": self.csrf, **(values or {})}))

    def send(self, method, address, values=None):
        parts = urlsplit(address)
        body, query = urlencode(values or {}).encode(), dict(parse_qsl(parts.query))
        event = http_event(method, unquote(parts.path), body, query=query, headers=self.headers)
        # Over HTTP/2 a browser may send each cookie in a header of its own. `headers` then has only the last.
        cookies = [*map("=".join, self.jar.items()), "another_application=1"]
        event["headers"]["cookie"], event["multiValueHeaders"]["cookie"] = cookies[-1], cookies
        page = Page(self, PREFIX + address, invoke("console", event))
        self.jar.update(cookie.partition(";")[0].split("=", 1) for cookie in page.cookies)
        return page

    def _follow(self, page):
        location = page.headers.get("Location", "")
        return self.get(location.removeprefix(PREFIX)) if location.startswith(f"{PREFIX}/") else page


class PatientBrowser(Browser):
    """It waits at a page that reloads itself, while the dock runs the task or processes the upload."""

    def __init__(self, dock, login):
        self.dock = dock
        super().__init__(login)

    def upload(self, page, name, content, **typed):
        """Does on a page that starts a task what its script does."""
        form = page.html.select_one("form.upload")
        values = {field["name"]: field["value"] for field in form.select("[type=hidden], [checked]")} | typed
        presigned = self.post("/tasks/uploads", values).json()
        self.dock.stack.workspace.put(presigned["fields"]["key"], content)
        return self.post("/tasks", values | {"upload": presigned["id"], "name": name})

    def begin(self, kind, name, content, **typed):
        return self.upload(self.get("/tasks/new", kind=kind), name, content, **typed)

    def _follow(self, page):
        if "Refresh" not in page.headers:
            return super()._follow(page)
        task_id = urlsplit(page.address).path.split("/")[3]
        if page.address.endswith("/outcome"):
            uploads = (upload for upload, _ in inbox.uploads(self.dock.stack))
            self.dock.deliver(next(upload for upload in uploads if f"/{task_id}/" in upload.key))
        else:
            assert self.dock.run_task(task_id) == "done"
        return self.get(page.address.removeprefix(PREFIX))


def stock_rows(count, first=0):
    """As copied from a spreadsheet. Each row is worth 1,050 dollars."""
    return "".join(f"NYSE\tS{n}\t100\tN\tN\t10.50\t16:15:00\r\n" for n in range(first, first + count))


def fcs_order(firm="ABC", branch="KL"):
    """An order for 700 shares, a Makes that adds 300, and a Makes whose WAS is wrong."""
    terms, order = "KO 41.25\nDAY A\n", f"RE {branch} 17/03042024\n"
    return (
        f"{firm}\n{branch} 17\n\nSELL\n700 {terms}\n"
        f"{firm}\n{branch} 18\n\nADD SELL\n300 {terms}WAS 700\n\n{order}\n"
        f"{firm}\n{branch} 19\n\nADD SELL\n500 {terms}WAS 700\n\n{order}"
    )


def reconcilable():
    """The sample report and the blotter that has a break of each kind against it, by their names."""
    paths = (min((SAMPLES / "ehr" / "good").glob("*.txt")), SAMPLES / "ehr" / "blotter.csv")
    return {path.name: path.read_bytes() for path in paths}
