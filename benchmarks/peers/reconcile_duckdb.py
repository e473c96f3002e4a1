"""Reads an EHR report and a blotter with DuckDB, and joins them on terms and time.

It checks no rule, sums no fills and explains no break.
"""

import sys

import duckdb

QUERY = """
with report as (
    select
        strptime(line[1:10] || line[12:26], '%m/%d/%Y%H.%M.%S.%f') as executed_at,
        line[28:30] as side,
        trim(line[32:36]) as open_close,
        line[43:49]::integer as quantity,
        trim(line[51:55]) as symbol,
        line[57:62] as expiry,
        line[67:67] as call_put,
        line[69:80]::decimal(12, 3) as strike,
        line[82:88]::decimal(12, 2) as price
    from read_csv($report, header = false, delim = e'\\x1f', quote = '', columns = {'line': 'text'})
    where line[3:3] = '/'
), blotter as (
    select day + clock as executed_at, *
    from read_csv($blotter, header = true, dateformat = '%m/%d/%Y', columns = {
        'day': 'date', 'clock': 'time', 'side': 'text', 'quantity': 'integer', 'symbol': 'text',
        'expiry': 'text', 'call_put': 'text', 'strike': 'decimal(12, 3)', 'price': 'decimal(12, 2)',
        'open_close': 'text'
    })
)
select count(*) filter (r.side is null), count(*) filter (b.side is null), count(*)
from report r full join blotter b
    on r.symbol = b.symbol and r.expiry = b.expiry and r.call_put = b.call_put and r.strike = b.strike
    and r.side = b.side and r.open_close = b.open_close and r.price = b.price and r.quantity = b.quantity
    and b.executed_at between r.executed_at - interval 60 seconds and r.executed_at + interval 60 seconds
"""

print(duckdb.execute(QUERY, {"report": sys.argv[1], "blotter": sys.argv[2]}).fetchone())
