import gzip
import io
import json

import pytest

from tests.support.ebs import content, equity, option, put, sheet, trailer
from tests.support.samples import sample
from tests.support.weeks import lines_of, sheet_of, week
from tradedock import InputError, Settings, repair
from tradedock.cli.main import main

RIGHT = sheet(equity(), option())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.txt"


def listed(repaired):
    return [(change.kind, change.field, change.count, change.line) for change in repaired.changes]


def spoilt():
    lines = sheet(
        equity(short_name="Testcase, Morgan", address_lines="6", exchange="a"), option(address_lines="X")
    )
    return [
        *lines[:3],
        "",
        *(line.rstrip() for line in lines[3:7]),
        lines[7] + "  ",
        *lines[8:-1],
        trailer(9, 1),
    ]


@pytest.mark.parametrize("chunk_bytes", [60, 1 << 20])
def test_what_needs_no_judgement_is_repaired_and_listed(out, chunk_bytes):
    repaired = repair(content(spoilt()), out, settings=Settings(chunk_bytes=chunk_bytes))
    assert (out.read_bytes(), repaired.verdict.counts, repaired.verdict.file) == (
        content(RIGHT),
        {},
        str(out),
    )
    assert listed(repaired) == [
        ("case", "exchange", 1, 3),
        ("padding", None, 1, 4),
        ("padding", None, 5, 5),
        ("case", "short_name", 1, 5),
        ("address_lines", "address_lines", 2, 6),
        ("total", "total_records", 1, 17),
        ("total", "total_transactions", 1, 17),
    ]
    assert str(repaired.changes[-1]) == (
        "Set total_transactions to 2 from 9 (make sure that no trade was lost), on line 17"
    )


@pytest.mark.parametrize(
    ("end", "encoding"), [("\n", "ascii"), ("\r\n", "ascii"), ("", "ascii"), ("", "cp037"), ("\n", "cp037")]
)
def test_a_right_file_is_copied_byte_for_byte_and_a_wrong_one_keeps_its_form(out, end, encoding):
    right = content(lines_of(week(200)), end, encoding)
    assert (repair(right, out, settings=Settings(chunk_bytes=999)).changes, out.read_bytes()) == ([], right)
    repair(content([*lines_of(week(200))[:-1], trailer(0, 0)], end, encoding), out)
    assert out.read_bytes() == right


def test_a_small_b_is_not_made_a_cancelled_sale(out):
    repaired = repair(content(sheet(equity(buy_sell="b"), equity(buy_sell="a"))), out)
    assert (listed(repaired), repaired.verdict.counts) == ([("case", "buy_sell", 1, 9)], {"EBS-CODE": 1})


def test_an_old_whole_number_needs_no_leading_zeros(out):
    repair(content(RIGHT), out, replace={"quantity": {"300": "301"}})
    assert out.read_bytes() == content(sheet(equity(quantity="000000000301"), option()))


def test_a_packed_or_wide_file_is_written_plain(out):
    [change] = repair(io.BytesIO(gzip.compress(content(RIGHT, encoding="utf-16"))), out).changes
    assert (change.kind, out.read_bytes()) == ("encoding", content(RIGHT))


def test_values_are_replaced_at_once_so_that_two_can_change_places(out):
    swapped = [
        one | {"buy_sell": {"3": "6", "6": "3"}.get(one["buy_sell"], one["buy_sell"])} for one in week(200)
    ]
    repaired = repair(sheet_of(swapped), out, replace={"buy_sell": {"3": "6", "6": "3", "9": "1"}})
    assert out.read_bytes() == sheet_of(week(200))
    assert str(repaired.changes[0]) == "Replaced '9' by '1' in buy_sell, on no line: none holds the old value"


def test_a_blank_a_header_field_and_a_short_number_can_be_replaced(out):
    wrong = sheet(
        equity(branch="", quantity="3OO", submitting_broker="99"), option(), broker="99", requestor="?"
    )
    replace = {
        "branch": {"": "nj01"},
        "quantity": {"3OO": "300"},
        "requestor": {"?": "R"},
        "submitting_broker": {"99": "1234"},
    }
    assert repair(content(wrong), out, replace=replace).verdict.accepted
    assert out.read_bytes() == content(RIGHT)


@pytest.mark.parametrize("counts_bytes", [False, True])
def test_an_accent_is_kept_unless_it_is_replaced_and_no_name_is_listed(out, counts_bytes):
    def with_names(short_name, **changes):
        lines = sheet(equity(short_name=short_name, employer="ŁÓDŹ", **changes))
        for name in {short_name, "ŁÓDŹ"} if counts_bytes else ():
            lines[3] = lines[3].replace(name + " " * (len(name.encode()) - len(name)), name)
        return content(lines)

    replace = {"solicited": {"N": "0"}, "short_name": {"MUÑOZ": "MUNOZ"}}
    repaired = repair(with_names("MUÑOZ", solicited="N"), out, replace=replace)
    assert (out.read_bytes(), repaired.verdict.counts) == (with_names("MUNOZ"), {"EBS-CHARACTER": 1})
    assert "OZ" not in json.dumps(repaired.to_dict())


@pytest.mark.parametrize(
    "lines",
    [
        sheet([*equity()[:2], equity(address1="lower")[2] + " X", *equity()[3:]]),
        sheet([equity()[0], "stray", equity(address1="lower")[2].rstrip(), *equity()[3:]]),
        ["a title", *RIGHT],
        [*RIGHT, "more", *RIGHT * 30],
        RIGHT[:-1],
        sheet([*equity()[:5], put(equity()[5], 70, "x")]),
        sheet(equity(address_lines="", solicited="y", account="")),
    ],
)
def test_what_would_need_judgement_is_left_as_it_is(out, lines):
    repaired = repair(content(lines), out, settings=Settings(chunk_bytes=500))
    assert (repaired.changes, out.read_bytes()) == ([], content(lines))
    assert repaired.verdict.findings


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (
            "solicited:Y=YES",
            "the value 'YES' for solicited does not fit, since it is longer than the field's 1",
        ),
        ("solicited:Y=7", "is not one of 0, 1"),
        ("solicited:YES=1", "cannot be found"),
        ("price:0=40.62", "the last 6 being decimals"),
        ("trade_date:170230=170231", "is not a date as YYMMDD"),
        ("account:1=", "is blank, and the field is required"),
        ("tin1:1=ZQX", "a value for tin1 does not fit"),
        ("address1:A=ZQXé", "printable ASCII"),
        ("side:1=2", "there is no field 'side'"),
        ("solicited", "--replace must be FIELD:OLD=NEW"),
    ],
)
def test_a_replacement_that_does_not_fit_gets_one_error_and_nothing_is_written(out, capsys, option, words):
    assert main(["repair", str(sample("ebs")), "-o", str(out), "--replace", option]) == 2
    [line] = "".join(capsys.readouterr()).splitlines()
    assert (words in line, "ZQX" in line, list(out.parent.iterdir())) == (True, False, [])


def test_the_input_is_never_touched_and_another_format_is_refused(out):
    out.write_bytes(content(spoilt()))
    with pytest.raises(InputError, match="is also the input"):
        repair(out, out)
    with pytest.raises(InputError, match="cannot be repaired: The file seems to be an EHR report"):
        repair(sample("ehr"), out)
    assert out.read_bytes() == content(spoilt())


def test_the_command_ends_with_the_verdict_on_its_output(out, capsys):
    words = ["repair", str(sample("ebs", "faulty")), "-o", str(out), "--replace", "trade_date:170230=170213"]
    assert main(words) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == [
        f"Wrote {out}, with these changes:",
        "  Replaced '170230' by '170213' in trade_date, on line 3",
    ]
    assert lines[-1].startswith(f"{out}: rejected, 1 error")
    assert main([*words, "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["changes"][0]["count"] == 1
