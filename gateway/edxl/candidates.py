"""Finding the document that was signed inside the bytes that arrived.

A document's encoding may be misnamed, and inside a SOAP envelope it inherits namespace declarations that inclusive
C14N would sign. So the bytes give a few candidate documents, and intake keeps the one whose signature verifies.
"""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice

from lxml import etree

from domain.errors import InvalidArgument, MalformedXML
from domain.messages import Submission, SubmissionFormat
from gateway.edxl.envelope import DIALECTS
from gateway.markup import namespaces, soap
from gateway.markup.decoding import decodings
from gateway.markup.parsing import Element, children, local_name, parse, text_of, where

MAX_CANDIDATES = 16
MAX_ELEMENTS_IN_ALL_CANDIDATES = 200_000
MAX_ELEMENTS_RENUMBERED = 40_000  # more than 2,000 resources have
SOAP_NAMESPACES = (namespaces.SOAP_1_1, namespaces.SOAP_1_2, namespaces.GATEWAY)
DECLARATION = re.compile(r' xmlns(?::([^=\s]+))?="([^"]*)"')


def submission_in(request: Element, whole: Submission) -> Submission:
    """Go by what the argument holds: clients often send text where XML was declared, and the reverse."""
    if soap.has_ws_security(request):
        whole = replace(whole, has_ws_security=True)
    if request.tag in DIALECTS:
        return replace(whole, request=request)
    arguments = children(request)
    if [local_name(argument) for argument in arguments] != ["message"]:
        raise InvalidArgument(f"{where(request)} takes exactly one argument, message.")
    if children(arguments[0]):
        return replace(whole, request=request)
    if local_name(request) != "SubmitBase64":
        return replace(whole, content=(arguments[0].text or "").encode(), form=SubmissionFormat.TEXT, charset=None)
    try:
        content = base64.b64decode("".join(text_of(arguments[0]).split()), validate=True)
    except ValueError:
        raise MalformedXML(f"{where(arguments[0])} is not base64.") from None
    return replace(whole, content=content, form=SubmissionFormat.FILE, charset=None)


def candidate_documents(submission: Submission, max_depth: int) -> Iterator[Element]:
    """At least one tree, each a document of its own. The first has no comments."""
    texts = _texts(submission)
    if submission.form is not SubmissionFormat.SOAP:
        return (parse(text, max_depth, keep_comments=keep_comments) for text, keep_comments in texts)
    parsed = [] if submission.request is None else [submission.request]
    others = islice(texts, len(parsed), None)
    requests = chain(parsed, (soap.request_in(soap.open_envelope(text, max_depth, keep)[1]) for text, keep in others))
    limit = _candidate_limit(submission.content)
    documents = (_as_own_documents(inline_document(request), max_depth, limit) for request in requests)
    return islice(chain.from_iterable(documents), limit)


def _texts(submission: Submission) -> Iterator[tuple[str, bool]]:
    """Each decoding, and whether to keep its comments. A signature can cover only those in its own SignedInfo."""
    content, is_text = submission.content, submission.form is SubmissionFormat.TEXT
    for keep_comments in (False, True):
        for text in [content.decode(errors="replace")] if is_text else decodings(content, submission.charset):
            if not keep_comments or ("<!--" in text and "WithComments" in text):
                yield text, keep_comments


def inline_document(request: Element) -> Element:
    """The request itself, or the element inside its operation's argument."""
    if not str(request.tag).startswith(f"{{{namespaces.GATEWAY}}}"):
        return request
    inside = [document for argument in children(request) for document in children(argument)]
    if len(inside) != 1:
        raise InvalidArgument(f"{where(request)} must carry exactly one document, not {len(inside)}.")
    return inside[0]


def _candidate_limit(content: bytes) -> int:
    """Each is parsed and canonicalised for a sender who has proved nothing yet, so a dense or huge one gets fewer."""
    elements = 1 + content.count(b"<") - content.count(b"</")
    return min(MAX_CANDIDATES, max(2, min(len(content), MAX_ELEMENTS_IN_ALL_CANDIDATES) // elements))


def _as_own_documents(element: Element, max_depth: int, limit: int) -> Iterator[Element]:
    """The element as a root, keeping each possible set of the declarations that it inherited, and its comments."""
    start_tag, _, rest = etree.tostring(element, encoding="unicode", with_tail=False).partition(">")
    parent = element.getparent()
    around = {} if parent is None else parent.nsmap
    inherited = {
        prefix or "": uri for prefix, uri in element.nsmap.items() if prefix in around and around[prefix] == uri
    }
    optional = [prefix for prefix, uri in inherited.items() if uri not in SOAP_NAMESPACES]
    in_use = tuple(prefix for prefix in optional if not prefix or f"{prefix}:" in start_tag or f"{prefix}:" in rest)
    by_size = (kept for size in range(len(optional) + 1) for kept in combinations(optional, size))
    found = False
    for kept in islice(chain([in_use], (kept for kept in by_size if kept != in_use)), limit):
        text = f"{_without_declarations(start_tag, set(inherited) - set(kept))}>{rest}"
        with suppress(MalformedXML):  # this candidate lacks a prefix that the document uses
            tree = parse(text, max_depth, keep_comments=True)
            found = True
            yield _with_line_numbers_of(tree, element)
    if not found:
        raise MalformedXML(f"{where(element)} uses a namespace prefix of the SOAP envelope. It must stand alone.")


def _without_declarations(start_tag: str, prefixes: set[str]) -> str:
    return DECLARATION.sub(lambda match: "" if (match[1] or "") in prefixes else match[0], start_tag)


def _with_line_numbers_of(tree: Element, original: Element) -> Element:
    """So that errors name lines of the request that the partner sent."""
    for copy, source in islice(zip(tree.iter(), original.iter(), strict=True), MAX_ELEMENTS_RENUMBERED):
        copy.sourceline = min(source.sourceline or 0, 65_535)  # type: ignore[misc]
    return tree
