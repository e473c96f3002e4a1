"""An invented firm's week of correct trades, as its blue sheet files them and as its books hold them.

It has what might be mistaken for a fault: trades before and after the session, foreign markets that are open
on a US holiday, a ticker that two countries share, customers who move, cancels, and orders of several fills.
"""

import csv
import io
import random
from functools import cache

from tests.support import ebs
from tests.support.ebs_reference import states_by_prefix

DAYS = ("170214", "170215", "170216", "170217", "170221")
STOCKS = {"KO": "191216100", "PG": "742718109", "IBM": "459200101", "T": "00206R102", "GE": "369604103"}
FOREIGN = {
    "L": ("VOD", "92857W308", 3, 11),
    "M": ("T", "87971M103", 10, 15),
    "T": ("SNE", "835699307", 19, 23),
}
BRANCHES = ("100", "101", "10B", "200", "310", "42C")
BOOKED = (
    *("trade_date", "execution_time", "ticker", "derivative_symbol", "expiration_date", "call_put", "strike"),
    *("buy_sell", "quantity", "price", "exchange", "account", "branch", "representative", "solicited"),
)


def clock(second):
    return f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}"


def second_of(trade):
    time = trade["execution_time"]
    return int(time[:2]) * 3600 + int(time[2:4]) * 60 + int(time[4:])


def shifted(trade, hours):
    return trade | {"execution_time": clock(second_of(trade) + hours * 3600)}


def sized(trade, quantity, price=None):
    """`price` is in millionths of a dollar."""
    price = int(trade["price"]) if price is None else price
    cents = quantity * price * (100 if trade["ticker"] == "OPTIONXX" else 1) // 10_000
    return trade | {"quantity": f"{quantity:012}", "price": f"{price:010}", "net_amount": f"{cents:014}"}


def _customer(number, has_moved):
    prefix, states = random.Random(2 * number + has_moved).choice(_prefixes())
    state, code = min(states), f"{prefix}{number % 100:02}"
    return {
        "account": f"ZQX{number:06}",
        "tin1": f"{100 + number % 500}{1 + number % 98:02}{1 + number:04}",
        "tin1_type": "12"[number % 7 == 0],
        "average_price": "2" if number % 50 == 0 else "01"[has_moved],
        "short_name": f"ZQXNAME{number}",
        "address1": f"MORGAN ZQXNAME{number}{'-ROE' * has_moved}",
        "address3": f"ZQXTOWN {state} {code}",
        "state": state,
        "zip": code,
        "branch": BRANCHES[number % len(BRANCHES)],
        "representative": f"R{number % 17:03}",
    }


@cache
def _prefixes():
    return sorted(states_by_prefix().items())


def _in_session(chance):
    """Trading is busiest at the open and at the close."""
    return 34_200 + int(chance.betavariate(0.7, 0.7) * 23_400)


def _order(chance):
    day, kind = chance.choice(DAYS), chance.random()
    second, ticker = _in_session(chance), chance.choice([*STOCKS])
    terms = {"ticker": ticker, "cusip": STOCKS[ticker], "exchange": chance.choice("AERRS")}
    terms["buy_sell"] = chance.choices("012AB", (40, 30, 15, 1, 1))[0]
    if kind < 0.2:
        terms = {
            "derivative_symbol": ticker,
            "exchange": chance.choice("IK"),
            "buy_sell": chance.choice("3456"),
        }
        terms |= {"call_put": chance.choice("CP"), "strike_dollars": f"{chance.randrange(40, 45):08}"}
    elif kind < 0.3:
        second = chance.choice([chance.randrange(4 * 3600, 34_200), chance.randrange(57_600, 72_000)])
        terms["exchange"] = chance.choice("ER")
    elif kind < 0.4:
        exchange = chance.choice([*FOREIGN])
        ticker, cusip, first, last = FOREIGN[exchange]
        day, second = chance.choice((*DAYS, "170220")), chance.randrange(first * 3600, (last + 1) * 3600)
        terms |= {"ticker": ticker, "cusip": cusip, "exchange": exchange}
    customer = _customer(chance.randrange(300), has_moved=day > "170216" and chance.random() < 0.1)
    order = (ebs.OPTION if kind < 0.2 else ebs.EQUITY) | terms | customer
    return order | {"trade_date": day, "settlement_date": "170224", "solicited": chance.choice("01")}, second


@cache
def week(count=3000, seed=1):
    """Each trade has the text of its fields. The fills of one order follow each other."""
    chance, trades = random.Random(seed), []
    while len(trades) < count:
        order, second = _order(chance)
        price = chance.randrange(50, 9000) * 10_000
        for fill in range(chance.choices((1, 2, 3), (8, 1, 1))[0]):
            trade = order | {"execution_time": clock(second - fill if second > 50_000 else second + fill)}
            trades.append(sized(trade, chance.randrange(1, 3000), price + fill * 10_000))
    return trades[:count]


def lines_of(trades, **header):
    return ebs.sheet(*((ebs.option if "call_put" in one else ebs.equity)(**one) for one in trades), **header)


def sheet_of(trades, **header):
    return ebs.content(lines_of(trades, **header))


def _row(trade):
    time = trade["execution_time"]
    row = trade | {
        "execution_time": f"{time[:2]}:{time[2:4]}:{time[4:]}",
        "quantity": int(trade["quantity"]),
        "price": f"{int(trade['price']) / 10**6:.4f}",
        "buy_sell": {"B": "cancel sale"}.get(trade["buy_sell"], trade["buy_sell"]),
    }
    for name in trade.keys() & {"trade_date", "expiration_date", "settlement_date", "account_opened"}:
        row[name] = f"20{trade[name][:2]}-{trade[name][2:4]}-{trade[name][4:]}"
    row["net_amount"] = f"{int(trade['net_amount']) / 100:.2f}"
    return row | {"strike": f"{int(trade['strike_dollars'])}.5"} if "call_put" in trade else row


def books_of(trades, columns=BOOKED):
    """The order system's export, which is in the order of time."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(sorted(map(_row, trades), key=lambda row: (row["trade_date"], row["execution_time"])))
    return text.getvalue().encode()
