import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from tradedock.formats.cs2 import soap_envelope
from tradedock.formats.cs2.soap_envelope import REQUEST, RESPONSE, SoapFaultError

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"


def wrapped(body, header="", soap=SOAP):
    names = f'xmlns:s="{soap}" xmlns:w="http://ws.cs2plus.nyse.com"'
    return f"<s:Envelope {names}>{header}<s:Body>{body}</s:Body></s:Envelope>"


def call(content, header="", soap=SOAP):
    return wrapped(f"<w:sendXml><w:xml>{content}</w:xml></w:sendXml>", header, soap)


def read(content, charset=None):
    return soap_envelope.read(REQUEST, content.encode() if isinstance(content, str) else content, charset, 32)


NIL = '<w:xml xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/>'


@pytest.mark.parametrize(
    ("content", "document"),
    [
        (call("&lt;a b=&quot;&amp;amp;&#233;&quot;/&gt;"), '<a b="&amp;é"/>'),
        (call("<![CDATA[<a>]]]]><!-- split --><![CDATA[></a>]]>"), "<a>]]></a>"),
        (call(""), ""),
        (wrapped(f"<w:sendXml>{NIL}</w:sendXml>"), ""),
        (wrapped("\n <w:sendXml>\n <xml>a</xml>\n </w:sendXml>\n"), "a"),
        ('\r\n<?xml version="1.0"?>' + call("a"), "a"),
        (call("a", '<s:Header><w:xml s:mustUnderstand="0">b<w:c/></w:xml></s:Header>'), "a"),
        (call("a", '<s:Header><w:t s:mustUnderstand="1" s:actor="urn:other"/></s:Header>'), "a"),
    ],
)
def test_the_string_is_read_however_a_client_writes_it(content, document):
    assert read(content) == document


@pytest.mark.parametrize(
    ("encoding", "charset", "declared"),
    [
        ("utf-8", None, None),
        ("utf-8-sig", "iso-8859-1", None),
        ("utf-8", "utf-8", "UTF-16"),
        ("utf-8", None, "utf-8"),
        ("latin-1", "ISO-8859-1", None),
        ("latin-1", "ISO-8859-1", "UTF-8"),
        ("latin-1", "utf-8", "ISO-8859-1"),
        ("cp1252", None, "windows-1252"),
        ("utf-16", "utf-16", "UTF-16"),
        ("utf-16-be", None, None),
        ("gb18030", "GB18030", None),
        ("cp037", "IBM037", None),
        ("cp500", None, "IBM500"),
        ("utf-8", "no-such-charset", None),
        ("utf-8", "unicode_escape", None),
    ],
)
def test_any_charset_gives_the_same_text(encoding, charset, declared):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    assert read((declaration + call("Zoë \\n")).encode(encoding), charset) == "Zoë \\n"


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        ("", "Client", "body is empty"),
        ("hello", "Client", "not well-formed XML: syntax error: line 1"),
        (call("a")[:-3], "Client", "not well-formed"),
        (call("é").encode("latin-1"), "Client", "byte 128 is not valid in utf-8"),
        ('<?xml version="1.0" encoding="rot13"?>' + call("a"), "Client", "'rot13' is not known"),
        ("<submission/>", "Client", "submission in no namespace, not a SOAP Envelope"),
        (call("a", soap="http://www.w3.org/2003/05/soap-envelope"), "VersionMismatch", "is SOAP 1.2"),
        ("<Envelope/>", "VersionMismatch", "Envelope in no namespace"),
        (f'<Envelope xmlns="{SOAP}"/>', "Client", "no Body"),
        (wrapped(""), "Client", "Body is empty"),
        (wrapped("<w:getQuote/>"), "Client", "Unknown operation getQuote"),
        (wrapped("<sendXml><xml/></sendXml>"), "Client", "Unknown operation sendXml in no namespace"),
        (wrapped("<s:Fault/>"), "Client", "Unknown operation Fault"),
        (wrapped("<x:sendXml/>"), "Client", "prefix of x:sendXml is not declared"),
        (wrapped('<w:sendXml xmlns:w="urn:other"/>'), "Client", "sendXml in the namespace urn:other"),
        (wrapped("<w:sendXml/>"), "Client", "lacks its child xml"),
        (wrapped("<w:sendXml><w:doc/></w:sendXml>"), "Client", "has the child doc"),
        (wrapped("<w:sendXml><w:xml/><w:xml/></w:sendXml>"), "Client", "twice"),
        (wrapped("<w:sendXml><w:xml/></w:sendXml><w:sendXml/>"), "Client", "twice"),
        (call("<submission/>"), "Client", "must be escaped"),
        (call('<?xml version="1.0"?><submission/>'), "Client", "must be escaped"),
        (call("&nbsp;"), "Client", "undefined entity"),
        (call("a", '<s:Header><w:t s:mustUnderstand="1"/></s:Header>'), "MustUnderstand", "header t"),
        (call("a", "<s:Header>" + "<a>" * 31), "Client", "limit of 32 levels"),
    ],
)
def test_a_fault_names_its_cause(content, code, cause):
    with pytest.raises(SoapFaultError, match=cause) as raised:
        read(content)
    written = etree.fromstring(soap_envelope.write_fault(raised.value))[0][0]
    assert (written.tag, written.findtext("faultcode")) == (f"{{{SOAP}}}Fault", f"soapenv:{code}")
    assert written.findtext("faultstring") == str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_doctype_gets_as_far_as_an_entity(tmp_path, encoding):
    (secret := tmp_path / "secret").write_text("secret")
    for doctype in (
        '[<!ENTITY e "inner">]',
        f'[<!ENTITY e SYSTEM "{secret.as_uri()}">]',
        f'SYSTEM "{secret.as_uri()}"',
    ):
        with pytest.raises(SoapFaultError, match=r"^A SOAP envelope must not have a DOCTYPE$"):
            read(f"<!DOCTYPE s:Envelope {doctype}>{call('&e;')}".encode(encoding))


@given(st.text(st.sampled_from("<>&]\r\n\t\"'aé\x00\x85\ud800\uffff\U0001f600")))
def test_what_is_written_reads_back_here_and_in_lxml(text):
    written, carried = soap_envelope.write(RESPONSE, text), soap_envelope.NOT_IN_XML.sub("\ufffd", text)
    assert soap_envelope.read(RESPONSE, written, None, 32) == carried
    assert (etree.fromstring(written)[0][0][0].text or "") == carried


@given(st.integers(0, 200), st.integers(0, 8), st.binary(max_size=8), st.sampled_from([None, "utf-7", "\0"]))
def test_a_damaged_envelope_is_read_or_is_a_fault(start, length, patch, charset):
    whole = ('<?xml version="1.0" encoding="UTF-8"?>' + call("+2AA-")).encode()
    with contextlib.suppress(SoapFaultError):
        assert isinstance(read(whole[:start] + patch + whole[start + length :], charset), str)
