"""Writing a batch so that a bad row does not hold up the others, and a broken table is not blamed on its rows."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from domain.mirror import MirrorFailed, Row, RowRefused, WriteFailed

MAX_DOUBTS = 3  # failures on end that may be the table's. Each can cost a whole timeout


@dataclass(slots=True)
class Outcome:
    written: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)  # and why


def deliver(write: Callable[[Sequence[Row]], None], rows: Mapping[str, Row], suspects: Collection[str]) -> Outcome:
    """Each row is written or refused, or this raises. Only `suspects`, which were refused before, may go untried."""
    outcome, fresh = Outcome(), [key for key in rows if key not in suspects]
    singly = [key for key in rows if key in suspects]
    try:
        if fresh:
            write([rows[key] for key in fresh])
        outcome.written += fresh
    except WriteFailed:
        singly = fresh + singly

    doubts, doubt = 0, ""
    for key in singly:
        if doubts == MAX_DOUBTS:
            if key in suspects:
                break
            raise MirrorFailed(doubt)
        try:
            write([rows[key]])
        except WriteFailed as failure:
            outcome.refused[key] = str(failure)
            is_certain = isinstance(failure, RowRefused)
            doubts = 0 if is_certain else doubts + 1
            doubt = doubt if is_certain or key in suspects else str(failure)
        else:
            outcome.written.append(key)
            doubts = 0
    # An unfamiliar error counts against a row only if the table has just taken another.
    if doubt and not outcome.written:
        raise MirrorFailed(doubt)
    return outcome
