"""The gateway's own signature on a few bytes: a checkpoint, a tombstone, a bundle's manifest."""

import base64

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from certs.certificates import public_key
from certs.keys import Identity
from domain.agencies import Certificate


def seal(identity: Identity, purpose: str, content: bytes) -> str:
    """The purpose is signed too, so that a seal made for one use is worthless for another."""
    key, message = identity.key, _message(purpose, content)
    if isinstance(key, rsa.RSAPrivateKey):
        return base64.b64encode(key.sign(message, padding.PKCS1v15(), hashes.SHA256())).decode()
    return base64.b64encode(key.sign(message, ec.ECDSA(hashes.SHA256()))).decode()


def is_sealed(certificate: Certificate, purpose: str, content: bytes, signature: str) -> bool:
    key, message = public_key(certificate.der), _message(purpose, content)
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(base64.b64decode(signature), message, padding.PKCS1v15(), hashes.SHA256())
        else:
            key.verify(base64.b64decode(signature), message, ec.ECDSA(hashes.SHA256()))
    except (InvalidSignature, ValueError, TypeError):
        return False
    return True


def _message(purpose: str, content: bytes) -> bytes:
    return f"edxl-gateway {purpose}\n".encode() + content
