"""What a regulator asked for in a blue sheet request."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

from tradedock.files.arguments import TEXT, ArgumentKind, instance_of
from tradedock.model.verdict import InputError

if TYPE_CHECKING:
    from decimal import Decimal

REQUEST_NUMBERS = ("request_number", "firm_request_number")
"""The fields of the header that say which request a sheet answers."""

_DAY = ArgumentKind("a date", lambda day: isinstance(day, date) and not isinstance(day, datetime))
_TEXTS = ArgumentKind(
    "a tuple of str",
    lambda texts: isinstance(texts, tuple | list | set | frozenset),
    lambda texts: None if all(map(TEXT.has_type, texts)) else "must hold nothing but str",
)


@dataclass(frozen=True, kw_only=True)
class TradeRequest:
    """A trade is within the request if it meets every part that is given. Both dates are included.

    A symbol includes the options on it. `expiration`, `call_put` and `strike` narrow it to a series.
    """

    symbols: tuple[str, ...] = ()
    expiration: date | None = None
    call_put: str | None = None
    strike: "Decimal | None" = None
    accounts: tuple[str, ...] = field(default=(), repr=False)
    primary_party: str | None = None
    first_date: date | None = None
    last_date: date | None = None

    def __post_init__(self) -> None:
        if isinstance(self.symbols, str) or isinstance(self.accounts, str):
            raise InputError("symbols and accounts are tuples, such as ('IBM',)")
        self._check_types()
        parties = () if self.primary_party is None else (self.primary_party,)
        if not all(name.strip() for name in (*self.symbols, *self.accounts, *parties)):
            raise InputError("a request's symbol, account or primary party is blank")
        if self.names_a_series and not self.symbols:
            raise InputError("an option series needs its symbol")
        if self.call_put not in (None, "C", "P"):
            raise InputError("a series is a call (C) or a put (P)")
        if self.first_date and self.last_date and self.last_date < self.first_date:
            raise InputError(f"the request ends on {self.last_date}, before it starts on {self.first_date}")

    def _check_types(self) -> None:
        _TEXTS.require(symbols=self.symbols, accounts=self.accounts)
        _DAY.allow(expiration=self.expiration, first_date=self.first_date, last_date=self.last_date)
        TEXT.allow(call_put=self.call_put, primary_party=self.primary_party)
        if self.strike is not None:
            from decimal import Decimal  # Most checks never need it.

            instance_of(Decimal).require(strike=self.strike)

    @property
    def names_a_series(self) -> bool:
        return any(part is not None for part in (self.expiration, self.call_put, self.strike))
