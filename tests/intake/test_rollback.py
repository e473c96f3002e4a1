from dataclasses import replace
from datetime import date

from tests.support.flows import fail_at_the_record
from tests.support.samples import sample
from tradedock.store import executions, register


def failed_at_its_record(dock, key, path):
    upload = dock.put(key, path.read_bytes())
    fail_at_the_record(upload)
    return upload


def rows(dock):
    return {key for key in dock.objects() if key.endswith(".parquet")}


def test_a_replay_that_rejects_rolls_back_the_failed_attempts_rows_and_execution(dock):
    table = dock.stack.table
    upload = failed_at_its_record(dock, "cs2/ABC/a.xml", sample("cs2"))
    assert len(rows(dock)) == 1
    register.save(table, [replace(register.get(table, "ABC"), clearing_numbers=(1,))])
    record = dock.deliver(upload)
    assert record.counts == {"112": 1}
    assert (rows(dock), executions.of_day(table, "ABC", date.fromisoformat(record.day))) == (set(), [])


def test_rows_are_not_left_under_no_firm_once_the_register_names_one(dock):
    table = dock.stack.table
    firm = register.get(table, "ABC")
    register.save(table, [replace(firm, clearing_numbers=())])
    upload = failed_at_its_record(dock, "ebs/a.txt", sample("ebs"))
    assert ["/firm=_/" in key for key in rows(dock)] == [True, True]
    register.save(table, [firm])
    record = dock.deliver(upload)
    assert record.firm == "ABC"
    assert rows(dock) == {record.outputs["rows.parquet"], record.outputs["personal.parquet"]}
