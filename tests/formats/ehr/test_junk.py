from tests.support.ebs import content
from tests.support.ehr import HEADER, faults, report, separated, trade
from tradedock import Settings
from tradedock.formats.ehr import checker

SMALL_STRETCH = Settings(max_record_bytes=5000)


def test_a_stretch_of_text_with_no_digit_is_refused():
    file = content([HEADER, trade(), *["no trade"] * 1000])
    assert faults(file, name=None, settings=SMALL_STRETCH) == [(3, None, "FILE-LIMIT")]


def test_a_spreadsheet_may_end_in_many_empty_rows():
    file = content([*separated(report(trade()), ","), *["," * 15] * 1000])
    assert faults(file, name=None, settings=SMALL_STRETCH) == []


def test_an_endless_footer_is_refused(monkeypatch):
    monkeypatch.setattr(checker, "_MAX_FOOTER_LINES", 2)
    file = content([HEADER, trade(), "SUB-TOTALS", "SYMBOL TRADES CONTRACTS", "IBM 1 1"])
    assert faults(file, name=None) == [(5, None, "FILE-LIMIT")]
