"""Reports one unit over SOAP. It needs `pip install zeep signxml`, and nothing of the gateway's.

edxl-gateway keygen agency        (or any RSA key; give agency.crt to the centre)
python sender.py http://127.0.0.1:8112 agency.key
"""

import sys
import uuid
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import zeep
from lxml import etree
from signxml import XMLSigner

UPDATE = """<EDXLDistribution xmlns="urn:oasis:names:tc:emergency:EDXL:DE:1.0">
  <distributionID>{id}</distributionID>
  <senderID>ops@ambulances.example</senderID>
  <dateTimeSent>{sent}</dateTimeSent>
  <distributionStatus>Actual</distributionStatus>
  <distributionType>Report</distributionType>
  <combinedConfidentiality>CLASSIFIED AND SENSITIVE</combinedConfidentiality>
  <contentObject>
    <xmlContent><embeddedXMLContent>
      <esap xmlns="urn:oasis:names:tc:emergency:ESAP" schemaVersion="3.07"><msgIncidentUpdate>
        <header><origin>061 PALMA</origin><destination>112Balears</destination><date>{local}</date></header>
        <resources><resource>
          <status>B</status><code>PYTHON-1</code>
          <coordinates><utm_X>2.650286</utm_X><utm_Y>39.564605</utm_Y></coordinates>
        </resource></resources>
      </msgIncidentUpdate></esap>
    </embeddedXMLContent></xmlContent>
    <ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" Id="placeholder"/>
  </contentObject>
</EDXLDistribution>"""


def main(url: str, key_file: str) -> None:
    now = datetime.now(ZoneInfo("Europe/Madrid"))
    update = etree.fromstring(UPDATE.format(id=uuid.uuid4(), sent=now.isoformat(), local=f"{now:%d/%m/%Y %H:%M:%S}"))
    signer = XMLSigner(c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#")
    message = etree.tostring(signer.sign(update, key=Path(key_file).read_bytes()))

    # With no answer, or the fault Unavailable, send the same bytes again: a resend is harmless.
    print(zeep.Client(f"{url}/soap/intake?wsdl").service.SubmitBase64(message))


if __name__ == "__main__":
    main(*sys.argv[1:])
