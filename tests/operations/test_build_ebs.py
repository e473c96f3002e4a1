import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.samples import SAMPLES
from tradedock import InputError, check
from tradedock.files.fixedwidth.layout import REQUIRED, Code, Date, Digits, Number, Time
from tradedock.formats.ebs.building.header import BlueSheetHeader
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.operations.build_ebs import build_ebs
from tradedock.operations.convert import convert

HEADER = BlueSheetHeader(submitting_broker="234", requestor="R", creation_date=date(2017, 3, 1))
TRADES = list(csv.DictReader((SAMPLES / "ebs/trades.csv").read_text().splitlines()))
STOCK, OPTION = TRADES[:2]


def sheet(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "answer.txt"


def built(out, *rows, **options):
    verdict = build_ebs(sheet(*rows), out, **{"header": HEADER, **options})
    assert verdict.accepted, verdict.findings
    return out.read_text().splitlines()


def places(verdict):
    return [(finding.code, finding.line, finding.field) for finding in verdict.findings]


def test_a_trade_becomes_its_records(out):
    lines = built(out, OPTION)
    assert {len(line) for line in lines} == {80}
    assert lines[1][:46] + lines[1][54] == "00234" + " " * 35 + "170301R"
    assert [line.rstrip() for line in (lines[0], *lines[2:])] == [
        "HDR.S12343.E00.C    .S     030117 FIRM TRADING INFORMATION",
        "102340352            OPTIONXX1702141702150000000000050000000005815030001150000I0",
        "20NJ07102     NJ01R114110601" + " " * 50 + "1",
        "3900010245         3MORGAN TESTCASE               12 INVENTED LANE",
        "4NEWARK NJ 07102" + " " * 45 + "C7100245",
        "5" + " " * 70 + "110247",
        "6KO      170519C00000042500000",
        "7" + " " * 40 + "ABC     MMKR",
        "900000000000000010000000000000009",
    ]


def raw(field):
    """Whatever an accepted file may have in a field."""
    digits = st.text("0123456789", min_size=field.width, max_size=field.width)
    if isinstance(field, Code):
        texts = st.sampled_from(
            [code for code in field.meanings if field.name != "buy_sell" or code in "012ABC"]
        )
    elif isinstance(field, Date):
        texts = (
            st.dates(date(1970, 3, 1), date(2069, 12, 31))
            .map(lambda day: f"{day:%y%m%d}")
            .filter(lambda text: text != "000229")
        )
    elif isinstance(field, Time):
        texts = st.times().map(lambda clock: f"{clock:%H%M%S}")
    elif isinstance(field, Number) and field.signed:
        amounts = digits | st.just("0" * field.width)
        leading = st.builds(lambda sign, amount: sign + amount[1:], st.sampled_from("+-"), amounts)
        texts = (
            amounts | leading | st.builds(lambda a, sign: a[1:] + sign, amounts, st.sampled_from("{}AIJR"))
        )
    elif isinstance(field, Number | Digits):
        texts = digits
    else:
        texts = st.text("AZaz0019 ,;\"'=+-@.", min_size=1, max_size=field.width).filter(str.strip)
    if field.need is not REQUIRED:
        texts |= st.sampled_from(["", "0" * field.width])
    return texts.map(lambda text: text.ljust(field.width))


RECORDS = [
    st.tuples(*map(raw, record.fields.values())).map(
        lambda texts, r=record: (r.type_codes + "".join(texts)).ljust(80)
    )
    for record in built_in().transaction
]
TRANSACTION = st.tuples(*RECORDS[:5], *(st.none() | record for record in RECORDS[5:]))


@settings(max_examples=40)
@given(st.lists(TRANSACTION, max_size=3), st.sampled_from("0\0"), st.sampled_from("9\xff"), st.booleans())
def test_converting_and_building_gives_the_same_file(tmp_path_factory, trades, first, last, ebcdic):
    body = [r if r[0] != "1" else "177  " + r[5:] for trade in trades for r in trade if r]
    firsts = [at for at, record in enumerate(body) if record[0] == "1"]
    for at in (at for at, trade in zip(firsts, trades, strict=True) if trade[5]):
        body[at] = f"{body[at][:21]}OPTIONXX{body[at][29:]}"
    lines = [
        "HDR.S54321.E00.CAB  .SCD   000000 FIRM TRADING INFORMATION",
        f"{first}77  {'OUR 1':35}130509        X THEIRS",
        *body,
        f"{last}{len(trades):016}{len(body) + 2:016}",
    ]
    original = "".join(f"{line:80}\n" for line in lines).encode("latin-1")
    if ebcdic:
        original = original.decode("latin-1").replace("\n", "").replace("\xff", "\x9f").encode("cp037")
    folder = tmp_path_factory.mktemp("round")
    assert convert(original, folder / "rows.csv", unmask=True).accepted
    assert build_ebs(folder / "rows.csv", folder / "again", header_from=original, ebcdic=ebcdic).accepted
    assert (folder / "again").read_bytes() == original


def test_masked_rows_are_refused_with_the_cause(out, tmp_path):
    built(out, STOCK)
    convert(out, tmp_path / "masked.csv")
    with pytest.raises(InputError, match=r"masked\.csv: The personal data in this file is masked.*--unmask"):
        build_ebs(tmp_path / "masked.csv", tmp_path / "again.txt", header=HEADER)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["answer.txt", "masked.csv"]


def test_every_misfit_and_finding_is_traced_to_its_row_and_nothing_is_written(out):
    out.write_text("before")
    rows = [
        {**STOCK, "address1": "SECRET" * 6, "price": "1.0000001"},
        OPTION,
        {**STOCK, "buy_sell": "buy open"},
        {**STOCK, "account": "1.23E+11", "tin1": "SECRET", "account_opened": "1932-12-31"},
        {
            **STOCK,
            "net_amount": "100000000000",
            "net_amount_sign": "leading",
            "quantity": "1000000000",
            "price": "100",
        },
        {**OPTION, "strike_decimals": "5", "exchange": ""},
        {**OPTION, "derivative_symbol": ""},
    ]
    verdict = build_ebs(sheet(*rows), out, header=HEADER)
    assert places(verdict) == [
        ("EBS-CELL", 2, "price"),
        ("EBS-CELL", 2, "address1"),
        ("EBS-OPTION", 4, "buy_sell"),
        *(("EBS-CELL", 5, name) for name in ("account", "account_opened", "tin1")),
        ("EBS-CELL", 6, "net_amount"),
        ("EBS-CELL", 7, "exchange"),
        ("EBS-CELL", 7, "strike_decimals"),
        ("EBS-REQUIRED", 8, "derivative_symbol"),
    ]
    assert all(list(STOCK).index(f.field) + 1 == f.column for f in verdict.findings)
    assert verdict.findings[1].message == (
        "Row 2: address1 has 36 characters, but the field holds 30. "
        "Shorten it, or give --continue-lines to continue it on a free address line"
    )
    assert not any(secret in repr(verdict) for secret in ("SECRET", "MORGAN", "7100245", "1.23E"))
    assert ([path.name for path in out.parent.iterdir()], out.read_text()) == (["answer.txt"], "before")


def test_a_file_that_only_the_check_rejects_is_not_written(out):
    verdict = build_ebs(sheet(STOCK, {**STOCK, "submitting_broker": "9"}), out, header=HEADER)
    assert (places(verdict), out.exists()) == ([("EBS-BROKER", 3, "submitting_broker")], False)


def test_zeros_that_a_spreadsheet_dropped_come_back(out):
    whole = {"cusip": "037833100", "tin1": "001234567", "zip": "071021234", "submitting_broker": "0234"}
    saved = {name: text.lstrip("0") for name, text in {**STOCK, **whole}.items()} | {"broker_dealer": "0"}
    assert built(out, saved)[2:] == built(out, {**STOCK, **whole})[2:]
    assert built(out, {**STOCK, "zip": "7102"})[3][4:14] == "07102     "
    assert built(out, {**STOCK, "zip": "2000", "state": ""})[3][4:14] == "2000      "
    assert built(out, {**STOCK, "tin1": "900-01-0245"})[4][1:10] == "900010245"


def test_what_a_spreadsheet_adds_is_taken_off(out):
    added = {"account": "7,100,245", "opposing_broker": "352.0", "tin1_type": "1.0", "ticker": " KO"}
    assert built(out, {**STOCK, **added, "address1": "MORGAN\xa0TESTCASE"})[2:] == built(out, STOCK)[2:]


def test_capitals_and_line_ends_on_request(out):
    assert "MORGAN" in built(out, {**STOCK, "address1": "Morgan"}, upper_case=True, line_end="\r\n")[4]
    assert out.read_bytes().count(b"\r\n") == 9


def test_options_override_the_header_of_another_file(out, tmp_path):
    before = built(out, STOCK)[1]
    after = built(
        tmp_path / "next.txt", STOCK, header=BlueSheetHeader(request_number="N-1"), header_from=out
    )[1]
    assert after == before[:55] + "N-1".ljust(25)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give --submitting-broker and --requestor, or --header-from"),
        (
            {"header": BlueSheetHeader(submitting_broker="12345")},
            "submitting_broker '12345' has 5 characters",
        ),
        ({"header": BlueSheetHeader(creation_date=date(2070, 1, 1))}, "outside 1970 to 2069"),
        ({"header_from": b"%PDF-1.4"}, "no header can be taken.*a PDF"),
    ],
)
def test_a_header_that_cannot_be_had_is_named(out, options, cause):
    with pytest.raises(InputError, match=cause):
        build_ebs(sheet(STOCK), out, **options)


OLD_OPTION = {
    **STOCK,
    "ticker": "KO EV",
    "trade_date": "2009-02-13",
    "account_opened": "2001-01-02",
    "primary_party": "",
}
VALENTINES = {"first_date": date(2017, 2, 14), "last_date": date(2017, 2, 14)}


@pytest.mark.parametrize(
    ("request_", "within"),
    [
        ({"symbols": ("ko",)}, [0, 1, 3, 4]),
        ({"symbols": ("K",)}, []),
        ({"symbols": ("KO", "PG"), "first_date": date(2017, 2, 14)}, [1, 2, 3]),
        (
            {"symbols": ("KO",), "expiration": date(2017, 5, 19), "call_put": "C", "strike": Decimal("42.5")},
            [1],
        ),
        ({"symbols": ("KO",), "expiration": date(2017, 5, 20)}, []),
        ({"symbols": ("KO",), "call_put": "P"}, []),
        ({"symbols": ("KO",), "strike": Decimal(42)}, []),
        ({"symbols": ("KO",), "strike": Decimal("43.5")}, []),
        ({"accounts": ("007100245",), **VALENTINES}, [1]),
        ({"accounts": ("7100388",), "symbols": ("PG",), **VALENTINES}, [2]),
        ({"primary_party": "abc", "last_date": date(2017, 2, 14)}, [0, 1, 2]),
    ],
)
def test_what_a_request_selects_is_what_check_does_not_flag(out, request_, within):
    request, trades = TradeRequest(**request_), [*TRADES, OLD_OPTION]
    firsts = [line for line in built(out, *trades) if line[0] == "1"]
    flagged = [finding for finding in check(out, request=request).findings if finding.code == "EBS-REQUEST"]
    lines = out.read_text().splitlines()
    assert [sum(line[0] == "1" for line in lines[: f.line]) - 1 for f in flagged] == [
        n for n in range(len(trades)) if n not in within
    ]
    assert "7100" not in repr(flagged) + repr(request)
    assert [line for line in built(out, *trades, request=request) if line[0] == "1"] == [
        firsts[n] for n in within
    ]


def test_an_unreadable_field_is_not_also_outside_the_request(out):
    faulty = "\n".join(built(out, STOCK)).replace("170213", "170231").encode()
    assert check(faulty, request=TradeRequest(**VALENTINES)).counts == {"EBS-DATE": 1}


@pytest.mark.parametrize(
    "parts",
    [
        {"symbols": "KO"},
        {"accounts": (" ",)},
        {"strike": Decimal(1)},
        {"symbols": ("KO",), "call_put": "call"},
        {"first_date": date(2017, 2, 2), "last_date": date(2017, 2, 1)},
    ],
)
def test_a_request_that_makes_no_sense_is_refused(parts):
    with pytest.raises(InputError):
        TradeRequest(**parts)
