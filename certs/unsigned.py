"""Taking out of a signed document all that its signature does not cover, so that it can be passed on."""

import base64
from collections.abc import Iterable

from lxml import etree

from certs.key_checks import certificate_in
from certs.xmldsig import NAMESPACE, Element, drop_outside, read_signature
from domain.agencies import Certificate

XML = "{http://www.w3.org/XML/1998/namespace}"


def remove_unsigned(root: Element, certificates: Iterable[Certificate]) -> None:
    """It still verifies afterwards. KeyInfo keeps only a certificate that is registered."""
    signature = read_signature(root)
    element, signed_info, claimed = signature.element, signature.signed_info, certificate_in(signature)
    forms = signature.canonicalisation, signature.signed_info_canonicalisation
    if signature.root_id:
        drop_outside(root)
    # Inclusive C14N signs the xml: attributes that SignedInfo inherits.
    inherited = {name: value for name, value in element.items() if name.startswith(XML) and not forms[1].is_exclusive}
    inherited = {name: value for name, value in inherited.items() if name not in (*signed_info.attrib, f"{XML}id")}
    element.attrib.clear()
    element.attrib.update(inherited)
    element[:] = [signed_info]
    element.text = signed_info.tail = None
    _add(element, "SignatureValue").text = base64.b64encode(signature.value)
    if claimed and claimed in (certificate.der for certificate in certificates):
        _add(_add(_add(element, "KeyInfo"), "X509Data"), "X509Certificate").text = base64.b64encode(claimed)
    keeps_comments = "comments" in forms[1].transform.name
    for comment in [
        *root.iter(etree.Comment),
        *root.itersiblings(etree.Comment),
        *root.itersiblings(etree.Comment, preceding=True),
    ]:
        if not (keeps_comments and signed_info in comment.iterancestors()):
            comment.text = ""
    if not keeps_comments:
        etree.strip_tags(root.getroottree(), etree.Comment)
    listed = [prefix for form in forms for prefix in form.kept_prefixes]
    if all(form.is_exclusive for form in forms) and "#default" not in listed:  # or else unused namespaces are signed
        in_values = {value.partition(":")[0].strip() for value in root.xpath("//@*[local-name() = 'type']")}
        etree.cleanup_namespaces(root, keep_ns_prefixes=[*listed, *in_values])


def _add(parent: Element, name: str) -> Element:
    return etree.SubElement(parent, f"{{{NAMESPACE}}}{name}")
