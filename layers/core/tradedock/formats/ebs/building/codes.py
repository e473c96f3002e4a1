"""Reads a desk's words for a blue sheet's codes."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from tradedock.files.fixedwidth.layout import Code
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.sides import BUYING, SIDE_OR_CANCEL, Side
from tradedock.files.spreadsheet.words import choice, fold, spellings
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.layout import B_IS_NO_BUY

SIDES: dict[str, Side] = {
    code: SIDE_OR_CANCEL.parse(words, Dialect()) for code, words in built_in().meanings("buy_sell").items()
}
"""The codes of buy_sell whose meanings are known, whatever an edition calls them."""

_AGENCY, _PROPRIETARY = "agency", "proprietary"
_CAPACITY_WORDS = spellings(
    {_AGENCY: "agency, agent, customer, A", _PROPRIETARY: "proprietary, principal, prop, firm, P"}
)


def code_cell(field: Code, edition: Edition) -> CellType:
    """Reads a code, its meaning, or another word for it."""
    words = {meaning: code for code, meaning in field.meanings.items()}
    listed = choice({**words, **edition.other_words[field.name], **{code: code for code in field.meanings}})

    def parse(cell: str, dialect: Dialect) -> object:
        code = cell.removesuffix(".0")
        return code if code in field.tolerated else listed.parse(cell, dialect)

    return listed._replace(parse=parse)


def without_bare_letters(exchange: CellType, edition: Edition) -> CellType:
    """The consolidated tape has other letters for the exchanges than a blue sheet has."""
    names = ", ".join(edition.meanings("exchange").values())

    def parse(cell: str, dialect: Dialect) -> object:
        if len(fold(cell.removesuffix(".0"))) == 1:
            raise CellError(
                "is a bare letter, whose meaning differs between systems: N is the NYSE on the tape, and "
                f"Montreal in a blue sheet. Say which of these it means: {names}",
                translatable=True,
            )
        return exchange.parse(cell, dialect)

    return exchange._replace(parse=parse)


def redefined_sides(edition: Edition) -> Iterator[str]:
    """The built-in codes to which the edition gives the name of another side."""
    for code, name in edition.meanings("buy_sell").items():
        with suppress(CellError):
            if code in SIDES and SIDE_OR_CANCEL.parse(name, Dialect()) != SIDES[code]:
                yield code


class SideCodes:
    """An edition's codes for buy_sell. A code that it adds is also known by its name, if that is a side."""

    def __init__(self, edition: Edition) -> None:
        self._names = edition.meanings("buy_sell")
        self.sides = dict(SIDES)
        self._codes = {side: code for code, side in SIDES.items()}
        for code in (code for code in self._names if code not in SIDES):
            self.sides[code] = BUYING._replace(code=code)
            with suppress(CellError):
                side = SIDE_OR_CANCEL.parse(self._names[code], Dialect())
                self.sides[code] = side._replace(code=code)
                if self._codes.get(side) not in self._names:
                    self._codes[side] = code

    def own_cell(self, verbatim: bool) -> CellType:
        """The side under the layout's own heading, where a code is the layout's."""

        def parse(cell: str, dialect: Dialect) -> object:
            code = cell.upper().removesuffix(".0")
            if code == "B" and not verbatim:
                cause = "may mean a buy, but is the code for 'cancel sale'; write the one that is meant"
                raise CellError(cause, translatable=True)
            if verbatim and cell in ("b", "s", "S") and cell not in self.sides:
                raise CellError(f"is not one of the layout's codes. {B_IS_NO_BUY}", translatable=True)
            return self.sides.get(code) or SIDE_OR_CANCEL.parse(cell, dialect)

        return SIDE_OR_CANCEL._replace(parse=parse)

    def code(self, side: Side) -> str:
        """The edition of 2012 has no code for an exempt short sale, nor for one that opens or closes."""
        nearest = side._replace(exempt=False, short=side.short and not side.effect)
        return side.code or self._codes.get(side) or self._codes[nearest]


class TypeCodes:
    """An edition's transaction types. One that is given in words has another code for an option."""

    def __init__(self, edition: Edition) -> None:
        self._lists: dict[str, Mapping[str, str]] = {
            "a stock": edition.equity_types,
            "an option": edition.option_types,
        }
        self._codes = {*edition.equity_types, *edition.option_types}
        meanings = {meaning: meaning for types in self._lists.values() for meaning in types.values()}
        self._words = choice(_CAPACITY_WORDS | meanings)
        self.cell = CellType(self._in_words, meaning=self._meaning, choices=self._words.choices)
        self.own_cell = self.cell._replace(parse=self._code_or_words, is_text=True)

    def code(self, value: str, is_option: bool) -> str:
        if self._is_code(value):
            return value
        asset = "an option" if is_option else "a stock"
        types = self._lists[asset]
        if code := next((code for code, meaning in types.items() if meaning.lower() == value.lower()), None):
            return code
        raise CellError(
            f"is no type for {asset}, which has: {'; '.join(types.values())}", field="transaction_type"
        )

    def _is_code(self, value: str) -> bool:
        return len(value) == 1 or value in self._codes

    def _in_words(self, cell: str, dialect: Dialect) -> object:
        try:
            return self._words.parse(cell, dialect)
        except CellError:
            cause = "is not agency, principal, or another of the layout's transaction types in words"
            raise CellError(cause, translatable=True) from None

    def _code_or_words(self, cell: str, dialect: Dialect) -> object:
        return code if self._is_code(code := cell.removesuffix(".0")) else self._in_words(cell, dialect)

    def _meaning(self, value: str) -> str:
        if not self._is_code(value):
            return value
        known = (f"{types[value]} for {asset}" for asset, types in self._lists.items() if value in types)
        return ", or ".join(known) or "no known type"
