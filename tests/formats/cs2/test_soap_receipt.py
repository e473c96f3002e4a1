from tradedock import Finding, Verdict
from tradedock.formats.cs2 import soap_envelope
from tradedock.formats.cs2.soap_receipt import Receipt


def receipt_of(findings, counts, max_bytes=10_000):
    return Receipt.of(Verdict("cs2", "a.xml", "rejected", findings=findings, counts=counts), "7f", max_bytes)


def test_errors_come_first_and_each_finding_has_one_line():
    findings = [
        Finding("CS2-TIME", "warning", "No such time"),
        Finding("116", "error", "Symbol A\r\nACCEPTED 1\u2028B\x85C"),
    ]
    receipt = receipt_of(findings, {"116": 1, "CS2-TIME": 1})
    assert str(receipt).splitlines() == [
        "REJECTED 7f",
        "116: Symbol A  ACCEPTED 1 B C",
        "warning CS2-TIME: No such time",
    ]
    assert Receipt.parse(str(receipt)) == receipt


def test_findings_that_do_not_fit_are_counted():
    receipt = receipt_of([Finding("116", "error", "&" * 100)] * 100, {"116": 5000})
    assert 9000 > len(soap_envelope.write(soap_envelope.RESPONSE, str(receipt))) > 8000
    assert len(receipt.findings) == 18
    assert receipt.findings[-1].startswith("warning: findings not shown: 4,983;")


def test_other_text_is_no_receipt():
    assert [Receipt.parse(text) for text in ("", "OK", "ACCEPTED")] == [None, None, None]
