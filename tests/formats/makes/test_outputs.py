import csv
import json
import re
from datetime import datetime
from decimal import Decimal

import pytest
import simplefix

from tests.support.makes import (
    INVALID,
    MORNING,
    SOH,
    answers,
    check_messages,
    fcs_makes,
    fcs_order,
    fill,
    id_of,
    makes,
    order,
    orders_csv,
    replace,
    report,
)
from tests.support.makes_model import sound_messages
from tests.support.samples import SAMPLES
from tradedock import Firm, check, load_firms
from tradedock.cli.main import main
from tradedock.files.spreadsheet.cells import csv_lines, unguard
from tradedock.formats.makes import order_log, rejects
from tradedock.formats.makes.book import OrderBook

FIRMS = {"ABC": Firm("ABC", makes_enabled=True, drop_copy_to="XYZ")}


@pytest.fixture
def outputs(tmp_path):
    def written(*messages, **options):
        before = set(tmp_path.iterdir())
        check_messages(*messages, out=tmp_path, **options)
        (folder,) = set(tmp_path.iterdir()) - before
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    return written


def parsed(replies):
    """As simplefix reads them. It writes each back the same only if the length and checksum are right."""
    parser = simplefix.FixParser()
    parser.append_buffer(replies)
    messages = list(iter(parser.get_message, None))
    assert b"".join(message.encode() + b"\n" for message in messages) == replies
    return messages


def values(message, *tags):
    return [value and value.decode() for value in map(message.get, tags)]


def columns(record, *spans):
    return [record[first - 1 : last].decode().rstrip() for first, last in spans]


@pytest.mark.parametrize("version", ["4.1", "4.2"])
def test_each_makes_gets_a_fix_reply(outputs, version):
    requests = [({49: "HUB", 115: "ABC"}, 18), ({41: id_of(18), 55: "PEP"}, 19), ({43: "Y"}, 18)]
    files = outputs(order(), fill(200), *(makes(tags, own=own, version=version) for tags, own in requests))
    ack, reject, again = parsed(files["replies.fix"])
    assert values(ack, 8, 35, 49, 56, 128, 34) == [f"FIX.{version}", "8", "NYSE", "HUB", "ABC", "1"]
    assert values(ack, 11, 37, 38, 151, 14) == [id_of(18), id_of(17), "1000", "800", "200"]
    assert values(reject, 35, 11, 41, 58) == ["9", id_of(19), id_of(18), INVALID]
    assert values(again, 35, 34, 97, 38) == ["8", "3", "Y", "1000"]


def test_replies_read_back_change_nothing(outputs):
    book = OrderBook()
    replies = outputs(order(), makes(), makes(own=19), book=book)["replies.fix"].decode()
    assert answers(replies, makes(own=20, after=18), book=book) == [(1300, 1300)]


def test_a_request_s_text_cannot_add_a_field_or_a_line(outputs):
    request = makes({11: "X\x0258=OK\nY", 37: "", 41: None, 34: 8}).replace(SOH, "|")
    request = request.replace("\x02", SOH).replace("34=8", "34=9")
    files = outputs(order({58: "A\r\nB\xe9\xa5"}), request)
    (reject,) = parsed(files["replies.fix"])
    assert values(reject, 11, 37, 58) == ["X?58=OK?Y", "NONE", "REJ - UNMATCHED MAKES"]
    assert len(sound_messages(files["replies.fix"])) == 1
    assert files["order-log-ABC.mro"][195:] == b"A  Be?".ljust(60) + b"\n"


def test_a_firm_s_name_cannot_lead_out_of_the_folder(outputs):
    firm = {49: "../../x"}
    assert set(outputs(order(firm), makes(firm))) >= {"drop-copy-FESC-_.fix", "order-log-_.mro"}


def test_an_fcs_reply_is_lines_0_and_1_and_the_answer(outputs):
    files = outputs(fcs_order(), fcs_makes().replace("\r\n", "<=\n"), fcs_makes(id="KL 19 PD"))
    assert files["replies.fcs"] == f"ABC\r\nKL 18\r\nACK\r\n\r\nABC\r\nKL 19 PD\r\n{INVALID}\r\n\r\n".encode()


def test_drop_copies_are_the_accepted_requests_byte_for_byte(outputs):
    logged = makes({58: "caf\xe9"}).replace(SOH, "^A")
    files = outputs(order(), "IN ", logged, makes(own=19), makes({43: "Y"}), firms=FIRMS)
    assert files["drop-copy-FESC-ABC.fix"] == files["drop-copy-XYZ-ABC.fix"] == logged.encode("latin-1")
    request = fcs_makes(text="//caf\xe9  ").lower()
    files = outputs(fcs_order(), request, fcs_makes(id="KL 19"))
    assert {name: content for name, content in files.items() if "drop" in name} == {
        "drop-copy-FESC-ABC.fcs": request.encode("latin-1")
    }


def test_the_log_has_a_record_for_each_order_and_accepted_makes(outputs):
    first = fcs_order(routing="BOOTH 001", text="//CALL FIRST")
    added = fcs_makes(routing="BOOTH 001", text="//" + "LONG " * 20)
    files = outputs(first, fcs_order(id="KL 5"), added, fcs_makes(id="KL 19"), received_at=MORNING)
    records = files["order-log-ABC.mro"].splitlines()
    spans = [
        (1, 2),
        (26, 31),
        (32, 40),
        (55, 60),
        (61, 68),
        (69, 69),
        (74, 80),
        (118, 126),
        (133, 138),
        (196, 255),
    ]
    assert [columns(record, *spans) for record in records] == [
        ["1B", "AA0001", "KL 17", "103000", "03042024", "O", "0000700", "", "001001", "CALL FIRST"],
        ["1A", "AA0002", "KL 5", "103000", "03042024", "O", "0000700", "", "", ""],
        [
            "1B",
            "AA0001",
            "KL 17",
            "103000",
            "03042024",
            "K",
            "0000300",
            "KL 18",
            "001001",
            ("LONG " * 12).strip(),
        ],
    ]
    unlisted = set(range(255)).difference(*(range(first - 1, last) for first, last in spans))
    assert {(len(record), record[at]) for record in records for at in unlisted} == {(255, ord(" "))}


def test_the_log_has_indicators_for_missing_prior_and_replacing_orders(outputs, tmp_path):
    def log(*messages, **options):
        records = outputs(*messages, **options)["order-log-ABC.mro"].splitlines()
        return [
            " ".join(columns(record, (69, 69), (32, 40), (74, 80), (118, 126))).strip() for record in records
        ]

    sheet = tmp_path / "orders.csv"
    sheet.write_text(orders_csv({"order_id": id_of(5)}))
    assert log(makes(), orders=sheet) == ["M KL 17 0000700", "K KL 17 0000300 KL 18", "M KL 5 0000700"]
    assert log(order(), orders=sheet) == ["O KL 17 0000700", "M KL 5 0000700"]
    book = OrderBook()
    replaced = log(order(), replace({59: 1}), report(5, own=40), book=book)
    assert replaced == ["O KL 17 0000700", "R KL 17 0000900 KL 40"]
    next_day = makes({59: 1, 52: "20240305-15:00:00"}, after=40)
    assert log(next_day, book=book) == ["P KL 17 0000900", "K KL 17 0000300 KL 18"]


def test_every_answer_is_listed_and_no_cell_is_a_formula(outputs):
    files = outputs(*(makes({58: "=1+1"}, own=own) for own in range(1, 2003)))
    rows = list(csv.DictReader(files["messages.csv"].decode().splitlines()))
    assert [row["id"] for row in rows] == [id_of(own) for own in range(1, 2003)]
    assert rows[0]["instructions"] == "'=1+1"


def test_rows_are_typed():
    class Rows(dict):
        def write(self, table, batch):
            self.update({name: column[0] for name, column in batch.items()})

    terms = {40: 4, 99: "41.50", 52: "20240304-15:30:01.1234567"}
    check_messages(order(terms), makes(terms), rows=(row := Rows()))
    assert (row["limit_price"], row["stop_price"]) == (Decimal("41.25"), Decimal("41.5"))
    assert row["sent_at"] == datetime.fromisoformat("2024-03-04T10:30:01.123456")
    assert (row["order_id"], row["add_quantity"], row["order_quantity"]) == (id_of(17), 300, 1000)


def test_one_call_keeps_orders_from_file_to_file_and_each_file_s_outputs_apart(tmp_path, capsys):
    files = {"orders.csv": orders_csv(), "a/day.fix": makes(), "b/day.fix": makes(own=19, after=18)}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    paths = [str(tmp_path / name) for name in files]
    assert main(["check", "--json", "--out", str(tmp_path / "out"), "--orders", *paths]) == 0
    verdicts = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [verdict["messages"][0]["order_quantity"] for verdict in verdicts] == [1000, 1300]
    replies = [parsed((tmp_path / "out" / name / "replies.fix").read_bytes()) for name in ("day", "day-2")]
    assert [values(reply, 11) for (reply,) in replies] == [[id_of(18)], [id_of(19)]]


@pytest.mark.parametrize("path", sorted((SAMPLES / "makes").iterdir()), ids=lambda path: path.name)
def test_the_samples_are_what_their_names_say(path):
    verdict = check(path, firms=load_firms(SAMPLES / "firms.toml"), firm="ABC", received_at=MORNING)
    faulty = {"MAKES-FRAMING", "MAKES-REJECT"} if path.stem == "faulty" else set()
    assert (verdict.format, set(verdict.counts)) == ("makes", faulty)


def test_the_manual_has_the_rejects_in_their_order_and_the_log_s_columns():
    page = (SAMPLES.parent / "docs" / "formats" / "makes.md").read_text()
    rows = (*rejects.MESSAGE_ALONE, *rejects.ORDER, *rejects.TERMS, *rejects.AMOUNTS)
    texts = [text for row in rows for text in (row.fcs, row.fix, row.fix_41) if text]
    assert re.findall("`(REJ[ -].*?)`", page) == list(dict.fromkeys(texts))
    spans = [f"{field.first}-{field.last}" for field in order_log.LAYOUT]
    assert re.findall(r"^\| (\d+-\d+) \|", page, re.MULTILINE) == spans


def test_the_table_of_messages_is_written_as_any_other_csv(tmp_path):
    texts = ["GO", "=1+1", " +1", "'@x", "-", "A,B", 'A"B', "A\rB", "A\nB", "\tA", "caf\xe9", "A-1/2.", " "]
    requests = (makes({58: text, 55: text, 11: f"{text}{number}"}) for number, text in enumerate(texts))
    check_messages(order(), *requests, makes(), out=tmp_path)
    (path,) = tmp_path.glob("*/messages.csv")
    with path.open(newline="", encoding="utf-8") as file:
        headings, *rows = ([unguard(cell) for cell in row] for row in csv.reader(file))
    assert [row[headings.index("symbol")] for row in rows] == [*texts, "KO"]
    assert path.read_bytes() == "".join(csv_lines(headings, rows)).encode()
