"""The paths of a file through a function. Each flow sets up, and returns the function and event."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.blotters import NAME, blotter_of, report_of, trade
from tests.support.callers import ABC, add_users, basic, http_event
from tests.support.dock import s3_event
from tests.support.invoking import invoke
from tests.support.makes import fill, makes, order
from tests.support.samples import SAMPLES, sample
from tradedock.handlers.runtime import HandlerError

NOW = datetime(2024, 3, 4, 21, 30, tzinfo=UTC)
"""The time at which a flow's clocks stand still."""

EARLIER = NOW - timedelta(seconds=1)
SOAP_PATH = "/CS2PlusWS/services/CS2PWebService"


def _dropped(dock, format, path, **notes):
    return format, s3_event(dock.put(f"{format}/ABC/{path.name}", path.read_bytes(), **notes))


def _filed(dock, format, path):
    return dock.drop(f"{format}/ABC/{path.name}", path.read_bytes())


def envelope(document):
    return (
        b'<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
        b'<sendXml xmlns="http://ws.cs2plus.nyse.com"><xml><![CDATA[%s]]></xml></sendXml>'
        b"</e:Body></e:Envelope>"
    ) % document


def cs2_sent_a_second_time(dock):
    _filed(dock, "cs2", sample("cs2"))
    return _dropped(dock, "cs2", sample("cs2"))


def cs2_resubmitted(dock):
    return _dropped(dock, "cs2", sample("cs2"), replaces=_filed(dock, "cs2", sample("cs2", "faulty")).id)


def cs2_waves(dock):
    basket = _filed(dock, "cs2", sample("cs2")).details["basket_ids"][0]
    return "cs2", s3_event(
        dock.put("cs2/ABC/waves.csv", f"basket_id,side,stocks,shares\n{basket},buy,1,100\n")
    )


def blue_sheet(dock):
    return _dropped(dock, "ebs", sample("ebs"))


def faulty_blue_sheet(dock):
    return _dropped(dock, "ebs", sample("ebs", "faulty"))


def books_for_a_blue_sheet(dock):
    sheet = _filed(dock, "ebs", sample("ebs"))
    return "ebs", s3_event(
        dock.put(f"ebs/ABC/books/{sheet.id}/books.csv", (SAMPLES / "ebs" / "trades.csv").read_bytes())
    )


def ehr_after_its_blotter(dock):
    _filed(dock, "ehr", SAMPLES / "ehr" / "blotter.csv")
    return _dropped(dock, "ehr", sample("ehr"))


def ehr_corrected(dock):
    dock.drop("ehr/ABC/blotter.csv", blotter_of(trade()))
    dock.drop(f"ehr/ABC/{NAME}", report_of(trade()), at=EARLIER)
    return "ehr", s3_event(dock.put(f"ehr/ABC/{NAME}", report_of(trade(quantity=12))))


def ehr_after_its_correction(dock):
    late = dock.put(f"ehr/ABC/{NAME}", report_of(trade()), at=EARLIER)
    dock.drop(f"ehr/ABC/{NAME}", report_of(trade(quantity=12)))
    return "ehr", s3_event(late)


def fail_at_the_record(upload, completed_at=None):
    """Makes an attempt that does everything but save the submission's record."""

    def no_record(call, send):
        item = call.request.get("Item", {})
        if item.get("sk") == {"S": "RECORD"} and item["pk"]["S"].startswith("SUBMISSION"):
            raise ConnectionError
        return send(call.request)

    with pytest.raises(HandlerError):
        invoke(upload.format, s3_event(upload, completed_at), interfere=no_record)


def ehr_rejected_by_its_retry(dock):
    dock.drop(f"ehr/ABC/{NAME}", report_of(trade()), at=EARLIER)
    correction = dock.put(f"ehr/ABC/{NAME}", report_of(trade(quantity=12)) + b"\n" * 2000)
    fail_at_the_record(correction)
    dock.configure(max_ehr_bytes=2000)
    return "ehr", s3_event(correction)


def makes_before_its_order_s_event(dock):
    first = dock.put("makes/ABC/1.fix", fill(100) + order(), at=EARLIER)
    invoke("makes", s3_event(dock.put("makes/ABC/2.fix", makes())))
    return "makes", s3_event(first)


def makes_rejected_in_fcs(dock):
    dock.drop("makes/ABC/orders.csv", (SAMPLES / "makes" / "orders.csv").read_bytes(), at=EARLIER)
    return _dropped(dock, "makes", SAMPLES / "makes" / "faulty.fcs")


def stray_file(dock):
    return "stray", s3_event(dock.put("basket.xml", sample("cs2").read_bytes()))


def giving_up(dock):
    return "record_failure", {"requestPayload": _dropped(dock, "cs2", sample("cs2"))[1]}


def soap_call(dock):
    add_users(dock)
    headers = {**basic(ABC.user), "Content-Type": "text/xml"}
    return "send_xml", http_event("POST", SOAP_PATH, envelope(sample("cs2").read_bytes()), headers=headers)


def api_post(dock):
    add_users(dock)
    content = (SAMPLES / "makes" / "good.fcs").read_bytes()
    return "api", http_event("POST", "/v1/submissions", content, query={"name": "a"}, headers=basic(ABC.user))


FLOWS = (
    cs2_sent_a_second_time,
    cs2_resubmitted,
    cs2_waves,
    blue_sheet,
    faulty_blue_sheet,
    books_for_a_blue_sheet,
    ehr_after_its_blotter,
    ehr_corrected,
    ehr_after_its_correction,
    ehr_rejected_by_its_retry,
    makes_before_its_order_s_event,
    makes_rejected_in_fcs,
    stray_file,
    giving_up,
    soap_call,
    api_post,
)
