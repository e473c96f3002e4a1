"""Which reports stand for a day, and whose rows its table holds."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.blotters import NAME, blotter_of, report_of, trade
from tests.support.callers import ABC, add_users, call
from tests.support.ehr_days import contracts, day_of
from tests.support.flows import fail_at_the_record
from tests.support.invoking import handler_of
from tradedock.intake.ehr import comparison
from tradedock.store.table import Key

EVENING = datetime(2024, 3, 15, 23, tzinfo=UTC)
FOLDER = "ehr/ABC/"


def report(dock, quantity, name=NAME, folder=FOLDER):
    return dock.drop(folder + name, report_of(*([trade(quantity=quantity)] if quantity else [])))


def sums(dock, table="ehr_trades", firm="ABC"):
    return contracts(dock.stack, table, firm), contracts(dock.stack, f"{table}_replaced", firm)


@pytest.mark.parametrize(
    ("name", "is_replaced"),
    [
        (NAME, True),
        (NAME.replace("_1_", "_2_"), True),
        (NAME.replace(".txt", " (1).txt"), True),
        (NAME.lower(), True),
        ("ISE_EHR_0_1_Prod_ABC.txt", True),
        (NAME.replace("_0_", "_g_"), False),
        (NAME.replace("ABC", "ABCMM").replace(".txt", " (1).txt"), False),
        (NAME.replace("ABC", "TEST"), False),
        ("report.txt", False),
    ],
)
def test_only_a_report_of_the_same_member_and_content_replaces_another(dock, name, is_replaced):
    first, second = report(dock, 10), report(dock, 12, name)
    assert sums(dock) == ((12, 10) if is_replaced else (22, 0))
    assert [each.id for each in day_of(dock).reports] == [first.id, second.id][is_replaced:]
    assert ("EHR-UNIDENTIFIED" in second.counts) == (name == "report.txt")


def test_a_report_of_no_known_member_is_never_replaced(dock):
    for quantity, name in [(1, "report.txt"), (10, "report.txt"), (100, NAME)]:
        report(dock, quantity, name)
    assert sums(dock) == (111, 0)


def test_an_empty_report_replaces_another_only_if_its_name_gives_the_day(dock):
    report(dock, 10)
    undated = dock.drop(f"{FOLDER}ISE_EHR_0_1_Prod_ABC.txt", report_of(), at=EVENING)
    assert (sums(dock), "EHR-UNIDENTIFIED" in undated.counts) == ((10, 0), True)
    report(dock, 0)
    assert sums(dock) == (0, 10)


def test_test_reports_and_those_of_no_firm_are_replaced_in_their_own_tables(dock):
    for quantity in (10, 12):
        report(dock, quantity, NAME.replace("Prod", "test"))
        report(dock, quantity + 10, NAME.replace("ABC", "QQQ"), "ehr/")
    assert (sums(dock), sums(dock, "ehr_test_trades"), sums(dock, firm="_")) == ((0, 0), (12, 10), (22, 20))
    assert day_of(dock, "_") is None


def test_a_replaced_report_s_rows_can_still_be_downloaded(dock):
    first, _ = report(dock, 10), report(dock, 12)
    add_users(dock)
    reply = call(handler_of("api"), "GET", f"/v1/submissions/{first.id}/files/rows.parquet", login=ABC)
    assert f"/tables/ehr_trades_replaced/firm%3DABC/date%3D2024-03-15/{first.id}" in reply.headers["Location"]


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_gives_the_standing_reports_total_after_any_sequence_of_corrections(dock, seed):
    """All are uploaded within one second. Their events come shuffled and twice, and some attempts fail."""
    chance, standing, uploads = random.Random(seed), {}, []
    for number in range(7):
        identity = chance.choice(["0_1_Prod_ABC", "0_1_Prod_ABC", "g_1_Prod_ABC", "0_1_Prod_TEST"])
        name = f"ISE_EHR_{identity}_20240315{chance.choice(['', '', ' (1)', '-b'])}.txt"
        content, is_whole = report_of(trade(quantity=2**number)), chance.random() < 0.85
        at = EVENING + timedelta(milliseconds=number)
        uploads.append(dock.put(FOLDER + name, content if is_whole else content[:200], at=at))
        if is_whole:
            standing[identity] = 2**number
    for upload in chance.sample(uploads, 2):
        fail_at_the_record(upload)
    for upload in chance.sample(uploads * 2, 14):
        dock.deliver(upload)
    assert contracts(dock.stack) == sum(standing.values())
    dock.drop(f"{FOLDER}blotter.csv", blotter_of(trade(quantity=sum(standing.values()))))
    assert day_of(dock).status == "matched"


@pytest.mark.parametrize("name", [NAME, "blotter.csv"])
def test_a_retry_that_rejects_a_file_restores_the_one_that_it_replaced(dock, name):
    report(dock, 10)
    dock.drop(f"{FOLDER}blotter.csv", blotter_of(trade()))
    before = day_of(dock)
    correction = dock.put(
        FOLDER + name, (report_of if name == NAME else blotter_of)(trade(quantity=12)) + b"\n" * 2000
    )
    fail_at_the_record(correction)
    assert day_of(dock).status == "breaks"
    dock.configure(max_ehr_bytes=2000)
    assert dock.deliver(correction).status == "rejected"
    assert (day_of(dock), sums(dock)) == (before, (10, 0))


def test_a_retry_that_finds_another_firm_takes_the_report_from_the_first(dock):
    upload = dock.put(f"ehr/{NAME}", report_of(trade()))
    fail_at_the_record(upload)
    dock.stack.table.delete(Key("FIRMS", "ABC"))
    assert dock.deliver(upload).firm is None
    assert (day_of(dock), sums(dock), sums(dock, firm="_")) == (None, (0, 0), (10, 0))


def test_a_stored_report_that_can_no_longer_be_read_does_not_fail_the_blotter(dock):
    report(dock, 10)
    dock.configure(max_ehr_bytes=len(blotter_of(trade())))
    assert dock.drop(f"{FOLDER}blotter.csv", blotter_of(trade())).counts == {"EHR-REPORT-UNREADABLE": 1}
    assert (day_of(dock).status, sums(dock)) == ("awaiting_report", (10, 0))


def test_more_reports_than_a_record_holds_are_all_in_the_table_and_not_compared(dock, monkeypatch):
    monkeypatch.setattr(comparison, "MAX_REPORTS", 2)
    for member in ("AAA", "BBB", "CCC"):
        report(dock, 10, NAME.replace("ABC", member))
    assert (day_of(dock).status, sums(dock)) == ("too_large", (30, 0))
