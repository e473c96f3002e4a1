"""The warnings that take a whole file to raise, and correct files that must raise none."""

import random

import pytest

from tests.support import weeks
from tests.support.ebs import check, equity, faults, sheet
from tests.support.ebs_reference import states_by_prefix
from tests.support.samples import SAMPLES
from tests.support.weeks import clock, shifted, week
from tradedock.formats.ebs.rules import first_seen
from tradedock.formats.ebs.rules.addresses import ZIP_PREFIXES

US = [trade for trade in week() if trade["exchange"] not in weeks.FOREIGN]


def clock_messages(trades):
    return [each.message for each in check(weeks.sheet_of(trades)).findings if each.code == "EBS-CLOCK"]


@pytest.mark.parametrize(("count", "seed"), [(20_000, 1), *((300, seed) for seed in range(20))])
def test_a_correct_week_raises_no_alarm(count, seed):
    assert check(weeks.sheet_of(week(count, seed))).counts == {}


@pytest.mark.parametrize(
    "spans",
    [
        [(4, 9.5, 1)],
        [(7, 9.5, 1)],
        [(16, 20, 1)],
        [(4, 20, 1)],
        [(8.5, 12, 1)],
        [(13, 19, 1), (9.5, 13, 1)],
        [(8.5, 9.5, 1), (9.5, 16, 3)],
        [(8.5, 9.5, 4), (9.5, 12, 10), (12, 16, 3)],
        [(4, 9.5, 1), (16, 20, 1)],
        [(15.9, 17, 1)],
    ],
)
def test_trading_outside_the_session_is_not_taken_for_another_zone(spans):
    chance = random.Random(1)
    chosen = chance.choices(spans, [weight for *_, weight in spans], k=600)
    times = [clock(int(chance.uniform(first, last) * 3600)) for first, last, _ in chosen]
    trades = (equity(exchange="E", execution_time=time, account=f"A{n}") for n, time in enumerate(times))
    assert faults(sheet(*trades)) == []


@pytest.mark.parametrize(
    ("hours", "zone", "remedy"),
    [
        (-1, "Central time", "1 hour later"),
        (-3, "Pacific time", "3 hours later"),
        (5, "UTC", "5 hours earlier"),
        (14, "Tokyo time", "14 hours earlier"),
        (1, "another zone", "1 hour earlier"),
    ],
)
def test_a_file_in_another_zone_gets_one_finding_that_names_it(hours, zone, remedy):
    [message] = clock_messages([shifted(trade, hours) for trade in US])
    assert message.startswith(f"The {len(US):,} times on US markets seem to be in {zone},")
    assert message.endswith(remedy)


def test_one_exchange_in_another_zone_is_named():
    [message] = clock_messages([shifted(one, 5) if one["exchange"] == "R" else one for one in week()])
    assert "times on NASDAQ seem to be in UTC" in message


def test_utc_is_recognised_across_the_change_to_daylight_saving_time():
    summer = {"trade_date": "160705", "settlement_date": "160708"}
    trades = [shifted(one | summer, 4) if number % 2 else shifted(one, 5) for number, one in enumerate(US)]
    [message] = clock_messages(trades)
    assert "in UTC" in message
    assert message.endswith("4 or 5 hours earlier")


@pytest.mark.parametrize(("count", "findings"), [(199, 0), (200, 1)])
def test_the_clock_needs_two_hundred_times(count, findings):
    assert len(clock_messages([shifted(trade, -1) for trade in US[:count]])) == findings


@pytest.mark.parametrize("chunk_bytes", [3000, None])
def test_a_contradiction_names_the_first_line_however_far_back_it_is(chunk_bytes, monkeypatch):
    monkeypatch.setattr(first_seen, "_FIRST_BITS", 3)
    others = [equity(account=f"A{number}") for number in range(400)]
    wrong = [equity(account="A7", tin1="900010246", quantity=f"{300 + n:012}") for n in range(2)]
    findings = check(
        sheet(*others, *wrong, equity(account="A7", solicited="1")), chunk_bytes=chunk_bytes
    ).findings
    assert [(each.code, each.line, each.value, each.message[-7:]) for each in findings] == [
        ("EBS-ACCOUNT", line, None, "line 45") for line in (2405, 2411)
    ]


def test_a_security_may_change_its_ticker_from_one_day_to_the_next():
    assert faults(sheet(equity(), equity(ticker="KOKO", trade_date="170214"))) == []


def test_the_zip_prefixes_are_those_of_the_published_list():
    listed = {
        (f"{prefix:03}", state)
        for state, spans in ZIP_PREFIXES.items()
        for span in spans.split()
        for prefix in range(int(span[:3]), int(span[-3:]) + 1)
    }
    assert listed == {(prefix, state) for prefix, states in states_by_prefix().items() for state in states}


@pytest.mark.parametrize(
    ("firm", "broker", "found"),
    [
        ("XYZ", "1234", [(2, "submitting_broker", "EBS-FIRM")]),
        ("ABC", "1234", []),
        ("ABC", "9999", []),
        (None, "5678", []),
    ],
)
def test_another_firms_clearing_number_gets_one_warning(firm, broker, found):
    lines = sheet(equity(submitting_broker=broker), broker=broker)
    assert faults(lines, firm=firm, firms=SAMPLES / "firms.toml") == found
    assert check(lines, firm=firm).skipped == ["EBS-FIRM"] * bool(firm)
