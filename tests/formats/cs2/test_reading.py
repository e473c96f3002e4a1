import codecs
import gzip
import io
import socket
import tracemalloc
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.support.cs2 import FIRST_STOCK_LINE, basket, check, codes, document, line
from tests.support.samples import SAMPLES
from tradedock import Settings
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2 import baskets, checker, reader
from tradedock.formats.cs2.explain import explain
from tradedock.model.findings import VerdictBuilder

GOOD = document()
ACCENTED = document(basket(line("NESTLÉ", shareNum="x")))
HEADER = GOOD.splitlines()[1]
XSI = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"'


def declared(encoding, content=ACCENTED):
    return f'<?xml version="1.0" encoding="{encoding}"?>{content}'


def test_the_samples_get_their_verdicts():
    assert codes((SAMPLES / "cs2/good.xml").read_bytes(), firms=SAMPLES / "firms.toml") == []
    assert codes((SAMPLES / "cs2/faulty.xml").read_bytes()) == ["119", "121", "131"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<submission>", f'<submission user="anyone" xmlns="" {XSI} i:noNamespaceSchemaLocation="cs2.xsd">'),
        ("<submission>", '\n\n  <?xml version="1.0"?><!-- <!DOCTYPE x> --><submission>'),
        ("1234", "<![CDATA[12]]><!-- <basket> -->3&#52;"),
        ("XYZ", "<![CDATA[<A&B>]]>"),
        ('"', "'"),
        ("=", " =\n"),
        ("/>", "></basketStock>"),
        ("/>", "><!-- nothing --></basketStock ><?note <basketStock/>?>"),
        ('"N"', '"&#x4E;"'),
        ('"S1"', '"AT&amp;T/>1234"'),
    ],
)
def test_a_document_reads_the_same_however_it_is_formatted(old, new):
    verdict = check(GOOD.replace(old, new))
    assert (verdict.findings, verdict.summary) == ([], check(GOOD).summary)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("submission>", "Submission>", "The root element is <Submission>"),
        ("<submission>", '<submission xmlns="urn:cs2">', "no namespace"),
        ("<submission>", '<submission xmlns:i="urn:other" i:schemaLocation="a b">', "i:schemaLocation"),
        ("<basket>", '<basket id="1">', "Basket 1: <basket> has the attribute id"),
        ('symbol="S3"', 'symbol="S3" side="B"', "Basket 1, S3: <basketStock> has the attribute side"),
        ("</basket>", "<note><basket/></note></basket>", "<note> does not belong in <basket>"),
        ("</basket>", "stray</basket>", 'the text "stray"'),
        ("</basketHeader>", "<amexIsCross>Y</amexIsCross></basketHeader>", "comes again"),
        (HEADER, HEADER * 2, "comes again"),
        (line("S3"), line("S3").replace("basketStock", "basketstock"), "<basketstock> does not belong"),
        (line("S3"), line("S3").replace("/>", "> </basketStock>"), "must be empty"),
        (line("S3"), line("S3").replace("/>", "><leg/></basketStock>"), "holds no elements"),
        (basket(), "", "has no <basket>"),
        (f"{HEADER}\n{basket()}", f"{basket()}\n{HEADER}", "must come first"),
    ],
)
def test_a_fault_of_structure_is_one_finding(old, new, words):
    (finding,) = check(GOOD.replace(old, new)).findings
    assert finding.code == "CS2-SCHEMA"
    assert words in finding.message


def test_an_unknown_attribute_reads_alike_on_every_line_and_on_some():
    everywhere = GOOD.replace("/>", ' side="B"/>')
    found = check(everywhere).findings
    assert [finding.line for finding in found] == list(range(FIRST_STOCK_LINE, FIRST_STOCK_LINE + 15))
    assert check(everywhere.replace(' side="B"', "", 1)).findings == found[1:]


def test_a_missing_header_gets_the_numbers_of_its_fields():
    bare = "\n".join(text for text in GOOD.splitlines() if "Header" not in text)
    assert sorted(codes(bare)) == ["111", "122", "125", "138", "145"]


@pytest.mark.parametrize(
    ("content", "at", "words"),
    [
        (GOOD[: GOOD.index("</basket>")], 20, "cut short"),
        (GOOD[: GOOD.index(' shareNum="200"')], 5, "ends in the middle of a tag"),
        (GOOD.replace("/>", ">", 1), 20, "<basketStock> of line 5 has not been closed"),
        (
            document(basket(), basket()).replace("</basket>", "", 1),
            39,
            "<basket> of line 3 has not been closed",
        ),
        (GOOD.replace('"S1"', '"S1'), 6, "straight quotes"),
        (GOOD.replace('"S1"', "\u201cS1\u201d"), 6, "straight quotes"),
        (GOOD.replace("S1", "S<1", 1), 6, "&lt;"),
        (GOOD.replace("XYZ", "A & B"), 4, "&amp;"),
        (GOOD.replace("XYZ", "&nbsp;"), 4, "nbsp"),
        (GOOD.replace("XYZ", "\0"), 4, "not well-formed"),
        (GOOD.replace("<basket>", '<basket p:q="1">'), 3, "prefix"),
        (GOOD.replace('symbol="S1"', 'symbol="S1" symbol="S2"'), 6, "symbol twice"),
        (GOOD + GOOD, 22, "one execution"),
        ("Baskets for Monday\n" + GOOD, 1, "text before the first tag"),
        (declared("klingon", GOOD), 1, "klingon"),
        (declared("hex", GOOD), 1, "hex"),
        (ACCENTED.encode("cp1252"), 20, "Windows-1252"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_ill_formed_xml_is_one_finding_that_names_the_cause(content, at, words):
    (finding,) = check(content).findings
    assert (finding.code, finding.line) == ("CS2-XML", at)
    assert words in finding.message


def test_faults_before_a_break_are_still_reported():
    assert codes(document(basket(stocks=3), basket())[:-30]) == ["119", "CS2-XML"]


def test_no_file_or_url_is_ever_opened(tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("MARKED")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        entity = f'<!DOCTYPE submission [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
        hinted = GOOD.replace("<submission>", f'<submission {XSI} i:noNamespaceSchemaLocation="{url}">')
        for content, expected in [
            (entity + GOOD.replace("1234", "&e;"), ["CS2-XML"]),
            (f'<!DOCTYPE submission SYSTEM "{url}">{GOOD}', ["CS2-XML"]),
            (f'<!DOCTYPE submission SYSTEM "{url}">{GOOD}'.encode("utf-16").decode("latin-1"), ["CS2-XML"]),
            (hinted, []),
        ]:
            stored = content.encode("latin-1")
            assert codes(stored) == expected
            assert "MARKED" not in repr((check(stored), explain(io.BytesIO(stored))))
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + ACCENTED.encode(),
        declared("UTF-16").encode("utf-16"),
        declared("UTF-8").encode("utf-16-be"),
        declared("utf-16").encode(),
        declared("windows-1252").encode("cp1252"),
        declared("IBM037").encode("cp037"),
        ACCENTED.replace("\n", "\r\n").encode(),
        ACCENTED.replace("\n", "\r").encode(),
        gzip.compress(ACCENTED.encode(), mtime=0),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("chunk_bytes", [1, 7, 1 << 20])
def test_encoding_line_ends_and_chunk_size_change_nothing(content, chunk_bytes):
    verdict = check(content, settings=Settings(chunk_bytes=chunk_bytes))
    assert verdict == check(ACCENTED)
    assert verdict.findings[0].message.startswith("Basket 1, NESTLÉ:")


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16", "klingon"])
def test_text_that_a_channel_decoded_ignores_its_declaration(encoding):
    report = VerdictBuilder()
    checker.check(Source(io.BytesIO(declared(encoding).encode()), encoding="utf-8"), CheckContext(), report)
    assert report.findings.in_file_order() == check(ACCENTED).findings


def test_lines_are_right_beyond_65535():
    content = document(basket("\n" * 70_000 + line(isShort="?"), stocks=3))
    broken = content.replace("</basket>", "</basked>")
    assert [finding.line for finding in check(content).findings] == [3, 70_008]
    assert [finding.line for finding in check(broken).findings] == [70_008, 70_009]


def test_an_attribute_is_placed_on_its_own_line():
    (finding,) = check(document(basket(line(price="x").replace(" price", "\n\tprice")))).findings
    assert (finding.line, finding.column) == (FIRST_STOCK_LINE + 16, 9)


@pytest.mark.parametrize(
    ("levels", "expected"), [(31, "CS2-SCHEMA"), (32, "FILE-LIMIT"), (5000, "FILE-LIMIT")]
)
def test_depth_is_limited_to_32_levels(levels, expected):
    assert codes(GOOD.replace("<basket>", "<a>" * levels + "</a>" * levels + "<basket>")) == [expected]


@pytest.mark.parametrize(
    "stretch",
    ["<!--%s-->" % ("<basket>" * 700), " " * 5000, "<a/>" * 1300, line("S" * 5000), "<" + "a" * 5000],
    ids=range(5),
)
def test_a_stretch_with_no_basket_or_stock_line_is_limited(stretch):
    settings = Settings(max_record_bytes=4096)
    assert codes(document(basket(stretch)), settings=settings) == ["FILE-LIMIT"]


@pytest.mark.parametrize(
    "markup", ["<n%d/>", "<a><b n%d='1'/></a>", "<a xmlns='urn:n%d'/>", "<?n%d?>", line(**{"n%d": 1})]
)
def test_the_different_names_of_a_document_are_limited(markup, monkeypatch):
    monkeypatch.setattr(reader, "MAX_NAME_CHARACTERS", 200)
    assert "FILE-LIMIT" not in codes(document(basket(*[markup % 1] * 100)))
    assert "FILE-LIMIT" in codes(document(basket(*(markup % n for n in range(100)))))


def test_the_symbols_of_one_basket_are_limited(monkeypatch):
    monkeypatch.setattr(baskets, "MAX_SYMBOLS", 15)
    assert codes(document(basket(), basket())) == []
    assert codes(document(basket(stocks=16))) == ["FILE-LIMIT"]


@pytest.mark.parametrize("name", ["symbol", "shareNum", "price", "time"])
@pytest.mark.parametrize("digit", ["0", "9"])
def test_a_huge_value_makes_a_small_verdict(name, digit):
    verdict = check(document(basket(line(**{name: digit * 500_000}))))
    assert verdict.accepted == (digit == "0" and name != "symbol")
    assert len(repr(verdict)) < 3000


@pytest.mark.parametrize(
    "baskets_of",
    [
        lambda times: [basket(*[line("S1")] * 1500 * times)],
        lambda times: [basket()] * 100 * times,
        lambda times: [basket(buyFirmGroupId=("X" * 10_000 + "<basket/>") * 15 * times)],
    ],
    ids=["one basket", "many baskets", "one value"],
)
def test_memory_does_not_grow_with_the_file(baskets_of):
    def peak(times):
        content = document(*baskets_of(times)).encode()
        tracemalloc.start()
        try:
            assert check(content, settings=Settings(max_record_bytes=16384, chunk_bytes=16384)).summary[
                "baskets"
            ]
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1) * 1.5 > peak(5)


def test_rows_are_typed():
    class Sink(list):
        def write(self, table, batch):
            assert list(batch) == [column.name for column in table.columns]
            self += (dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True))

    odd = line("A&amp;B", exchange="A", shareNum="+07", isShort="Y", price=".5", time="3008.25")
    rows = Sink()
    content = document(basket(line(time="990000")), basket(odd, amexIsCross="Y"))
    check(content, rows=rows, received_at="2024-03-04T16:15-05:00")
    assert (len(rows), rows[15]["time"], rows[15]["executed_at"]) == (32, None, None)
    assert rows[-1] == {
        "line": 39,
        "trade_date": date(2024, 3, 4),
        "clearing_firm": 1234,
        "basket": 2,
        "basket_id": None,
        "buying_member": "XYZ",
        "cross_sale": True,
        "exchange": "AMEX",
        "symbol": "A&B",
        "shares": 7,
        "short": True,
        "short_exempt": False,
        "price": Decimal("0.5000"),
        "time": "00:30:08.250000",
        "executed_at": datetime.fromisoformat("2024-03-04T00:30:08.25"),
    }


def test_xmlschema_explains_only_what_breaks_the_xsd():
    assert explain(io.BytesIO(document(basket(stocks=3)).encode())) == [
        "xmlschema: the document is valid by the XSD"
    ]
    (reason,) = explain(io.BytesIO(document(basket(line(price="1.23456"))).encode()))
    assert reason.startswith("xmlschema: line 20, /submission/basket/basketStock[16]: attribute price")
    assert "no opinion" in explain(io.BytesIO(GOOD[:-20].encode()))[0]


@pytest.mark.parametrize(
    "content", ["<invoice><total>1</total></invoice>", "symbol,side,shares\nIBM,buy,1\n"]
)
def test_other_xml_and_csv_are_not_mistaken_for_cs2(content):
    assert codes(content) == ["FILE-FORMAT"]
