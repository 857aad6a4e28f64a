"""English and Spanish. The English text is the key into locale/es.po."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from babel.messages.pofile import read_po
from flask import g, request

from domain.errors import Unavailable
from gateway.web.access import current_user

LANGUAGES = {"en": "English", "es": "Español"}
LOCALE = Path(__file__).parent / "locale"
BLANK = re.compile(r"\{\d\}")
LONGEST_SENTENCE = 600


@dataclass(frozen=True, slots=True)
class Catalogue:
    phrases: dict[str, str]
    patterns: list[tuple[re.Pattern[str], str]]  # for sentences that arrive with their blanks already filled


def current() -> str:
    """The user's choice, and until there is one, the browser's."""
    if "language" not in g:
        g.language = request.accept_languages.best_match(LANGUAGES, "en")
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


def say(text: str | None) -> str:
    """A warning or a refusal from the use cases, which speak only English."""
    return _said(text or "", current())


@lru_cache(maxsize=2048)
def _said(text: str, language: str) -> str:
    known = catalogue(language)
    if not known.phrases or len(text) > LONGEST_SENTENCE:
        return text

    def word(part: str) -> str:
        is_value = part.islower() and in_words(part) in known.phrases
        return known.phrases[in_words(part)].lower() if is_value else known.phrases.get(part, part)

    if (whole := word(text)) != text:
        return whole
    for pattern, translation in known.patterns:
        if match := pattern.fullmatch(text):
            return translation.format(*(_said(part, language) for part in match.groups()))
    first, stop, rest = text.partition(". ")
    return f"{_said(first + '.', language)} {_said(rest, language)}" if stop else _bare(text, word(text.rstrip(".")))


def _bare(text: str, translated: str) -> str:
    return translated + text[len(text.rstrip(".")) :]


@cache
def catalogue(language: str) -> Catalogue:
    if language == "en":
        return Catalogue({}, [])
    with (LOCALE / f"{language}.po").open("rb") as file:
        phrases = {str(one.id): str(one.string) for one in read_po(file) if one.id and one.string}
    patterns = [
        (re.compile("(.*?)".join(map(re.escape, BLANK.split(english)))), phrases[english])
        for english in sorted(phrases, key=len, reverse=True)
        if BLANK.search(english)
    ]
    return Catalogue(phrases, patterns)
