import base64

from tests.support import cs2


def presign(browser, content, **form):
    return browser.post("/uploads", {"name": "a.txt", "start": base64.b64encode(content), **form})


def test_a_presigned_upload_leads_to_the_folder_of_the_files_format_and_then_to_its_verdict(dock, abc):
    content = cs2.document(cs2.basket(stocks=14)).encode()
    presigned = presign(abc, content, name="../../XYZ/a.txt").json()
    key, progress = presigned["fields"]["key"], presigned["progress"].removeprefix("/prod")
    assert (key[:8], key[-6:], presigned["fields"]["x-amz-meta-user"]) == ("cs2/ABC/", "/a.txt", "abc-desk")
    assert abc.get(progress).json() == {"verdict": None}
    submission = dock.drop(key, content)
    verdict = abc.get(progress).json()["verdict"]
    assert (verdict["status"], verdict["page"]) == ("rejected", f"/prod/submissions/{submission.id}")
    assert [finding["code"] for finding in verdict["findings"]] == ["119"]


def test_the_format_can_be_chosen_and_only_an_operator_chooses_the_firm(abc, operator):
    def folder(browser, **form):
        return presign(browser, b"%PDF-1.7", **form).json()["fields"]["key"].rsplit("/", 2)[0]

    assert (folder(abc), folder(abc, format="ebs")) == ("unknown/ABC", "ebs/ABC")
    assert (folder(operator, format="ebs", firm="XYZ"), folder(operator, format="ebs")) == ("ebs/XYZ", "ebs")
    abc.headers["Accept"] = "application/json"
    refusals = [presign(abc, b"", **form) for form in ({"firm": "XYZ"}, {"format": "../x"}, {"start": "é"})]
    assert [(one.status, list(one.json())) for one in refusals] == [
        (code, ["message"]) for code in (403, 400, 400)
    ]


def test_only_the_upload_page_may_connect_anywhere_and_only_to_the_inbox(abc):
    origin = presign(abc, b"").json()["url"].rstrip("/")
    assert abc.get("/upload").headers["Content-Security-Policy"].endswith(f"; connect-src 'self' {origin}")
    assert "connect-src" not in abc.get("/").headers["Content-Security-Policy"]
