"""The ways in which one name is written: shortened, joined, split, or without its special letters."""

import re
from collections.abc import Iterator, Sequence

from domain.text import words

# Words that callers add, drop or say in another language. They only break ties.
STREET_KINDS = {
    *words("calle carrer c cl avenida avinguda av avda avd paseo passeig pg plaza placa pl camino cami"),
    *words("carretera ctra via street st road rd avenue ave lane ln square sq rue rua r ulica ul blvd dr"),
}
FILLERS = {
    *STREET_KINDS,
    *words("de del dels d da do dos das e w la el l les los las es sa s the of en n no nr num numero"),
}
SHORT_FORMS = {
    short: meanings
    for short, *meanings in map(
        words,
        (
            *("n north", "s south san sant sao", "e east", "w west", "mt mount", "st street saint sankt sant"),
            *("sta santa", "dr drive doctor doutor", "rd road", "ave avenue", "av avenida avinguda avenue"),
            *("blvd boulevard", "bd boulevard", "ct court", "ln lane", "pl place plaza placa platz", "sq square"),
            *("pkwy parkway", "hwy highway", "ter terrace", "r rua rue", "tv travessa", "str strasse", "ul ulica"),
        ),
    )
}
PLAIN_LETTERS = (
    str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe", "æ": "ae", "œ": "oe"}),
    str.maketrans("øłđð\N{LATIN SMALL LETTER DOTLESS I}", "olddi"),
)
MOST_JOINED = 5
WIDEST_RANGE = 20


def written_out(word: str) -> list[str]:
    """The word, and what it may be short for."""
    return [word, *SHORT_FORMS.get(word, ()), *([f"{word}asse"] if word.endswith("str") else ())]


def spellings_of(name: str) -> set[tuple[str, ...]]:
    """Müller is also typed as Mueller."""
    return {tuple(words(text)) for text in (name, *(name.casefold().translate(table) for table in PLAIN_LETTERS))}


def runs(parts: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    """Each run of neighbouring words as one word, with its start and end."""
    for start in range(len(parts)):
        for end in range(start + 1, min(start + MOST_JOINED, len(parts)) + 1):
            yield start, end, "".join(parts[start:end])


def number_key(parts: Sequence[str]) -> str:
    """12 B is 12b, but 1/2 is not 12."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(parts))


def numbers_within(written: str) -> set[str]:
    """12;14 and 12-16 each hold 14."""
    parts = {number_key(words(part)) for part in re.split("[;,/-]", written)}
    if (ends := re.fullmatch(r"(\d{1,6}) ?- ?(\d{1,6})", written)) and int(ends[2]) - int(ends[1]) <= WIDEST_RANGE:
        parts |= set(map(str, range(int(ends[1]), int(ends[2]), 2)))
    return parts
