import hashlib
import io
import random
import zipfile

import pytest
from botocore.exceptions import ResponseStreamingError

from tradedock.files.source import Source
from tradedock.store import inbox, upload_reader
from tradedock.store.bucket import PART_BYTES
from tradedock.store.errors import StoreError
from tradedock.store.upload_reader import UploadReader

CONTENT = random.Random(1).randbytes(150_000).hex().encode()


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(upload_reader, "BLOCK_BYTES", 10_000)
    monkeypatch.setattr(upload_reader, "_READ_BYTES", 10_000)


def zipped():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("a.txt", CONTENT)
    return archive.getvalue()


@pytest.mark.parametrize("stored", [CONTENT, zipped()], ids=["plain", "zip"])
def test_a_streamed_upload_is_read_and_hashed_whole(dock, stored):
    with UploadReader(dock.stack, dock.put("ebs/ABC/a", stored)) as opened:
        assert b"".join(Source(opened.stream).chunks()) == CONTENT
        assert opened.sha256() == hashlib.sha256(stored).hexdigest()


def test_the_hash_covers_what_the_check_left_unread(dock):
    with UploadReader(dock.stack, dock.put("ebs/ABC/a", CONTENT)) as opened:
        opened.stream.read(10)
        assert opened.sha256() == hashlib.sha256(CONTENT).hexdigest()


def test_a_dropped_download_is_a_failure_to_retry_and_not_a_short_file(dock):
    def cut_short(parsed, **_):
        parsed["Body"] = io.BytesIO(parsed["Body"].read()[:50_000])

    dock.stack.s3.meta.events.register("after-call.s3.GetObject", cut_short)
    with UploadReader(dock.stack, dock.put("ebs/ABC/a", CONTENT)) as opened, pytest.raises(StoreError):
        Source(opened.stream)


class Dropped(io.BytesIO):
    """A reply whose connection is lost after `size` bytes."""

    def __init__(self, content, size):
        super().__init__(content)
        self.size = size

    def read(self, count):
        if self.tell() >= self.size:
            raise ResponseStreamingError(error="reset")
        return super().read(count)


def drop_downloads_after(dock, size):
    def drop(parsed, **_):
        parsed["Body"] = Dropped(parsed["Body"].read(), size)

    dock.stack.s3.meta.events.register("after-call.s3.GetObject", drop)


def test_a_dropped_download_goes_on_from_where_it_was(dock):
    drop_downloads_after(dock, 70_000)
    with UploadReader(dock.stack, dock.put("ebs/ABC/a", CONTENT)) as opened:
        assert (opened.stream.read(), opened.sha256()) == (CONTENT, hashlib.sha256(CONTENT).hexdigest())


def test_a_download_that_never_advances_is_given_up(dock):
    drop_downloads_after(dock, 0)
    with UploadReader(dock.stack, dock.put("ebs/ABC/a", CONTENT)) as opened, pytest.raises(StoreError):
        opened.stream.read()


def test_a_file_of_several_parts_is_stored_as_one_version(dock):
    content = b"x" * PART_BYTES + b"tail"
    upload = inbox.keep_parts(
        dock.stack, "ebs/ABC/a", [content[:-4], content[-4:]], inbox.UploadNotes(user="rené")
    )
    assert [listed for listed, _ in inbox.uploads(dock.stack)] == [upload]
    with UploadReader(dock.stack, upload) as opened:
        assert (opened.stream.read() == content, opened.notes) == (True, inbox.UploadNotes(user="rené"))


def test_writes_of_any_size_make_one_object(dock):
    with dock.stack.outbox.writer("a") as writer:
        for start, stop in ((0, 1), (1, 1), (1, 65_536), (65_536, 200_000), (200_000, None)):
            writer.write(CONTENT[start:stop])
    assert dock.stack.outbox.get("a") == CONTENT


def test_a_discarded_object_leaves_nothing(dock):
    writer = dock.stack.outbox.writer("a")
    writer.write(b"x" * PART_BYTES)
    writer.discard()
    assert dock.objects() == {}
    assert "Uploads" not in dock.stack.s3.list_multipart_uploads(Bucket="outbox")
