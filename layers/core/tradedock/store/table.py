"""The stack's one DynamoDB table. It takes plain Python values, and handles paging and partial batches.

An item's key is `pk` and `sk`. Two indexes, `gsi1` and `gsi2`, have the keys `gsi1pk`, `gsi1sk`, `gsi2pk` and
`gsi2sk`. An item with `expires_at` (epoch seconds) is deleted some time after that.

The other modules in this package write out their items attribute by attribute. Those attribute names are the
stored format, so renaming a field of a class must not change them.
"""

import json
import random
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from boto3.dynamodb.types import TypeDeserializer, TypeSerializer
from botocore.exceptions import ClientError

from tradedock.store.errors import StoreError, error_code

if TYPE_CHECKING:
    from mypy_boto3_dynamodb import DynamoDBClient

FORMAT_VERSION = 3
"""Written on every item and object. Raise it for a change that an older release would misread."""

MAX_BATCH_GET = 100
MAX_BATCH_WRITE = 25
_BATCH_TRIES = 10
_COMPRESSION_LEVEL = 5  # The default takes a third longer, for a hundredth fewer bytes.

Item: TypeAlias = dict[str, Any]
_T = TypeVar("_T")


class Key(NamedTuple):
    pk: str
    sk: str

    @classmethod
    def of(cls, item: Item) -> "Key":
        return cls(item["pk"], item["sk"])

    @property
    def attributes(self) -> Item:
        return {"pk": self.pk, "sk": self.sk}


class Condition(NamedTuple):
    """A condition expression, with its `:values` and `#names`."""

    expression: str
    values: Mapping[str, Any] | None = None
    names: Mapping[str, str] | None = None

    def request(self, kind: str = "ConditionExpression") -> dict[str, Any]:
        request: dict[str, Any] = {kind: self.expression}
        if self.values:
            request["ExpressionAttributeValues"] = encode(self.values)
        if self.names:
            request["ExpressionAttributeNames"] = dict(self.names)
        return request


ABSENT = Condition("attribute_not_exists(pk)")


class Page(NamedTuple):
    items: list[Item]
    resume_after: Item | None


class ConditionFailedError(Exception):
    """The condition of a write did not hold, so nothing was changed."""


class _PlainDeserializer(TypeDeserializer):
    def _deserialize_n(self, value: str) -> int | Decimal:
        return int(value) if value.lstrip("-").isdigit() else Decimal(value)

    def _deserialize_b(self, value: bytes) -> bytes:
        return value


compact_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_serialize = TypeSerializer().serialize
_deserialize = _PlainDeserializer().deserialize


def encode(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _serialize(value) for name, value in values.items()}


def decode(stored: Mapping[str, Any]) -> Item:
    return {name: _deserialize(value) for name, value in stored.items()}


def stamped(item: Item) -> dict[str, Any]:
    """An item as it is sent to DynamoDB, with its format version."""
    return encode({**item, "format_version": FORMAT_VERSION})


def compressed(columns: Iterable[object]) -> bytes:
    """Compressed lines of JSON, for a binary attribute. DynamoDB charges for each kilobyte that is written.

    Each column gets a block, and so a Huffman code, of its own. That saves a tenth of the bytes.
    """
    compressor = zlib.compressobj(_COMPRESSION_LEVEL)
    lines = (f"{compact_json(column)}\n".encode() for column in columns)
    blocks = [compressor.compress(line) + compressor.flush(zlib.Z_BLOCK) for line in lines]
    return b"".join(blocks) + compressor.flush()


def decompressed(attribute: bytes) -> list[Any]:
    return json_lines(zlib.decompress(attribute).decode())


def json_lines(text: str) -> list[Any]:
    """Parses lines of JSON, each with its line end, in one call."""
    values: list[Any] = json.loads("[" + text[:-1].replace("\n", ",") + "]")
    return values


def batched(values: Iterable[_T], size: int) -> Iterator[list[_T]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(2.0, 0.02 * 2 ** min(attempt, 10))))


class DynamoTable:
    """Reads are strongly consistent, except those of an index, which cannot be."""

    def __init__(self, client: "DynamoDBClient", name: str) -> None:
        self.client = client
        self.name = name

    def get(self, key: Key) -> Item | None:
        found = self.client.get_item(TableName=self.name, Key=encode(key.attributes), ConsistentRead=True)
        return decode(found["Item"]) if "Item" in found else None

    def put(self, item: Item, condition: Condition | None = None) -> Item | None:
        """Returns the item that was replaced, if any.

        boto3 may retry a write that has already succeeded, so a condition should also accept the item that is
        being written.
        """
        request = {"Item": stamped(item), "ReturnValues": "ALL_OLD"}
        replaced = self._write(self.client.put_item, request, condition).get("Attributes")
        return decode(replaced) if replaced else None

    def delete(self, key: Key, condition: Condition | None = None) -> None:
        self._write(self.client.delete_item, {"Key": encode(key.attributes)}, condition)

    def get_many(self, keys: Iterable[Key]) -> Iterator[Item]:
        """Those of the items that exist, in any order."""
        for batch in batched(dict.fromkeys(keys), MAX_BATCH_GET):
            wanted = [encode(key.attributes) for key in batch]
            for reply in self._until_done(
                self.client.batch_get_item, {"Keys": wanted, "ConsistentRead": True}, "UnprocessedKeys"
            ):
                yield from map(decode, reply["Responses"].get(self.name, ()))

    def write_many(self, puts: Iterable[Item] = (), deletes: Iterable[Key] = ()) -> None:
        """The writes are not atomic, and no key may appear twice."""
        for requests in (
            ({"PutRequest": {"Item": stamped(item)}} for item in puts),
            ({"DeleteRequest": {"Key": encode(key.attributes)}} for key in deletes),
        ):
            for batch in batched(requests, MAX_BATCH_WRITE):
                list(self._until_done(self.client.batch_write_item, batch, "UnprocessedItems"))

    def page(
        self,
        keys: Condition,
        *,
        index: str | None = None,
        newest_first: bool = False,
        limit: int | None = None,
        after: Item | None = None,
    ) -> Page:
        request = keys.request("KeyConditionExpression")
        if index:
            request["IndexName"] = index
        else:
            request["ConsistentRead"] = True
        if limit:
            request["Limit"] = limit
        if after:
            request["ExclusiveStartKey"] = encode(after)
        reply = self.client.query(TableName=self.name, ScanIndexForward=not newest_first, **request)
        last = reply.get("LastEvaluatedKey")
        return Page([decode(item) for item in reply["Items"]], decode(last) if last else None)

    def query(
        self,
        keys: Condition,
        *,
        index: str | None = None,
        newest_first: bool = False,
        page_size: int | None = None,
    ) -> Iterator[Item]:
        """Every item that matches, fetched a page at a time as they are asked for."""
        after = None
        while True:
            items, after = self.page(
                keys, index=index, newest_first=newest_first, limit=page_size, after=after
            )
            yield from items
            if after is None:
                return

    def _write(self, call: Any, request: Mapping[str, Any], condition: Condition | None) -> Any:
        conditions = condition.request() if condition else {}
        try:
            return call(TableName=self.name, **request, **conditions)
        except ClientError as error:
            if error_code(error) == "ConditionalCheckFailedException":
                raise ConditionFailedError from None
            raise

    def _until_done(self, call: Any, work: Any, unprocessed_key: str) -> Iterator[Any]:
        """Repeats a batch call until nothing is left unprocessed, and yields each reply.

        It gives up only after `_BATCH_TRIES` replies in a row have made no progress.
        """
        stalled = 0
        while work:
            reply = call(RequestItems={self.name: work})
            yield reply
            remaining = reply.get(unprocessed_key, {}).get(self.name)
            stalled = stalled + 1 if remaining == work else 0
            work = remaining
            if stalled == _BATCH_TRIES:
                raise StoreError("DynamoDB keeps leaving a batch undone")
            if work:
                back_off(stalled)
