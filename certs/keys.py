"""Making and loading a signing key with its self-signed certificate."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import NameOID

from certs.certificates import as_pem, describe, open_keystore, plain_text, public_key, read_certificate
from domain import clock
from domain.agencies import Certificate
from domain.errors import Conflict, InvalidArgument

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey


@dataclass(frozen=True, slots=True)
class Identity:
    key: PrivateKey = field(repr=False)
    certificate: Certificate


def new_identity(name: str, days: int = 3650, key: PrivateKey | None = None) -> Identity:
    key = key or rsa.generate_private_key(public_exponent=65537, key_size=2048)
    # X.509 caps a common name at 64 bytes.
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name.encode()[:64].decode(errors="ignore"))])
    now = clock.now()
    expiry = now + timedelta(days=days)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(min(now, expiry) - timedelta(days=1))  # so that a slow clock accepts it at once
        .not_valid_after(expiry)
        .sign(key, hashes.SHA256())
    )
    return Identity(key, describe(certificate))


def save_identity(identity: Identity, key_file: Path, certificate_file: Path) -> None:
    for file in (key_file, certificate_file):
        if file.exists():
            raise Conflict(f"{file} already exists, and a key is never overwritten.")
    pem = identity.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    with os.fdopen(os.open(key_file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as private:
        private.write(pem)
    certificate_file.write_bytes(as_pem(identity.certificate))


def load_identity(key_file: Path, certificate_file: Path | None = None, password: str | None = None) -> Identity:
    """The certificate may be in the key's own file, as it is in PKCS#12."""
    key = _read_key(key_file.read_bytes(), password)
    certificate = read_certificate((certificate_file or key_file).read_bytes(), password)
    if key.public_key() != public_key(certificate.der):
        raise InvalidArgument(f"The key in {key_file} does not belong to the certificate {certificate.subject}.")
    return Identity(key, certificate)


def _read_key(content: bytes, password: str | None) -> PrivateKey:
    secret = password.encode() if password else None
    keystore = open_keystore(content, password)
    key = keystore.key if keystore else None
    for load, spelling in (
        (serialization.load_pem_private_key, content),
        (serialization.load_pem_private_key, plain_text(content)),
        (serialization.load_der_private_key, content),
    ):
        with suppress(ValueError, TypeError):
            key = key or load(spelling, secret)
    if not isinstance(key, PrivateKey):
        raise InvalidArgument("The file is not an RSA or ECDSA key in PEM, DER or PKCS#12, or its password is wrong.")
    return key
