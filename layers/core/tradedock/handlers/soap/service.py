"""Serves sendXml, its WSDL, and the XSD of the document that it takes."""

import html
from importlib.resources import files
from string import Template

from tradedock.formats.cs2 import Cs2, soap_envelope, xsd
from tradedock.formats.cs2.soap_envelope import CONTENT_TYPE, PATH, SoapFaultError
from tradedock.formats.cs2.soap_receipt import Receipt
from tradedock.formats.cs2.soap_request import UnpackedSizeError, document_in
from tradedock.handlers.http import MAX_REPLY_BYTES, SEND_LARGER, HttpError, Request, Response
from tradedock.handlers.router import ANY_METHOD, Router
from tradedock.intake import turns
from tradedock.model.verdict import Verdict
from tradedock.store import inbox, verdicts
from tradedock.store.inbox import UploadNotes


def _respond(request: Request) -> Response:
    asked_for = {name.lower() for name in request.query}
    if request.method == "POST":
        return _send_xml(request)
    if request.method in ("GET", "HEAD") and "wsdl" in asked_for:
        return Response(200, _wsdl(request.base_url + PATH), CONTENT_TYPE)
    if request.method in ("GET", "HEAD") and "xsd" in asked_for:
        return Response(200, xsd(), CONTENT_TYPE)
    raise HttpError(405, "POST a SOAP 1.1 envelope here, or GET ?wsdl or ?xsd", {"Allow": "GET, HEAD, POST"})


def _not_found(request: Request) -> Response:
    raise HttpError(404, f"The service is at {request.base_url}{PATH}")


def _wsdl(address: str) -> bytes:
    template = Template(files("tradedock.handlers.soap").joinpath("service.wsdl").read_text(encoding="utf-8"))
    return template.substitute(address=html.escape(address)).encode()


def _send_xml(request: Request) -> Response:
    stack, login = request.stack, request.basic_login()
    try:
        document = document_in(
            request.body, request.header("Content-Type"), request.header("Content-Encoding"), stack.settings
        )
    except UnpackedSizeError as error:
        raise HttpError(413, f"{error}. {SEND_LARGER}") from None
    except SoapFaultError as fault:
        return _fault(fault)
    key = inbox.key_for(Cs2.name, login.firm, "sendXml.xml")
    # The document was decoded with its envelope, so the encoding that it declares no longer applies.
    submission = turns.submit(
        stack, request.invocation, key, document.encode(), UploadNotes("soap", login.user, encoding="utf-8")
    )
    receipt = Receipt.of(Verdict.from_dict(verdicts.load(stack, submission)), submission.id, MAX_REPLY_BYTES)
    return Response(200, soap_envelope.write(soap_envelope.RESPONSE, str(receipt)), CONTENT_TYPE)


def _fault(fault: SoapFaultError) -> Response:
    return Response(500, soap_envelope.write_fault(fault), CONTENT_TYPE)


def _show_error(_: Request, error: HttpError) -> Response:
    """Only a 500 becomes a SOAP Fault. SOAP 1.1 clients treat any other status as a plain HTTP error."""
    if error.status == 500:
        return _fault(SoapFaultError(error.message, "Server"))
    return Response(error.status, f"{error.message}\n".encode())


_router = Router(Request, not_found=_not_found, show_error=_show_error)
_router.add(ANY_METHOD, PATH, _respond)
handle_request = _router.handle
