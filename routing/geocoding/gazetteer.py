"""Finding an address as a caller says it, forgiving accents, case, typos and the kind of street."""

import json
import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import product, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from domain.geo import Point
from domain.text import words

# Words that callers add, drop or say in another language. They only break ties.
STREET_KINDS = {
    *words("calle carrer c cl avenida avinguda av avda avd paseo passeig pg plaza placa pl camino cami"),
    *words("carretera ctra via street st road rd avenue ave lane square rue"),
}
FILLERS = {*STREET_KINDS, *words("de del dels d la el l les los las es sa s the of en n no num numero")}
BETWEEN_STREETS = re.compile(
    r"\s*[&/+]\s*|\s+(?:and|at|x|y|i|con|amb|esquina(?: con)?|cantonada(?: amb)?)\s+", re.IGNORECASE
)
HOUSE_NUMBER = re.compile(r"\d{1,4}[a-z]?")
STREETS_TRIED_FOR_A_CROSSING = 40


@dataclass(frozen=True, slots=True)
class Address:
    kind: str  # house, crossing, street or place
    label: str
    point: Point
    # False if a word was corrected or completed, or the house number is not on the map: ask the caller again.
    is_exact: bool


class _Match(NamedTuple):
    """Sorts best first."""

    edits: int  # letters changed or added
    is_other_kind: bool  # a named place, though the caller said a kind of street
    extra_words: float  # words of the name that were not asked for
    place: int  # its index in the list of places


class Gazetteer:
    def __init__(self, file: Path) -> None:
        self._places = json.loads(file.read_bytes())
        self._names = [words(place["name"]) for place in self._places]
        self._by_name: dict[str, set[int]] = defaultdict(set)
        self._by_town: dict[str, set[int]] = defaultdict(set)
        for index, place in enumerate(self._places):
            for word in (*self._names[index], *words(place["also"])):
                self._by_name[word].add(index)
            for word in words(place["town"]):
                self._by_town[word].add(index)
        self._vocabulary = sorted({*self._by_name, *self._by_town})

    def find(self, text: str, limit: int) -> list[Address]:
        asked = words(text)
        found = self._crossings(text)
        found += [(match.edits, self._address(match)) for match in self._matches(asked)[:limit]]
        for position, number in enumerate(asked):
            if HOUSE_NUMBER.fullmatch(number):
                streets = self._streets(asked[:position] + asked[position + 1 :])
                houses = [(self._house(street, number), street.edits) for street in streets[: 5 * limit]]
                found += [(edits + (house.kind != "house") / 2, house) for house, edits in houses]
        return list(dict.fromkeys(address for _, address in sorted(found, key=lambda pair: pair[0])))[:limit]

    def _matches(self, asked: list[str]) -> list[_Match]:
        """Every word that matters must be in the name or the town, and one at least in the name."""
        needed = [word for word in asked if word not in FILLERS] or asked
        totals: dict[int, int] | None = None
        in_a_name: set[int] = set()
        for word in needed:
            best: dict[int, int] = {}
            for spelling, edits in sorted(self._spellings(word).items(), key=lambda pair: -pair[1]):
                in_a_name |= self._by_name.get(spelling, set())
                best |= dict.fromkeys(self._by_name.get(spelling, set()) | self._by_town.get(spelling, set()), edits)
            totals = best if totals is None else {index: totals[index] + best[index] for index in totals.keys() & best}
        wants_street, matches = not STREET_KINDS.isdisjoint(asked), []
        for index, edits in (totals or {}).items():
            if index in in_a_name:
                extra_words = sum(0.1 if word in FILLERS else 1 for word in self._names[index] if word not in asked)
                is_other_kind = wants_street and self._places[index]["kind"] == "place"
                matches.append(_Match(edits, is_other_kind, extra_words, index))
        return sorted(matches)

    def _spellings(self, word: str) -> dict[str, int]:
        if len(word) < 3 or any(letter.isdigit() for letter in word):
            return {word: 0}
        start = bisect_left(self._vocabulary, word)
        longer = takewhile(lambda other: other.startswith(word), self._vocabulary[start : start + 50])
        typos = 0 if len(word) < 4 else 1 if len(word) < 8 else 2
        alike = process.extract(word, self._vocabulary, scorer=OSA.distance, score_cutoff=typos, limit=20)
        return dict.fromkeys(longer, 1) | {spelling: int(distance) for spelling, distance, _ in alike}

    def _streets(self, asked: list[str]) -> list[_Match]:
        return [match for match in self._matches(asked) if self._places[match.place]["kind"] == "street"]

    def _crossings(self, text: str) -> list[tuple[float, Address]]:
        found: list[tuple[float, Address]] = []
        for separator in list(BETWEEN_STREETS.finditer(text))[:4]:
            sides = words(text[: separator.start()]), words(text[separator.end() :])
            if set(sides[0]) <= FILLERS:
                continue
            for first, second in product(*(self._streets(side)[:STREETS_TRIED_FOR_A_CROSSING] for side in sides)):
                street, other = self._places[first.place], self._places[second.place]
                if at := street["crossings"].get(str(second.place)):
                    label, edits = _label(f"{street['name']} & {other['name']}", street), first.edits + second.edits
                    found.append((edits + 0.1, Address("crossing", label, Point(*at), not edits)))
        return found

    def _address(self, match: _Match) -> Address:
        place = self._places[match.place]
        return Address(place["kind"], _label(place["name"], place), Point(*place["at"]), not match.edits)

    def _house(self, match: _Match, number: str) -> Address:
        street = self._places[match.place]
        for written, at in street["numbers"].items():
            if number in ("".join(words(written)), *re.split("[;,-]", written)):
                return Address("house", _label(f"{street['name']} {written}", street), Point(*at), not match.edits)
        return Address("street", _label(street["name"], street), Point(*street["at"]), False)


@lru_cache(maxsize=1)
def load_gazetteer(file: Path) -> Gazetteer:
    return Gazetteer(file)


def _label(name: str, place: dict[str, Any]) -> str:
    town = place["town"]
    return f"{name}, {town}" if town and town != name else name
