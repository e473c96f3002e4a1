"""Serves the sendXml web service, its WSDL and the XSD."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.soap.service import handle_request

handler = handle_request
