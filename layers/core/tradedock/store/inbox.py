"""Uploads: what a key says of one, and how they are put and listed."""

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
SERIAL = re.compile(r"[0-9a-f]{24}")
"""The name of a folder that `set_apart` made."""


@dataclass(frozen=True)
class Upload:
    """One version of one key, which is `<format>/<FIRM>/<name>` when it is in the right place."""

    bucket: str
    key: str
    version_id: str

    @property
    def id(self) -> str:
        """The submission's ID. Every delivery of the upload's event arrives at the same one."""
        return hashlib.sha256(f"{self.bucket}\0{self.key}\0{self.version_id}".encode()).hexdigest()[:24]

    @property
    def format(self) -> str | None:
        folder, slash, _ = self.key.partition("/")
        return folder if slash and folder in FORMATS else None

    @property
    def firm(self) -> str | None:
        """The firm's folder, in any letter case, if the key has one."""
        parts = self.key.split("/")
        named = len(parts) > 2 and parts[1].isascii() and FIRM_ID.fullmatch(parts[1].upper())
        return parts[1].upper() if named else None

    @property
    def misnamed_folder(self) -> str | None:
        """A folder in the firm's place that can be no firm's, and that no door made."""
        parts = self.key.split("/")
        return parts[1] if len(parts) > 2 and not (self.firm or SERIAL.fullmatch(parts[1])) else None

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def is_folder(self) -> bool:
        return self.key.endswith(("/", "_$folder$"))


def key_for(format: str | None, firm: str | None, name: str) -> str:
    """Where a door keeps a file. A name cannot lead out of the firm's folder."""
    own_name = "".join(c if c.isprintable() else "_" for c in name.replace("\\", "/").rpartition("/")[2])
    own_name = own_name.replace("_$folder$", "_").strip()[-200:]
    return "/".join(filter(None, (format or "unknown", firm, own_name if own_name.strip(".") else "upload")))


class UploadNotes(NamedTuple):
    """What a channel knows of an upload, kept in the object's metadata.

    `encoding` is "utf-8" if the channel was given text, not bytes. `replaces` is an earlier submission's ID.
    """

    channel: str | None = None
    user: str | None = None
    encoding: str | None = None
    replaces: str | None = None

    @property
    def metadata(self) -> dict[str, str]:
        """Percent-encoded, because S3's metadata is ASCII."""
        stored = {
            "door": self.channel,
            "user": self.user,
            "encoding": self.encoding,
            "replaces": self.replaces,
        }
        return {name: quote(value) for name, value in stored.items() if value}

    @classmethod
    def of(cls, metadata: Mapping[str, str]) -> "UploadNotes":
        stored = {name.lower(): unquote(value) for name, value in metadata.items()}
        notes = cls(stored.get("door"), stored.get("user"), stored.get("encoding"), stored.get("replaces"))
        if stored.get("user-agent") == "AWSTransfer":  # Transfer Family adds its own metadata.
            return notes._replace(channel="sftp", user=stored.get("user-agent-id", "").rpartition("@")[0])
        return notes


NO_NOTES = UploadNotes()


def set_apart(key: str) -> str:
    """The key within a new folder of its own, which no other upload has."""
    folder, _, name = key.rpartition("/")
    return f"{folder}/{secrets.token_hex(12)}/{name}"


def keep_once(stack: Stack, key: str, content: bytes, notes: UploadNotes = NO_NOTES) -> Upload:
    """Stores an original, `set_apart`. The bucket's event then sees to it even if the caller dies.

    boto3 sends a write again when its reply is lost. Without the condition, that would add a second
    version, and so file the content twice.
    """
    key = set_apart(key)
    try:
        version_id = Bucket(stack.s3, stack.inbox_name, notes.metadata).put(key, content, IfNoneMatch="*")
    except ClientError as error:
        if error_code(error) != "PreconditionFailed":
            raise
        return next(uploads(stack, key))[0]
    return Upload(stack.inbox_name, key, version_id or UNVERSIONED)


def keep_parts(stack: Stack, key: str, parts: Iterable[bytes], notes: UploadNotes = NO_NOTES) -> Upload:
    """Stores an original of any size. If the parts break off, nothing is stored."""
    with Bucket(stack.s3, stack.inbox_name, notes.metadata).writer(key) as writer:
        for part in parts:
            writer.write(part)
    return Upload(stack.inbox_name, key, writer.version_id or UNVERSIONED)


def uploads(stack: Stack, prefix: str = "", page_size: int = 1000) -> Iterator[tuple[Upload, datetime]]:
    """Every version under a prefix with its time: in the order of keys, and each key's newest first."""
    pages = stack.s3.get_paginator("list_object_versions").paginate(
        Bucket=stack.inbox_name, Prefix=prefix, PaginationConfig={"PageSize": page_size}
    )
    for page in pages:
        for version in page.get("Versions", ()):
            yield Upload(stack.inbox_name, version["Key"], version["VersionId"]), version["LastModified"]


def holds(stack: Stack, key: str, version_id: str) -> bool:
    """Whether the inbox has this version of exactly this key."""
    if len(key.encode()) > MAX_KEY_BYTES:
        return False
    versions = takewhile(lambda upload: upload.key == key, (upload for upload, _ in uploads(stack, key)))
    return any(upload.version_id == version_id for upload in versions)


def is_newest(stack: Stack, upload: Upload) -> bool:
    """Asks S3, as events come in any order and times tie. A delete marker is no upload."""
    newest = next(uploads(stack, upload.key, page_size=5), None)
    return newest is not None and newest[0] == upload
