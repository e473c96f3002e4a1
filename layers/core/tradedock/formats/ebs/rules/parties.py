"""The rules on who traded: the customer, and the parties of record 7."""

from datetime import date

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.formats.ebs.layout import ADDRESS_LINES, PARTIES_RECORD
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

PARTIES = Rule(
    "EBS-PARTIES", WARNING, "A transaction has no record 7, in a file created from 30 November 2012"
)

_PARTIES_REQUIRED_FROM = date(2012, 11, 30)


def _check_parties(trades: Transactions) -> None:
    if (trades.headers.creation_date or date.max) >= _PARTIES_REQUIRED_FROM:
        message = (
            "The transaction has no record 7 (large traders and parties), required since 30 November 2012"
        )
        trades.flag_whole(PARTIES, trades.whole & ~trades.has_record(PARTIES_RECORD), message)


LTID = Rule("EBS-LTID", WARNING, "A large trader ID is of no known form")


def _some_digits(columns: ByteColumns) -> Mask:
    return columns[:1].digits() & columns.run_of(ZERO, ZERO + 9)


def _check_large_traders(trades: Transactions) -> None:
    for name in ("ltid1", "ltid2", "ltid3"):
        if trades[name].present.any():
            ltid = trades.text(name)
            suffixed = ltid[8:9].equal_to("-") & _some_digits(ltid[9:])
            assigned = ltid[:8].digits() & (ltid[8:].blank() | suffixed)
            unidentified = ltid[:3].equal_to("ULT") & _some_digits(ltid[3:])
            message = (
                f"{{{name}}} is neither 8 digits, with or without - and up to 4 more, nor ULT and digits"
            )
            trades.flag(LTID, trades[name].present & ~(assigned | unidentified), name, message)


TIN = Rule("EBS-TIN", WARNING, "A TIN has no type, is 123456789, or is a social security number never issued")

_SOCIAL_SECURITY_NUMBER = "1"


def _is_one_digit_repeated(tin: ByteColumns) -> Mask:
    found: Mask = (tin.matrix == tin.matrix[0]).all(0)
    return found


def _check_tins(trades: Transactions) -> None:
    for name in ("tin1", "tin2"):
        if not trades[name].present.any():
            continue
        tin, kind = trades[name].columns, trades[f"{name}_type"]
        stand_in = trades[name].present & _is_one_digit_repeated(tin)
        trades.flag(PLACEHOLDER, stand_in, name, f"{name} is one digit repeated, which no real TIN is")
        given, counting = trades[name].present & ~stand_in, tin.equal_to("123456789")
        trades.flag(
            TIN, given & counting, name, f"{name} is the digits 1 to 9 in order, which no real TIN is"
        )
        # The numbers that start with 9 are individual taxpayer numbers, which have rules of their own.
        is_social = given & kind.columns.equal_to(_SOCIAL_SECURITY_NUMBER) & ~tin[:1].equal_to("9")
        never = tin[:3].among(("000", "666")) | tin[3:5].equal_to("00") | tin[5:].equal_to("0000")
        message = f"{name} is marked as a social security number, but is of a form that is never issued"
        trades.flag(TIN, is_social & never, name, message)
        untyped = given & ~counting & kind.blank & trades.parsed(f"{name}_type")
        trades.flag(TIN, untyped, name, f"{name} is given, but {name}_type does not say of which kind it is")


PLACEHOLDER = Rule("EBS-PLACEHOLDER", WARNING, "A name, address, TIN or party is a stand-in for the real one")

# fmt: off
_PLACEHOLDERS = (
    "PRIVACY PROTECTED", "PRIVACY, PROTECTED", "PROTECTED", "PRIVATE", "CONFIDENTIAL", "REDACTED", "WITHHELD",
    "NAME WITHHELD", "UNDISCLOSED", "ANONYMOUS", "UNKNOWN", "NOT AVAILABLE", "UNAVAILABLE", "NOT APPLICABLE",
    "NOT PROVIDED", "NOT ON FILE", "ON FILE", "NO NAME", "NONE", "NULL", "N/A", "TBD", "DUMMY", "PLACEHOLDER",
    "UNK", "UNKN", "NO ADDRESS", "ADDRESS UNKNOWN", "UNKNOWN ADDRESS", "UNKNOWN CUSTOMER", "UNKNOWN NAME",
)
# fmt: on
_FILLERS = "X*?-."


def _digest(matrix: Bytes) -> Integers:
    """A 15-bit number made from the first three characters, whatever their case."""
    first, second, third = (matrix[:3] & 31).astype(np.uint16)
    digest: Integers = first << 10 | second << 5 | third
    return digest


_BEGINNINGS = [list(text[:3].encode()) for text in (*_PLACEHOLDERS, *(filler * 3 for filler in _FILLERS))]
_BEGINS_A_PLACEHOLDER = np.zeros(1 << 15, np.bool_)
_BEGINS_A_PLACEHOLDER[_digest(np.array(_BEGINNINGS, np.uint8).T)] = True


def _is_placeholder(name: ByteColumns) -> Mask:
    """Few real names start as a placeholder does, and only those are compared in full."""
    found: Mask = _BEGINS_A_PLACEHOLDER.take(_digest(name.matrix))
    if found.any():
        suspects = ByteColumns.of(np.ascontiguousarray(name.matrix[:, found])).in_upper_case()
        texts = np.strings.rstrip(np.ascontiguousarray(suspects.matrix.T).view(f"S{len(name.matrix)}"))
        filler = (suspects.matrix == suspects.matrix[0]) | (suspects.matrix == BLANK)
        filled = filler.all(0) & suspects[:1].among(_FILLERS)
        found[found] = (texts == np.array(_PLACEHOLDERS, "S")).any(1) | filled
    return found


def _check_placeholders(trades: Transactions) -> None:
    for name in ("short_name", *ADDRESS_LINES, "opposing_broker", "primary_party", "contra_party"):
        if trades[name].present is not trades[name].columns.nowhere:
            real = "the customer's own details" if trades[name].field.personal else "a firm's identifier"
            found = trades[name].present & _is_placeholder(trades[name].columns)
            trades.flag(PLACEHOLDER, found, name, f"{{{name}}} is a stand-in, not {real}")


CHECKS = (_check_parties, _check_large_traders, _check_tins, _check_placeholders)
