"""The rules on a customer's state, ZIP code and address lines."""

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers, Mask
from tradedock.formats.ebs.layout import ADDRESS_LINES
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

ADDRESS = Rule(
    "EBS-ADDRESS",
    WARNING,
    "The state or ZIP code is not of the US, they do not go together, the line count is wrong, or a name has "
    "no address",
)

# The first three digits of the ZIP codes of each state, territory, associated state and region of the armed
# forces. A test holds this table to the list of every ZIP code in the package `zipcodes`.
# fmt: off
ZIP_PREFIXES = {
    "AA": "340", "AE": "090-099", "AK": "995-999", "AL": "350-352 354-369", "AP": "962-966", "AR": "716-729",
    "AS": "967", "AZ": "850-853 855-857 859-860 863-865", "CA": "900-908 910-928 930-961", "CO": "800-816",
    "CT": "060-069", "DC": "200 202-205 569 888", "DE": "197-199", "FL": "320-339 341-342 344 346-347 349",
    "FM": "969", "GA": "300-319 398-399", "GU": "969", "HI": "967-968", "IA": "500-516 520-528",
    "ID": "832-838", "IL": "600-620 622-629", "IN": "460-479", "KS": "660-662 664-679",
    "KY": "400-418 420-427", "LA": "700-701 703-708 710-714", "MA": "010-027 055", "MD": "205-212 214-219",
    "ME": "039-049", "MH": "969", "MI": "480-499", "MN": "550-551 553-567",
    "MO": "630-631 633-641 644-658 726", "MP": "969", "MS": "386-397", "MT": "590-599", "NC": "270-289",
    "ND": "580-588", "NE": "680-681 683-693", "NH": "030-038", "NJ": "070-089 099", "NM": "870-871 873-884",
    "NV": "889-891 893-895 897-898", "NY": "005 063 100-149", "OH": "430-459",
    "OK": "730-731 734-741 743-749", "OR": "970-979", "PA": "150-196", "PR": "006-007 009", "PW": "969",
    "RI": "028-029", "SC": "290-299", "SD": "570-577", "TN": "370-385", "TX": "733 739 750-770 772-799 885",
    "UT": "840-847", "VA": "201 205 220-246", "VI": "008", "VT": "050-054 056-059", "WA": "980-986 988-994",
    "WI": "530-532 534-535 537-549", "WV": "247-268", "WY": "820-831 834",
}
# fmt: on
_PREFIXES = 1000


def _tables() -> tuple[Integers, Mask]:
    """The number of each two-letter code's state, from 1, and whether a state and a prefix clash."""
    numbers = np.zeros((256, 256), np.uint8)
    has_prefix = np.zeros((len(ZIP_PREFIXES) + 1, _PREFIXES), np.bool_)
    for number, (state, spans) in enumerate(ZIP_PREFIXES.items(), 1):
        numbers[ord(state[0]), ord(state[1])] = number
        for span in spans.split():
            has_prefix[number, int(span[:3]) : int(span[-3:]) + 1] = True
    clashes = ~has_prefix & has_prefix.any(0)  # A prefix that no state has may be newer than the table.
    clashes[0] = False
    return numbers, clashes


_STATE_NUMBERS, _CLASHES = _tables()


def _check_state_and_zip(trades: Transactions) -> None:
    state = trades.text("state")
    numbers = _STATE_NUMBERS.take(state.matrix[0].astype(np.uint16) << 8 | state.matrix[1])
    if len(state.matrix) > 2:
        numbers *= state[2:].blank()
    message = "{state} is not a US postal code; a foreign address may differ"
    trades.flag(ADDRESS, trades["state"].present & (numbers == 0), "state", message)

    code, given = trades["zip"].columns, trades["zip"].present
    plus_four = (code[5:9].digits() & code[9:].blank()) | (code[5:6].equal_to("-") & code[6:10].digits())
    formed = code[:5].digits() & (code[5:].blank() | plus_four)
    trades.flag(ADDRESS, given & ~formed, "zip", "zip is not 5 or 9 digits; a foreign address may differ")
    clashes = _CLASHES.take(numbers.astype(np.intp) * _PREFIXES + code[:3].number(), mode="clip")
    trades.flag(ADDRESS, given & formed & clashes, "zip", "zip belongs to another state than {state}")


def _lines_in_use(trades: Transactions) -> tuple[Integers, Mask]:
    """How many address lines each transaction fills, and where that is known."""
    used, known = np.zeros(len(trades), np.uint8), ~trades["address1"].blank
    for name in ADDRESS_LINES:
        known &= trades.parsed(name)
        used += ~trades[name].blank
    return used, known


def _check_lines(trades: Transactions) -> None:
    (used, known), stated = _lines_in_use(trades), trades["address_lines"]
    wrong = known & stated.present & (stated.value != used)
    trades.flag(
        ADDRESS, wrong, "address_lines", lambda n: f"{{address_lines}} is not the number in use, {used[n]}"
    )
    trades.flag(ADDRESS, known & (used == 1), "address2", "The name in address1 has no address after it")


CHECKS = (_check_state_and_zip, _check_lines)
