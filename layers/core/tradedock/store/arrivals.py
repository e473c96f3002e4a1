"""When each upload was completed.

S3 dates an object in whole seconds, and a multipart upload from its start. Only the upload's event says when
it ended, so the first event to come is recorded, and every later attempt or replay goes by that.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from tradedock.store.submissions import subject, timestamp
from tradedock.store.table import ABSENT, ConditionFailedError, DynamoTable, Item, Key

_SEQUENCER_DIGITS = 32


class Arrival(NamedTuple):
    """`sequencer` is S3's, which orders the events of one key.

    `basis` says where `at` comes from. It is the object's "date" if the upload's event never came, and a
    "shared date" if another key in the firm's folder has the same one, so that their order is not known.
    """

    at: datetime
    sequencer: str = ""
    basis: Literal["event", "date", "shared date"] = "event"

    @property
    def position(self) -> str:
        """Text by which uploads sort in the order of their completion."""
        return f"{timestamp(self.at, 'milliseconds')}#{self.sequencer:0>{_SEQUENCER_DIGITS}}"


def stored_form(arrival: Arrival) -> Item:
    return {
        "at": timestamp(arrival.at, "milliseconds"),
        "sequencer": arrival.sequencer,
        "basis": arrival.basis,
    }


def arrival_of(item: Item) -> Arrival:
    return Arrival(datetime.fromisoformat(item["at"]), item["sequencer"], item["basis"])


def _key(submission_id: str) -> Key:
    return Key(subject(submission_id), "ARRIVAL")


def of_submissions(table: DynamoTable, submission_ids: Iterable[str]) -> dict[str, Arrival]:
    ids = {_key(submission_id): submission_id for submission_id in submission_ids}
    return {ids[Key.of(item)]: arrival_of(item) for item in table.get_many(ids)}


def record(table: DynamoTable, submission_id: str, arrival: Arrival) -> Arrival:
    """Stores the arrival, unless the upload has one already. Returns the one that is stored."""
    key = _key(submission_id)
    item = {**key.attributes, **stored_form(arrival)}
    try:
        table.put(item, ABSENT)
    except ConditionFailedError:
        item = table.get(key) or item
    return arrival_of(item)
