"""Reads the name of a report, which says whose trades it has, of which day and from which system."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

UNIDENTIFIED = Rule(
    "EHR-UNIDENTIFIED",
    WARNING,
    "In a stack, a report's member or business day cannot be told, so it replaces no other report",
)

NAME_CONVENTION = "ISE_EHR_<0|c|g|e|m>_<version>_<Prod|Test>_<member>_<YYYYMMDD>.<csv|txt|dat>"

_EXACT_NAME = r"ISE_EHR_[0cgem]_[A-Za-z0-9]+_(?:Prod|Test)_[A-Za-z0-9]{3,6}_[0-9]{8}\.(?i:csv|txt|dat)"
# The same parts in any letter case, with anything before and after them. The date may be missing.
_NAME_PARTS = (
    r"(?ai)ISE_EHR_([0cgem])_[a-z0-9]++_(prod|test)_([a-z0-9]{3,6})(?![a-z0-9])(?:_([0-9]{8})(?![0-9]))?"
)
_ENVIRONMENT_WORD = r"(?ai)(?<![a-z0-9])(prod|test)(?![a-z0-9])"


class ReportName(NamedTuple):
    """`is_exact` is false if the name has been altered, such as by a browser's " (1)"."""

    content: str
    environment: str
    member: str
    business_date: date | None
    is_exact: bool


def read_name(name: str | None) -> ReportName | None:
    """The parts of a report's file name, or None if it does not have them."""
    if not (name and (match := re.search(_NAME_PARTS, name))):
        return None
    business_date = None
    with suppress(ValueError):
        business_date = date.fromisoformat(match[4] or "")
    is_exact = business_date is not None and re.fullmatch(_EXACT_NAME, name) is not None
    return ReportName(match[1].lower(), match[2].capitalize(), match[3], business_date, is_exact)


def environment_of(name: str | None) -> str:
    """Whether a report or a blotter is "Prod" or "Test". The first such word counts.

    A later one may be the name of a member.
    """
    if parts := read_name(name):
        return parts.environment
    word = re.search(_ENVIRONMENT_WORD, name or "")
    return word[1].capitalize() if word else "Prod"


def identity_of(name: str | None, trades: int) -> tuple[str, str] | tuple[None, None]:
    """The member and the content letter, by which a report replaces an older one of its day.

    There are none if the name lacks them, or if neither the name nor any trade gives the day.
    """
    parts = read_name(name)
    return (
        (parts.member.upper(), parts.content) if parts and (parts.business_date or trades) else (None, None)
    )


def may_be_occ_410(name: str | None) -> bool:
    """The exchange names its files of OCC 410 records like reports, with a content letter other than 0."""
    return bool(re.match(r"ISE_EHR_[cgem]_", name or ""))
