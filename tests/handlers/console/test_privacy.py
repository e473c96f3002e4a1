"""Tables and sheets with canary values in their personal fields go through every kind of task."""

import json

from tests.promises.test_personal_data import PERSON, canaries_in, logs, readable, without_hashes  # noqa: F401
from tests.support import weeks
from tests.support.console import PatientBrowser

TRADES = [trade | PERSON for trade in weeks.week(20)]
NEEDED = ["cusip", "transaction_type", "opposing_broker", "broker_dealer", "account_opened", "state"]
COLUMNS = [*weeks.BOOKED, *NEEDED, "zip", "address1", "tin1", "tin1_type", "primary_party", "contra_party"]
TABLE = weeks.books_of(TRADES, COLUMNS)


def test_personal_data_stays_in_the_workspace_the_inbox_and_the_personal_folder(
    dock,
    analyst,
    logs,  # noqa: F811
    monkeypatch,
):
    addresses, send = [], PatientBrowser.send
    monkeypatch.setattr(PatientBrowser, "send", lambda *given: addresses.append(given[2]) or send(*given))
    faulty = analyst.begin("blue_sheet", "faulty.csv", TABLE.replace(b"737373731", b"73737X"))
    assert faulty.texts("#table-faults li")
    columns = analyst.begin("blue_sheet", "week.csv", TABLE).press(
        "Save as the firm's mapping", **{"other-field": "employer", "other-constant": "ZQXWORKS"}
    )
    header = {"submitting_broker": "1234", "requestor": "R", "accounts": "ZQXACCOUNT"}
    sheet = columns.press("Continue").press("Build and check", **header).press("Submit this file")
    assert "ZQXNAME" in sheet.press("Browse the trades").press("Unmask").press("Search", text="ZQXNAME").text
    sheet.press("Get the workbook")
    books = analyst.upload(sheet.click("Compare with the books"), "b.csv", TABLE.replace(b"ZQXNAME", b"ZQX2"))
    compared = books.press("Read again", accounts="ZQXACCOUNT").press("Compare with the sheet")
    assert set(compared.texts("mark")) == {"****"}
    content = weeks.sheet_of([trade | {"solicited": "Y"} for trade in TRADES])
    checked = analyst.begin("check", "bad.txt", content)
    rejected = analyst.get(f"/submissions/{dock.drop('ebs/ABC/bad.txt', content).id}")
    repaired = rejected.press("Repair a copy", field="account", old="ZQXACCOUNT", new="ZQX3")
    pages = [compared, checked, repaired, repaired.press("Submit it, to work on it further")]

    stored = {key: body for key, body in dock.objects().items() if not key.startswith("personal/")}
    seen = [logs.getvalue(), json.dumps(dock.items(), default=str), *addresses, *(one.text for one in pages)]
    seen += [readable(key, body) for key, body in stored.items()]
    assert ("unmasked" in logs.getvalue(), len(addresses) > 30) == (True, True)
    assert canaries_in(without_hashes("\n".join(seen))) == []
