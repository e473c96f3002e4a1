"""What a stack holds for Friday 15 March 2024."""

import io
from datetime import date

import polars

from tradedock.store import reconciliations

DAY = date(2024, 3, 15)


def day_of(dock, firm="ABC", environment="Prod"):
    return reconciliations.get(dock.stack.table, firm, DAY, environment)


def contracts(stack, table="ehr_trades", firm="ABC"):
    """What a plain SQL sum over the day gives."""
    keys = stack.outbox.keys(f"tables/{table}/firm={firm}/date={DAY}/")
    rows = [polars.read_parquet(io.BytesIO(stack.outbox.get(key))) for key in keys]
    return polars.concat(rows).sql("SELECT sum(quantity) FROM self").item() if rows else 0
