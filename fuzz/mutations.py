"""Changes that keep a document well-formed. Changing bytes alone seldom gets past the parser."""

import json
from collections.abc import Callable
from copy import deepcopy
from random import Random
from typing import Any

from lxml import etree

from gateway.markup.escaping import as_xml_text

ChangeText = Callable[[str], str]
Mutation = Callable[[bytes, Random, ChangeText], bytes]

XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
ODD_TEXTS = ("", "NaN", "-INF", "1e999", "9" * 5000, "²", "0001-01-01T00:00:00+14:00", "9999-12-31T24:00:00", "true")
ODD_JSON = (
    None,
    True,
    -1,
    10**400,
    1e308,
    float("inf"),
    float("nan"),
    "",
    "\ud800",
    "\0",
    [],
    {},
    [[]],
    [None],
    *ODD_TEXTS,
)


def mutate_xml(content: bytes, random: Random, change: ChangeText) -> bytes:
    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    element, other = random.choices(list(root.iter(etree.Element)), k=2)
    match random.randrange(8):
        case 0 if (parent := element.getparent()) is not None:
            parent.remove(element)
        case 1 if element is not root:
            element.addnext(deepcopy(element))
        case 2:
            element.insert(random.randint(0, len(element)), deepcopy(other))
        case 3:
            name = random.choice([*element.attrib, "srsName", XSI + "nil", XSI + "type"])
            element.set(name, as_xml_text(change(element.get(name, "true"))))
        case 4:
            element.tag = other.tag
        case 5:
            element.text = random.choice(ODD_TEXTS)
        case _:
            element.text = as_xml_text(change(element.text or ""))
    return etree.tostring(root, encoding="utf-8")


def mutate_json_lines(content: bytes, random: Random, change: ChangeText) -> bytes:
    def mutated(value: Any) -> Any:
        if value and isinstance(value, list | dict) and random.random() < 0.85:
            key = random.choice(list(value)) if isinstance(value, dict) else random.randrange(len(value))
            value[key] = mutated(value[key])
            return value
        return change(value) if isinstance(value, str) and random.random() < 0.5 else random.choice(ODD_JSON)

    documents = [json.loads(line) for line in content.splitlines() if line] or [None]
    chosen = random.randrange(len(documents))
    documents[chosen] = mutated(documents[chosen])
    return "\n".join(map(json.dumps, documents)).encode()
