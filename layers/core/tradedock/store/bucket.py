"""Reads and writes S3 objects: in one call, conditionally, or streamed as a multipart upload."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from botocore.exceptions import ClientError

from tradedock.store.errors import error_code
from tradedock.store.table import FORMAT_VERSION

if TYPE_CHECKING:
    from botocore.response import StreamingBody
    from mypy_boto3_s3 import S3Client

JSON = "application/json"
CSV = "text/csv; charset=utf-8"
BINARY = "application/octet-stream"

MAX_KEY_BYTES = 1024
PART_BYTES = 5 << 20  # S3 requires parts of 5 MiB or more, and allows 10,000 of them.
METADATA = {"format-version": str(FORMAT_VERSION)}
_MISSING = ("404", "NoSuchKey")
_LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


def if_unchanged(etag: str | None) -> dict[str, str]:
    """The S3 condition that an object still has this ETag or, for None, still does not exist."""
    return {"IfMatch": etag} if etag else {"IfNoneMatch": "*"}


class Bucket:
    """One S3 bucket. `metadata` is put on every object that is written.

    The caller's role needs `s3:ListBucket`. Without it, S3 reports a missing key as access denied.
    """

    def __init__(self, client: "S3Client", name: str, metadata: Mapping[str, str] = METADATA) -> None:
        self.client = client
        self.name = name
        self.metadata = metadata

    def put(self, key: str, content: bytes, content_type: str = BINARY, **conditions: Any) -> str | None:
        """Returns the object's version, if the bucket keeps versions."""
        stored = self.client.put_object(
            Bucket=self.name,
            Key=key,
            Body=content,
            ContentType=content_type,
            Metadata=self.metadata,
            **conditions,
        )
        return stored.get("VersionId")

    def put_if_unchanged(self, key: str, content: bytes, content_type: str, etag: str | None) -> bool:
        """Writes only if the object still has `etag` (for None: does not exist). Returns whether it did."""
        try:
            self.put(key, content, content_type, **if_unchanged(etag))
        except ClientError as error:
            if error_code(error) in _LOST_RACE:
                return False
            raise
        return True

    def etag(self, key: str) -> str | None:
        try:
            return self.client.head_object(Bucket=self.name, Key=key)["ETag"]
        except ClientError as error:
            if error_code(error) in _MISSING:
                return None
            raise

    def open(self, key: str) -> "StreamingBody | None":
        try:
            return self.client.get_object(Bucket=self.name, Key=key)["Body"]
        except ClientError as error:
            if error_code(error) in _MISSING:
                return None
            raise

    def get(self, key: str) -> bytes | None:
        body = self.open(key)
        return None if body is None else body.read()

    def delete(self, key: str) -> None:
        self.client.delete_object(Bucket=self.name, Key=key)

    def move(self, key: str, new_key: str) -> None:
        """Copies and then deletes, so a failure may leave the object under both keys."""
        self.client.copy_object(Bucket=self.name, Key=new_key, CopySource={"Bucket": self.name, "Key": key})
        self.delete(key)

    def keys(self, prefix: str) -> Iterator[str]:
        for page in self.client.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix):
            yield from (entry["Key"] for entry in page.get("Contents", ()))

    def writer(self, key: str, content_type: str = BINARY) -> "ObjectWriter":
        return ObjectWriter(self, key, content_type)


class ObjectWriter:
    """Uploads an object in the background while the caller writes it. It is not visible until `commit`.

    As a context manager it commits at the end of the block, or discards after an exception. An object that is
    smaller than one part is sent in a single call.
    """

    def __init__(self, bucket: Bucket, key: str, content_type: str) -> None:
        self.key = key
        self.version_id: str | None = None
        self._bucket = bucket
        self._content_type = content_type
        self._pieces: list[bytes] = []  # A single growing buffer would fragment the heap.
        self._size = 0
        self._upload: dict[str, Any] | None = None
        self._parts: list[Future[Any]] = []
        self._sender = ThreadPoolExecutor(1)

    def __enter__(self) -> "ObjectWriter":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None:
                self.commit()
        finally:
            self.discard()

    def write(self, content: bytes | bytearray | memoryview) -> int:
        self._pieces.append(bytes(content))
        self._size += len(content)
        if self._size >= PART_BYTES:
            self._send_part()
        return len(content)

    def commit(self, **conditions: Any) -> None:
        """Makes the object visible. `conditions` are passed to S3: `IfMatch` or `IfNoneMatch`."""
        if self._upload is None:
            self.version_id = self._bucket.put(
                self.key, b"".join(self._pieces), self._content_type, **conditions
            )
        else:
            if self._size:
                self._send_part()
            parts = [
                {"PartNumber": number, **_part_receipt(part.result())}
                for number, part in enumerate(self._parts, 1)
            ]
            part_list: Any = {"Parts": parts}
            completed = self._bucket.client.complete_multipart_upload(
                **self._upload, MultipartUpload=part_list, **conditions
            )
            self._upload = None
            self.version_id = completed.get("VersionId")
        self.discard()

    def discard(self) -> None:
        """Aborts the upload, unless it was committed.

        If the function dies before it gets here, a lifecycle rule on the bucket deletes the parts.
        """
        self._sender.shutdown()
        self._pieces, self._size = [], 0
        if upload := self._upload:
            self._upload = None
            self._bucket.client.abort_multipart_upload(**upload)

    def _send_part(self) -> None:
        client = self._bucket.client
        if self._upload is None:
            started = client.create_multipart_upload(
                Bucket=self._bucket.name,
                Key=self.key,
                ContentType=self._content_type,
                Metadata=self._bucket.metadata,
                ChecksumAlgorithm="CRC32",
            )
            self._upload = {"Bucket": self._bucket.name, "Key": self.key, "UploadId": started["UploadId"]}
        if self._parts:
            self._parts[-1].result()  # Sending one part at a time bounds the memory in use.
        part = b"".join(self._pieces)
        self._pieces, self._size = [], 0
        request = {**self._upload, "PartNumber": len(self._parts) + 1, "ChecksumAlgorithm": "CRC32"}
        self._parts.append(self._sender.submit(client.upload_part, Body=part, **request))


def _part_receipt(reply: dict[str, Any]) -> dict[str, Any]:
    return {name: reply[name] for name in ("ETag", "ChecksumCRC32") if name in reply}
