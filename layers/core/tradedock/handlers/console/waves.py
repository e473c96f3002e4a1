"""The form for a basket's waves. What is typed is submitted as a file of waves, like any other."""

from collections.abc import Mapping

from tradedock.files.spreadsheet.dialect import CellError, Dialect
from tradedock.files.spreadsheet.numbers import INTEGER
from tradedock.formats.cs2 import Cs2
from tradedock.formats.cs2.waves import BUY, SELL, Wave, write_waves
from tradedock.handlers.console.executions import WAVE_ROWS, execution_page, visible_execution
from tradedock.handlers.console.request import ConsoleRequest, whole_number
from tradedock.handlers.http import HttpError, Response
from tradedock.intake import turns
from tradedock.model.verdict import InputError
from tradedock.store import inbox, table_choices
from tradedock.store.inbox import UploadNotes
from tradedock.store.table_choices import TableChoices


def submit(request: ConsoleRequest, execution_id: str) -> Response:
    stack, execution = request.stack, visible_execution(request, execution_id)
    if execution.status != "accepted":
        raise HttpError(409, "Only an accepted execution has waves")
    number = whole_number(request.form.get("basket", "")) or 0
    try:
        if not 0 < number <= execution.summary["baskets"]:
            raise InputError(f"The basket must be a number from 1 to {execution.summary['baskets']:,}")
        waves = _waves_in(request.form, execution.basket_id(number))
    except InputError as error:
        return execution_page(request, execution, waves_fault=str(error))
    # The firm's mapping is for its own export of waves, and not for this file.
    choices = table_choices.save(stack, execution.firm, TableChoices("", {}))
    key = inbox.key_for(Cs2.name, execution.firm, "waves.csv")
    notes = UploadNotes("form", request.login.user, choices=choices)
    submission = turns.submit(stack, request.invocation, key, write_waves(waves), notes)
    return request.redirect(f"/executions/{execution.id}", waves=submission.id)


def _waves_in(form: Mapping[str, str], basket_id: str) -> list[Wave]:
    waves = []
    for row in range(1, WAVE_ROWS + 1):
        side, *counts = (form.get(f"{name}-{row}", "").strip() for name in ("side", "stocks", "shares"))
        if not any(counts):
            continue
        try:
            stocks, shares = (INTEGER.parse(count, Dialect()) if count else 0 for count in counts)
        except CellError:
            stocks = shares = 0
        if side not in (BUY, SELL) or min(stocks, shares) < 1:
            raise InputError(f"Wave {row} needs its side, and its stocks and shares as whole numbers above 0")
        waves.append(Wave(basket_id, side, stocks, shares))
    if not waves:
        raise InputError("Enter at least one wave")
    return waves
