"""The paths of a file through a function. Each flow sets up, and returns the function and event."""

from tests.support.callers import ABC, add_users, basic, http_event
from tests.support.dock import s3_event
from tests.support.samples import SAMPLES, sample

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


def ehr_after_its_blotter(dock):
    _filed(dock, "ehr", SAMPLES / "ehr" / "blotter.csv")
    return _dropped(dock, "ehr", sample("ehr"))


def makes_in_fix(dock):
    return _dropped(dock, "makes", SAMPLES / "makes" / "good.fix")


def makes_rejected_in_fcs(dock):
    _filed(dock, "makes", SAMPLES / "makes" / "orders.csv")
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
    ehr_after_its_blotter,
    makes_in_fix,
    makes_rejected_in_fcs,
    stray_file,
    giving_up,
    soap_call,
    api_post,
)
