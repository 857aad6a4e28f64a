"""Whether a certificate's key made a SignatureValue, and if it seems not to have, the real reason."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache

import xmlsec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import padding, rsa, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from lxml import etree

from certs.certificates import public_key
from certs.pss import HASHES, Pss
from certs.xmldsig import NAMESPACE, Element, Signature
from domain.agencies import Certificate

USE_THE_RIGHT_KEY = "Sign with the registered key, or have the new certificate added."
LARGEST_TRIED = 20_000  # bytes of a SignedInfo, for a sender who has proved nothing


def context_for(certificate: Certificate) -> xmlsec.SignatureContext:
    """Good for one use. With a key and no key manager, xmlsec does not look at KeyInfo."""
    context = xmlsec.SignatureContext()
    context.key = _key(certificate.der)  # a copy, so threads can share the cached one
    return context


def has_signed(certificate: Certificate, signed_info: bytes, signature: Signature, value: bytes = b"") -> bool:
    value = value or signature.value
    if isinstance(signature.method, Pss):
        return signature.method.verifies(public_key(certificate.der), value, signed_info)
    if signature.method.name.startswith("rsa-"):  # quicker than through xmlsec
        return _is_pkcs1_signature(public_key(certificate.der), value, signed_info, signature.method.name)
    # Some signers write ECDSA's second integer a byte longer than the first.
    zero = b"\0" if signature.method.name.startswith("ecdsa") and len(value) % 2 else b""
    try:
        context_for(certificate).verify_binary(signed_info, signature.method, zero + value)
    except xmlsec.Error:
        return False
    return True


def _is_pkcs1_signature(key: object, value: bytes, content: bytes, method: str) -> bool:
    if not isinstance(key, rsa.RSAPublicKey):
        return False
    try:
        key.verify(value, content, padding.PKCS1v15(), HASHES[method.removeprefix("rsa-")])
    except InvalidSignature:
        return False
    return True


def why_not_verified(signature: Signature, alone: Element, signed_info: bytes, certificates: list[Certificate]) -> str:
    """For an intact document. `alone` is SignedInfo as a root, and `signed_info` its canonical form."""
    where = f"SignedInfo on line {signature.signed_info.sourceline}"
    for known in certificates if len(signed_info) <= LARGEST_TRIED else ():
        if (plain := _from_der(signature, known)) and has_signed(known, signed_info, signature, plain):
            return (
                "SignatureValue holds an ECDSA signature in DER form. The key is right. Send the two integers r and s "
                "side by side, each padded to the key's size; Java calls that P1363 format."
            )
        for how, content in _other_forms(alone):
            if has_signed(known, content, signature):
                return f"The key is right, but this is a canonicalisation fault: {where} was signed {how}."
    hinted = certificate_in(signature)
    if any(_is_by_rsa_key(signature, known) for known in certificates):
        return f"The key is right, but {where} was changed, or was canonicalised or hashed in another way than it says."
    if any(known.der == hinted for known in certificates):
        return (
            f"KeyInfo has the registered certificate, so {where} or SignatureValue was changed, or the "
            "private key is not its own."
        )
    if hinted or not certificates or signature.method.name.startswith("rsa-sha"):
        return (
            "The signature was made with the wrong key: the document is intact, but no certificate registered for "
            f"this sender verifies SignatureValue. {USE_THE_RIGHT_KEY}"
        )
    return f"The document is intact, so it has the wrong key, or else {where} was changed. {USE_THE_RIGHT_KEY}"


def _other_forms(alone: Element) -> Iterator[tuple[str, bytes]]:
    yield "in exclusive C14N, and says inclusive", etree.tostring(alone, method="c14n", exclusive=True)
    yield "in inclusive C14N, and says exclusive", etree.tostring(alone, method="c14n")
    yield "as it was written, without canonicalising", etree.tostring(alone)
    compact = deepcopy(alone)
    for element in compact.iter():
        element.text, element.tail = (element.text or "").strip(), ""
    for exclusive in (True, False):
        yield "before it was indented", etree.tostring(compact, method="c14n", exclusive=exclusive)


def _from_der(signature: Signature, certificate: Certificate) -> bytes | None:
    with suppress(ValueError, OverflowError):
        size = (public_key(certificate.der).key_size + 7) // 8
        return b"".join(number.to_bytes(size) for number in utils.decode_dss_signature(signature.value))
    return None


def _is_by_rsa_key(signature: Signature, certificate: Certificate) -> bool:
    """Only the right key finds well-formed padding in a PKCS#1 signature, whatever was signed."""
    with suppress(InvalidSignature, ValueError):
        key = public_key(certificate.der)
        return isinstance(key, rsa.RSAPublicKey) and bool(
            key.recover_data_from_signature(signature.value, padding.PKCS1v15(), None)
        )
    return False


def certificate_in(signature: Signature) -> bytes | None:
    """It proves nothing, because KeyInfo is not signed."""
    with suppress(ValueError):
        return base64.b64decode(signature.element.findtext(f".//{{{NAMESPACE}}}X509Certificate", ""))
    return None


@lru_cache(maxsize=1024)
def _key(der: bytes) -> xmlsec.Key:
    """Only the key: whether its certificate has expired or was revoked is for `enforce_policy` to say."""
    key = public_key(der).public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    return xmlsec.Key.from_memory(key, xmlsec.constants.KeyDataFormatDer)
