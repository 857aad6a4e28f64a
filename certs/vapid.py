"""The keys of Web Push: the site's own (VAPID, RFC 8292), and those that a browser subscribes with (RFC 8291)."""

from base64 import b64decode, urlsafe_b64encode
from contextlib import suppress

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from certs.keys import Identity
from domain.errors import InvalidArgument

P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
POINT_BYTES, AUTH_BYTES = 65, 16


def vapid_key(identity: Identity) -> ec.EllipticCurvePrivateKey:
    """Derived from the site's key, so every machine and every backup has it, and there is no other file to guard.

    Browsers are subscribed to it, so the derivation must never change.
    """
    numbers = identity.key.private_numbers()
    secret = max(numbers.p, numbers.q) if isinstance(numbers, rsa.RSAPrivateNumbers) else numbers.private_value
    derived = HKDF(hashes.SHA256(), 48, None, b"edxl-gateway VAPID").derive(f"{secret:x}".encode())
    return ec.derive_private_key(int.from_bytes(derived) % (P256_ORDER - 1) + 1, ec.SECP256R1())


def application_server_key(identity: Identity) -> str:
    """The public half, as a browser takes it."""
    point = vapid_key(identity).public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    return urlsafe_b64encode(point).decode().rstrip("=")


def check_browser_keys(p256dh: str, auth: str) -> None:
    with suppress(ValueError):
        point, secret = (b64decode(key + "=" * (-len(key) % 4), b"-_", validate=True) for key in (p256dh, auth))
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), point)
        if (len(point), len(secret)) == (POINT_BYTES, AUTH_BYTES):
            return
    raise InvalidArgument("The browser's push keys are not valid.")
