"""Signing a document with signxml, in the form that every XML-DSig library verifies."""

from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml.algorithms import SignatureMethod
from signxml.signer import XMLSigner

from certs.certificates import as_pem
from certs.keys import Identity
from certs.xmldsig import EXCLUSIVE, NAMESPACE, SIGNATURE, Element


def sign(root: Element, parent: Element, identity: Identity) -> Element:
    """Return a copy of `root` with an enveloped SHA-256 signature as the last child of `parent`."""
    is_rsa = isinstance(identity.key, rsa.RSAPrivateKey)
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256,
        # Exclusive C14N survives being placed inside a SOAP envelope.
        c14n_algorithm=EXCLUSIVE,
    )
    placeholder = etree.SubElement(parent, SIGNATURE, Id="placeholder", nsmap={"ds": NAMESPACE})
    try:
        signed: Element = signer.sign(root, key=identity.key, cert=as_pem(identity.certificate).decode())
    finally:
        parent.remove(placeholder)
    return signed
