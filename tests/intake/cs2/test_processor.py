import csv
import io
import re
import time
from datetime import date, datetime, timedelta

import duckdb
import pytest

from tests.support.cs2 import basket, document, line
from tests.support.samples import SAMPLES
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2 import Cs2
from tradedock.intake.cs2 import edits
from tradedock.intake.cs2.edits import EditError
from tradedock.intake.registry import processor_for
from tradedock.model.findings import VerdictBuilder
from tradedock.store import executions, register
from tradedock.store.leases import Invocation

MONDAY = datetime.fromisoformat("2024-03-25T16:15:07-04:00")
THURSDAY = datetime.fromisoformat("2024-03-28T16:15:00-04:00")
GOOD = document(basket(), basket(line(exchange="A")))
SHORT = document(basket(), basket(stocks=14))


def file(dock, content, key="cs2/ABC/basket.xml", **options):
    submission = dock.drop(key, content, **options)
    return submission, executions.get(dock.stack.table, submission.id)


def fresh(dock, execution):
    return executions.get(dock.stack.table, execution.id)


def invocation():
    return Invocation("request", time.time() + 60)


def waves(*rows):
    return "".join(
        f"{','.join(map(str, row))}\n" for row in [("basket_id", "side", "stocks", "shares"), *rows]
    )


def dptr(dock, execution, today=date(2024, 3, 26)):
    execution = fresh(dock, execution)
    return [execution.dptr(one, today) for one in executions.baskets(dock.stack, execution)]


def test_an_accepted_execution_keeps_its_baskets_ids_and_rows(dock, tmp_path):
    content = GOOD.replace("<submission>", '<submission user="someone-else">')
    submission, execution = file(dock, content, at=MONDAY, door="form", user="abc-desk")
    assert (execution.status, execution.user, execution.selling_member) == ("accepted", "abc-desk", "ABC")
    assert list(executions.baskets(dock.stack, execution)) == [
        (1, 15, 3000, 7500, 0, 0, 0, "XYZ", "N", ()),
        (2, 15, 3000, 7500, 1, 200, 500, "XYZ", "N", ()),
    ]
    ids = submission.details["basket_ids"]
    assert [re.sub(r"^ABCWB032524161507\d{8}", "", one) for one in ids] == ["001", "002"]
    listed = csv.DictReader(dock.stack.outbox.get(submission.outputs["baskets.csv"]).decode().splitlines())
    assert [row["basket_id"] for row in listed] == ids
    (tmp_path / "rows.parquet").write_bytes(dock.stack.outbox.get(submission.outputs["rows.parquet"]))
    query = f"select basket_id, sum(shares * price) from '{tmp_path}/rows.parquet' group by 1 order by 1"
    assert duckdb.sql(query).fetchall() == [(ids[0], 7500), (ids[1], 8000)]


def test_a_rejected_execution_has_each_baskets_errors_and_no_rows(dock):
    dock.configure(enforce_hours=True)
    _, execution = file(dock, SHORT, at=MONDAY.replace(hour=9))
    assert (execution.status, execution.errors, execution.dptr_due) == ("rejected", ["143"], None)
    assert [one.errors for one in execution.first_baskets] == [(), ("119",)]
    assert dock.objects("tables/") == {}


@pytest.mark.parametrize(
    ("content", "code"), [(document(firm=None), "111"), (document(firm=5678), "112"), (GOOD[:-20], "CS2-XML")]
)
def test_some_submissions_are_no_execution(dock, content, code):
    submission, execution = file(dock, content, at=MONDAY)
    assert (submission.firm, submission.counts, execution) == ("ABC", {code: 1}, None)
    assert executions.of_day(dock.stack.table, None, MONDAY.date()) == []


def test_executions_are_listed_by_firm_and_trade_date(dock):
    late = file(dock, GOOD, at=MONDAY.replace(hour=23))[1]
    early = file(dock, SHORT, at=MONDAY)[1]
    other = file(dock, document(firm=5678), "cs2/no-folder.xml", at=MONDAY.replace(hour=17))[1]
    file(dock, GOOD, at=THURSDAY)
    assert other.firm == "XYZ"
    assert executions.of_day(dock.stack.table, "ABC", MONDAY.date()) == [early, late]
    assert executions.of_day(dock.stack.table, None, MONDAY.date()) == [early, other, late]


def test_thousands_of_baskets_take_the_calls_of_one_and_a_small_item(dock):
    calls = []
    dock.stack.table.client.meta.events.register("before-call", lambda model, **_: calls.append(model.name))
    dock.drop("cs2/ABC/one.xml", document(basket(stocks=1)))
    for_one, _ = list(calls), calls.clear()
    long_member = basket(stocks=1, buyFirmGroupId="=" + "M" * 500_000, nyseValueUsd="x")
    submission = dock.drop("cs2/ABC/many.xml", document(*[basket(stocks=1)] * 2500, long_member))
    assert calls == for_one
    assert max(len(repr(item)) for item in dock.items()) < 50_000
    found = list(executions.baskets(dock.stack, executions.get(dock.stack.table, submission.id)))
    assert [one.number for one in found] == list(range(1, 2502))
    assert found[-1][1:] == (1, 200, None, 0, 0, 0, "=" + "M" * 36 + "...", "N", ("119", "123"))


def test_the_same_content_again_names_the_first_whatever_the_channel_did_to_it(dock):
    saved = f'<?xml version="1.0" encoding="UTF-16"?>\r\n{GOOD}'.replace("\n<", "\r\n<").encode("utf-16")
    first, _ = file(dock, saved, at=MONDAY)
    for _ in range(2):
        again, execution = file(dock, GOOD.strip(), at=MONDAY, door="soap", encoding="utf-8")
        assert (execution.status, again.counts) == ("accepted", {"CS2-DUPLICATE": 1})
        assert first.id in again.findings[0]["message"]
    assert file(dock, GOOD, at=THURSDAY)[0].counts == {}
    assert file(dock, GOOD.replace("S1", "T1"), at=MONDAY)[0].counts == {}
    assert file(dock, GOOD, "cs2/XYZ/basket.xml", at=MONDAY)[0].counts == {"112": 1}


def test_a_retry_is_not_its_own_duplicate(dock, monkeypatch):
    upload = dock.put("cs2/ABC/basket.xml", GOOD, at=MONDAY)
    with monkeypatch.context() as broken:
        broken.setattr("tradedock.store.submissions.save", lambda *_: 1 / 0)
        with pytest.raises(Exception, match="ZeroDivisionError"):
            dock.deliver(upload)
    assert dock.deliver(upload).counts == {}
    assert len(executions.of_day(dock.stack.table, "ABC", MONDAY.date())) == 1


def test_a_dry_run_warns_and_compares_but_writes_nothing(dock):
    _, execution = file(dock, GOOD, at=MONDAY)
    before = dock.items(), dock.objects()
    context = CheckContext(MONDAY, register.load(dock.stack.table), "ABC")
    for content, code in (
        (GOOD, "CS2-DUPLICATE"),
        (waves((execution.basket_id(1), "buy", 1, 1)), "CS2-WAVES-MISMATCH"),
    ):
        report = VerdictBuilder(firm="ABC")
        processor_for(Cs2()).dry_run(dock.stack, Source(io.BytesIO(content.encode())), context, report)
        assert report.findings.counts == {code: 1}
    assert (dock.items(), dock.objects()) == before


def test_a_basket_with_no_waves_is_overdue_after_the_second_trading_day(dock):
    submission, execution = file(dock, document(), at=THURSDAY)
    assert submission.details["dptr_due"] == "2024-04-02"  # Good Friday and a weekend lie between.
    assert dptr(dock, execution, date(2024, 4, 2)) == ["due"]
    assert dptr(dock, execution, date(2024, 4, 3)) == ["overdue"]


def test_waves_give_baskets_their_status_and_the_newest_file_decides(dock):
    _, execution = file(dock, document(basket(), basket(line(exchange="A")), basket()), at=MONDAY)
    one, two = execution.basket_id(1), execution.basket_id(2)
    content = waves(
        (one, "buy", 10, 2000), (two, "buy", 15, 3000), (one, "sell", 5, 1000), ("X1", "buy", 1, 1)
    )
    first = dock.drop("cs2/ABC/waves.csv", content, at=THURSDAY)
    assert (first.status, first.summary) == (
        "accepted",
        {"waves": 4, "baskets": 3, "matched": 1, "mismatched": 1},
    )
    assert [(found["line"], found["code"]) for found in first.findings] == [
        (3, "CS2-WAVES-MISMATCH"),
        (5, "CS2-WAVES-BASKET"),
    ]
    assert dptr(dock, execution, THURSDAY.date()) == ["matched", "mismatched", "overdue"]

    dock.drop("cs2/ABC/waves.csv", waves((two, "sell", 16, 3200)), at=THURSDAY + timedelta(milliseconds=1))
    dock.drop("cs2/ABC/late-event.csv", waves((two, "sell", 1, 1)), at=MONDAY)
    assert dptr(dock, execution) == ["matched", "matched", "due"]
    assert executions.of_day(dock.stack.table, None, MONDAY.date()) == [fresh(dock, execution)]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("later_key", ["a.csv", "m.csv", "z.csv"])
def test_of_two_waves_files_in_one_second_the_later_decides(dock, later_key, direction):
    _, execution = file(dock, document(), at=MONDAY)
    uploads = [
        dock.put(
            f"cs2/ABC/{key}",
            waves((execution.basket_id(1), "buy", 15, shares)),
            at=THURSDAY + timedelta(milliseconds=at),
        )
        for at, (key, shares) in enumerate([("m.csv", 1), (later_key, 3000)])
    ]
    for upload in uploads[::direction]:
        dock.deliver(upload)
    assert dptr(dock, execution) == ["matched"]


def test_waves_change_nothing_of_another_firm_a_rejected_execution_or_a_faulty_file(dock):
    accepted, rejected = file(dock, document(), at=MONDAY)[1], file(dock, SHORT, at=MONDAY)[1]
    right = (accepted.basket_id(1), "buy", 15, 3000)
    for folder, rows in [
        ("XYZ", [right]),
        ("ABC", [(rejected.basket_id(1), "buy", 15, 3000)]),
        ("ABC", [(accepted.basket_id(2), "buy", 15, 3000)]),
        ("ABC", [right, (accepted.basket_id(1), "hold", 0, 0)]),
    ]:
        submission = dock.drop(f"cs2/{folder}/waves.csv", waves(*rows))
        assert (submission.status, submission.counts["CS2-WAVES"]) == ("rejected", 1)
    assert (dptr(dock, accepted), dptr(dock, rejected)) == (["due"], [None, None])


def test_waves_with_no_folder_are_of_the_firm_in_their_ids(dock):
    _, execution = file(dock, document(*[basket()] * 101), at=MONDAY)
    assert dock.drop("cs2/waves.csv", waves((execution.basket_id(101), "buy", 15, 3000))).firm == "ABC"
    assert dptr(dock, execution)[99:] == ["due", "matched"]


def test_the_waves_that_build_writes_need_no_editing(dock):
    _, execution = file(dock, (SAMPLES / "cs2/good.xml").read_text(), at=MONDAY)
    assert dock.drop("cs2/ABC/waves.csv", (SAMPLES / "cs2/waves.csv").read_bytes(), at=THURSDAY).counts == {}
    assert dptr(dock, execution) == ["matched"]


def test_a_rejected_execution_is_edited_and_submitted_again(dock):
    original, rejected = file(dock, SHORT)
    draft = edits.load_draft(dock.stack, rejected)
    del draft.baskets[1]
    edited = edits.save_draft(dock.stack, rejected, draft, user="first", at=MONDAY, note="Deleted basket 2")
    assert (edited.state, edits.load_draft(dock.stack, fresh(dock, rejected))) == ("edited", draft)

    submission = edits.submit(dock.stack, invocation(), "ABC", draft, user="second", replaces=edited)
    accepted, replaced = executions.get(dock.stack.table, submission.id), fresh(dock, rejected)
    assert (accepted.status, accepted.replaces, replaced.replaced_by) == (
        "accepted",
        rejected.id,
        accepted.id,
    )
    assert [change[:2] for change in replaced.changes] == [("edited", "first"), ("resubmitted", "second")]
    stored = dock.stack.s3.get_object(Bucket="inbox", Key=original.key, VersionId=original.version_id)
    assert stored["Body"].read().decode() == SHORT


def test_of_two_resubmissions_only_one_is_filed(dock):
    _, rejected = file(dock, SHORT)
    drafts = [edits.load_draft(dock.stack, rejected) for _ in range(2)]
    for number, draft in enumerate(drafts):
        draft.baskets[1:] = draft.baskets[:number]
    won, lost = (
        edits.submit(dock.stack, invocation(), "ABC", d, user="u", replaces=rejected) for d in drafts
    )
    assert (won.status, lost.counts) == ("accepted", {"CS2-RESUBMIT": 1})
    assert executions.get(dock.stack.table, lost.id) is None


def test_a_resubmission_that_is_overtaken_just_before_its_write_loses(dock, monkeypatch):
    _, rejected = file(dock, SHORT)
    record_change = executions.record_change

    def overtaken(table, execution, change):
        record_change(table, execution, change._replace(target="the-other"))
        return record_change(table, execution, change)

    monkeypatch.setattr(executions, "record_change", overtaken)
    assert dock.drop("cs2/ABC/form.xml", GOOD, replaces=rejected.id).counts == {"CS2-RESUBMIT": 1}
    assert fresh(dock, rejected).replaced_by == "the-other"


@pytest.mark.parametrize(
    ("key", "content", "at", "code"),
    [
        ("cs2/ABC/form.xml", GOOD, THURSDAY, "114"),
        ("cs2/ABC/form.xml", document(firm="x"), MONDAY, "112"),
        ("cs2/XYZ/form.xml", document(firm=5678), MONDAY, "CS2-RESUBMIT"),
    ],
)
def test_a_refused_resubmission_leaves_the_execution_as_it_was(dock, key, content, at, code):
    _, rejected = file(dock, SHORT, at=MONDAY)
    submission, execution = file(dock, content, key, at=at, replaces=rejected.id)
    assert (submission.counts, execution, fresh(dock, rejected)) == ({code: 1}, None, rejected)


def test_a_deletion_records_who_and_when_and_is_final(dock):
    _, rejected = file(dock, SHORT)
    edits.delete(dock.stack, rejected, user="abc-desk", at=MONDAY)
    assert fresh(dock, rejected).changes == [("deleted", "abc-desk", "2024-03-25T20:15:07+00:00", "", None)]
    with pytest.raises(EditError, match="just changed"):
        edits.delete(dock.stack, rejected, user="another", at=MONDAY)
    with pytest.raises(EditError, match="was deleted"):
        edits.load_draft(dock.stack, fresh(dock, rejected))


def test_an_accepted_execution_cannot_change(dock):
    _, accepted = file(dock, GOOD)
    with pytest.raises(EditError, match="was accepted"):
        edits.delete(dock.stack, accepted, user="abc-desk", at=MONDAY)
    assert dock.drop("cs2/ABC/form.xml", document(), replaces=accepted.id).counts == {"CS2-RESUBMIT": 1}
    assert fresh(dock, accepted) == accepted


def test_a_huge_execution_is_neither_loaded_nor_saved_for_editing(dock, monkeypatch):
    _, rejected = file(dock, SHORT)
    draft = edits.load_draft(dock.stack, rejected)
    monkeypatch.setattr(edits, "MAX_EDITABLE_BYTES", 1000)
    with pytest.raises(EditError, match="over the limit of 1,000 bytes for editing"):
        edits.load_draft(dock.stack, rejected)
    with pytest.raises(EditError, match="over the limit"):
        edits.save_draft(dock.stack, rejected, draft, user="abc-desk", at=MONDAY, note="Pasted lines")
