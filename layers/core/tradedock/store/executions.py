"""CS2 executions, by firm and trade date, with their baskets, their changes and their wave results.

A firm's executions share a partition and sort by date and time, so one strongly consistent query lists a day.

An accepted basket must later appear in the firm's program trading report (DPTR), which the firm sends as a
CSV of waves. For each execution that a waves file names, the results of the comparison are stored in an item
that sorts just after the execution's own.
"""

import csv
import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import groupby, islice
from typing import Any, Literal, NamedTuple

from tradedock.files.spreadsheet.cells import unguard
from tradedock.formats.cs2 import ids
from tradedock.formats.cs2.baskets import Basket
from tradedock.store import submissions
from tradedock.store.arrivals import Arrival
from tradedock.store.errors import StoreError
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission, timestamp
from tradedock.store.table import ABSENT, Condition, ConditionFailedError, DynamoTable, Item, Key
from tradedock.store.verdicts import output_key

BASKETS = "baskets.csv"
BASKET_COLUMNS = (
    "basket_id",
    "number",
    "nyse_stocks",
    "nyse_shares",
    "nyse_value",
    "amex_stocks",
    "amex_shares",
    "amex_value",
    "buying_member",
    "cross_sale",
    "errors",
)
BASKETS_IN_ITEM = 100
"""How many baskets an execution's item holds. All of them are in baskets.csv in the outbox."""

_NOT_REPORTED, _MATCHED, _MISMATCHED = range(3)
_WAVES = "#WAVES#"


class Change(NamedTuple):
    """One entry in the history of a rejected execution.

    For a resubmission, `target` is the ID of the new submission. For an edit, it is the key of the edited
    document in the outbox.
    """

    action: Literal["edited", "deleted", "resubmitted"]
    user: str | None
    at: str
    note: str = ""
    target: str | None = None


class WaveResults(NamedTuple):
    """How an execution's baskets compared with one waves file.

    `by_number` has one byte for each basket number: not reported, matched or mismatched. Results sort in the
    order of their upload: `position` is the file's `Arrival.position`. Format version 1 has none, so there
    `sequence`, the order of processing, decides within a second.
    """

    received_at: str
    position: str
    sequence: int
    waves_id: str
    by_number: bytes


@dataclass(frozen=True)
class Execution:
    """One CS2 document as it was filed. It has the same `id` as its submission.

    `errors` has the codes of the errors that do not belong to any one basket.
    """

    id: str
    firm: str
    trade_date: str
    status: Literal["accepted", "rejected"]
    channel: str
    user: str | None
    received_at: str
    reference: str
    clearing_firm: int
    selling_member: str | None
    summary: dict[str, Any]
    errors: list[str]
    first_baskets: list[Basket]
    dptr_due: str | None = None
    replaces: str | None = None
    changes: list[Change] = field(default_factory=list)
    wave_results: list[WaveResults] = field(default_factory=list)

    @property
    def state(self) -> Literal["filed", "edited", "deleted", "resubmitted"]:
        return self.changes[-1].action if self.changes else "filed"

    @property
    def editable(self) -> bool:
        return self.status == "rejected" and self.state in ("filed", "edited")

    @property
    def why_not_editable(self) -> str:
        """What to tell someone who tries to change an execution that is not `editable`."""
        if self.replaced_by:
            return f"The execution has already been submitted again, as {self.replaced_by}"
        reason = "deleted" if self.changes else "accepted"
        return f"The execution was {reason}, and cannot be changed"

    @property
    def replaced_by(self) -> str | None:
        return self.changes[-1].target if self.state == "resubmitted" else None

    @property
    def id_stem(self) -> str:
        return ids.id_stem(self.firm, self.channel, datetime.fromisoformat(self.received_at), self.id)

    def basket_id(self, number: int) -> str:
        return ids.basket_id(self.id_stem, number)

    def dptr(self, basket: Basket, today: date) -> Literal["matched", "mismatched", "due", "overdue"] | None:
        """The basket's status in the program trading report. The newest waves file that names it decides.

        It is None for a rejected execution, which does not have to be reported.
        """
        if self.dptr_due is None:
            return None
        for results in reversed(self.wave_results):
            if basket.number < len(results.by_number) and results.by_number[basket.number] != _NOT_REPORTED:
                return "matched" if results.by_number[basket.number] == _MATCHED else "mismatched"
        return "overdue" if today.isoformat() > self.dptr_due else "due"


def _key(firm: str, trade_date: str, received_at: str, submission_id: str) -> Key:
    serial = ids.serial(datetime.fromisoformat(received_at), submission_id)
    return Key(f"EXECUTIONS#{firm}", f"{trade_date}#{serial}")


def _key_attributes(execution: Execution, suffix: str = "") -> Item:
    pk, sk = _key(execution.firm, execution.trade_date, execution.received_at, execution.id)
    return {"pk": pk, "sk": sk + suffix, "gsi2pk": "EXECUTIONS", "gsi2sk": f"{sk}#{execution.firm}{suffix}"}


def _stored_basket(basket_id: str, basket: Basket) -> Item:
    return {
        "basket_id": basket_id,
        "number": basket.number,
        "nyse_stocks": basket.nyse_stocks,
        "nyse_shares": basket.nyse_shares,
        "nyse_value": basket.nyse_value,
        "amex_stocks": basket.amex_stocks,
        "amex_shares": basket.amex_shares,
        "amex_value": basket.amex_value,
        "buying_member": basket.buying_member,
        "cross_sale": basket.cross_sale,
        "errors": basket.errors,
    }


def _basket(stored: Mapping[str, Any]) -> Basket:
    return Basket(
        number=stored["number"],
        nyse_stocks=stored["nyse_stocks"],
        nyse_shares=stored["nyse_shares"],
        nyse_value=stored["nyse_value"],
        amex_stocks=stored["amex_stocks"],
        amex_shares=stored["amex_shares"],
        amex_value=stored["amex_value"],
        buying_member=stored["buying_member"],
        cross_sale=stored["cross_sale"],
        errors=tuple(stored["errors"]),
    )


def _stored_change(change: Change) -> Item:
    return {
        "action": change.action,
        "user": change.user,
        "at": change.at,
        "note": change.note,
        "target": change.target,
    }


def _change(stored: Item) -> Change:
    return Change(stored["action"], stored["user"], stored["at"], stored["note"], stored["target"])


def _wave_results_item(execution: Execution, results: WaveResults) -> Item:
    return {
        **_key_attributes(execution, _WAVES + results.waves_id),
        "received_at": results.received_at,
        "position": results.position,
        "turn": results.sequence,
        "waves_id": results.waves_id,
        "marks": zlib.compress(results.by_number),
    }


def _wave_results(item: Item) -> WaveResults:
    by_number = zlib.decompress(item["marks"])
    return WaveResults(
        item["received_at"], item.get("position", ""), item["turn"], item["waves_id"], by_number
    )


def _item(execution: Execution) -> Item:
    return {
        **_key_attributes(execution),
        "id": execution.id,
        "firm": execution.firm,
        "trade_date": execution.trade_date,
        "status": execution.status,
        "door": execution.channel,
        "user": execution.user,
        "received_at": execution.received_at,
        "reference": execution.reference,
        "clearing_firm": execution.clearing_firm,
        "selling_member": execution.selling_member,
        "summary": execution.summary,
        "errors": execution.errors,
        "first_baskets": [
            _stored_basket(execution.basket_id(basket.number), basket) for basket in execution.first_baskets
        ],
        "dptr_due": execution.dptr_due,
        "replaces": execution.replaces,
        "changes": [_stored_change(change) for change in execution.changes],
    }


def _execution(item: Item, waves_items: list[Item]) -> Execution:
    return Execution(
        id=item["id"],
        firm=item["firm"],
        trade_date=item["trade_date"],
        status=item["status"],
        channel=item["door"],
        user=item["user"],
        received_at=item["received_at"],
        reference=item["reference"],
        clearing_firm=item["clearing_firm"],
        selling_member=item["selling_member"],
        summary=item["summary"],
        errors=item["errors"],
        first_baskets=[_basket(basket) for basket in item["first_baskets"]],
        dptr_due=item["dptr_due"],
        replaces=item["replaces"],
        changes=[_change(change) for change in item["changes"]],
        wave_results=sorted(map(_wave_results, waves_items)),
    )


def _executions(items: Iterable[Item]) -> Iterator[Execution]:
    """Builds each execution from its own item and the items of wave results that follow it."""
    for _, group in groupby(items, lambda item: (item["pk"], item["sk"].partition(_WAVES)[0])):
        item, *waves_items = group
        # An index is eventually consistent, so it can have wave results before it has their execution.
        if _WAVES not in item["sk"]:
            yield _execution(item, waves_items)


def save(table: DynamoTable, execution: Execution) -> None:
    """Never overwrites another submission's execution, so no basket ID can be issued twice."""
    table.put(_item(execution), Condition("attribute_not_exists(pk) OR id = :id", {":id": execution.id}))


def remove(table: DynamoTable, submission: Submission) -> None:
    """Deletes the execution that a failed attempt saved for this submission, if there is one."""
    key = _key(submission.firm or NO_FIRM, submission.day, submission.received_at, submission.id)
    with suppress(ConditionFailedError):
        table.delete(key, Condition("id = :id", {":id": submission.id}))


def record_change(table: DynamoTable, execution: Execution, change: Change) -> Execution | None:
    """Returns the changed execution, or None if it is not editable or has changed since it was read."""
    if not execution.editable:
        return None
    changed = replace(execution, changes=[*execution.changes, change])
    item = _item(changed)
    values = {":rejected": "rejected", ":count": len(execution.changes), ":mine": item["changes"]}
    # boto3 may retry a write that succeeded, so the condition also accepts the new list of changes.
    not_changed_since_read = "#status = :rejected AND (size(#changes) = :count OR #changes = :mine)"
    try:
        table.put(
            item, Condition(not_changed_since_read, values, {"#status": "status", "#changes": "changes"})
        )
    except ConditionFailedError:
        return None
    return changed


def get(table: DynamoTable, submission_id: str) -> Execution | None:
    submission = submissions.get(table, submission_id)
    if submission is None or submission.firm is None or BASKETS not in submission.outputs:
        return None
    pk, sk = _key(submission.firm, submission.day, submission.received_at, submission.id)
    keys = Condition("pk = :pk AND begins_with(sk, :sk)", {":pk": pk, ":sk": sk})
    return next(_executions(table.query(keys)), None)


def between(table: DynamoTable, firm: str | None, first_day: date, last_day: date) -> Iterator[Execution]:
    """The executions of these trade dates, oldest first. If `firm` is None, every firm's are listed."""
    if firm:
        index, pk = None, f"EXECUTIONS#{firm}"
        expression = "pk = :pk AND sk BETWEEN :first AND :last"
    else:
        index, pk = "gsi2", "EXECUTIONS"
        expression = "gsi2pk = :pk AND gsi2sk BETWEEN :first AND :last"
    keys = Condition(expression, {":pk": pk, ":first": first_day.isoformat(), ":last": f"{last_day}~"})
    return _executions(table.query(keys, index=index))


def of_day(table: DynamoTable, firm: str | None, day: date) -> list[Execution]:
    return list(between(table, firm, day, day))


def basket_row(basket_id: str, basket: Basket) -> list[object]:
    """A row of baskets.csv."""
    stored = {**_stored_basket(basket_id, basket), "errors": " ".join(basket.errors)}
    return [stored[column] for column in BASKET_COLUMNS]


def _basket_in_row(row: dict[str, str]) -> Basket:
    stored: Item = {
        "buying_member": unguard(row.pop("buying_member")) or None,
        "cross_sale": row.pop("cross_sale") or None,
        "errors": row.pop("errors").split(),
    }
    del row["basket_id"]
    numbers = {column: int(cell) if cell else None for column, cell in row.items()}
    return _basket(stored | numbers)


def baskets(stack: Stack, execution: Execution) -> Iterator[Basket]:
    """All of the execution's baskets. Those that are not in its item are read lazily from the outbox."""
    yield from execution.first_baskets
    if execution.summary["baskets"] == len(execution.first_baskets):
        return
    body: Any = stack.outbox.open(output_key(execution.firm, execution.id, BASKETS))
    if body is None:
        raise StoreError("an execution's baskets are missing from the outbox")
    with io.TextIOWrapper(body, "utf-8", newline="") as text:
        yield from map(_basket_in_row, islice(csv.DictReader(text), len(execution.first_baskets), None))


def save_wave_results(
    table: DynamoTable,
    waves_id: str,
    arrival: Arrival,
    compared: Iterable[tuple[Execution, Mapping[int, bool]]],
) -> None:
    """Records whether each basket, by its number, matched its waves. It is idempotent."""
    items = []
    for execution, matched in compared:
        if any(results.waves_id == waves_id for results in execution.wave_results):
            continue
        by_number = bytearray(max(matched) + 1)
        for number, matches in matched.items():
            by_number[number] = _MATCHED if matches else _MISMATCHED
        results = WaveResults(
            timestamp(arrival.at), arrival.position, len(execution.wave_results), waves_id, bytes(by_number)
        )
        items.append(_wave_results_item(execution, results))
    table.write_many(items)


def _content_key(firm: str, day: date, fingerprint: str) -> Key:
    return Key(f"CONTENT#{firm}#{day}", fingerprint)


def first_with_content(table: DynamoTable, firm: str, day: date, fingerprint: str) -> str | None:
    """The ID of the firm's first submission on this day whose content had this fingerprint."""
    item = table.get(_content_key(firm, day, fingerprint))
    return item["submission_id"] if item else None


def record_content(
    table: DynamoTable, firm: str, day: date, fingerprint: str, submission_id: str
) -> str | None:
    """Records this submission as the first with this content, unless another was. Returns the first's ID."""
    try:
        table.put({**_content_key(firm, day, fingerprint).attributes, "submission_id": submission_id}, ABSENT)
    except ConditionFailedError:
        return first_with_content(table, firm, day, fingerprint)
    return submission_id
