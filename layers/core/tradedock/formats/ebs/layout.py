"""What every edition of the blue sheet layout has in common. The rest is in `editions/2012.toml`."""

from tradedock.files.fixedwidth.layout import REQUIRED, Date, Fixed, Number, Record, Text

WIDTH = 80
OPTION_TICKER = "OPTIONXX"
CONTRACT_SIZE = 100
HEADER_TYPE_CODES = "0\x00"
RECORD_TYPE_CODES = "1234567"
OPTION_RECORD, PARTIES_RECORD = 6, 7
ADDRESS_LINES = tuple(f"address{number}" for number in range(1, 7))
SERIES_FIELDS = ("derivative_symbol", "expiration_date", "call_put", "strike_dollars", "strike_decimals")

# The rules know these codes of buy_sell by their meanings of 2012.
CANCELS = "ABCDEFG"
OPTIONS_ONLY = "3456DEFG"
NO_OPEN_OR_CLOSE = "012ABC"
# A system that writes S for a sale writes B for a buy, and that B passes for a valid code.
B_IS_NO_BUY = "A sale is 1, and a buy is 0. B does not mean a buy: it is the code for 'cancel sale'"

# fmt: off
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
TRAILER = Record("the trailer", WIDTH, type_codes="9\xff", fields=[
    Number("total_transactions", 2, 17, REQUIRED),
    Number("total_records", 18, 33, REQUIRED, "with header and trailer, without the Datatrak header"),
])
# fmt: on
