import gzip
import io
import random
import re
import subprocess
import sys

import pytest

from tests.support.makes import (
    SOH,
    answers,
    check_messages,
    faults,
    fcs_makes,
    fill,
    fix,
    framed,
    makes,
    order,
    replace,
    report,
)
from tests.support.makes_model import sound_messages
from tests.support.samples import SAMPLES
from tradedock import Settings, check
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.fix import frames, reader, runs
from tradedock.model.findings import Findings

CHAIN = [order(), makes(), makes(own=19, after=18)]
BOTH = [(1000, 1000), (1300, 1300)]
SEPARATORS = [SOH, "|", "^A", "\\u0001"]


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", ""])
@pytest.mark.parametrize("prefix", ["", "<09:30:00.1, FIX.4.2:ABC->NYSE, in> "])
def test_any_separator_line_end_and_prefix(separator, line_end, prefix):
    verdict = check_messages(
        *(prefix + message.replace(SOH, separator).replace("\n", line_end) for message in CHAIN)
    )
    assert [(entry["line"], entry["order_quantity"]) for entry in verdict.messages] == [(2, 1000), (3, 1300)]
    assert verdict.findings == []


def test_a_log_may_have_other_lines_and_lose_each_last_separator():
    lines = [message.replace(SOH, "|").replace("|\n", "\n") for message in CHAIN]
    assert answers("session opened\n\n", *lines, "session closed") == BOTH


@pytest.mark.parametrize("separator", SEPARATORS)
def test_the_other_separators_are_data(separator):
    text = "".join(f"{other}9461=1" for other in SEPARATORS if other != separator)
    message = makes({58: text.replace(SOH, "\x02")})
    if SOH in text:  # The stand-in sums to one more than SOH does.
        message = re.sub(r"10=(\d+)", lambda total: f"10={(int(total[1]) - 1) % 256:03}", message)
    assert answers(order(), message.replace(SOH, separator).replace("\x02", SOH)) == BOTH[:1]


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("padding", [0, 5000])
def test_raw_data_may_hold_anything_and_groups_may_repeat(separator, padding):
    inner = f"{SOH}9461=1{SOH}\n{makes(own=30)}" + "x" * padding
    extra = [(78, 2), (79, "A"), (80, 1), (79, "B"), (80, 2), (354, len(inner)), (355, inner)]
    verdict = check_messages(
        *(text.replace(SOH, separator) for text in (order(), makes(extra=extra), CHAIN[2]))
    )
    assert [(entry["id"][:5], entry["status"]) for entry in verdict.messages] == [
        ("KL 18", "accepted"),
        ("KL 19", "accepted"),
    ]


def test_a_message_inside_a_damaged_one_is_not_applied():
    inner = makes(own=30)
    damaged = makes(extra=[(95, len(inner)), (96, inner)]).replace("34=7", "34=8", 1)
    verdict = check_messages(order(), damaged)
    assert (faults(verdict), verdict.messages) == ([(2, "MAKES-FRAMING")], [])


def test_a_false_length_in_a_caret_log_is_not_scanned(monkeypatch):
    scanned, offset_after = [], frames.offset_after
    monkeypatch.setattr(
        frames, "offset_after", lambda *given: scanned.append(given[2]) or offset_after(*given)
    )
    damaged = length_changed(makes({95: 90_000, 96: "x"}, own=30), 80_000)
    verdict = check_messages(*(message.replace(SOH, "^A") for message in (order(), damaged, makes())))
    assert (faults(verdict), verdict.summary["accepted"]) == ([(2, "MAKES-FRAMING")], 1)
    assert max(scanned) < 200


@pytest.mark.parametrize("data", [SOH * 5000, f"x{SOH}" * 2500, f"{SOH}^" * 2500], ids=len)
def test_long_raw_data_in_a_caret_log_may_be_full_of_separators(data):
    messages = order(), makes({95: len(data), 96: data}), CHAIN[2]
    assert answers(*(message.replace(SOH, "^A") for message in messages)) == BOTH


def length_changed(message, by):
    return re.sub(r"9=(\d+)", lambda length: f"9={int(length[1]) + by}", message, count=1)


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (makes().replace("KO", "KP"), "The checksum (tag 10) is"),
        (makes({58: "x" * 5000}).replace("KO", "KP"), "The checksum (tag 10) is"),
        (length_changed(makes(), 1), "The body length (tag 9) is"),
        (length_changed(makes(), -9), "The body length (tag 9) is"),
        (length_changed(makes(), 90_000_000), "The body length (tag 9) is"),
        (makes().replace("9=", "9=x", 1), "must be its body length"),
        (makes()[:70] + "\n", "cut off"),
        (makes()[:-4] + "\n", "cut off"),
        (makes()[:7] + "\n", "cut off"),
        (makes()[30:], "its start is damaged"),
        (makes(version="4.4"), "is FIX 4.4"),
        (makes({58: "\xe9"}).replace("\xe9", "\xc3\xa9"), "another encoding"),
        (makes({52: "20240230-15:00:00"}), "tag 52"),
        (makes({52: "20240304-15:00:00Z"}), "tag 52"),
        (makes({52: None}), "tag 52"),
        (makes({11: None}), "tag 11"),
        (makes({49: None}), "names no firm"),
        (makes({35: None}), "tag 35"),
        (makes({95: 2, 96: "abcd"}), "not as long as"),
        (framed(f"35=G{SOH}what{SOH}"), "not a number, = and a value"),
        (
            framed(makes().split(SOH, 2)[2][:-8].replace(f"35=G{SOH}49=ABC", f"49=ABC{SOH}35=G")),
            "third field",
        ),
        (fill("-1"), "tag 32"),
    ],
    ids=lambda value: value[:24],
)
def test_a_damaged_message_is_one_finding_and_reading_goes_on(damaged, cause, separator):
    verdict = check_messages(*(message.replace(SOH, separator) for message in (order(), damaged, makes())))
    assert faults(verdict) == [(2, "MAKES-FRAMING")]
    assert cause in verdict.findings[0].message
    assert [(entry["line"], entry["status"]) for entry in verdict.messages] == [(3, "accepted")]


@pytest.mark.parametrize("follows", ["", makes()])
def test_a_message_cut_at_any_byte_is_noticed(follows):
    whole = makes({95: 6, 96: "abcdef"}, own=30).rstrip("\n")
    for length in range(5 if follows else 2, len(whole)):
        verdict = check_messages(order(), whole[:length], follows)
        assert (verdict.counts, verdict.summary["accepted"]) == ({"MAKES-FRAMING": 1}, bool(follows)), length


def test_fcs_among_fix_is_not_mistaken_for_a_log_s_prefix():
    assert faults(check_messages(order(), fcs_makes())) == [(5, "MAKES-FRAMING")]


@pytest.mark.parametrize(
    "tail", [makes({58: "x" * 3000}), "8=FIX.4.2" + "x" * 3000, "noise\n" * 500], ids=len
)
def test_past_the_limit_reading_stops_and_earlier_answers_stand(tail):
    verdict = check_messages(*CHAIN, tail, makes(own=20, after=19), settings=Settings(max_record_bytes=2000))
    assert (verdict.counts, verdict.summary["makes"]) == ({"FILE-LIMIT": 1}, 2)


def test_long_values_are_kept_short_but_apart():
    first, second = ("x" * 100_000 + last for last in "ab")
    verdict = check_messages(order({55: first}), makes({55: second}), makes({55: first, 11: first}))
    assert [entry["status"] for entry in verdict.messages] == ["rejected", "accepted"]
    assert len(verdict.messages[1]["id"]) == 64


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp037"])
def test_any_encoding_packed_or_not(encoding):
    content = "".join(CHAIN).replace(SOH, "|").encode(encoding)
    assert check(content).summary["accepted"] == check(gzip.compress(content)).summary["accepted"] == 2


def mutated(chance, messages):
    """Half of the mutations get a correct length and checksum, so that they reach the field parser."""
    messages = list(messages)
    for _ in range(chance.randint(1, 4)):
        which = chance.randrange(len(messages))
        parts = messages[which].split(SOH)
        reframes = len(parts) > 5 and chance.random() < 0.5
        text = SOH.join(parts[2:-2]) if reframes else messages[which]
        at = chance.randrange(len(text) + 1)
        piece = chance.choice(["", "=", SOH, "\n", "0", "|", "\xff", "8=FIX", f"{SOH}10=", text[at - 9 : at]])
        text = text[:at] + piece + text[at + chance.choice([0, 1, 1, 7, 60]) :]
        messages[which] = framed(text + SOH) if reframes else text
    return "".join(messages).encode("latin-1")


def is_readable_makes(tags):
    sent = re.fullmatch(r"20240304-(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)(?:\.\d+)?", tags.get(52, ""))
    return tags.get(35) == "G" and 9461 in tags and tags.get(11) and tags.get(49, "").strip() and sent


@pytest.mark.parametrize("seed", range(4))
def test_mutations_agree_with_a_plain_reader(seed, monkeypatch):
    monkeypatch.setattr(reader, "FAST_PATH_FROM_BYTES", 0 if seed % 2 else 10**9)
    chance = random.Random(seed)
    for _ in range(80):
        content = mutated(chance, [*CHAIN, fix("0"), makes(own=20, after=19), makes(own=21, after=20)])
        read = reader.read(Source(io.BytesIO(content)), CheckContext(), Findings())
        found = [(m.id, m.terms.symbol) for m in read if m.kind == "makes" and str(m.day) == "2024-03-04"]
        plain = [tags for tags in sound_messages(content) if is_readable_makes(tags)]
        assert found == [(tags[11], tags.get(55, "")) for tags in plain if tags[52][9:11] >= "05"], content


@pytest.mark.parametrize("separator", SEPARATORS)
def test_the_fast_path_reads_the_same_as_the_slow_path(separator, monkeypatch):
    traffic = [
        *CHAIN,
        fix("0"),
        fill(100, {58: "A=B"}),
        makes({354: 2, 355: "GO"}, own=30),
        makes({354: 8, 355: f"GO{SOH}58=NO"}, own=31),
        makes({44: None, 58: "GO"}, extra=[(79, "A")] * 2),
        replace({65: "PR", 40: 4, 99: "041.0", 38: "900.0", 52: "20240304-15:30:60.1234567"}),
        order({11: "X" * 70, 34: 8, 58: "caf\xe9\0"}, version="4.1"),
        order(
            {11: "KL 0005/03042024", 34: 9, 52: "20240304-15:30:01.1234567"}, extra=[(55, "X"), (123456, 1)]
        ),
        fix("3", {49: "NYSE", 56: "ABC", 45: 9}),
        makes({55: "K" * 500}, extra=[(9461, 100)]),
        report(4, {39: 1, 151: 0, 17: "00"}),
        fill("1.5"),
        fill(100, {17: "00", 38: 700, 151: 600, 14: 100}),
        fill("100.0", {19: "X0", 151: "0500"}),
    ]
    chance = random.Random(separator)
    for _ in range(40):
        monkeypatch.setattr(runs, "BLOCK_BYTES", chance.choice([2000, 10**6]))
        line_end = chance.choice([b"\n", b"\r\n", b"\r", b"", b"\n12:00 IN ", b"\nADD BUY ", b"\nid=8 "])
        content = mutated(chance, traffic * 2).replace(
            b"\x01\n", chance.choice([b"\x01"] * 3 + [b""]) + line_end
        )
        content = content.replace(b"\x01", separator.encode())
        results = []
        for size in (0, 10**9):
            monkeypatch.setattr(reader, "FAST_PATH_FROM_BYTES", size)
            findings = Findings()
            messages = list(reader.read(Source(io.BytesIO(content)), CheckContext(), findings))
            results.append((messages, findings.in_file_order()))
        assert results[0] == results[1]


@pytest.mark.parametrize("separator", SEPARATORS)
def test_the_usual_messages_of_a_large_file_go_by_the_fast_path(separator, monkeypatch):
    monkeypatch.setattr(reader, "FAST_PATH_FROM_BYTES", 0)
    monkeypatch.setattr(runs, "BLOCK_BYTES", 40_000)
    monkeypatch.delattr(frames.Scanner, "read_frame")
    kinds = [
        order(),
        makes(),
        makes({44: None}),
        makes({58: "GO"}, extra=[(79, "A")] * 2),
        fill(1, {95: 1, 96: 1}),
        fix("0"),
    ]
    assert check_messages("".join(kinds * 100).replace(SOH, separator)).summary["makes"] == 300


def test_a_small_file_needs_no_numpy():
    program = "import sys, tradedock; tradedock.check(sys.argv[1]); sys.exit('numpy' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", program, SAMPLES / "makes/good.fix"], check=False).returncode
        == 0
    )


@pytest.mark.parametrize("separator", SEPARATORS)
def test_chunk_size_never_changes_a_verdict(separator):
    chance = random.Random(separator)
    for _ in range(15):
        content = mutated(chance, CHAIN * 12).replace(b"\x01", separator.encode())
        verdicts = [
            check(content, settings=Settings(chunk_bytes=size, max_record_bytes=400))
            for size in (1, 555, 10**6)
        ]
        assert verdicts[0] == verdicts[1] == verdicts[2]
