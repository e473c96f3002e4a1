import json

import pytest

from tradedock import rules
from tradedock.cli.main import main
from tradedock.formats.registry import FORMATS


@pytest.mark.parametrize("format", FORMATS)
def test_rules_lists_each_code_once(capsys, format):
    assert main(["rules", format]) == 0
    codes = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert codes == list(dict.fromkeys(rule.code for rule in rules(format) + rules("file")))
    assert {"cs2": "145", "ebs": "EBS-AMOUNT", "ehr": "EHR-TOTAL", "makes": "MAKES-FIRM"}[format] in codes


def test_one_code_is_explained(capsys):
    assert main(["rules", "119"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "119: an error on a CS2 basket file",
        "  When:    A basket has fewer than 15 different NYSE symbols.",
        "  Effect:  The file is rejected.",
        "  Source:  The published specification of the format.",
        '  The exchange calls it "Nyse Number of Stocks Less than 15".',
    ]


def test_a_code_is_found_in_any_case_and_can_be_had_as_json(capsys):
    assert main(["rules", "ebs-cusip", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "code": "EBS-CUSIP",
        "severity": "warning",
        "when": "A CUSIP is not 9 characters, or its check digit is wrong",
        "title": None,
        "source": "interpretation",
    }


def test_an_unknown_code_is_a_wrong_call(capsys):
    assert main(["rules", "124"]) == 2
    assert "'124' is neither a code nor a format" in capsys.readouterr().err


def test_the_exchanges_own_codes_come_from_its_specification_and_our_limits_do_not():
    assert {rule.source for rule in rules("cs2") if rule.code.isdigit()} == {"specification"}
    assert {rule.source for rule in rules("file")} == {"interpretation"}
