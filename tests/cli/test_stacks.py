"""The commands that work on a stack, against a local one."""

import json
import socket
from urllib.parse import urlsplit

import pytest

from tests.support import ebs, weeks
from tests.support.dock import s3_event
from tests.support.samples import sample
from tests.support.served import eventually
from tradedock import TableMapping
from tradedock.cli.main import main
from tradedock.local.template import Template
from tradedock.store import inbox, logins, mappings, submissions
from tradedock.store.table import Key


@pytest.fixture
def tradedock(served, capsys):
    def run(*words):
        status = main([*map(str, words), "--aws-port", str(urlsplit(served.aws_endpoint).port)])
        return status, "".join(capsys.readouterr())

    return run


def test_submit_waits_for_the_verdict_and_status_finds_it_again(tradedock, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "never-read")
    status, printed = tradedock("submit", sample("ebs"), sample("ebs", "faulty"), "--firm", "cli", "--wait")
    submission_id = printed.split()[-1]
    assert (status, printed.count(": accepted"), printed.count(": rejected"), "^^^" in printed) == (
        1,
        1,
        1,
        True,
    )
    _, listed = tradedock("status", "--firm", "CLI", "--status", "rejected")
    assert [line.split()[0] for line in listed.splitlines()] == ["ID", submission_id]
    status, shown = tradedock("status", submission_id, "--json")
    assert (status, json.loads(shown)["file"]) == (1, "faulty.txt")


def test_replay_runs_what_has_no_outcome(tradedock, served):
    stack, key = served.stack, "ebs/REPLAY/a b.txt"
    upload = inbox.keep_parts(stack, key, [sample("ebs").read_bytes()])
    served.verdict(key)
    eventually(lambda: not submissions.unfinished(stack.table, [upload]))
    stack.table.delete(Key(submissions.subject(upload.id), "RECORD"))
    failure = {"requestPayload": s3_event(upload)}
    function = Template().name("RecordFailureFunction")
    stack.client("lambda").invoke(FunctionName=function, Payload=json.dumps(failure))
    assert tradedock("status", upload.id)[0] == 2

    replay = ("replay", "--prefix", "ebs/REPLAY/")
    assert tradedock(*replay, "--dry-run") == (
        1,
        f"{upload.id}  {key}: no outcome\n1 found, 1 still with no outcome.\n",
    )
    assert tradedock(*replay) == (0, f"{upload.id}  {key}: accepted\n1 found, 0 still with no outcome.\n")
    assert tradedock(*replay) == (0, "Every upload has an outcome.\n")


def test_an_operator_adds_a_firm_and_its_user_and_disables_them(tradedock, served, tmp_path, monkeypatch):
    register = tmp_path / "firms.toml"
    register.write_text('[firms.NEW]\nname = "New Firm"\nclearing_numbers = [77]\n')
    monkeypatch.setenv("TRADEDOCK_PASSWORD", "A-long-password-1")
    assert tradedock("users", "add", "new-desk", "--firm", "NEW")[0] == 2
    assert tradedock("firms", "load", register) == (0, "Loaded NEW.\n")
    assert {line.split()[0] for line in tradedock("firms", "list")[1].splitlines()} >= {"ABC", "NEW"}
    assert tradedock("users", "add", "new-desk", "--firm", "NEW") == (0, "Added new-desk, of NEW.\n")
    assert logins.authenticate(served.stack, "new-desk", "A-long-password-1").firm == "NEW"
    assert tradedock("users", "disable", "new-desk")[0] == 0
    assert logins.authenticate(served.stack, "new-desk", "A-long-password-1") is None
    users = [json.loads(line) for line in tradedock("users", "list", "--json")[1].splitlines()]
    assert [user["enabled"] for user in users if user["user"] == "new-desk"] == [False]


def test_with_no_local_stack_the_message_says_how_to_get_one(capsys):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert main(["status", "--aws-port", str(unheard.getsockname()[1])]) == 2
    assert "start `tradedock serve`" in capsys.readouterr().err


def test_a_firms_mapping_is_checked_stored_used_and_removed(tradedock, tmp_path):
    mapping, blotter = tmp_path / "blotter.toml", tmp_path / "blotter.csv"
    blotter.write_text("Side,A,B,C\nbuy,1,KO240621C00062500,1.20\n")
    load = ("mappings", "load", mapping, "--firm", "maps")
    mapping.write_text('values.side.1 = "up"')
    assert "give --table" in tradedock(*load)[1]
    assert "gives side 'up'" in tradedock(*load, "--table", "blotter")[1]
    mapping.write_text('columns = {A = "qty", B = "symbol", C = "price"}')
    assert tradedock(*load, "--table", "blotter")[0] == 0
    assert tradedock("mappings", "show", "--firm", "MAPS")[1].splitlines() == [
        *(
            'table = "blotter"',
            'columns."A" = "quantity"',
            'columns."B" = "symbol"',
            'columns."C" = "premium"',
        )
    ]
    status, printed = tradedock("submit", blotter, "--firm", "MAPS", "--wait")
    assert (status, "Headings: A = quantity" in printed) == (0, True)
    tradedock("mappings", "remove", "--firm", "MAPS", "--table", "blotter")
    assert tradedock("submit", blotter, "--firm", "MAPS", "--wait")[0] == 1


def test_an_operator_loads_lists_and_removes_an_edition(tradedock, tmp_path):
    edition, filed = tmp_path / "edition.toml", tmp_path / "sheet.txt"
    edition.write_bytes(ebs.MOVED)
    filed.write_bytes(ebs.content(ebs.sheet(ebs.moved("MEMX"), created="400102")))
    assert tradedock("editions", "load", filed, "--from", "2040-01-01")[0] == 2
    assert tradedock("editions", "load", edition, "--from", "2040-01-01")[0] == 0
    assert tradedock("editions", "list")[1].splitlines()[-1].split() == ["2040-01-01", "Invented"]
    assert "edition Invented" in tradedock("submit", filed, "--firm", "ED", "--wait")[1]
    assert [tradedock("editions", "remove", "--from", "2040-01-01")[0] for _ in range(2)] == [0, 2]


def test_submit_sends_the_books_for_a_sheet_and_prints_the_patterns(tradedock, tmp_path):
    (tmp_path / "sheet.txt").write_bytes(weeks.sheet_of(weeks.week(60)[:5]))
    (tmp_path / "books.csv").write_bytes(weeks.books_of(weeks.week(60)))
    sheet_id = tradedock("submit", tmp_path / "sheet.txt", "--firm", "BK", "--wait")[1].split()[-1]
    status, printed = tradedock("submit", tmp_path / "books.csv", "--books-for", sheet_id, "--wait")
    assert (status, "pattern: 55 of the 60 trades are missing from the sheet" in printed) == (0, True)
    assert tradedock("submit", tmp_path / "books.csv", "--books-for", "nothing")[0] == 2


def test_the_mappings_of_exports_are_shown_as_comments_and_removed(tradedock, served):
    saved = mappings.ExportMapping("9c", "a\nb.csv", TableMapping(zone="UTC"), [])
    mappings.save_for_export(served.stack.table, "SAVER", "cs2 trades", saved)
    shown = "# In the console, for tables with the headings of 'a\\nb.csv':\n# zone = \"UTC\"\n"
    assert tradedock("mappings", "show", "--firm", "SAVER") == (0, shown)
    tradedock("mappings", "remove", "--firm", "SAVER", "--table", "cs2 trades")
    assert "no such mapping" in tradedock("mappings", "show", "--firm", "SAVER")[1]


def test_a_stack_keeps_no_mapping_with_personal_data(tradedock, tmp_path):
    (tmp_path / "mapping.toml").write_text('table = "ebs trades"\nconstants.account = "ZQX"\n')
    status, printed = tradedock("mappings", "load", tmp_path / "mapping.toml", "--firm", "BK")
    assert (status, "cannot give values for account" in printed, "ZQX" in printed) == (2, True, False)
