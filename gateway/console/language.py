"""English and Spanish. The English text is the key into locale/es.po.

The use cases speak only English, and what they say arrives with its blanks filled. It stands in the catalogue under
the context "said", as in "Unit {0} is already {1}." A translation copies a blank as it came, since people choose
names. Where the gateway fills one itself, the translation asks for {1:label} (a status or a field's name, or a list
of them) or {1:say} (a clause).
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import islice
from pathlib import Path

from babel.messages.pofile import read_po
from flask import g, request

from domain.errors import Unavailable
from domain.wording import Label, Phrase
from gateway.http.access import current_user

LANGUAGES = {"en": "English", "es": "Español"}
LOCALE = Path(__file__).parent / "locale"
SAID, REASON = "said", "reason"
BLANK = re.compile(r"\{\d\}")
JOINS = re.compile("(, | or | and )")
MOST_STOPS = 4

Pattern = tuple[list[str], str]  # the English around the blanks, and the translation


@dataclass(frozen=True, slots=True)
class Catalogue:
    phrases: dict[str, str]
    reasons: dict[str, str]
    said: dict[str, str]
    patterns: list[Pattern]  # the wordiest first


def current() -> str:
    """The user's choice, and until there is one, the browser's."""
    if "language" not in g:
        # Werkzeug's best_match would pass over es-ES for a bare en of lower quality.
        wanted = (tag.partition("-")[0].lower() for tag, quality in request.accept_languages if quality)
        g.language = next((tag_language for tag_language in wanted if tag_language in LANGUAGES), "en")
        with suppress(Unavailable):
            g.language = ((user := current_user()) and user.language) or g.language
    chosen: str = g.language
    return chosen


def translate(english: str, **blanks: object) -> str:
    text = catalogue(current()).phrases.get(english, english)
    return text.format(**blanks) if blanks else text


def label(value: str) -> str:
    """The name of a status, a step or the like: en_route reads "En route"."""
    return translate(in_words(value))


def in_words(value: str) -> str:
    return value[:1].upper() + value[1:].replace("_", " ")


def reason(text: str) -> str:
    """An incident's reason stays as it was typed, unless it is one of the few that the gateway writes."""
    return catalogue(current()).reasons.get(text, text)


def say(text: str | None) -> str:
    """A warning or a refusal from the use cases. Any other text comes back unchanged."""
    text, known = text or "", catalogue(current())
    if isinstance(text, Phrase) and text.template in known.phrases:
        return translate(text.template, **{name: _parameter(value) for name, value in text.parameters.items()})
    # Two remarks in a row are tried first, or a blank of the second would swallow the first.
    for stop in islice(re.finditer(r"\. ", text), MOST_STOPS):
        first, second = _remark(text[: stop.start() + 1], known), _remark(text[stop.end() :], known)
        if first and second:
            return f"{first} {second}"
    return _remark(text, known) or text


def _parameter(value: object) -> object:
    if isinstance(value, list):
        return ", ".join(str(_parameter(item)) for item in value)
    if isinstance(value, Label | StrEnum):
        return format(_Blank(value, catalogue(current())), "label")
    return say(value) if isinstance(value, Phrase) else value


def _remark(text: str, known: Catalogue) -> str | None:
    if text.endswith(".") and text[:-1] in known.said:
        return known.said[text[:-1]] + "."
    return known.said.get(text) or _fitted(text, known.patterns, known)


def _fitted(text: str, patterns: Iterable[Pattern], known: Catalogue) -> str | None:
    for pieces, translation in patterns:
        if (blanks := _between(pieces, text)) is not None:
            return translation.format(*(_Blank(blank, known) for blank in blanks))
    return None


def _between(pieces: list[str], text: str) -> list[str] | None:
    """What fills the blanks, found in one pass. A regular expression could be made to backtrack for seconds."""
    if not text.startswith(pieces[0]) or not text.endswith(pieces[-1], len(pieces[0])):
        return None
    rest, blanks = text.removeprefix(pieces[0]).removesuffix(pieces[-1]), []
    for piece in pieces[1:-1]:
        blank, found, rest = rest.partition(piece)
        if not found:
            return None
        blanks.append(blank)
    return [*blanks, rest]


@dataclass(frozen=True, slots=True)
class _Blank:
    text: str
    known: Catalogue

    def __format__(self, how: str) -> str:
        if how == "label":
            return "".join(map(self._word, JOINS.split(self.text)))
        return self._clause() if how == "say" else self.text

    def _word(self, value: str) -> str:
        field = re.sub("(?<=[a-z])(?=[A-Z])", "_", value.rpartition(".")[2]).lower()  # as in vitals.breathingRate
        name = self.known.phrases.get(in_words(field))
        return self.known.said.get(value) or (name[0].lower() + name[1:] if name else value)

    def _clause(self) -> str:
        said = self.known.said
        innermost = (
            pattern for pattern in self.known.patterns if ":say}" not in pattern[1]
        )  # so no text can nest without end
        whole = said.get(self.text) or _fitted(self.text, innermost, self.known)
        return whole or ", ".join(said.get(part, part) for part in self.text.split(", "))


@cache
def catalogue(language: str) -> Catalogue:
    if language == "en":
        return Catalogue({}, {}, {}, [])
    with (LOCALE / f"{language}.po").open("rb") as file:
        entries = [entry for entry in read_po(file) if entry.id and entry.string]
    phrases, reasons, said = (
        {str(entry.id): str(entry.string) for entry in entries if entry.context == context}
        for context in (None, REASON, SAID)
    )
    patterns = [(BLANK.split(english), said.pop(english)) for english in list(said) if BLANK.search(english)]
    return Catalogue(phrases, reasons, said, sorted(patterns, key=lambda pattern: -len("".join(pattern[0]))))
