"""RSA-PSS as RFC 9231 names it: by a URI that fixes its parameters, or by one that lists them."""

from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

NAMESPACE = "http://www.w3.org/2007/05/xmldsig-more#"
WITH_PARAMETERS = f"{NAMESPACE}rsa-pss"
HASHES = {kind.name: kind() for kind in (hashes.SHA1, hashes.SHA256, hashes.SHA384, hashes.SHA512)}


@dataclass(frozen=True, slots=True)
class Pss:
    digest: str
    mask_digest: str
    salt_bytes: int

    @property
    def name(self) -> str:
        return f"rsa-pss-{self.digest}"

    def verifies(self, key: object, value: bytes, content: bytes) -> bool:
        if not isinstance(key, rsa.RSAPublicKey):
            return False
        try:
            scheme = padding.PSS(padding.MGF1(HASHES[self.mask_digest]), self.salt_bytes)
            key.verify(value, content, scheme, HASHES[self.digest])
        except (InvalidSignature, ValueError):
            return False
        return True


FIXED = {f"{NAMESPACE}{name}-rsa-MGF1": Pss(name, name, digest.digest_size) for name, digest in HASHES.items()}
