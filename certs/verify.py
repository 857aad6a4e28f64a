"""Checking a signature against an agency's registered certificates. KeyInfo is never read."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from lxml import etree

from certs.certificates import public_key
from certs.xmldsig import Element, Signature, read_signature
from domain.agencies import Agency, Certificate
from domain.errors import BadSignature, CertificateExpired, WeakAlgorithm

MIN_RSA_BITS = 2048
MIN_CURVE_BITS = 256


class DocumentChanged(BadSignature):
    pass


@dataclass(frozen=True, slots=True)
class Proof:
    certificate: Certificate
    content_digest: bytes
    weakness: str | None


def verify(root: Element, certificates: Iterable[Certificate], now: datetime) -> Proof:
    """Verify, and take the Signature out of the tree: what remains is exactly what was signed.

    The tree must have been parsed without comments, which a signature does not cover.
    """
    try:
        signature = read_signature(root)
        _detach(signature.element)
        content = signature.canonicalisation.of_document(root)
    except etree.LxmlError:
        raise BadSignature("The message has no canonical form. Each namespace must be an absolute URI.") from None

    # A renewed certificate may keep its key, so try the usable ones first.
    by_preference = sorted(
        certificates, key=lambda certificate: (certificate.revoked_at is not None, not certificate.is_current(now))
    )
    signer = next((certificate for certificate in by_preference if _is_signed_by(signature, certificate)), None)
    is_unchanged = hashlib.new(signature.digest_hash.name, content).digest() == signature.digest
    if not is_unchanged:
        raise DocumentChanged(
            "The document was changed after it was signed: its digest does not match DigestValue. "
            + ("The key is right. " if signer else "")
            + "Send the signed bytes as they are, without reformatting or re-encoding them; SubmitBase64 is safest."
        )
    if signer is None:
        raise BadSignature(
            "The signature was made with the wrong key: the document is intact, but no certificate registered for "
            "this sender verifies SignatureValue. Sign with the registered key, or have the new certificate added."
        )
    return Proof(signer, hashlib.sha256(content).digest(), _weakness(signature, signer))


def enforce_policy(proof: Proof, agency: Agency, now: datetime) -> None:
    certificate = proof.certificate
    if certificate.revoked_at is not None:
        raise BadSignature(
            f"Certificate {certificate.short_name} was revoked on {certificate.revoked_at:%Y-%m-%d}. Sign with another."
        )
    if proof.weakness and not agency.allow_sha1:
        raise WeakAlgorithm(
            f"The signature is valid but uses {proof.weakness}, which this agency is not allowed. Use SHA-256 and "
            f"an RSA key of {MIN_RSA_BITS} bits or more, or ask the centre to set --allow-sha1."
        )
    if not certificate.is_current(now) and not agency.allow_expired:
        raise CertificateExpired(
            f"Certificate {certificate.short_name} is valid only from {certificate.not_before:%Y-%m-%d} to "
            f"{certificate.not_after:%Y-%m-%d}. Have a current one registered, or ask the centre to set "
            "--allow-expired."
        )


def _detach(element: Element) -> None:
    """Remove an element but keep the text after it, which lxml would take along."""
    parent, previous = element.getparent(), element.getprevious()
    if parent is None:
        raise BadSignature("The signature must be inside the message, not around it.")
    if previous is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        previous.tail = (previous.tail or "") + (element.tail or "")
    parent.remove(element)


def _is_signed_by(signature: Signature, certificate: Certificate) -> bool:
    key = public_key(certificate.der)
    if isinstance(key, rsa.RSAPublicKey) != (signature.key_family == "rsa"):
        return False
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature.value, signature.signed_info, padding.PKCS1v15(), signature.signature_hash)
        else:
            # XML-DSig writes ECDSA's two integers side by side, not in DER.
            half = len(signature.value) // 2
            der = encode_dss_signature(int.from_bytes(signature.value[:half]), int.from_bytes(signature.value[half:]))
            key.verify(der, signature.signed_info, ec.ECDSA(signature.signature_hash))
    except InvalidSignature:
        return False
    return True


def _weakness(signature: Signature, certificate: Certificate) -> str | None:
    if "sha1" in (signature.signature_hash.name, signature.digest_hash.name):
        return "SHA-1"
    key = public_key(certificate.der)
    if key.key_size < (MIN_RSA_BITS if isinstance(key, rsa.RSAPublicKey) else MIN_CURVE_BITS):
        return f"a {key.key_size}-bit key"
    return None
