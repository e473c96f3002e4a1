"""A trade's side and position effect, in the words that desks use."""

import re
from typing import NamedTuple

from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.words import YES_NO, choice, fold, spellings

OPEN, CLOSE = "OPEN", "CLOSE"
IN_A_SIDE = {"short": "short", "open_close": "effect"}
"""The subjects of columns that a side can stand for, and the part of it that does."""


class Side(NamedTuple):
    """A side that `cancels` undoes an earlier trade with that side. `effect` is `OPEN`, `CLOSE` or None.

    `code` is a format's own code for the side, if that may say more than the other fields can.
    """

    sells: bool
    short: bool = False
    exempt: bool = False
    effect: str | None = None
    cancels: bool = False
    code: str | None = None

    def joined(self, other: "Side") -> "Side | None":
        """What two columns say together, such as a sale and a short sale. None if they disagree."""
        effects = {self.effect, other.effect} - {None}
        if (self.sells, self.cancels) != (other.sells, other.cancels) or len(effects) > 1:
            return None
        short, exempt = self.short or other.short, self.exempt or other.exempt
        return self._replace(short=short, exempt=exempt, effect=self.effect or other.effect)

    def __str__(self) -> str:
        if self.code:
            return f"the code {self.code}"
        words = (
            "cancel" * self.cancels,
            "sell" if self.sells else "buy",
            "short" * self.short,
            "exempt" * self.exempt,
            f"to {self.effect.lower()}" if self.effect else "",
        )
        return " ".join(filter(None, words))


BUYING, SELLING = Side(sells=False), Side(sells=True)

_PLAIN = spellings(
    {
        BUYING: "buy, b, bought, bot, purchase, buy long, buy to cover, buy cover, cover",
        SELLING: "sell, s, sold, sld, sale, sell long, long sale, sl",
        Side(True, short=True): "short, ss, sell short, short sell, short sale, sold short, sshort",
        Side(True, short=True, exempt=True): "short exempt, sse, sell short exempt, short sale exempt",
        Side(False, effect=OPEN): "buy to open, buy open, bought to open, bto",
        Side(False, effect=CLOSE): "buy to close, buy close, bought to close, btc",
        Side(True, effect=OPEN): "sell to open, sell open, sold to open, sto",
        Side(True, effect=CLOSE): "sell to close, sell close, sold to close, stc",
    }
)
_SIDES = {fold(word): side for word, side in _PLAIN.items()} | {
    fold(form.format(word)): side._replace(cancels=True)
    for word, side in _PLAIN.items()
    for form in ("cancel {}", "cancelled {}", "canceled {}", "cxl {}", "{} cancel")
}
# A statement's way to put it, such as YOU SOLD OPENING TRANSACTION, and then the security's name
_SENTENCE = re.compile(
    r"you (?P<verb>bought|sold)(?: (?P<effect>opening|closing) transaction"
    r"| (?P<short>short sale|short cover))?\b",
    re.IGNORECASE | re.ASCII,
)
_MORE_TO_IT = re.compile(r"\b(?:cancel|cxl|corr|short|exempt|opening|closing)", re.IGNORECASE)
_WORDS = "buy, sell, sell short, sell short exempt, buy to open, buy to close, sell to open, sell to close"


def is_side(word: str) -> bool:
    return fold(word) in _SIDES


def _side(cell: str, _: Dialect) -> Side:
    if side := _SIDES.get(fold(cell)):
        return side
    if (told := _SENTENCE.match(cell)) and not _MORE_TO_IT.search(cell, told.end()):
        side = _SIDES[fold(told["verb"])]
        return side._replace(
            short=side.sells and bool(told["short"]), effect=_EFFECTS.get(fold(told["effect"] or ""))
        )
    if cell.removesuffix(".0").isdigit():
        raise CellError(
            "is a bare digit, whose meaning differs between systems: 1 is a buy in FIX, and a sale in a "
            f"blue sheet. Say which of these it means: {_WORDS}",
            translatable=True,
        )
    raise CellError(f"is not one of {_WORDS}", translatable=True)


def _not_a_cancel(side: Side) -> Side:
    if side.cancels:
        raise CellError("cancels a trade. Remove this row, and the row of the trade that it cancels")
    return side


_CHOICES = tuple(_WORDS.split(", "))
SIDE_OR_CANCEL = CellType(_side, meaning=str, choices=(*_CHOICES, *(f"cancel {side}" for side in _CHOICES)))
SIDE = SIDE_OR_CANCEL.then(_not_a_cancel)._replace(choices=_CHOICES)
_EFFECTS = spellings({OPEN: "open, opening, to open, O", CLOSE: "close, closing, to close, C"})
_EFFECTS |= {word: side.effect for word, side in _PLAIN.items() if side.effect}
EFFECT = choice(_EFFECTS)
SHORT = choice(YES_NO | spellings({True: "short, ss, s, short sale, sell short", False: "long, l"}))


def like_an_effect(cell: str) -> bool | None:
    """O and C alone could be anything."""
    return True if len(cell) > 1 and fold(cell) in map(fold, _EFFECTS) else None


def with_effect(side: Side, effect: str | None) -> Side:
    """The side with the position effect from another column, which must not contradict its own."""
    if effect and side.effect and effect != side.effect:
        raise CellError(f"differs from the side, which is {side}", field="open_close")
    return side._replace(effect=effect or side.effect)
