"""MTOM, headers that must be understood, envelope versions and WS-Addressing, by the specifications' rules."""

import base64

import httpx
import pytest
from lxml import etree

from gateway.markup import namespaces
from gateway.markup.soap import ADDRESSING, OLD_ADDRESSING
from tests.support import needs
from tests.support.messages import resource

V1, V2 = namespaces.SOAP_1_1, namespaces.SOAP_1_2
INCLUDE = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:file%40a"/>'
MULTIPART = 'Multipart/Related; type="application/xop+xml"; start="<root>"; boundary="uuid:1+id=1"'


def request(message, namespace=V1, header=""):
    text = message if isinstance(message, str) else base64.b64encode(message).decode()
    body = f'<SubmitBase64 xmlns="urn:edxl-gateway:1"><message>{text}</message></SubmitBase64>'
    return (
        f'<s:Envelope xmlns:s="{namespace}"><s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>'.encode()
    )


def multipart(**parts):
    pieces = (
        b"--uuid:1+id=1\r\nContent-ID: <%s>\r\n\r\n%s\r\n" % (name.encode(), part) for name, part in parts.items()
    )
    return b"".join(pieces) + b"--uuid:1+id=1--\r\n"


def post(gateway, content, content_type="text/xml"):
    url, headers = f"{gateway.url}/soap/intake", {"Content-Type": content_type}
    answer = httpx.post(url, content=content, headers=headers, trust_env=False)
    return answer.status_code, etree.fromstring(answer.content)


def test_an_attachment_arrives_byte_for_byte_in_any_order(gateway, sender):
    signed = sender.signed(resource()) + b"\r\n"
    status, answer = post(gateway, multipart(**{"file@a": signed, "root": request(INCLUDE)}), MULTIPART)

    assert (status, answer.findtext(".//{*}outcome")) == (200, "accepted")
    assert post(gateway, multipart(root=request(signed)), MULTIPART)[1].findtext(".//{*}outcome") == "duplicate"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (multipart(root=request(INCLUDE)), "has no part 'file@a'"),
        (multipart(root=request(INCLUDE * 2), **{"file@a": b"x"}), "has no part"),
        (multipart(root=request(INCLUDE))[:-20], "cut short"),
        (multipart(other=request(INCLUDE)), "lacks the part with its envelope"),
        (multipart(**{f"p{number}": b"" for number in range(60)}), "more than 50 parts"),
    ],
    ids=range(5),
)
def test_a_broken_mtom_request_gets_its_cause(gateway, body, cause):
    assert cause in post(gateway, body, MULTIPART)[1].findtext(".//faultstring")


@pytest.mark.parametrize(
    ("namespace", "marks", "is_refused"),
    [
        (V1, 's:mustUnderstand="1"', True),
        (V2, 's:mustUnderstand="true"', True),
        (V1, 's:mustUnderstand="0"', False),
        (V1, 's:mustUnderstand="1" s:actor="urn:someone-else"', False),
        (V2, f's:mustUnderstand="1" s:role="{V2}/role/none"', False),
    ],
)
def test_a_header_that_must_be_understood_stops_the_message(gateway, sender, namespace, marks, is_refused):
    signed = sender.signed(resource())
    status, answer = post(gateway, request(signed, namespace, f'<t:Transaction xmlns:t="urn:t" {marks}/>'))

    assert (status, b">soap:MustUnderstand<" in etree.tostring(answer)) == ((500, True) if is_refused else (200, False))
    assert len(answer.findall(".//{*}NotUnderstood")) == (is_refused and namespace == V2)
    assert gateway.submit(signed).outcome == ("accepted" if is_refused else "duplicate")


@pytest.mark.parametrize("marks", ["", 's:mustUnderstand="1"'])
def test_ws_security_is_named(gateway, sender, marks):
    unsigned = request(sender.update().encode(), header=f'<w:Security xmlns:w="urn:wsse" {marks}/>')

    assert "WS-Security is not read" in post(gateway, unsigned)[1].findtext(".//faultstring")


def test_another_version_is_told_which_are_spoken(gateway):
    status, answer = post(gateway, request(b"", "http://www.w3.org/2001/12/soap-envelope"))

    assert (status, answer.findtext(".//faultcode")) == (500, "soap:VersionMismatch")
    assert [each.nsmap["s"] for each in answer.iterfind(".//{*}SupportedEnvelope")] == [V2, V1]
    needs.official_schema("soap/soap-envelope.xsd").assertValid(answer)


@pytest.mark.parametrize("addressing", [ADDRESSING, OLD_ADDRESSING])
def test_an_answer_and_a_fault_relate_to_their_request(gateway, sender, addressing):
    header = f'<MessageID xmlns="{addressing}" s:mustUnderstand="1">urn:uuid:1&amp;2</MessageID>'
    answers = [post(gateway, request(message, V2, header))[1] for message in (sender.signed(resource()), b"junk")]

    assert [answer.findtext(f".//{{{addressing}}}RelatesTo") for answer in answers] == ["urn:uuid:1&2"] * 2
    assert [answer.findtext(".//{*}Action").rpartition("/")[2] for answer in answers] == [
        "urn:edxl-gateway:1:IntakePort:SubmitBase64Response",
        "fault",
    ]
