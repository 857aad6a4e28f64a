"""Reading certificates and keys from the files that keytool, OpenSSL and Windows export."""

import base64
import codecs
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from hashlib import sha256

from cryptography import x509
from cryptography.exceptions import InternalError, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, pkcs7, pkcs12

from domain.agencies import Certificate
from domain.errors import InvalidArgument
from domain.wording import Phrase

PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey

JAVA_KEYSTORE_MAGIC = (b"\xfe\xed\xfe\xed", b"\xce\xce\xce\xce")
# cryptography reads a certificate's parts only when they are asked for.
DAMAGE = (ValueError, TypeError, LookupError, x509.InvalidVersion, UnsupportedAlgorithm, InternalError)


def read_certificate(content: bytes, password: str | None = None) -> Certificate:
    """Read PEM, DER, PKCS#7 or PKCS#12. From a chain, take the one certificate that issued no other."""
    try:
        with tolerating_old_exports():
            return describe(_leaf(list(dict.fromkeys(_all_certificates(content, password)))))
    except DAMAGE:
        raise InvalidArgument(
            "The certificate is damaged, or of a kind that is not supported. Export it again."
        ) from None


def describe(certificate: x509.Certificate) -> Certificate:
    der = certificate.public_bytes(Encoding.DER)
    public_key(der)
    return Certificate(
        fingerprint=sha256(der).hexdigest(),
        der=der,
        subject=certificate.subject.rfc4514_string(),
        not_before=certificate.not_valid_before_utc,
        not_after=certificate.not_valid_after_utc,
    )


@lru_cache(maxsize=1024)
def public_key(der: bytes) -> PublicKey:
    with tolerating_old_exports(), suppress(UnsupportedAlgorithm):
        key = x509.load_der_x509_certificate(der).public_key()
        if isinstance(key, PublicKey):
            return key
    raise InvalidArgument("The certificate's key is neither RSA nor ECDSA. With keytool, add -keyalg RSA.")


def key_fingerprint(certificate: Certificate) -> str:
    """The same for every certificate of one key."""
    return sha256(public_key(certificate.der).public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).hexdigest()


def as_pem(certificate: Certificate) -> bytes:
    with tolerating_old_exports():
        return x509.load_der_x509_certificate(certificate.der).public_bytes(Encoding.PEM)


def plain_text(content: bytes) -> bytes:
    """Undo what Windows editors and mail do to PEM: UTF-16, a byte-order mark, indentation, blank lines."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    lines = (line.strip() for line in content.removeprefix(codecs.BOM_UTF8).splitlines())
    return b"\n".join(filter(None, lines)) + b"\n"


def open_keystore(content: bytes, password: str | None) -> pkcs12.PKCS12KeyAndCertificates | None:
    for attempt in [password.encode()] if password else [None, b""]:
        with suppress(ValueError, UnsupportedAlgorithm):
            return pkcs12.load_pkcs12(content, attempt)
    return None


@contextmanager
def tolerating_old_exports() -> Iterator[None]:
    """Old tools write negative serial numbers and BER. A pinned key is as good with them as without."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _leaf(found: list[x509.Certificate]) -> x509.Certificate:
    leaves = [one for one in found if not any(other != one and other.issuer == one.subject for other in found)]
    if len(leaves) != 1:
        raise InvalidArgument(
            "The file holds {count} certificates that are not one chain. Export the signing one alone.",
            count=len(found),
        )
    return leaves[0]


def _all_certificates(content: bytes, password: str | None) -> list[x509.Certificate]:
    if content.startswith(JAVA_KEYSTORE_MAGIC):
        raise InvalidArgument("The file is a Java keystore. Export the certificate with keytool -exportcert.")
    text = plain_text(content)
    with suppress(ValueError):
        return x509.load_pem_x509_certificates(text)
    with suppress(ValueError):
        return [x509.load_der_x509_certificate(content)]
    with suppress(ValueError):
        return [x509.load_der_x509_certificate(base64.b64decode(text))]
    with suppress(ValueError):
        return pkcs7.load_der_pkcs7_certificates(content)
    with suppress(ValueError):
        return pkcs7.load_pem_pkcs7_certificates(text)
    if keystore := open_keystore(content, password):
        return [bundled.certificate for bundled in ([keystore.cert] if keystore.cert else keystore.additional_certs)]
    if b"PRIVATE KEY" in text:
        raise InvalidArgument("The file is a private key, which must stay with its owner. Give the certificate.")
    wrong = Phrase("wrong, or its key is DSA: with keytool, add -keyalg RSA")
    why = wrong if password else Phrase("needed: add --password")
    raise InvalidArgument(
        "The file is not a PEM or DER certificate. If it is PKCS#12 (.p12, .pfx), its password is {why}.", why=why
    )
