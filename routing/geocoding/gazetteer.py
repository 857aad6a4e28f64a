"""Finding an address as a caller says it, forgiving accents, case, typos and the kind of street."""

import json
import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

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


@dataclass(frozen=True, slots=True)
class _Match:
    index: int
    doubt: int  # letters changed or added
    surplus: float  # words of the name that were not asked for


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
        found = [
            *self._crossings(text),
            *((match.doubt, self._address(match)) for match in self._matches(asked)[:limit]),
        ]
        for position, number in enumerate(asked):
            if HOUSE_NUMBER.fullmatch(number):
                streets = self._streets(asked[:position] + asked[position + 1 :])
                houses = [(self._house(street, number), street.doubt) for street in streets[: 5 * limit]]
                found += [(doubt + (house.kind != "house") / 2, house) for house, doubt in houses]
        return list(dict.fromkeys(address for _, address in sorted(found, key=lambda pair: pair[0])))[:limit]

    def _matches(self, asked: list[str]) -> list[_Match]:
        """Every word that matters must be in the name or the town, and one at least in the name."""
        needed = [word for word in asked if word not in FILLERS] or asked
        doubts: dict[int, int] | None = None
        in_a_name: set[int] = set()
        for word in needed:
            best: dict[int, int] = {}
            for spelling, doubt in sorted(self._spellings(word).items(), key=lambda pair: -pair[1]):
                in_a_name |= self._by_name.get(spelling, set())
                best |= dict.fromkeys(self._by_name.get(spelling, set()) | self._by_town.get(spelling, set()), doubt)
            doubts = best if doubts is None else {index: doubts[index] + best[index] for index in doubts.keys() & best}
        matches = [
            _Match(index, doubt, sum(0.1 if word in FILLERS else 1 for word in self._names[index] if word not in asked))
            for index, doubt in (doubts or {}).items()
            if index in in_a_name
        ]
        unlikely = None if STREET_KINDS.isdisjoint(asked) else "place"
        return sorted(
            matches,
            key=lambda match: (match.doubt, self._places[match.index]["kind"] == unlikely, match.surplus, match.index),
        )

    def _spellings(self, word: str) -> dict[str, int]:
        if len(word) < 3 or any(letter.isdigit() for letter in word):
            return {word: 0}
        start = bisect_left(self._vocabulary, word)
        longer = takewhile(lambda other: other.startswith(word), self._vocabulary[start : start + 50])
        typos = 0 if len(word) < 4 else 1 if len(word) < 8 else 2
        alike = process.extract(word, self._vocabulary, scorer=OSA.distance, score_cutoff=typos, limit=20)
        return dict.fromkeys(longer, 1) | {spelling: int(distance) for spelling, distance, _ in alike}

    def _streets(self, asked: list[str]) -> list[_Match]:
        return [match for match in self._matches(asked) if self._places[match.index]["kind"] == "street"]

    def _crossings(self, text: str) -> list[tuple[float, Address]]:
        found: list[tuple[float, Address]] = []
        for separator in list(BETWEEN_STREETS.finditer(text))[:4]:
            sides = (text[: separator.start()], text[separator.end() :])
            firsts, seconds = (self._streets(words(side))[:STREETS_TRIED_FOR_A_CROSSING] for side in sides)
            for first, second in ((a, b) for a in firsts for b in seconds if {*words(sides[0])} - FILLERS):
                one, other = self._places[first.index], self._places[second.index]
                if at := one["crossings"].get(str(second.index)):
                    doubt = first.doubt + second.doubt
                    found.append(
                        (
                            doubt + 0.1,
                            Address(
                                "crossing",
                                _label(f"{one['name']} & {other['name']}", one["town"]),
                                Point(*at),
                                not doubt,
                            ),
                        )
                    )
        return found

    def _address(self, match: _Match) -> Address:
        place = self._places[match.index]
        return Address(place["kind"], _label(place["name"], place["town"]), Point(*place["at"]), not match.doubt)

    def _house(self, match: _Match, number: str) -> Address:
        street = self._places[match.index]
        for written, at in street["numbers"].items():
            if number in ("".join(words(written)), *re.split("[;,-]", written)):
                return Address(
                    "house", _label(f"{street['name']} {written}", street["town"]), Point(*at), not match.doubt
                )
        return Address("street", _label(street["name"], street["town"]), Point(*street["at"]), False)


@lru_cache(maxsize=1)
def load_gazetteer(file: Path) -> Gazetteer:
    return Gazetteer(file)


def _label(name: str, town: str) -> str:
    return f"{name}, {town}" if town and town != name else name
