"""Partners' messages: written as text, signed by the gateway's kit, Java or xmlsec1, and sent in each way."""

import subprocess
import uuid
from base64 import b64decode, b64encode
from datetime import UTC, datetime
from xml.sax.saxutils import escape

from tests.promises.installed import envelope, request, soap_request

EDXL = "urn:oasis:names:tc:emergency:EDXL"
DSIG = "http://www.w3.org/2000/09/xmldsig#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
C14N = {
    "inclusive": INCLUSIVE,
    "comments": f"{INCLUSIVE}#WithComments",
    "1.1": "http://www.w3.org/2006/12/xml-c14n11",
    "exclusive": "http://www.w3.org/2001/10/xml-exc-c14n#",
}
XSI = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def distribution(agency, payload, sent=None, kind="Report", distribution_id=None):
    return f"""<EDXLDistribution xmlns="{EDXL}:DE:1.01"{XSI}>
  <distributionID>{distribution_id or uuid.uuid4()}</distributionID> <senderID>ops@{agency.lower()}.example</senderID>
  <dateTimeSent>{sent or datetime.now(UTC).isoformat()}</dateTimeSent> <!-- a comment -->
  <distributionStatus>Actual</distributionStatus> <distributionType>{kind}</distributionType>
  <combinedConfidentiality>CLASSIFIED AND SENSITIVE</combinedConfidentiality>
  <contentObject><xmlContent><embeddedXMLContent>{payload}</embeddedXMLContent></xmlContent></contentObject>
</EDXLDistribution>"""


def esap(agency, code, status="B", x=2.65, y=39.57, zone="", datum="", incident=""):
    return f"""<esap xmlns="urn:oasis:names:tc:emergency:ESAP" schemaVersion="3.07"><msgIncidentUpdate>
    <header><origin>{agency}</origin><destination>112Balears</destination><incidentID>{incident}</incidentID></header>
    <resources><resource>
      <code>{code}</code> <name>Ambulància {code} €</name> <status>{status}</status> <ISSI>1234</ISSI>
      <annotation><?keep this?></annotation>
      <coordinates><utm_X>{x}</utm_X><utm_Y>{y}</utm_Y><timeZone>{zone}</timeZone><datum>{datum}</datum></coordinates>
    </resource></resources></msgIncidentUpdate></esap>"""


def commitment(order_id, code, response):
    return f"""<CommitResource xmlns="{EDXL}:RM:1.0:msg" xmlns:rm="{EDXL}:RM:1.0">
    <MessageID>{uuid.uuid4()}</MessageID> <SentDateTime>{datetime.now(UTC).isoformat()}</SentDateTime>
    <MessageContentType>CommitResource</MessageContentType>
    <OriginatingMessageID>{order_id}</OriginatingMessageID> <PrecedingMessageID>{order_id}</PrecedingMessageID>
    <ContactInformation><rm:ContactDescription>Desk</rm:ContactDescription></ContactInformation>
    <ResourceInformation><ResourceInfoElementID>1</ResourceInfoElementID>
      <ResponseInformation><rm:PrecedingResourceInfoElementID>1</rm:PrecedingResourceInfoElementID>
        <rm:ResponseType>{response}</rm:ResponseType></ResponseInformation>
      <Resource><ResourceID>{code}</ResourceID></Resource></ResourceInformation></CommitResource>"""


def have(hospital):
    return f"""<HospitalStatus xmlns="{EDXL}:HAVE:1.0"><Hospital><Organization><OrganizationInformation>
    <OrganisationName xmlns="urn:oasis:names:tc:ciq:xnl:3"><NameElement>{hospital}</NameElement></OrganisationName>
    </OrganizationInformation></Organization>
    <EmergencyDepartmentStatus><EMSTraffic><EMSTrafficStatus>Advisory</EMSTrafficStatus></EMSTraffic>
    </EmergencyDepartmentStatus><HospitalBedCapacityStatus><BedCapacity><BedType>EmergencyDepartment</BedType>
    <Capacity><AvailableCount>7</AvailableCount></Capacity></BedCapacity></HospitalBedCapacityStatus>
    <LastUpdateTime>{datetime.now(UTC).isoformat()}</LastUpdateTime></Hospital></HospitalStatus>"""


class Signers:
    """Each signs with KEY.key and KEY.crt, which lie beside the site."""

    def __init__(self, site, checkout):
        self._site, self._folder = site, site.folder.parent
        self._java_source = next((checkout / "tests").rglob("Signer.java"))

    def ours(self, text, key):
        self._site.run("sign", "-", "--key", f"{key}.key", "-o", "signed.xml", stdin=text.encode())
        return (self._folder / "signed.xml").read_bytes()

    def java(self, text, key, method="rsa-sha256", c14n="inclusive", encoding="UTF-8"):
        certificate, private = ((self._folder / f"{key}.{suffix}").read_text() for suffix in ("crt", "key"))
        blobs = [
            b64encode(text.encode()).decode(),
            *("".join(pem.splitlines()[1:-1]) for pem in (certificate, private)),
        ]
        line = " ".join(["sign", *blobs, *_algorithms(method), C14N[c14n], "certificate", encoding])
        return b64decode(subprocess.check_output(["java", self._java_source], input=line.encode()))

    def xmlsec1(self, text, key, method="rsa-sha256", c14n="inclusive", encoding="UTF-8"):
        signature, digest = _algorithms(method)
        prefixes = f'<InclusiveNamespaces xmlns="{C14N[c14n]}" PrefixList="xsi"/>' if c14n == "exclusive" else ""
        template = f"""<ds:Signature xmlns:ds="{DSIG}"><ds:SignedInfo>
          <ds:CanonicalizationMethod Algorithm="{C14N[c14n]}"/><ds:SignatureMethod Algorithm="{signature}"/>
          <ds:Reference URI=""><ds:Transforms><ds:Transform Algorithm="{DSIG}enveloped-signature"/>
          <ds:Transform Algorithm="{C14N[c14n]}">{prefixes}</ds:Transform></ds:Transforms>
          <ds:DigestMethod Algorithm="{digest}"/><ds:DigestValue/></ds:Reference>
          </ds:SignedInfo><ds:SignatureValue/></ds:Signature>\n</contentObject>"""
        document = f'<?xml version="1.0" encoding="{encoding}"?>\n' + text.replace("</contentObject>", template)
        command = ["xmlsec1", "--sign", "--privkey-pem", f"{key}.key", "-"]
        return subprocess.check_output(command, input=document.encode(encoding), cwd=self._folder)


def _algorithms(method):
    digest = method.partition("-")[2]
    if digest == "sha1":
        return DSIG + method, DSIG + digest
    more = "http://www.w3.org/2001/04/xmldsig-more#"
    return more + method, (more if digest == "sha384" else "http://www.w3.org/2001/04/xmlenc#") + digest


def travelling(way, message, encoding="UTF-8"):
    if way == "plain":
        return request("/edxl", message, "application/xml")
    if way == "base64":
        return soap_request("intake", "SubmitBase64", message=b64encode(message).decode())
    text = message.decode(encoding)
    if way == "transcoded":  # the declaration no longer tells the truth
        return request("/edxl", text.encode(), "text/xml; charset=utf-8")
    inline = text.partition("?>")[2]
    as_xml = f"<g:SubmitXml><g:message>{inline}</g:message></g:SubmitXml>"
    body = {
        "text": envelope(f"<g:SubmitText><g:message>{escape(text)}</g:message></g:SubmitText>"),
        "CDATA": envelope(f"<g:SubmitText><g:message>\n <![CDATA[{text}]]>\n</g:message></g:SubmitText>"),
        "inline": envelope(as_xml),
        "inline with the envelope's xsi": envelope(as_xml.replace(XSI, "")).replace(" xmlns:g", f"{XSI} xmlns:g"),
        "bare": envelope(inline),
        "bare in SOAP 1.2": envelope(inline, "http://www.w3.org/2003/05/soap-envelope"),
    }[way]
    return request("/soap/intake", body.encode())
