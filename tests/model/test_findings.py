import random

import pytest

from tradedock.model import spool
from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import ERROR, WARNING, Excerpt, Verdict

BAD = Rule("T-BAD", ERROR, "when bad")
ODD = Rule("T-ODD", WARNING, "when odd")


def places(findings):
    return [(finding.line, finding.column) for finding in findings.in_file_order()]


@pytest.mark.parametrize("seed", range(5))
def test_the_first_in_the_file_are_kept_whatever_order_they_arrive_in(seed):
    everywhere = [(line, column) for line in range(1, 60) for column in (3, 9)]
    findings = Findings(keep=7)
    for line, column in random.Random(seed).sample(everywhere, len(everywhere)):
        findings.add(BAD, "bad", Location(line, column))
    assert places(findings) == everywhere[:7]
    assert findings.counts == {"T-BAD": 118}


def test_a_flood_is_counted_without_being_described():
    findings, described = Findings(keep=3), []

    def describe(index):
        described.append(index)
        return "bad"

    findings.add(BAD, describe, lambda index: Location(index + 1), count=10_000)
    findings.add(BAD, describe, lambda index: Location(index + 20_000), count=500)
    assert described == [0, 1, 2]
    assert findings.counts == {"T-BAD": 10_500}


def test_details_are_wanted_only_while_they_can_be_shown_or_split_a_cause():
    findings = Findings(keep=2)
    for line in range(1, 12):
        findings.add(BAD, "bad", Location(line, field="many", value=str(line)))
    asked = (("many", 2), ("many", 12), (None, 12), ("few", 12))
    assert [findings.wants_details(BAD, *each) for each in asked] == [True, False, False, True]


def test_a_listener_hears_every_finding_and_the_lots_tell_which_stand():
    heard = []
    findings = Findings(
        keep=1, listener=lambda entries, lot: heard.extend((each[3], lot) for each in entries)
    )
    findings.add(BAD, "cleared")
    findings.clear()
    findings.add(BAD, str, Location, count=3)
    findings.held_back().add(BAD, "dropped")
    held = findings.held_back()
    held.add(ODD, "adopted")
    findings.adopt(held)
    assert [message for message, lot in heard if lot in findings.lots] == ["0", "1", "2", "adopted"]
    assert findings.counts == {"T-BAD": 3, "T-ODD": 1}


def causes_of(*added):
    findings = Findings(keep=1)
    for rule, location in added:
        findings.add(rule, "", location)
    return [tuple(cause.values()) for cause in findings.causes.listed(findings.in_file_order())]


def test_causes_have_errors_first_and_then_the_largest():
    odd = [(ODD, Location(line, field="a", value="x")) for line in (9, 3, 5)]
    bad = [
        (BAD, Location(line, field="a", value=value)) for line, value in enumerate(["p", "q", "q", None], 1)
    ]
    assert causes_of(*odd, *bad) == [
        ("T-BAD", "a", "q", 2, 2),
        ("T-BAD", "a", "p", 1, 1),
        ("T-BAD", "a", None, 1, 4),
        ("T-ODD", "a", "x", 3, 3),
    ]


@pytest.mark.parametrize(("values", "listed"), [(10, 10), (11, 1)])
def test_many_different_values_are_one_cause(values, listed):
    found = causes_of(*((BAD, Location(n + 1, field="a", value=f"v{n % values}")) for n in range(40)))
    assert (len(found), sum(cause[3] for cause in found), found[0][2] is None) == (listed, 40, listed == 1)


def test_the_list_of_causes_is_bounded_and_its_counts_still_add_up():
    found = causes_of(
        *((BAD, Location(n + 1, field=f"f{n}")) for n in range(3000)), (ODD, Location(1, field="f"))
    )
    assert len(found) <= 52
    assert [sum(cause[3] for cause in found if cause[0] == code) for code in ("T-BAD", "T-ODD")] == [3000, 1]


def test_merged_findings_bring_their_counts():
    findings, held = Findings(keep=2), Findings(keep=2)
    findings.add(ODD, "odd", Location(2))
    held.add(BAD, "bad", lambda index: Location(1 + 2 * index), count=5)
    findings.merge(held.in_file_order(), held.counts)
    assert [finding.line for finding in findings.in_file_order()] == [1, 2, 3]
    assert (findings.counts, findings.has_error) == ({"T-ODD": 1, "T-BAD": 5}, True)


def test_only_the_findings_that_a_verdict_shows_keep_their_excerpts():
    findings = Findings(keep=1000)
    for line in [*range(201, 501), *range(1, 51)]:
        findings.add(BAD, "bad", Location(line, excerpt=Excerpt("text")))
    excerpts = [finding.excerpt for finding in findings.in_file_order()]
    assert all(excerpts[:100])
    assert not any(excerpts[150:])


def test_a_warning_never_rejects():
    findings = Findings()
    findings.add(ODD, "odd")
    findings.add(BAD, "bad", count=0)
    assert not findings.has_error
    findings.add(BAD, "bad")
    assert findings.has_error


def test_a_huge_value_is_cut():
    finding = BAD.finding("m" * 500_000, value="v" * 500_000, field="f" * 500_000)
    assert [len(text) for text in (finding.message, finding.value, finding.field)] == [1000, 200, 200]


@pytest.mark.parametrize("start", [0, 70, 5000, 9995])
def test_a_long_line_is_shown_around_its_field(start):
    text, offset, width = Excerpt("." * start + "FIELD" + "." * (9995 - start), start, 5).windowed()
    assert text[offset : offset + width] == "FIELD"
    assert len(text) < 170


def test_a_verdict_reads_back_from_its_dictionary_with_later_keys():
    verdict = Verdict("ebs", "a.txt", "rejected", {"records": 2}, [BAD.finding("bad", line=1)], {"T-BAD": 3})
    stored = verdict.to_dict()
    assert stored["truncated"] is True
    assert Verdict.from_dict({**stored, "added_later": 1}) == verdict


@pytest.mark.parametrize("seed", range(5))
def test_the_spool_gives_the_findings_that_sorting_them_all_would(seed, monkeypatch):
    monkeypatch.setattr(spool, "_HELD_ITEMS", 50)
    monkeypatch.setattr(spool, "_BLOCK_ITEMS", 7)
    monkeypatch.setattr(spool, "_BLOCKS_AT_ONCE", 3)
    chance, findings, everything = random.Random(seed), Findings(keep=300), []
    held = findings.held_back()
    for start in range(0, 900, 10):
        rule, column = chance.choice([BAD, ODD]), chance.choice([None, 1, 2])
        lines = sorted(chance.randrange(1, start + 50) if seed % 2 else start + n for n in range(1, 20))
        places = [Location(line, column, "field", str(start)) for line in lines]
        chance.choice([findings, findings, held]).add(rule, f"from {start}", places.__getitem__, count=19)
        everything += [
            rule.finding(f"from {start}", line=line, column=column, field="field", value=str(start))
            for line in lines
        ]
    findings.adopt(held)
    everything.sort(key=lambda finding: (finding.line, finding.column or 0, finding.code, finding.message))
    for code in findings.counts:
        kept = [finding for finding in findings.in_file_order() if finding.code == code]
        assert kept == [finding for finding in everything if finding.code == code][:300]
