import base64
import json
from urllib.parse import parse_qs, urlsplit

import pytest

from tradedock.store import presigned
from tradedock.store.inbox import UploadNotes


def test_a_presigned_upload_is_signed_for_one_key_its_notes_and_a_size(dock):
    dock.configure(max_ebs_bytes=1000)
    presigned_upload = presigned.upload(
        dock.stack, "ebs", "ABC", "../XYZ/a${filename}", UploadNotes("upload", "a@b")
    )
    key = f"ebs/ABC/{presigned_upload.id.removeprefix('ebs-ABC-')}/a_"
    conditions = json.loads(base64.b64decode(presigned_upload.fields["policy"]))["conditions"]
    assert [one for one in conditions if isinstance(one, list)] == [["content-length-range", 0, 1000]]
    exact = {name: value for one in conditions if isinstance(one, dict) for name, value in one.items()}
    wanted = {"bucket": "inbox", "key": key, "x-amz-meta-door": "upload", "x-amz-meta-user": "a%40b"}
    assert wanted.items() <= exact.items()
    assert presigned_upload.url.startswith(presigned.upload_origin(dock.stack, "inbox") + "/")


def test_no_presigned_upload_promises_more_than_s3_takes_at_once(dock):
    assert presigned.upload(dock.stack, "ehr", "ABC", "a").max_bytes == 5 * 2**30


@pytest.mark.parametrize(("format", "firm"), [("ebs", "ABC"), ("ebs", None), (None, "ABC"), (None, None)])
def test_a_presigned_upload_finds_its_own_upload_among_those_of_one_name(dock, format, firm):
    mine, other = (presigned.upload(dock.stack, format, firm, "a.txt") for _ in range(2))
    dock.put(other.fields["key"], "other")
    assert presigned.uploaded(dock.stack, mine.id) is None
    upload = dock.put(mine.fields["key"], "mine")
    assert presigned.is_upload_id(mine.id)
    assert presigned.uploaded(dock.stack, mine.id) == upload
    assert (upload.format, upload.firm, presigned.firm_of(mine.id)) == (format, firm, firm)


def test_the_original_is_downloaded_in_the_version_that_was_checked(dock):
    first = dock.drop("ebs/ABC/page.html", "<html>")
    dock.put("ebs/ABC/page.html", "newer")
    query = parse_qs(urlsplit(presigned.download(dock.stack, first, "original")).query)
    assert query["versionId"] == [first.version_id]
    assert query["response-content-type"] == ["application/octet-stream"]
    assert query["response-content-disposition"] == ['attachment; filename="page.html"']
    assert presigned.download(dock.stack, first, "../verdict.json") is None


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("a b+c.txt", 'attachment; filename="a b+c.txt"'),
        ("a\r\nb/c\\d", 'attachment; filename="a__b_c_d"'),
        ('é";%.txt', "attachment; filename=\"____.txt\"; filename*=UTF-8''%C3%A9%22%3B%25.txt"),
        ("", 'attachment; filename="download"'),
    ],
)
def test_a_name_stays_text_in_a_header(name, header):
    assert presigned.attachment(name) == header
