"""What holds for a task of any kind, and checking without filing."""

import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.support import cs2
from tests.support.callers import ABC, PASSWORD
from tests.support.console import Browser, fcs_order, reconcilable
from tests.support.samples import sample
from tests.support.tables import BASKET, csv_of
from tradedock.formats.registry import FORMATS
from tradedock.handlers.runtime import HandlerError
from tradedock.model import progress
from tradedock.store import inbox, logins, submissions, tasks
from tradedock.store.tasks import Progress
from tradedock.tasks import checking, work

MONDAY = datetime(2024, 3, 4, 15, tzinfo=UTC)


@pytest.fixture
def waiting(dock, abc):
    """The page of a task whose event has not come."""

    def start(kind="check", content=b"text"):
        presigned = abc.post("/tasks/uploads", {"kind": kind}).json()
        dock.stack.workspace.put(presigned["fields"]["key"], content)
        return abc.post("/tasks", {"kind": kind, "upload": presigned["id"], "name": "a.txt"})

    return start


def stored(dock):
    items = [item for item in dock.items() if not item["pk"].startswith("TASKS#")]
    return items, dock.objects(), list(inbox.uploads(dock.stack))


@pytest.mark.parametrize("kind", ["good", "faulty"])
@pytest.mark.parametrize("format", FORMATS)
def test_a_check_gives_the_verdict_of_a_submission_and_changes_nothing(dock, analyst, format, kind):
    for name, content in reconcilable().items():
        dock.drop(f"ehr/ABC/{name}", content)
    path, before = sample(format, kind), stored(dock)
    page = analyst.begin("check", path.name, path.read_bytes())
    assert stored(dock) == before
    submission = dock.drop(f"{format}/ABC/{path.name}", path.read_bytes())
    assert page.texts(".trial h2") == [f"Would be {submission.status}"]
    assert sorted(page.texts("details h2 .id")) == sorted(submission.counts)
    if submission.counts:
        listed = dock.stack.outbox.get(submission.outputs["findings.csv"])
        assert page.click("Download the findings").downloaded(dock)[0] == listed


def test_a_makes_is_checked_against_the_live_orders_and_leaves_them_alone(dock, analyst):
    order, makes, _ = fcs_order().split("\nABC\n")
    dock.drop("makes/ABC/order.fcs", order + "\n", at=MONDAY)
    before = stored(dock)
    answers = analyst.begin("check", "makes.fcs", f"ABC\n{makes}\n".encode()).rows("Answers")
    assert (answers[0][3:], stored(dock)) == (["700", "700", "REJ - INELIGIBLE FOR MAKES"], before)


def test_a_checked_file_can_then_be_submitted_and_a_table_is_sent_to_new_filing(dock, analyst):
    page = analyst.begin("check", "a.xml", cs2.document().encode()).press("Submit this file")
    assert submissions.get(dock.stack.table, page.id).file == "a.xml"
    assert "Make a filing from it under New filing" in analyst.begin("check", "t.csv", csv_of(BASKET)).text
    assert (
        "not an Electronic Blue Sheet"
        in analyst.begin("check", "a", cs2.document().encode(), format="ebs").text
    )


def test_a_page_shows_how_far_the_work_has_come(dock, abc, waiting, monkeypatch):
    page, seen = waiting("basket", csv_of(BASKET)), []
    assert (page.texts("#waiting h2"), page.headers["Refresh"]) == (["Starting"], "1")
    report_rows = progress.report_rows

    def pause_at_row_ten(_rows):
        report_rows(10)
        while tasks.get(dock.stack.table, ABC.user, page.id).progress.done != 10:
            time.sleep(0.01)
        seen.extend(abc.get(f"/tasks/{page.id}").texts("#waiting h2"))

    monkeypatch.setattr(work, "_PROGRESS_SECONDS", 0.01)
    monkeypatch.setattr(progress, "report_rows", pause_at_row_ten)
    assert (dock.run_task(page.id), seen) == ("done", ["Reading the table: 52%"])
    assert "Refresh" not in abc.get(f"/tasks/{page.id}").headers


def test_an_event_that_comes_twice_runs_the_task_once(dock, waiting, monkeypatch):
    page, statuses = waiting(), []
    monkeypatch.setattr(checking, "check_upload", lambda _: statuses.append(dock.run_task(page.id)))
    assert (dock.run_task(page.id), dock.run_task(page.id), statuses) == ("done", "done", ["running"])


def test_a_failure_is_told_without_its_text_and_can_be_tried_again(
    dock, analyst, waiting, monkeypatch, capsys
):
    def broken(_):
        raise ValueError("a customer's name")

    page = waiting()
    with monkeypatch.context() as patched, pytest.raises(HandlerError):
        patched.setattr(checking, "check_upload", broken) or dock.run_task(page.id)
    stopped = analyst.get(f"/tasks/{page.id}")
    assert "customer" not in stopped.text + capsys.readouterr().out
    assert stopped.press("Try again").texts(".trial h2") == ["Would be rejected"]


def test_a_task_that_has_gone_silent_is_not_waited_for(dock, abc, waiting, monkeypatch):
    task = tasks.get(dock.stack.table, ABC.user, waiting().id)
    with monkeypatch.context() as earlier:
        earlier.setattr(time, "time", lambda: task.seen_at - 200)
        tasks.save(dock.stack.table, replace(task, status="running", progress=Progress("Checking")))
    page = abc.get(f"/tasks/{task.id}")
    assert (page.texts("main h2"), "Refresh" in page.headers) == (
        ["The work stopped before it was done"],
        False,
    )
    assert abc.get(f"/tasks/{task.id}/download").status == abc.post(f"/tasks/{task.id}/submit").status == 409


def test_work_is_its_users_own_and_expires_with_its_upload(dock, analyst, operator, monkeypatch):
    logins.add(dock.stack, colleague := replace(ABC, user="abc-other"), PASSWORD)
    first = analyst.begin("basket", "mine.csv", csv_of(BASKET))
    task = tasks.get(dock.stack.table, ABC.user, first.id)
    for other in (Browser(colleague), operator):
        assert (other.get(f"/tasks/{task.id}").status, "mine.csv" in other.get("/tasks/new").text) == (
            404,
            False,
        )
    monkeypatch.setattr(time, "time", lambda: task.seen_at + 60)
    later = first.press("Read again", zone="UTC")
    assert tasks.get(dock.stack.table, ABC.user, later.id).expires_at == task.expires_at
    assert round((task.expires_at - task.seen_at) / 86400, 2) == 7
    assert analyst.get("/tasks/new").click("mine.csv").id == later.id
    monkeypatch.setattr(time, "time", lambda: task.expires_at)
    assert (tasks.of_user(dock.stack.table, ABC.user), dock.run_task(task.id)) == ([], "expired")


def test_a_task_starts_only_on_a_file_in_the_firms_own_folder(dock, abc, xyz):
    presigned = xyz.post("/tasks/uploads", {"kind": "basket"}).json()
    assert (presigned["fields"]["key"], presigned["max_bytes"]) == (
        f"XYZ/uploads/{presigned['id']}",
        512 << 20,
    )
    dock.stack.workspace.put(presigned["fields"]["key"], b"theirs")
    for upload in (presigned["id"], f"../../XYZ/uploads/{presigned['id']}", ""):
        assert abc.post("/tasks", {"kind": "basket", "upload": upload}).status == 404
    origin = presigned["url"].rstrip("/")
    assert abc.get("/tasks/new").headers["Content-Security-Policy"].endswith(f"connect-src 'self' {origin}")
