import random

import pytest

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
        findings.add(BAD, "bad", Location(line, column), earliest=(line, 0))
    assert places(findings) == everywhere[:7]
    assert findings.counts == {"T-BAD": 118}


def test_a_flood_is_counted_without_being_described():
    findings, described = Findings(keep=3), []

    def describe(index):
        described.append(index)
        return Location(index + 1)

    findings.add(BAD, "bad", describe, count=10_000, earliest=(1, 0))
    findings.add(BAD, "bad", describe, count=500, earliest=(20_000, 0))
    assert described == [0, 1, 2]
    assert findings.counts == {"T-BAD": 10_500}


def test_a_flood_on_one_line_is_cut_off_by_its_columns():
    findings, located = Findings(keep=2), []
    for column in range(1, 1000):
        findings.add(
            BAD, "bad", lambda _, at=column: located.append(at) or Location(1, at), earliest=(1, column)
        )
    assert (located, places(findings), findings.counts) == ([1, 2], [(1, 1), (1, 2)], {"T-BAD": 999})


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
