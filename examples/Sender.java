import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.StringReader;
import java.net.URI;
import java.net.http.*;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.UUID;
import javax.xml.crypto.dsig.*;
import javax.xml.crypto.dsig.dom.DOMSignContext;
import javax.xml.crypto.dsig.spec.*;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.xml.sax.InputSource;

/**
 * Reports one unit, with nothing but Java 17.
 *
 *   keytool -genkeypair -alias edxl -keyalg RSA -keysize 2048 -validity 730 -dname CN=Ambulances -keystore agency.p12
 *   keytool -exportcert -alias edxl -keystore agency.p12 -file agency.cer     (give this file to the centre)
 *   KEYSTORE_PASSWORD=... java Sender.java http://127.0.0.1:8112 agency.p12
 */
public class Sender {
    static final String UPDATE = """
        <EDXLDistribution xmlns="urn:oasis:names:tc:emergency:EDXL:DE:1.0">
          <distributionID>%s</distributionID>
          <senderID>ops@ambulances.example</senderID>
          <dateTimeSent>%s</dateTimeSent>
          <distributionStatus>Actual</distributionStatus>
          <distributionType>Report</distributionType>
          <combinedConfidentiality>CLASSIFIED AND SENSITIVE</combinedConfidentiality>
          <contentObject><xmlContent><embeddedXMLContent>
            <esap xmlns="urn:oasis:names:tc:emergency:ESAP" schemaVersion="3.07"><msgIncidentUpdate>
              <header><origin>061 PALMA</origin><destination>112Balears</destination><date>%s</date></header>
              <resources><resource>
                <status>B</status><code>JAVA-1</code>
                <coordinates><utm_X>2.650286</utm_X><utm_Y>39.564605</utm_Y></coordinates>
              </resource></resources>
            </msgIncidentUpdate></esap>
          </embeddedXMLContent></xmlContent></contentObject>
        </EDXLDistribution>""";

    public static void main(String[] args) throws Exception {
        char[] password = System.getenv("KEYSTORE_PASSWORD").toCharArray();
        var key = (PrivateKey) KeyStore.getInstance(new File(args[1]), password).getKey("edxl", password);
        var now = ZonedDateTime.now(ZoneId.of("Europe/Madrid"));
        String localTime = now.format(DateTimeFormatter.ofPattern("dd/MM/yyyy HH:mm:ss"));
        byte[] message = sign(UPDATE.formatted(UUID.randomUUID(), now.toInstant(), localTime), key);

        // With no answer, or a 503 or 429, send the same bytes again: a resend is harmless.
        var request = HttpRequest.newBuilder(URI.create(args[0] + "/edxl")).timeout(Duration.ofSeconds(10))
            .header("Content-Type", "application/xml").POST(HttpRequest.BodyPublishers.ofByteArray(message)).build();
        var response = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build()
            .send(request, HttpResponse.BodyHandlers.ofString());
        System.out.println(response.body());
        System.exit(response.statusCode() == 200 ? 0 : 1);
    }

    static byte[] sign(String xml, PrivateKey key) throws Exception {
        var parser = DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder();
        var document = parser.parse(new InputSource(new StringReader(xml)));
        var factory = XMLSignatureFactory.getInstance("DOM");
        var wholeMessage = factory.newReference("", factory.newDigestMethod(DigestMethod.SHA256, null),
            List.of(factory.newTransform(Transform.ENVELOPED, (TransformParameterSpec) null)), null, null);
        var signedInfo = factory.newSignedInfo(
            factory.newCanonicalizationMethod(CanonicalizationMethod.INCLUSIVE, (C14NMethodParameterSpec) null),
            factory.newSignatureMethod(SignatureMethod.RSA_SHA256, null), List.of(wholeMessage));
        var contentObject = document.getElementsByTagNameNS("*", "contentObject").item(0);
        factory.newXMLSignature(signedInfo, null).sign(new DOMSignContext(key, contentObject));

        var bytes = new ByteArrayOutputStream();
        TransformerFactory.newInstance().newTransformer().transform(new DOMSource(document), new StreamResult(bytes));
        return bytes.toByteArray();
    }
}
