"""When two identity documents, as people type them, are the same."""

from domain.text import words

SHORTEST, LONGEST = 4, 64
# These come with a number to tell casualties apart, as in "unknown 2".
PLACEHOLDERS = (
    *("unknown", "unidentified", "anonymous", "pending", "patient"),
    *("desconocid", "desconegu", "indocumentad", "sinidentificar", "anonim", "pendiente", "paciente"),
)


def identity_key(identity: str | None) -> str | None:
    """None for what only fills the field, or strangers would share allergies. To change it, migrate the keys."""
    key = "".join(words(identity or ""))
    digits = {letter for letter in key if letter.isdigit()}
    is_placeholder = digits in (set(), {"0"}, {"9"}) or any(word in key for word in PLACEHOLDERS)
    return key if SHORTEST <= len(key) <= LONGEST and not is_placeholder else None
