"""The rules on who traded: the customer, and the parties of record 7."""

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

PARTIES = Rule("EBS-PARTIES", WARNING, "A transaction has no record 7, which is required since May 2013")


def _check_parties(trades: Transactions) -> None:
    message = "The transaction has no record 7 (large traders and parties), which is required since May 2013"
    trades.flag_whole(PARTIES, trades.whole & ~trades.has_record(7), message)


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


ADDRESS = Rule("EBS-ADDRESS", WARNING, "The state or ZIP code is not of the US, or the line count is wrong")

_STATES = (
    "AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM NY NC "
    "ND OH OK OR PA RI SC SD TN TX UT VT VA WA WV WI WY "
    "AS GU MP PR VI FM MH PW AA AE AP"  # Territories, associated states and the armed forces
)
_IS_STATE = np.zeros((256, 256), np.bool_)
_IS_STATE[list(_STATES[0::3].encode()), list(_STATES[1::3].encode())] = True
_ADDRESS_LINES = [f"address{number}" for number in range(1, 7)]


def _check_address(trades: Transactions) -> None:
    first, second = trades.text("state").matrix
    unknown = trades["state"].present & ~_IS_STATE.take(first.astype(np.uint16) << 8 | second)
    trades.flag(ADDRESS, unknown, "state", "{state} is not a US postal code; a foreign address may differ")

    code = trades["zip"].columns
    plus_four = (code[5:9].digits() & code[9:].blank()) | (code[5:6].equal_to("-") & code[6:].digits())
    unknown = trades["zip"].present & ~(code[:5].digits() & (code[5:].blank() | plus_four))
    trades.flag(ADDRESS, unknown, "zip", "zip is not 5 or 9 digits; a foreign address may differ")

    stated = trades["address_lines"]
    known = stated.present & ~trades["address1"].blank
    used = np.zeros(len(trades), np.uint8)
    for name in _ADDRESS_LINES:
        known &= trades.parsed(name)
        used += ~trades[name].blank
    wrong = known & (stated.columns.matrix[0] - ZERO != used)
    trades.flag(
        ADDRESS, wrong, "address_lines", lambda n: f"{{address_lines}} is not the number in use, {used[n]}"
    )


PLACEHOLDER = Rule("EBS-PLACEHOLDER", WARNING, "A name or TIN is a stand-in for the real one")

# fmt: off
_PLACEHOLDERS = (
    "PRIVACY PROTECTED", "PRIVACY, PROTECTED", "PROTECTED", "PRIVATE", "CONFIDENTIAL", "REDACTED", "WITHHELD",
    "NAME WITHHELD", "UNDISCLOSED", "ANONYMOUS", "UNKNOWN", "NOT AVAILABLE", "UNAVAILABLE", "NOT APPLICABLE",
    "NOT PROVIDED", "NOT ON FILE", "ON FILE", "NO NAME", "NONE", "NULL", "N/A", "TBD", "DUMMY", "PLACEHOLDER",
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
    for name in ("short_name", "address1", "address2"):
        message = f"{name} holds a stand-in, not the customer's own details"
        trades.flag(PLACEHOLDER, trades[name].present & _is_placeholder(trades[name].columns), name, message)
    for name in ("tin1", "tin2"):
        digits = trades[name].columns.matrix
        repeated = trades[name].present & (digits == digits[0]).all(0)
        trades.flag(PLACEHOLDER, repeated, name, f"{name} is one digit repeated, which no real TIN is")


CHECKS = (_check_parties, _check_large_traders, _check_address, _check_placeholders)
