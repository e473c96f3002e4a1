"""The usual headings that every kind of table shares, and how a kind of table lists its columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from types import NoneType
from typing import Any, NamedTuple

from tradedock.files.spreadsheet.dialect import CellError, CellType
from tradedock.files.spreadsheet.words import TEXT, fold, spellings

# Each subject's headings, the likeliest first. Those after a semicolon often mean something else, so they
# count only if the table has none of the others.
USUAL = {
    "symbol": "symbol, ticker, sym, ticker symbol, stock symbol, security symbol, option symbol, occ symbol, "
    "osi symbol; stock, security, instrument",
    "series": "series, option series, contract, contract description",
    "underlying": "root, option root, root symbol; underlying, underlying symbol, "
    "underlying ticker, underlier",
    "side": "side, buy/sell, b/s, trade side, order side, buy or sell, buy/sell indicator, buy/sell code; "
    "action, direction, instruction",
    "quantity": "quantity, qty, shares, contracts, trade quantity, trade qty, share quantity, shareNum, "
    "number of shares, no of shares; size, volume, units",
    "filled_quantity": "filled quantity, filled, filled qty, qty filled, quantity filled, shares filled, "
    "filled shares, fill qty, fill quantity, exec qty, executed qty, executed quantity, last qty, "
    "last shares; executed, cum qty, cumulative quantity",
    "ordered_quantity": "ordered quantity, order qty, order quantity, ordered qty, order size, total qty",
    "price": "price, premium, prem, px, trade price, execution price, exec price, fill price, filled price, "
    "average price, avg price, avg px, avg fill price, average fill price, last px, t price, unit price, "
    "price per share",
    "exchange": "exchange, exch, venue, listing exchange, primary exchange, execution venue, exec venue, "
    "exchange code, last mkt; market, mkt, mic",
    "trade_date": "trade date, trade day, execution date, exec date, fill date, trade dt; date, "
    "business date, transaction date, as of, as of date, run date",
    "time": "time, execution time, exec time, trade time, fill time, filled time, time of trade, timestamp, "
    "date/time, trade date/time, execution date/time, transact time; executed at, filled at",
    "zone": "zone, time zone, tz, utc offset, gmt offset, tz offset",
    "settlement_date": "settlement date, settle date, settl date, settle dt; settlement, value date, "
    "settle date target",
    "net_amount": "net amount, net amt, net money, net cash, net proceeds; net",
    "expiration": "expiration, expiration date, expiry, expiry date, exp date; exp, maturity, maturity date",
    "call_put": "call/put, put/call, call or put, put or call, c/p, p/c, option type; right, type",
    "strike": "strike, strike price, strike px, exercise price",
    "open_close": "open/close, o/c, position effect, pos effect, open/close indicator, open or close",
    "short": "short, is short, short sale, sell short, short flag, short sale flag, short sale indicator, "
    "short indicator; long/short",
    "short_exempt": "short exempt, is short exempt, short sale exempt, short exempt flag; exempt",
    "status": "status, trade status, execution status, exec status, fill status, order status, ord status",
    "cancelled": "cancelled, canceled, is cancelled, is canceled, busted, void, voided, cancel flag, "
    "cancel, cxl, rejected, deleted",
    "execution_id": "execution id, exec id, fill id, ib exec id, trade id, execution number, trade number, "
    "trade no, transaction id",
    "asset_class": "asset class, asset category, asset type, security type, sec type, instrument type, "
    "product type",
    "currency": "currency, ccy, curr, crncy, trade currency, price currency, currency primary, currency code",
    "executing_broker": "executing broker, exec broker; exec",
    "sub_account": "sub account; sub",
    "clearing_firm": "clearing firm, clearing number",
    "contra_broker": "contra broker, c/pty; contra",
    "basket": "basket, basket id, basket name, basket number, basket no",
    "order_id": "order id, order number, order no, cl ord id",
    "time_in_force": "time in force, tif",
    "leaves": "leaves, leaves qty, leaves quantity, open qty, remaining qty; remaining",
    "account": "account, account number, account no, account id, acct, acct no, acct number",
    "account_name": "account name, acct name, account title, customer name, client name, name and address 1",
    "street": "; street, street address, address",
    "zip": "zip, zip code, postal code, postcode",
    "tin": "tin, tax id, ssn, taxpayer id, ssn/tin",
    "tin_type": "tin type, tax id type, tin indicator",
    "capacity": "capacity, order capacity, trade capacity",
    "solicited": "solicited, solicited flag, solicited indicator",
    "branch": "branch, branch code, branch number, branch office",
    "representative": "representative, rep, rep id, rep code, registered rep",
    "account_opened": "account opened, date opened, account open date, date account opened",
}

# Within a heading of several words, these are interchangeable, and the order of the words does not matter.
SYNONYMS = {
    "account": "acct, acc",
    "average": "avg",
    "cancel": "cancelled, canceled, cxl",
    "code": "cd",
    "currency": "ccy, curr, crncy",
    "date": "dt",
    "exchange": "exch",
    "execution": "exec, executed, fill, filled, done",
    "expiration": "exp, expiry",
    "flag": "flg, indicator, ind",
    "number": "no, num, nbr",
    "order": "ord",
    "price": "px, prc",
    "quantity": "qty, shares, shs, size",
    "settlement": "settle, settl",
    "short": "ss",
    "trade": "trd, traded",
}
_PLAIN_WORDS = spellings(SYNONYMS)

Telltale = Callable[[str], bool | None]
"""Says of a cell: None if it is unlike the field, else whether reading it would change the result."""


class Heading(NamedTuple):
    """A column to read. It goes by its name, its `aliases` and the headings of its `usual` subject.

    - A `required` column must be filled in every row. It may be absent if a column that it can be
      `supplied_by` is there.
    - `default` says, for the import report, what stands in for an absent column.
    - A `telltale` recognises the column's cells, so that it cannot hide under an unknown heading. Most cells
      must pass it, or else just one in which the `giveaway` is found; each cell follows a line end there. If
      the field only `matters_where` another one's value passes a test, the other rows are not looked at.
    - `own_kind` reads the cells in place of `kind` if the heading is the name itself, and `given_kind` reads
      what a mapping gives. They may take what would be ambiguous elsewhere.
    - A column that is only a `hint` gives no faults: a cell that cannot be read counts as blank.
    """

    name: str
    kind: CellType = TEXT
    required: bool = False
    aliases: tuple[str, ...] = ()
    personal: bool = False
    usual: str | None = None
    supplied_by: tuple[str, ...] = ()
    default: str | None = None
    telltale: Telltale | None = None
    giveaway: re.Pattern[str] | None = None
    matters_where: tuple[str, Callable[[Any], bool]] | None = None
    own_kind: CellType | None = None
    given_kind: CellType | None = None
    hint: bool = False

    @property
    def subject(self) -> str:
        return self.usual or self.name

    @property
    def unfit_types(self) -> set[type]:
        """The types of value that make a row faulty."""
        return {CellError, NoneType} if self.required else {CellError}

    @property
    def mapped_kind(self) -> CellType:
        """How the values that a mapping gives the field are read."""
        return self.given_kind or self.own_kind or self.kind

    def titles(self) -> tuple[list[str], list[str]]:
        """The folded headings that surely mean this column, and those that may."""
        sure, vague = usual_titles(self.subject)
        own = [fold(title) for title in (self.name, *self.aliases)]
        if self.hint:
            return [], [*own, *sure]
        return list(dict.fromkeys(title for title in (*own, *sure) if title not in vague)), vague


def lacking(headings: Sequence[Heading], names: Iterable[str]) -> list[str]:
    """The required columns that a table with these fields does not have, and cannot do without."""
    present = set(names)
    present |= {heading.subject for heading in headings if heading.name in present}
    return [
        heading.name
        for heading in headings
        if heading.required and present.isdisjoint((heading.name, *heading.supplied_by))
    ]


@cache
def usual_titles(subject: str) -> tuple[list[str], list[str]]:
    sure, _, vague = USUAL.get(subject, "").partition("; ")
    return _folded(sure), _folded(vague)


def subject_of(words: list[str]) -> str | None:
    """The subject that a heading of these words surely has, if any."""
    by_title, by_words = _subjects()
    folded = fold("".join(words))
    return by_title[folded] if folded in by_title else by_words.get(_plain_words(words))


@cache
def _subjects() -> tuple[dict[str, str | None], dict[tuple[str, ...], str]]:
    by_title: dict[str, str | None] = {}
    by_words = {}
    for subject, titles in USUAL.items():
        sure, vague = usual_titles(subject)
        by_title |= dict.fromkeys(sure, subject) | dict.fromkeys(vague)
        for title in titles.partition("; ")[0].split(", "):
            # FIX's LastPx is a fill's price, but Last Price is the market's.
            if " " in title and not title.startswith("last "):
                by_words[_plain_words(title.replace("/", " ").split())] = subject
    return by_title, by_words


def _plain_words(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(_PLAIN_WORDS.get(word, word) for word in map(fold, words) if word != "of"))


def _folded(titles: str) -> list[str]:
    return [fold(title) for title in titles.split(", ") if title]
