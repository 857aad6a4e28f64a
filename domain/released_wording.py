"""The sentences that release 0.1.0 stored only in English: timeline lines, alerts and rankings' warnings.

The list is frozen: whatever is written now is stored with its template.
"""

import re
from functools import lru_cache

from domain.wording import Label, Phrase

SENTENCES = (
    *("order", "offer", "cancel", "position", "{outcome}", "{outcome}.", "{outcome}. {why}"),
    *("Priority {priority}", "Rank {rank}", "Moved from incident {incident}", "From {area} to {other}"),
    *("It reported {status} while {step}.", "It reported {status}.", "Unit {unit}: {why}"),
    *("Incident {incident} was merged into this one.", "Unit {unit} was sent to incident {incident}."),
    *("It was diverted to incident {incident}.", "Call the unit by radio.", "Every suitable hospital has refused."),
    "Unit {unit} is already {step}, so its Decline changes nothing.",
    "The {kind} has not reached {agency}: {error}. Tell unit {unit} by radio.",
    *("it answered HTTP {http_status}", "it answered HTTP {http_status} without JSON"),
    *("it answered with a fault", "the site was restored from a backup"),
    *("No road times from {provider}: {error}.", "These times are straight-line estimates."),
    "its map has no road within {km} km of the incident",
    "No {type} unit is available with a fresh position in {area}.",
    "The incident is {meters} m from the nearest road. Times are to that road.",
    "Unit {unit} made a jump of {kilometers} km in {time}. Its position is in doubt until its next report.",
    *("{why} Until then, the fastest come first.", "The site has no zones. Run zones build."),
)
OUTCOMES = "effective|no_effect|hoax|not_attended|duplicate|transferred|cancelled|interrupted|declined|withdrawn|moved"
VALUES = dict.fromkeys(("priority", "rank", "incident", "http_status"), r"\d+") | {"outcome": OUTCOMES}
PATTERNS = {
    sentence: re.sub(r"\\{(\w+)\\}", lambda name: f"(?P<{name[1]}>{VALUES.get(name[1], '.+?')})", re.escape(sentence))
    for sentence in SENTENCES
}


@lru_cache(maxsize=1024)
def released_phrase(text: str) -> str:
    """Other text, such as a hospital's name, comes back as it is."""
    for sentence, pattern in PATTERNS.items():
        if match := re.fullmatch(pattern, text):
            return Phrase(sentence, **{name: _parameter(name, value) for name, value in match.groupdict().items()})
    return text


def _parameter(name: str, value: str) -> str:
    if name in ("why", "error", "kind"):  # always the gateway's own words
        return phrase if isinstance(phrase := released_phrase(value), Phrase) else Phrase(value)
    if name == "area" and value in ("no area", "the area"):
        return Phrase(value)
    return Label(value) if name in ("outcome", "status", "step", "type") else value
