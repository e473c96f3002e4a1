"""The console as people use it: Chromium against `tradedock serve`."""

import base64
import io
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import tradedock
from tests.support import cs2, exports, weeks
from tests.support.console import fcs_order, reconcilable, stock_rows
from tests.support.samples import SAMPLES
from tests.support.served import UNTHROTTLED, serve
from tradedock.cli.main import main

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
FOCUSED = "(document.activeElement.labels?.[0] ?? document.activeElement).textContent.trim()"
DROP = """([name, content]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture
def sign_in():
    """Signs in from a fresh browser. A script's error or a breach of the content policy fails the test."""
    complaints = []
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)

        def open_console(served, firm):
            page = browser.new_context().new_page()
            page.set_default_timeout(60_000)
            page.on("pageerror", complaints.append)
            page.on("console", lambda said: "Content Security" in said.text and complaints.append(said.text))
            assert page.goto(served.url).status == 401
            for label, typed in zip(("User name", "Password"), served.login(firm), strict=True):
                page.get_by_label(label).fill(typed)
            page.keyboard.press("Enter")
            expect(page.locator("h1")).to_have_text("Transmission log")
            return page

        yield open_console
        browser.close()
    assert complaints == []


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).click()


def choose_file(page, name, content):
    page.locator("#files").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return Path(download.value.path()).read_bytes()


def tab_to(page, name):
    """Moves the focus, by the Tab key alone, to the control with this label or text."""
    for _ in range(200):
        page.keyboard.press("Tab")
        if page.evaluate(FOCUSED).startswith(name):
            return
    raise AssertionError(f"Tab does not reach {name}")


def enter_on(page, name):
    tab_to(page, name)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size({"width": 1280, "height": 720})
    return width == 360


def test_a_brokers_workbook_becomes_the_commands_blue_sheet_and_the_books_show_a_missing_branch(
    served, sign_in, tmp_path
):
    trades = exports.trades(700)
    workbook = exports.workbook_of([trade for trade in trades if trade["branch"] != "10B"])
    page = sign_in(served, "XYZ")
    press(page, "New filing", "link")
    choose_file(page, "week 7.xlsx", workbook)
    for heading, field in exports.UNKNOWN.items():
        page.get_by_label(heading, exact=True).select_option(field)
    press(page, "Read again")
    page.get_by_label("Meaning of SHRT in buy_sell").select_option("sell short")
    page.get_by_label("Meaning of Q in exchange").select_option("NASDAQ")
    assert fits_a_phone(page)
    press(page, "Save as the firm's mapping")
    press(page, "Continue")
    page.get_by_label("Submitting broker").fill("5678")
    page.get_by_label("Requestor (required)").select_option(label="FINRA")
    page.get_by_label("Requestor's request number").fill("BROWSER-15")
    page.get_by_label("Creation date", exact=True).fill("2017-03-01")
    page.get_by_label("Creation time").fill("09:00:05")
    assert fits_a_phone(page)
    press(page, "Build and check")
    expect(page.locator(".trial h2")).to_have_text("Would be accepted")
    assert fits_a_phone(page)

    (tmp_path / "week.xlsx").write_bytes(workbook)
    (tmp_path / "words.toml").write_text(tradedock.TableMapping(values=exports.WORDS).to_toml())
    command = ["build", "ebs", str(tmp_path / "week.xlsx"), "-o", str(tmp_path / "week.txt")]
    command += [f"--map={heading}={field}" for heading, field in exports.UNKNOWN.items()]
    command += [
        "--mapping",
        str(tmp_path / "words.toml"),
        "--submitting-broker",
        "5678",
        "--requestor",
        "FINRA",
    ]
    command += [
        "--request-number",
        "BROWSER-15",
        "--creation-date",
        "2017-03-01",
        "--creation-time",
        "09:00:05",
    ]
    assert main(command) == 0
    assert downloaded(page, "Download week 7.txt") == (tmp_path / "week.txt").read_bytes()

    press(page, "Submit this file")
    expect(page.get_by_text("It has not been sent on")).to_be_visible()
    press(page, "Compare with the books", "link")
    choose_file(page, "books.csv", weeks.books_of(trades))
    press(page, "Compare with the sheet")
    missing = sum(trade["branch"] == "10B" for trade in trades)
    pattern = f"All {missing} trades of branch 10B are missing from the sheet"
    expect(page.locator("#patterns a")).to_have_text([pattern])
    press(page, pattern, "link")
    expect(page.locator('[data-label="Branch"]')).to_have_text(["10B"] * min(missing, 100))
    assert fits_a_phone(page)
    assert len(downloaded(page, "All breaks as CSV").splitlines()) == 1 + missing

    press(page, "Transmission log", "link")
    with page.expect_navigation():
        page.keyboard.type("/browser-15\n")
    expect(page.locator(".outcome")).to_have_text([f"Accepted {missing} breaks"])


def test_a_rejected_sheet_is_searched_repaired_by_keyboard_and_mended_in_its_workbook(served, sign_in):
    trades = weeks.week(40)
    faulty = [trade | {"solicited": "NY"[int(trade["solicited"])]} for trade in trades]
    faulty[3] |= {"tin1": "UNKNOWN"}
    rejected = served.drop("ebs/ABC/to-mend.txt", weeks.sheet_of(faulty))
    page = sign_in(served, "ABC")
    page.goto(sheet_url := f"{served.url}/submissions/{rejected['id']}")
    assert fits_a_phone(page)
    enter_on(page, "Browse the trades")
    page.once("dialog", lambda question: question.accept())
    press(page, "Unmask")
    expect(page.get_by_text("Personal data is shown")).to_be_visible()
    with page.expect_navigation():
        page.keyboard.type("/unknown\n")
    expect(page.locator('[data-label="Account"]')).to_have_text([trades[3]["account"]])
    press(page, "Clear", "link")
    page.go_back()
    expect(page.locator('[data-label="Account"]')).to_have_count(1)
    assert fits_a_phone(page)

    page.goto(sheet_url)
    expect(page.locator("#unmaskings li")).to_contain_text(["abc: the table of trades"])
    for flag, code in sorted(
        {"Y": "1", "N": "0"}.items(), key=lambda pair: page.content().index(f"“{pair[0]}”")
    ):
        tab_to(page, f"Replace solicited “{flag}”")
        page.keyboard.type(code)
    enter_on(page, "Repair a copy")
    expect(page.locator("#changes li")).to_have_count(2)
    enter_on(page, "Submit it, to work on it further")
    expect(page.locator("#causes h2")).to_have_text("1 finding from 1 cause")

    press(page, "Get the workbook")
    book = openpyxl.load_workbook(io.BytesIO(downloaded(page, "Download to-mend-repaired-trades.xlsx")))
    (highlighted,) = (
        cell for row in book.active.iter_rows(min_row=2) for cell in row if cell.fill.patternType
    )
    highlighted.value = trades[3]["tin1"]
    book.save(mended := io.BytesIO())
    press(page, "Upload it mended", "link")
    choose_file(page, "mended.xlsx", mended.getvalue())
    press(page, "Submit this file")
    assert downloaded(page, "Original") == weeks.sheet_of(trades)
    expect(page.get_by_text("It corrects to-mend-repaired.txt")).to_be_visible()


def test_a_basket_is_built_by_keyboard_a_file_is_only_checked_and_a_blotter_meets_its_report(served, sign_in):
    page = sign_in(served, "XYZ")
    # Playwright takes a moment to start catching file choosers, so it is asked to well before the key press.
    page.on("filechooser", lambda _: None)
    with page.expect_navigation():
        page.keyboard.type("gn")
    tab_to(page, "Blue sheet")
    page.keyboard.press("ArrowRight")
    tab_to(page, "Drop a CSV file")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    trades = SAMPLES / "cs2" / "trades.csv"
    chooser.value.set_files(trades)
    expect(page.get_by_role("heading", name="Columns")).to_be_visible()
    enter_on(page, "Continue")
    enter_on(page, "Build and check")
    expect(page.locator("details h2 .id")).to_have_text(["112"])
    assert downloaded(page, "Download trades.xml") == tradedock.build_cs2(trades).xml

    press(page, "Upload", "link")
    press(page, "Check without filing", "link")
    choose_file(page, "only-checked.fcs", fcs_order("XYZ", "CHK").encode())
    expect(page.locator('[data-label="Answer"]')).to_have_text(["Accepted", "Rejected"])
    for listing, trace in (("", "only-checked"), ("orders", "CHK 17")):
        page.goto(f"{served.url}/{listing}")
        expect(page.get_by_text(trace)).to_have_count(0)

    (name, report), (_, blotter) = reconcilable().items()
    page.goto(f"{served.url}/submissions/{served.drop(f'ehr/XYZ/browser/{name}', report)['id']}")
    press(page, "Upload the blotter", "link")
    choose_file(page, "blotter.csv", blotter)
    press(page, "Compare with the report")
    expect(page.locator('[data-label="Premium"] mark')).to_have_text(["0.94", "0.49"])


def test_a_user_corrects_a_basket_and_finds_a_blue_sheets_fault_unseen_by_another_firm(served, sign_in):
    page = sign_in(served, "ABC")
    press(page, "Executions", "link")
    press(page, "New execution", "link")
    page.get_by_label("Clearing firm").select_option("1234")
    page.get_by_label("Buying member").fill("XYZ")
    press(page, "Add basket")
    page.get_by_label("Rows to add").fill(stock_rows(14))
    press(page, "Add pasted lines")
    expect(page.get_by_text("1 more NYSE stock needed")).to_be_visible()
    assert page.reload().status == 200
    draft = page.url
    page.get_by_label("Symbol").fill("IBM")
    page.once("dialog", lambda question: question.dismiss())
    page.get_by_role("link", name="Review and submit").click()
    expect(page.get_by_label("Symbol")).to_have_value("IBM")
    page.once("dialog", lambda question: question.accept())
    press(page, "Review and submit", "link")
    expect(page.locator(".trial h2")).to_have_text("Would be rejected")
    press(page, "Submit anyway")
    expect(page.locator(".errors")).to_have_text("119 Nyse Number of Stocks Less than 15")
    rejected = page.url

    press(page, "Edit and submit again", "link")
    press(page, "Basket 1", "link")
    expect(page.get_by_label("Symbol")).to_be_focused()
    with page.expect_navigation():
        for key in [*"IBM", "Tab", *"800", "Tab", "Tab", "Tab", *"99.10", "Enter"]:
            page.keyboard.press(key)
    press(page, "Use these totals")
    correction = page.url
    press(page, "Review and submit", "link")
    press(page, "Submit again")
    expect(page.locator("h1 .badge")).to_have_text("Accepted")
    expect(page.locator("tfoot td.number")).to_have_text(["15", "2,200", "93,980", "0", "0", "0"])
    accepted = page.url
    page.get_by_label("Stocks in wave 1").focus()
    with page.expect_navigation():
        for key in [*"15", "Tab", *"2,200", "Enter"]:
            page.keyboard.press(key)
    expect(page.locator('[data-label="DPTR"] .badge')).to_have_text("Matched")

    press(page, "Upload", "link")
    sheet = (SAMPLES / "ebs" / "faulty.txt").read_bytes()
    page.evaluate(DROP, ["sheet <b>é.txt", base64.b64encode(sheet).decode()])
    expect(page.locator(".transfer .badge")).to_have_text("Rejected")
    press(page, "sheet <b>é.txt", "link")
    fault = next(finding for finding in tradedock.check(sheet).findings if finding.field and finding.value)
    expect(page.locator(f"#code-{fault.code} mark[data-field={fault.field}]").first).to_have_text(fault.value)
    with page.expect_download() as download:
        page.get_by_role("link", name="Original").click()
    assert Path(download.value.path()).read_bytes() == sheet
    assert download.value.suggested_filename.endswith("é.txt")

    served.drop("makes/ABC/browser.fcs", fcs_order(branch="WEB").encode())
    owned = [draft, rejected, correction, accepted, page.url, f"{page.url}/download"]
    page.goto(f"{served.url}/orders")
    press(page, re.compile("^WEB 17"), "link")
    owned += [page.url, *(f"{served.url}/{listing}?firm=ABC" for listing in ("", "executions", "orders"))]
    rival = sign_in(served, "XYZ")
    expect(rival.get_by_text("sheet <b>")).to_have_count(0)
    assert [rival.goto(address).status for address in owned] == [404] * len(owned)


def test_without_a_stage_prefix_files_are_chosen_and_the_keyboard_gets_about(tmp_path, sign_in):
    with serve(tmp_path, *UNTHROTTLED) as served:
        page = sign_in(served, "ABC")
        with page.expect_navigation():
            page.keyboard.type("gu")
        files = {
            "a.xml": cs2.document().encode(),
            "empty.txt": b"",
            "sheet.txt": (SAMPLES / "ebs" / "good.txt").read_bytes(),
        }
        busy = {"status": 429, "headers": {"Retry-After": "0"}, "json": {"message": "Too many requests"}}
        page.route("**/uploads", lambda route: route.fulfill(**busy), times=2)
        page.locator("#files").set_input_files(
            [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
        )
        expect(page.locator(".transfer .badge")).to_have_text(["Accepted", "Rejected", "Accepted"])

        press(page, "Instructions", "link")
        for name, root in (("XSD", b"schema"), ("WSDL", b"definitions")):
            with page.expect_download() as download:
                page.get_by_role("link", name=f"Download the {name}").click()
            assert Path(download.value.path()).read_bytes().rstrip().endswith(root + b">")

        page.set_viewport_size({"width": 360, "height": 700})
        for section in ("executions", "upload", "instructions", ""):
            page.goto(f"{served.url}/{section}")
            assert page.evaluate("document.documentElement.scrollWidth") == 360, section
        with page.expect_navigation():
            page.keyboard.type("jjk\n")
        expect(page.locator("h1")).to_contain_text(re.compile("|".join(files)))
        page.emulate_media(media="print")
        expect(page.get_by_role("navigation", name="Sections")).to_be_hidden()
        expect(page.get_by_text("212-555-0100")).to_be_visible()
