"""The blue sheet layout of November 2012. A dagger (†) means that the source does not confirm it."""

from typing import NamedTuple

from tradedock.files.fixedwidth.layout import (
    EXPECTED,
    OPTIONAL,
    REQUIRED,
    Code,
    Date,
    DigitIdentifier,
    Digits,
    Field,
    Fixed,
    Identifier,
    Number,
    Record,
    Text,
    Time,
)

WIDTH = 80
OPTION_TICKER = "OPTIONXX"
OVER_THE_COUNTER = "S"

# fmt: off
_MARKETS = {
    "A": "NYSE", "B": "NYSE MKT", "C": "Chicago", "D": "NASDAQ OMX PHLX", "E": "NYSE Arca",
    "F": "NASDAQ OMX BX", "G": "National", "H": "BATS", "I": "ISE",
}
EXCHANGES = {
    **_MARKETS, "J": "C2", "K": "CBOE", "L": "London", "M": "Toronto", "N": "Montreal", "O": "TSX Venture",
    "P": "EDGA", "Q": "FINRA ADF", "R": "NASDAQ", "S": "over the counter", "T": "Tokyo", "U": "BOX",
    "V": "EDGX", "W": "CBSX", "X": "NASDAQ OMX PSX", "Y": "BATS Y", "Z": "other",
}
REQUESTORS = {
    **_MARKETS, "J": "Direct Edge", "K": "CBOE, C2 and CBSX", "R": "FINRA", "U": "BOX", "X": "SEC",
    "Y": "BATS Y", "Z": "other",
}
_SIDES = ("buy", "sale", "short sale", "buy open", "sell open", "sell close", "buy close")
CANCELS = "ABCDEFG"
OPTIONS_ONLY = "3456DEFG"
BUY_SELL = {
    **dict(zip("0123456", _SIDES, strict=True)),
    **{code: f"cancel {side}" for code, side in zip(CANCELS, _SIDES, strict=True)},
}
EQUITY_TYPES = {
    "A": "agency", "P": "proprietary", "I": "individual",
    "U": "index arbitrage, agency", "D": "index arbitrage, proprietary", "J": "index arbitrage, individual",
    "Y": "other program, agency", "C": "other program, proprietary", "K": "other program, individual",
    "S": "designated market maker", "G": "registered trader", "Q": "error trade",
    "V": "Amex option specialist in the paired security",
    "3": "NASDAQ market maker by telephone on Amex, affiliated member",
    "4": "NASDAQ market maker by telephone on Amex, other member",
    "5": "NASDAQ market maker by telephone on Amex, non-member",
}
OPTION_TYPES = {
    "C": "agency", "F": "proprietary", "S": "specialist", "M": "market maker", "N": "non-member market maker",
    "Y": "stock specialist assignment", "B": "broker-dealer in the customer range", "P": "registered trader",
    "W": "voluntary professional",
}
NO_YES = {"0": "no", "1": "yes"}
TIN_TYPES = {"1": "social security number", "2": "tax ID"}
AVERAGE_PRICE = {"0": "no", "1": "receives an average price", "2": "is the average price account"}

DATATRAK = Record("the Datatrak header", WIDTH, [
    Fixed("datatrak_start", 1, "HDR.S"),
    Fixed("datatrak_number", 6, "12343", any_digits=True),
    Fixed("datatrak_end", 11, ".E00.C"),
    Text("originator", 17, 20, note="assigned by SIAC"),
    Fixed("originator_separator", 21, ".S"),
    Text("sub_originator", 23, 26, note="assigned by SIAC"),
    Date("submission_date", 28, 33, "MMDDYY"),
    Fixed("description", 35, "FIRM TRADING INFORMATION", last=59),
])
HEADER = Record("the header", WIDTH, type_codes="0\x00", fields=[
    Text("submitting_broker", 2, 5, REQUIRED, "clearing number"),
    Text("firm_request_number", 6, 40),
    Date("creation_date", 41, 46, "YYMMDD", REQUIRED),
    Time("creation_time", 47, 54, "HH:MM:SS"),
    Code("requestor", 55, 55, REQUESTORS, REQUIRED),
    Text("request_number", 56, 70, note="the requestor's"),
])
RECORD_1 = Record("record 1", WIDTH, type_codes="1", fields=[
    Text("submitting_broker", 2, 5, REQUIRED, "the same as the header's"),
    Identifier("opposing_broker", 6, 9, EXPECTED),
    Identifier("cusip", 10, 21, note="9 characters; expected for an equity"),
    Text("ticker", 22, 29, REQUIRED, f"{OPTION_TICKER}† for an option"),
    Date("trade_date", 30, 35, "YYMMDD", REQUIRED),
    Date("settlement_date", 36, 41, "YYMMDD"),
    Number("quantity", 42, 53, REQUIRED),
    Number("net_amount", 54, 67, note="the ways to sign it†", decimals=2, signed=True),
    Code("buy_sell", 68, 68, BUY_SELL, REQUIRED),
    Number("price", 69, 78, REQUIRED, decimals=6),
    Code("exchange", 79, 79, EXCHANGES, REQUIRED),
    Code("broker_dealer", 80, 80, {"0": "no", "1": "done for another broker-dealer"}, EXPECTED),
])
RECORD_2 = Record("record 2", WIDTH, type_codes="2", fields=[
    Code("solicited", 2, 2, NO_YES, EXPECTED),
    Identifier("state", 3, 4, EXPECTED, "postal code"),
    Identifier("zip", 5, 14, EXPECTED, "5 or 9 digits", personal=True),
    Identifier("branch", 15, 18, EXPECTED),
    Identifier("representative", 19, 22, EXPECTED),
    Date("account_opened", 23, 28, "YYMMDD", EXPECTED),
    Text("short_name", 29, 48, personal=True),
    Text("employer", 49, 78, personal=True),
    Code("tin1_type", 79, 79, TIN_TYPES, EXPECTED),
    Code("tin2_type", 80, 80, TIN_TYPES),
])
RECORD_3 = Record("record 3", WIDTH, type_codes="3", fields=[
    DigitIdentifier("tin1", 2, 10, EXPECTED, personal=True),
    DigitIdentifier("tin2", 11, 19, personal=True),
    Number("address_lines", 20, 20, note="how many of the six address lines are used"),
    Text("address1", 21, 50, REQUIRED, "the name comes first", personal=True),
    Text("address2", 51, 80, personal=True),
])
RECORD_4 = Record("record 4", WIDTH, type_codes="4", fields=[
    Text("address3", 2, 31, personal=True),
    Text("address4", 32, 61, personal=True),
    Text("transaction_type", 62, 62, REQUIRED, "from the list for equities, or that for options†"),
    Text("account", 63, 80, REQUIRED, personal=True),
])
RECORD_5 = Record("record 5", WIDTH, type_codes="5", fields=[
    Text("address5", 2, 31, personal=True),
    Text("address6", 32, 61, personal=True),
    Identifier("prime_broker", 62, 65, note="clearing number"),
    Code("average_price", 66, 66, AVERAGE_PRICE),
    Identifier("depository_id", 67, 71),
    Time("execution_time", 72, 77, "HHMMSS", EXPECTED, "Eastern"),
])
RECORD_6 = Record("record 6", WIDTH, type_codes="6", fields=[
    Text("derivative_symbol", 2, 9, REQUIRED, "position†"),
    Date("expiration_date", 10, 15, "YYMMDD", REQUIRED),
    Code("call_put", 16, 16, {"C": "call", "P": "put"}, REQUIRED),
    Number("strike_dollars", 17, 24, REQUIRED, "position†"),
    Digits("strike_decimals", 25, 30, OPTIONAL, "position†"),
])
RECORD_7 = Record("record 7", WIDTH, type_codes="7", fields=[
    Identifier("ltid1", 2, 14, note="large trader ID†"),
    Identifier("ltid2", 15, 27, note="large trader ID†"),
    Identifier("ltid3", 28, 40, note="large trader ID†"),
    Code("ltid_qualifier", 41, 41, {"Y": "more than three IDs", "N": "no more IDs"}),
    Identifier("primary_party", 42, 49, EXPECTED, "MPID, CRD or OCC number"),
    Identifier("contra_party", 50, 57, EXPECTED, "MPID, CRD or OCC number"),
])
TRAILER = Record("the trailer", WIDTH, type_codes="9\xff", fields=[
    Number("total_transactions", 2, 17, REQUIRED),
    Number("total_records", 18, 33, REQUIRED, "with header and trailer, without the Datatrak header"),
])
# fmt: on


class Edition(NamedTuple):
    """Rules find fields by name, so an edition may move a field to other columns or another record."""

    datatrak: Record
    header: Record
    transaction: tuple[Record, ...]
    trailer: Record

    @property
    def fields(self) -> dict[str, Field]:
        """A transaction's fields, in file order."""
        return {name: field for record in self.transaction for name, field in record.fields.items()}


EDITION = Edition(
    DATATRAK, HEADER, (RECORD_1, RECORD_2, RECORD_3, RECORD_4, RECORD_5, RECORD_6, RECORD_7), TRAILER
)
