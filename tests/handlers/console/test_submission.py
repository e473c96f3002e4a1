import io
import time
from datetime import UTC, datetime

import openpyxl

from tests.support import cs2
from tests.support.blotters import NAME, blotter_of, report_of, trade
from tests.support.console import fcs_order, reconcilable
from tests.support.samples import SAMPLES
from tradedock.handlers.console import workbooks
from tradedock.intake import pipeline
from tradedock.store import verdicts
from tradedock.store.arrivals import Arrival
from tradedock.store.leases import Invocation

MONDAY = datetime(2024, 3, 4, 15, tzinfo=UTC)


def test_each_finding_shows_its_line_with_the_field_highlighted_and_named(dock, abc):
    submission = dock.drop("ebs/ABC/sheet.txt", (SAMPLES / "ebs" / "faulty.txt").read_bytes())
    page = abc.get(f"/submissions/{submission.id}")
    assert sorted(page.texts("details h2 .id")) == sorted(submission.counts)
    shown = {
        (pre.get_text(), pre.mark["data-field"], pre.mark.get_text())
        for pre in page.html.select("pre:has([data-field])")
    }
    found = [finding for finding in verdicts.load_findings(dock.stack, submission) if finding.field]
    assert shown == {
        (f.excerpt.text, f.field, f.excerpt.text[f.excerpt.start :][: f.excerpt.width]) for f in found
    }
    assert shown


def test_a_file_with_a_fault_on_every_line_has_a_small_page(dock, abc):
    lines = [cs2.line(f"S{n}", isShort="&amp;" * 300, price="0") for n in range(300)]
    submission = dock.drop("cs2/ABC/a.xml", cs2.document(cs2.basket(*lines)))
    page = abc.get(f"/submissions/{submission.id}")
    assert page.texts("summary .badge")[:2] == ["Error", "Warning"]
    assert page.texts("#code-116 .foot span")[0] == "The first 10 of 300"
    assert page.reply_bytes < 100_000
    assert len(page.click("Show more").html.select("#code-116 li")) == 100


def test_downloads_give_the_version_checked_the_findings_and_the_outputs(dock, abc):
    first, key = cs2.document(cs2.basket(stocks=3)), 'cs2/ABC/a"\r\nb\u202e.xml'
    page = abc.get(f"/submissions/{dock.drop(key, first).id}")
    dock.drop(key, cs2.document())
    assert page.texts("h1") == ['a"··b·.xml Rejected']
    content, disposition = page.click("Original").downloaded(dock)
    assert content == first.encode()
    assert disposition.startswith('attachment; filename="a___b_.xml"')
    assert b",119," in page.click("Findings as CSV").downloaded(dock)[0]
    assert page.click("baskets.csv").downloaded(dock)[0].startswith(b"basket_id,")
    assert abc.get(f"/submissions/{page.id}/download", name="../x").status == 404


def test_a_failed_submission_is_not_called_rejected(dock, abc):
    upload = dock.put("ebs/ABC/a.txt", "anything")
    pipeline.give_up(dock.stack, Invocation("last try", time.time() + 60), upload, Arrival(MONDAY))
    page = abc.get(f"/submissions/{upload.id}")
    assert page.texts("h1 .badge") == ["Failed"]
    assert page.click("Original").downloaded(dock)[0] == b"anything"


def test_a_makes_file_leads_to_its_orders_chain(dock, abc):
    submission = dock.drop("makes/ABC/day.fcs", fcs_order(), at=MONDAY)
    page = abc.get(f"/submissions/{submission.id}")
    assert [row[2] for row in page.rows("Answers")] == ["Accepted", "Rejected"]
    order = page.click("KL 17/03042024")
    reason = "WAS is 700, but order KL 17/03042024 is for 1000 shares, fills not deducted"
    assert [[row[1], *row[3:7]] for row in order.rows("Chain of requests")] == [
        ["New order", "700", "700", "700", ""],
        ["Makes", "300", "1,000", "1,000", "Accepted"],
        ["Makes", "500", "1,000", "1,000", f"Rejected REJ - INVALID MAKES DATA {reason}"],
    ]
    assert order.rows("Chain of requests")[0][0] == "2024-03-04 10:00:00"
    assert "Received 2024-03-04 10:00:00" in page.text
    assert abc.get("/orders", id=" kl 017/03042024").address == order.address
    assert "No order has this ID" in abc.get("/orders", id="KL 1/03042024").text


def test_a_report_leads_to_its_reconciliation_and_the_breaks(dock, abc):
    (report_name, report), (blotter_name, blotter) = reconcilable().items()
    page = abc.get(f"/submissions/{dock.drop(f'ehr/ABC/{report_name}', report).id}")
    assert page.click("Open the reconciliation").texts("h1 .badge") == ["Awaiting blotter"]
    dock.drop(f"ehr/ABC/{blotter_name}", blotter)
    compared = page.click("Open the reconciliation")
    assert compared.texts(".pair .badge") == ["Not in blotter", "Differing", "Not in report"]
    assert compared.texts("mark") == compared.texts('[data-label="Premium"] mark') == ["0.94", "0.49"]
    assert len(compared.click("Breaks as CSV").downloaded(dock)[0].splitlines()) == 4
    assert abc.get("/reconciliations").rows("Reconciliations")[0][5:] == ["1", "1", "1"]


def test_a_tables_page_says_how_it_was_read_and_its_findings_come_as_a_workbook(dock, abc, monkeypatch):
    blotter = blotter_of(trade(side="=1+1", **{"<b>Note": ""}))
    submission = dock.drop("ehr/ABC/blotter.csv", blotter)
    page = abc.get(f"/submissions/{submission.id}")
    assert {"<b>Note", 'values.side."=1+1" = "?"'} <= set(page.texts("#import dd"))
    download = page.click("as a workbook")
    [finding] = openpyxl.load_workbook(io.BytesIO(download.body)).active.iter_rows(min_row=2)
    assert [(cell.value, cell.data_type) for cell in (finding[0], finding[5])] == [(2, "n"), ("=1+1", "s")]
    monkeypatch.setattr(workbooks, "MAX_ROWS", 0)
    assert "Download it as CSV" in page.click("as a workbook").text


def test_breaks_come_as_a_workbook(dock, abc):
    dock.drop("ehr/ABC/blotter.csv", blotter_of(trade(premium="1.25")))
    report = dock.drop("ehr/ABC/report.txt", report_of(trade()))
    page = abc.get(f"/submissions/{report.id}").click("Open the reconciliation")
    [row] = openpyxl.load_workbook(io.BytesIO(page.click("Breaks as a workbook").body)).active.iter_rows(
        min_row=2
    )
    assert [cell.value for cell in row[4:10]] == [10, "KO", "2024-06-21", "C", 62.5, 1.2]


def test_a_days_page_shows_the_patterns_of_its_breaks(dock, abc):
    trades = [trade(symbol=("KO", "PG")[number % 2], quantity=number + 1) for number in range(100)]
    dock.drop("ehr/ABC/blotter.csv", blotter_of(*trades))
    record = dock.drop(f"ehr/ABC/{NAME}", report_of(*trades[::2]))
    page = abc.get(f"/submissions/{record.id}").click("Open the reconciliation")
    assert page.texts("#patterns a") == ["All 50 trades in PG are missing from the report"]


def test_accepted_is_said_not_to_mean_sent(dock, abc):
    execution = dock.drop("cs2/ABC/a.xml", cs2.document())
    for path in (f"/submissions/{execution.id}", f"/executions/{execution.id}"):
        assert (
            "passed tradedock's checks, with no errors and no warnings. It has not been sent on"
            in abc.get(path).text
        )


def test_yesterdays_day_order_has_expired_and_one_until_cancelled_is_open(dock, abc):
    orders = fcs_order(branch="DY") + "\n" + fcs_order(branch="GT").replace("DAY", "GTC")
    dock.drop("makes/ABC/day.fcs", orders, at=MONDAY)
    page = abc.get("/orders")
    assert {row[0][:2]: row[2] for row in page.rows("Orders")} == {"DY": "Expired", "GT": "Open"}
    assert page.click("DY 17/03042024").texts("h1 .badge") == ["Expired"]
