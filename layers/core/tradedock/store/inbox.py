"""Uploads in the inbox: what their keys and metadata mean, and how they are stored and listed."""

import hashlib
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from typing import NamedTuple
from urllib.parse import quote, unquote

from botocore.exceptions import ClientError

from tradedock.formats.registry import FORMATS
from tradedock.model.firms import FIRM_ID
from tradedock.store.bucket import MAX_KEY_BYTES, Bucket
from tradedock.store.errors import error_code
from tradedock.store.stack import Stack

UNVERSIONED = "null"
UNIQUE_FOLDER = re.compile(r"[0-9a-f]{24}")
"""The name of a folder that `in_unique_folder` made. A submission's ID has the same form."""


@dataclass(frozen=True)
class Upload:
    """One version of one object in the inbox. A well-placed upload has the key `<format>/<FIRM>/<name>`.

    An object in the workspace has no versions, and its `version_id` is empty.
    """

    bucket: str
    key: str
    version_id: str

    @property
    def id(self) -> str:
        """The submission's ID. It is a hash, so every delivery of the upload's event gets the same one."""
        return hashlib.sha256(f"{self.bucket}\0{self.key}\0{self.version_id}".encode()).hexdigest()[:24]

    @property
    def format(self) -> str | None:
        folder, slash, _ = self.key.partition("/")
        return folder if slash and folder in FORMATS else None

    @property
    def firm(self) -> str | None:
        """The ID of the firm whose folder the key is in, if any. The folder may be in any letter case."""
        parts = self.key.split("/")
        if len(parts) > 2 and parts[1].isascii() and FIRM_ID.fullmatch(parts[1].upper()):
            return parts[1].upper()
        return None

    @property
    def misnamed_folder(self) -> str | None:
        """The folder where a firm's ID belongs, if it is neither a valid ID nor a `UNIQUE_FOLDER`."""
        parts = self.key.split("/")
        return parts[1] if len(parts) > 2 and not (self.firm or UNIQUE_FOLDER.fullmatch(parts[1])) else None

    @property
    def books_for(self) -> str | None:
        """The submission's ID, if the key is `<format>/<FIRM>/books/<ID>/<name>`."""
        parts = self.key.lower().split("/")
        is_books = len(parts) > 4 and parts[2] == "books" and UNIQUE_FOLDER.fullmatch(parts[3])
        return parts[3] if is_books else None

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def is_folder(self) -> bool:
        return self.key.endswith(("/", "_$folder$"))


def key_for(format: str | None, firm: str | None, name: str) -> str:
    """The key under which a channel stores a file. The name is cleaned, so it cannot leave the folder."""
    base_name = "".join(c if c.isprintable() else "_" for c in name.replace("\\", "/").rpartition("/")[2])
    base_name = base_name.replace("_$folder$", "_").strip()[-200:]
    if not base_name.strip("."):
        base_name = "upload"
    return "/".join(part for part in (format or "unknown", firm, base_name) if part)


class UploadNotes(NamedTuple):
    """What a channel knows about an upload. It is stored as the object's metadata.

    A channel is the way by which a file arrived, such as the API or SFTP. Its stored name is `door`.
    `encoding` is "utf-8" if the channel received text rather than bytes. `replaces` is the ID of the rejected
    submission that this one corrects. `books_for` is the ID of the sheet that these books are compared with.
    `choices` names the `TableChoices` by which a table is to be read.
    """

    channel: str | None = None
    user: str | None = None
    encoding: str | None = None
    replaces: str | None = None
    books_for: str | None = None
    choices: str | None = None

    @property
    def metadata(self) -> dict[str, str]:
        """The values are percent-encoded, because S3 metadata must be ASCII."""
        stored = {
            "door": self.channel,
            "user": self.user,
            "encoding": self.encoding,
            "replaces": self.replaces,
            "books-for": self.books_for,
            "choices": self.choices,
        }
        return {name: quote(value) for name, value in stored.items() if value}

    @classmethod
    def of(cls, metadata: Mapping[str, str]) -> "UploadNotes":
        stored = {name.lower(): unquote(value) for name, value in metadata.items()}
        notes = cls(*map(stored.get, ("door", "user", "encoding", "replaces", "books-for", "choices")))
        if stored.get("user-agent") == "AWSTransfer":  # Transfer Family adds its own metadata.
            return notes._replace(channel="sftp", user=stored.get("user-agent-id", "").rpartition("@")[0])
        return notes


NO_NOTES = UploadNotes()


def unique_name() -> str:
    return secrets.token_hex(12)


def in_unique_folder(key: str, unique: str | None = None) -> str:
    """Puts a folder with a `unique_name` before the file's name, so that no other upload has the key."""
    folder, _, name = key.rpartition("/")
    return f"{folder}/{unique or unique_name()}/{name}"


def keep_once(stack: Stack, key: str, content: bytes, notes: UploadNotes = NO_NOTES) -> Upload:
    """Stores an original in a unique folder. The inbox's event then gets it processed if the caller dies.

    boto3 retries a write whose reply is lost. Without the condition, the retry would add a second version,
    and the file would be submitted twice.
    """
    key = in_unique_folder(key)
    try:
        version_id = Bucket(stack.s3, stack.inbox_name, notes.metadata).put(key, content, IfNoneMatch="*")
    except ClientError as error:
        if error_code(error) != "PreconditionFailed":
            raise
        return next(uploads(stack, key))[0]
    return Upload(stack.inbox_name, key, version_id or UNVERSIONED)


def keep_copy(stack: Stack, key: str, original: Upload, notes: UploadNotes) -> None:
    """Copies a file from the workspace, unless the inbox has the key already. Its event gets it processed."""
    if next(uploads(stack, key, page_size=1), None):
        return
    try:
        stack.s3.copy_object(
            Bucket=stack.inbox_name,
            Key=key,
            CopySource={"Bucket": original.bucket, "Key": original.key},
            Metadata=notes.metadata,
            MetadataDirective="REPLACE",
            IfNoneMatch="*",
        )
    except ClientError as error:
        if error_code(error) != "PreconditionFailed":
            raise


def keep_parts(stack: Stack, key: str, parts: Iterable[bytes], notes: UploadNotes = NO_NOTES) -> Upload:
    """Stores an original of any size. If reading the parts raises an exception, nothing is stored."""
    with Bucket(stack.s3, stack.inbox_name, notes.metadata).writer(key) as writer:
        for part in parts:
            writer.write(part)
    return Upload(stack.inbox_name, key, writer.version_id or UNVERSIONED)


def uploads(stack: Stack, prefix: str = "", page_size: int = 1000) -> Iterator[tuple[Upload, datetime]]:
    """Every version under a prefix, with its time of upload. Sorted by key, and then newest first."""
    pages = stack.s3.get_paginator("list_object_versions").paginate(
        Bucket=stack.inbox_name, Prefix=prefix, PaginationConfig={"PageSize": page_size}
    )
    for page in pages:
        for version in page.get("Versions", ()):
            yield Upload(stack.inbox_name, version["Key"], version["VersionId"]), version["LastModified"]


def has_version(stack: Stack, key: str, version_id: str) -> bool:
    """Whether the inbox has this version of exactly this key."""
    if len(key.encode()) > MAX_KEY_BYTES:
        return False
    versions = takewhile(lambda upload: upload.key == key, (upload for upload, _ in uploads(stack, key)))
    return any(upload.version_id == version_id for upload in versions)


def is_newest(stack: Stack, upload: Upload) -> bool:
    """Whether this is the latest upload to its key. Delete markers do not count.

    S3 has to be asked, because events arrive in any order and their times can be equal.
    """
    newest = next(uploads(stack, upload.key, page_size=5), None)
    return newest is not None and newest[0] == upload
