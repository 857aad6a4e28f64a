"""The one shape of XML signature that is accepted: enveloped, over the whole document, by a public key.

Anything else that XML-DSig allows (other references, XPath, XSLT, HMAC, Object) is refused before any of it runs.
"""

import base64
from collections.abc import Container
from dataclasses import dataclass
from functools import cache
from itertools import islice

from cryptography.hazmat.primitives import hashes
from lxml import etree

from domain.errors import BadSignature
from domain.text import quote

Element = etree._Element

NAMESPACE = "http://www.w3.org/2000/09/xmldsig#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
# Version 1.1 differs from 1.0 only in the xml:id and xml:base attributes, which no envelope has.
INCLUSIVE_1_1 = "http://www.w3.org/2006/12/xml-c14n11"
ENVELOPED = NAMESPACE + "enveloped-signature"
SIGNATURE = f"{{{NAMESPACE}}}Signature"
# Cutting a signature out takes the square of its size, and each listed prefix is looked up at every element.
MAX_ELEMENTS = 100
MAX_PREFIXES = 32

IS_EXCLUSIVE = {
    INCLUSIVE: False,
    INCLUSIVE + "#WithComments": False,
    INCLUSIVE_1_1: False,
    INCLUSIVE_1_1 + "#WithComments": False,
    EXCLUSIVE: True,
    EXCLUSIVE + "WithComments": True,
}
DIGESTS: dict[str, hashes.HashAlgorithm] = {
    NAMESPACE + "sha1": hashes.SHA1(),
    "http://www.w3.org/2001/04/xmlenc#sha256": hashes.SHA256(),
    MORE + "sha384": hashes.SHA384(),
    "http://www.w3.org/2001/04/xmlenc#sha512": hashes.SHA512(),
}
SIGNATURE_METHODS: dict[str, tuple[str, hashes.HashAlgorithm]] = {
    NAMESPACE + "rsa-sha1": ("rsa", hashes.SHA1()),
    MORE + "ecdsa-sha1": ("ecdsa", hashes.SHA1()),
} | {
    f"{MORE}{family}-{digest.name}": (family, digest)
    for family in ("rsa", "ecdsa")
    for digest in (hashes.SHA256(), hashes.SHA384(), hashes.SHA512())
}


@dataclass(frozen=True, slots=True)
class Canonicalisation:
    exclusive: bool = False
    kept_prefixes: tuple[str, ...] = ()

    def of_document(self, root: Element) -> bytes:
        return etree.tostring(
            root.getroottree(),
            method="c14n",
            exclusive=self.exclusive,
            with_comments=False,
            inclusive_ns_prefixes=list(self.kept_prefixes) or None,
        )

    def of_element(self, element: Element) -> bytes:
        # lxml writes a false xmlns="" into a non-root element in a default namespace, so make it a root first.
        return self.of_document(etree.fromstring(etree.tostring(element, with_tail=False)))


@dataclass(frozen=True, slots=True)
class Signature:
    element: Element
    signed_info: bytes
    key_family: str
    signature_hash: hashes.HashAlgorithm
    value: bytes
    canonicalisation: Canonicalisation
    digest_hash: hashes.HashAlgorithm
    digest: bytes


def read_signature(root: Element) -> Signature:
    found = list(root.iter(SIGNATURE))
    if not found:
        raise BadSignature('The message is not signed. Add an enveloped XML signature with Reference URI="".')
    if len(found) > 1:
        raise _refusal(found[1], "is a second signature. Sign the whole message once")
    if next(islice(found[0].iter(), MAX_ELEMENTS, None), None) is not None:
        raise _refusal(found[0], f"has more than {MAX_ELEMENTS} elements. KeyInfo is not read, so leave it out")
    signed_info, value = _children(found[0], "SignedInfo", "SignatureValue", optional="KeyInfo")
    canonicalisation, method, reference = _children(
        signed_info, "CanonicalizationMethod", "SignatureMethod", "Reference"
    )
    if reference.get("URI") != "":
        raise _refusal(reference, 'must have URI="", so that the signature covers the whole message')
    transforms, digest_method, digest = _children(reference, "Transforms", "DigestMethod", "DigestValue")
    key_family, signature_hash = SIGNATURE_METHODS[_algorithm(method, SIGNATURE_METHODS, "RSA or ECDSA with SHA-256")]
    return Signature(
        element=found[0],
        signed_info=_canonicalisation(canonicalisation).of_element(signed_info),
        key_family=key_family,
        signature_hash=signature_hash,
        value=_base64(value),
        canonicalisation=_transforms(transforms),
        digest_hash=DIGESTS[_algorithm(digest_method, DIGESTS, "SHA-256")],
        digest=_base64(digest),
    )


def _children(parent: Element, *names: str, optional: str | None = None) -> list[Element]:
    children = list(parent.iterchildren(etree.Element))
    expected = (*names, optional) if optional and len(children) > len(names) else names
    if [child.tag for child in children] != _tags(expected):
        extra = f", and may hold {optional}" if optional else ""
        raise _refusal(parent, f"must hold exactly one each of {', '.join(names)}{extra}")
    return children[: len(names)]


@cache
def _tags(names: tuple[str, ...]) -> list[str]:
    return [f"{{{NAMESPACE}}}{name}" for name in names]


def _transforms(transforms: Element) -> Canonicalisation:
    (enveloped,) = _children(transforms, "Transform", optional="Transform")
    _algorithm(enveloped, (ENVELOPED,), "the enveloped-signature transform, then at most a canonicalisation")
    following = next(enveloped.itersiblings(etree.Element), None)
    return Canonicalisation() if following is None else _canonicalisation(following)


def _canonicalisation(element: Element) -> Canonicalisation:
    if not IS_EXCLUSIVE[_algorithm(element, IS_EXCLUSIVE, "inclusive or exclusive C14N")]:
        return Canonicalisation()
    listed = element.find(f"{{{EXCLUSIVE}}}InclusiveNamespaces")
    prefixes = () if listed is None else tuple(listed.get("PrefixList", "").split(maxsplit=MAX_PREFIXES))
    if len(prefixes) > MAX_PREFIXES:
        raise _refusal(element, f"lists more than {MAX_PREFIXES} prefixes")
    return Canonicalisation(True, prefixes)


def _algorithm(element: Element, accepted: Container[str], advice: str) -> str:
    algorithm = element.get("Algorithm", "")
    if algorithm not in accepted:
        raise _refusal(element, f"names {quote(algorithm)}, which is not accepted. Use {advice}")
    return algorithm


def _base64(element: Element) -> bytes:
    try:
        return base64.b64decode("".join((element.text or "").split()), validate=True)
    except ValueError:
        raise _refusal(element, "is not base64") from None


def _refusal(element: Element, problem: str) -> BadSignature:
    return BadSignature(f"{etree.QName(element).localname} on line {element.sourceline} {problem}.")
