"""Files with canary values in their personal fields go through the channels. No canary may leak."""

import io
import json
import re
import traceback

import polars
import pytest

from tests.support import ebs, weeks
from tests.support.callers import ABC, add_users, call
from tests.support.console import Browser
from tests.support.dock import s3_event
from tests.support.invoking import handler_of, invoke
from tests.support.samples import sample
from tradedock.cli.main import main
from tradedock.handlers.runtime import HandlerError
from tradedock.intake import telemetry

CANARIES = ("ZQX", "zqx", "73737")
PERSON = {
    "zip": "73737",
    "short_name": "ZQXNAME, ZQX",
    "employer": "ZQXWORKS",
    "tin1": "737373731",
    "tin2": "737373732",
    "address1": "ZQX ZQXNAME",
    **{f"address{line}": f"ZQX LINE {line} ZQX ZQX ZQX ZQX ZQX" for line in range(2, 7)},
    "address_lines": "6",
    "account": "ZQXACCOUNT",
}
TRADE = ebs.equity(**PERSON)
DAMAGED = {
    "clean": TRADE,
    "faulty personal fields": ebs.equity(
        **PERSON | {"tin1": "73737373X", "zip": "73737X", "employer": "zqxé"}
    ),
    "faults beside them": ebs.equity(
        **PERSON | {"state": "??", "transaction_type": "?", "execution_time": "X"}
    ),
    "lines too long": [line + "ZQX" * (line[0] in "2345") for line in TRADE],
    "shifted right": [line[0] + " " * 9 + line[1:71] for line in TRADE],
    "shifted left": [line[0] + line[25:].ljust(79) for line in TRADE],
    "no record types": [TRADE[0], *(line[1:] for line in TRADE[1:])],
    "wrong record types": [kind + line[1:] for kind, line in zip("117619", TRADE, strict=True)],
    "out of order": TRADE[::-1],
    "repeated": TRADE + TRADE,
}
FILES = {name: ebs.content(ebs.sheet(lines)) for name, lines in DAMAGED.items()}
FILES["no line ends, a byte lost"] = FILES["clean"].replace(b"\n", b"").replace(b"KO ", b"KO", 1)
FILES["no header"] = ebs.content(TRADE[1:])


def canaries_in(text):
    starts = (text.find(canary) for canary in CANARIES if canary in text)
    return [text[max(0, start - 80) : start + 40] for start in starts]


@pytest.fixture
def logs():
    written = io.StringIO()
    handler = telemetry.logger.registered_handler
    earlier = handler.setStream(written)
    yield written
    handler.setStream(earlier)


@pytest.mark.parametrize("name", FILES)
def test_no_canary_is_printed_stored_logged_or_served(dock, logs, capsys, tmp_path, name):
    path, events = tmp_path / "sheet.txt", []
    path.write_bytes(FILES[name])
    for words in (
        ["check", "--findings", str(tmp_path / "findings.csv")],
        ["check", "--json"],
        ["convert", "-o", str(tmp_path / "rows.csv")],
        ["convert", "--keep-faulty", "-o", str(tmp_path / "faulty.csv")],
        ["repair", "--replace", "account:ZQXACCOUNT=ZQX2", "-o", str(tmp_path / "repaired")],
        ["reconcile", "--all", str(sample("ebs"))],
    ):
        main([*words, str(path)])

    def note_events(aws_call, send):
        events.extend(aws_call.request.get("Entries", ()))
        return send(aws_call.request)

    for folder in ("ebs/ABC", "ehr/ABC", "makes/ABC", "cs2/ABC", "elsewhere"):
        upload = dock.put(f"{folder}/sheet.txt", FILES[name])
        invoke(upload.format or "stray", s3_event(upload), interfere=note_events)
    dock.drain(note_events)
    add_users(dock)
    reply = call(handler_of("api"), "POST", "/v1/submissions", FILES[name], login=ABC, query={"name": "a"})
    page = Browser(ABC).get(f"/submissions/{reply.json()['id']}")
    assert (reply.status, page.status, len(events)) == (200, 200, 5)
    assert "submission_id" in logs.getvalue()

    seen = {
        "the terminal and metrics": "".join(capsys.readouterr()),
        "converted rows": "".join(rows.read_text() for rows in tmp_path.glob("*.csv")),
        "logs": logs.getvalue(),
        "DynamoDB": json.dumps(dock.items(), default=str),
        "events": json.dumps(events),
        "the API": reply.body.decode(),
        "the console": page.body.decode(),
        **{
            key: readable(key, body)
            for key, body in dock.objects().items()
            if not key.startswith("personal/")
        },
    }
    assert {
        place: canaries_in(without_hashes(text))
        for place, text in seen.items()
        if canaries_in(without_hashes(text))
    } == {}


@pytest.mark.parametrize("damage", ["", "faulty", "short rows"])
def test_no_canary_leaves_a_reconciliation(dock, logs, capsys, tmp_path, damage):
    trades = [one | PERSON for one in weeks.week(60)]
    booked = [one | {name: text[:-1] + "4" for name, text in PERSON.items()} for one in trades[:50]]
    books = weeks.books_of(booked, [*weeks.BOOKED, *(PERSON.keys() - {"account"})])
    books = {"faulty": books.replace(b"7373737", b"73737X"), "short rows": books.replace(b",R0", b"R0")}.get(
        damage, books
    )
    (tmp_path / "sheet").write_bytes(weeks.sheet_of(trades))
    (tmp_path / "books").write_bytes(books)
    for words in (["--all"], ["--json", "-o", str(tmp_path / "breaks.csv")]):
        assert main(["reconcile", str(tmp_path / "sheet"), str(tmp_path / "books"), *words]) == 1 + bool(
            damage
        )
    record = dock.drop(f"ebs/ABC/books/{dock.drop('ebs/ABC/a', weeks.sheet_of(trades)).id}/books.csv", books)
    assert damage or {"tin1", "account"} <= {pattern["field"] for pattern in record.details["patterns"]}
    seen = [*capsys.readouterr(), logs.getvalue(), json.dumps(dock.items(), default=str)]
    seen += [path.read_text() for path in tmp_path.glob("*.csv")]
    seen += [body.decode() for body in dock.objects("submissions/").values()]
    assert canaries_in(without_hashes("".join(seen))) == []


def without_hashes(text):
    """An ID or a token holds a canary by chance now and then."""
    return re.sub(r"[0-9a-f-]{24,}|\d{13}|value=\"[\w-]{20,}\"", "", text)


def readable(key, body):
    return polars.read_parquet(body).write_csv() if key.endswith(".parquet") else body.decode()


def test_the_canaries_are_found_where_they_belong(dock):
    key = dock.drop("ebs/ABC/sheet.txt", FILES["clean"]).outputs["personal.parquet"]
    assert len(canaries_in(without_hashes(readable(key, dock.stack.outbox.get(key))))) == 2


def test_an_exception_that_quotes_the_file_is_logged_without_its_text(dock, logs, monkeypatch):
    def crash(source, *_):
        raise ValueError(source.head)

    monkeypatch.setattr("tradedock.formats.ebs.checker.check", crash)
    with pytest.raises(HandlerError) as raised:
        dock.drop("ebs/ABC/sheet.txt", FILES["clean"])
    assert "ValueError" in logs.getvalue()
    assert (
        canaries_in(without_hashes(logs.getvalue() + "".join(traceback.format_exception(raised.value)))) == []
    )
