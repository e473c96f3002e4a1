from datetime import UTC, date, datetime

from tests.support import cs2
from tests.support.blotters import NAME, blotter_of, report_of, trade
from tests.support.console import words
from tests.support.samples import sample
from tradedock.store import submissions
from tradedock.store.submissions import Submission


def record(dock, name, day=4, status="accepted", format="cs2", firm="ABC"):
    at = datetime(2024, 3, day, 15, tzinfo=UTC).isoformat()
    stored = Submission(name, status, format, firm, name, "inbox", name, "1", at, at, at[:10])
    submissions.save(dock.stack.table, stored)


def bars(page):
    return [bar["title"] for bar in page.html.select(".chart a") if bar.rect]


def test_the_log_is_filtered_by_day_format_and_status_and_charted(dock, abc):
    assert "No files yet" in abc.get("/").text
    record(dock, "a")
    record(dock, "b", status="rejected", format="ebs")
    record(dock, "c", day=5, format="ebs")
    record(dock, "d", day=5, status="failed", format=None)
    record(dock, "theirs", firm="XYZ")

    def listed(**query):
        return "".join(abc.get("/", **query).texts("td.lead"))

    assert (listed(), listed(day="2024-03-04"), listed(format="ebs")) == ("dcba", "ba", "cb")
    assert (listed(status="failed"), listed(day="2024-03-05", format="ebs", status="accepted")) == ("d", "c")
    assert "No files match" in abc.get("/", format="makes").text
    fifth = "2024-03-05: 1 accepted, 0 rejected"
    assert bars(abc.get("/", day="2024-03-05")) == ["2024-03-04: 1 accepted, 1 rejected", fifth]
    assert bars(abc.get("/", day="2024-03-05", format="ebs")) == ["2024-03-04: 0 accepted, 1 rejected", fifth]


def test_paging_keeps_the_filter_and_shows_each_file_once(dock, abc):
    for number in range(120):
        record(dock, f"{number:03}", format="ebs" if number % 2 else "cs2")
    first = abc.get("/", format="ebs")
    second = first.click("Older")
    assert first.texts("td.lead") + second.texts("td.lead") == [f"{n:03}" for n in range(119, 0, -2)]
    assert second.texts("main nav a") == ["Newest"]


def test_the_chart_stops_counting_and_says_so(dock, abc, monkeypatch):
    monkeypatch.setattr(submissions, "_COUNTED_IN_A_PAGE", 2)
    for number in range(18):
        record(dock, str(number), day=3 + number // 6)
    assert (
        submissions.daily_counts(dock.stack.table, None, date(2024, 3, 5), date(2024, 3, 5), None).stopped_in
        is None
    )
    page = abc.get("/", day="2024-03-05")
    assert bars(page) == ["2024-03-04: at least 4 accepted, 0 rejected", "2024-03-05: 6 accepted, 0 rejected"]
    assert "Only the newest files are counted" in page.text


def test_the_log_is_searched_by_file_name_id_and_request_number(dock, abc):
    sheet = dock.drop("ebs/ABC/Answer.txt", sample("ebs").read_bytes())
    basket = dock.drop("cs2/ABC/monday.xml", cs2.document())
    dock.drop("ebs/XYZ/Answer.txt", sample("ebs").read_bytes())

    def found(text):
        return abc.get("/", search=text).texts("td.lead")

    for text in (" answer ", "20170042", "example-17", sheet.id[:8].upper()):
        assert found(text) == ["Answer.txt"]
    assert (found(basket.details["basket_ids"][0]), found("tuesday")) == (["monday.xml"], [])
    dock.drop("ebs/ABC/faulty.txt", sample("ebs", "faulty").read_bytes())
    assert found("ebs-date") == ["faulty.txt"]
    assert abc.get("/", search=sheet.id).address == f"/prod/submissions/{sheet.id}"


def test_only_a_file_with_nothing_to_look_at_is_green(dock, abc):
    def outcomes():
        cells = abc.get("/").html.select("td.outcome")
        return [(words(cell), bool(cell.select(".accepted"))) for cell in cells]

    dock.drop("cs2/ABC/a.xml", cs2.document(cs2.basket(nyseValueUsd="1")))
    dock.drop(f"ehr/ABC/{NAME}", report_of(trade()))
    assert outcomes() == [("Accepted", True), ("Accepted 1 warning", False)]
    dock.drop("ehr/ABC/blotter.csv", blotter_of(trade(premium="9")))
    assert outcomes()[:2] == [("Accepted 1 break", False)] * 2
    dock.drop("ehr/ABC/blotter.csv", blotter_of(trade()))
    assert outcomes()[:3] == [("Accepted No breaks", True), ("Accepted", True), ("Accepted No breaks", True)]
