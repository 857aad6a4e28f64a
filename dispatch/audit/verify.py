"""Verifying the whole log, and naming the first thing that is wrong with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

from dispatch.audit.checkpoints import Checkpoint
from dispatch.audit.entry_verifier import CheckSignature, EntryVerifier, Tampered
from dispatch.audit.log import PAGE, Log
from dispatch.audit.restores import Restore, restores_in
from domain.agencies import Certificate
from domain.audit import GENESIS_HASH, Entry, EntryKind, Search, chain_hash
from domain.wording import Phrase, sentences
from storage.queries import audit

LOOK_AHEAD = 10_000  # how far to look for an entry that was moved


@dataclass(frozen=True, slots=True)
class Verified:
    entries: int
    signatures: int
    erased: int
    checkpoints: int
    pinned_until: int  # the last entry under a checkpoint
    lost: dict[Restore, int]  # how far the chain had got that each restore gave up, where checkpoints tell


def verify_log(
    log: Log,
    checkpoints: Iterable[Checkpoint],
    certificate: Certificate,
    check_signature: CheckSignature,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Verified:
    """Raise Tampered, or say what was checked. The gateway may go on writing meanwhile."""
    count, pinned_until, lost, against_checkpoints = _check_checkpoints(log, checkpoints, certificate)
    verifier = EntryVerifier(certificate, check_signature)
    try:
        entries = _walk(log, verifier, progress)
    except Tampered as in_chain:
        raise min(filter(None, (in_chain, against_checkpoints)), key=lambda problem: problem.sequence) from None
    if against_checkpoints:
        raise against_checkpoints
    return Verified(entries, verifier.signatures, verifier.erased, count, pinned_until, lost)


def _walk(log: Log, verifier: EntryVerifier, progress: Callable[[int, int], None]) -> int:
    head, archived_until = log.head(), log.archived_until()
    previous, expected = GENESIS_HASH, 1
    for entry, body in log.scan(Search(first=-Search().last, last=head.sequence)):
        if entry.sequence < expected:
            raise Tampered(entry.sequence, "Entry {entry} was inserted: it has no place in the chain.")
        if entry.sequence > expected:
            removed = Phrase("Entry {entry} was removed: the next is {next}.", entry=expected, next=entry.sequence)
            hint = Phrase("If it was archived, its file is missing.") if expected <= archived_until else ""
            raise Tampered(expected, sentences(removed, hint))
        if not _follows(previous, entry, expected):
            raise _diagnosis(log, entry, previous)
        try:
            verifier.examine(entry, body, previous)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Tampered(expected, "Entry {entry} was inserted: the gateway writes no such entry.") from None
        previous, expected = entry.hash, expected + 1
        progress(entry.sequence, head.sequence)

    if expected <= head.sequence:
        raise Tampered(
            expected, "The tail was cut: entry {entry} was removed, and the head is at {head}.", head=head.sequence
        )
    if previous != head.hash:
        raise Tampered(head.sequence, "Entry {entry} or one before it was rewritten: it is not the chain's head.")
    with log.database.read() as connection:
        _, last, head_now = audit.extent(connection)
    if last and last > head_now:
        raise Tampered(head_now + 1, "Entry {entry} or a later one was inserted past the chain's head.")
    for entry in log.entries(Search(kind=EntryKind.TOMBSTONE, first=expected)):  # bodies erased while we walked
        for before, _ in log.load([entry.sequence - 1]):
            verifier.examine(entry, None, before.hash)
    if archived_until > verifier.archived_until:
        first = verifier.archived_until + 1
        raise Tampered(first, "Entry {entry} was removed from the database without a signed archive entry.")
    verifier.finish()
    return head.sequence


def _follows(previous: bytes, entry: Entry, as_sequence: int) -> bool:
    entry = entry if entry.sequence == as_sequence else replace(entry, sequence=as_sequence)
    try:
        return chain_hash(previous, entry.digest) == entry.hash
    except (TypeError, AttributeError):  # SQLite lets a column hold a value of any type
        return False


def _diagnosis(log: Log, entry: Entry, previous: bytes) -> Tampered:
    number = entry.sequence
    later = list(log.entries(Search(first=number + 1, last=number + LOOK_AHEAD)))
    rightful = next((record for record in later if _follows(previous, record, number)), None)
    if rightful is None:
        return Tampered(
            number, "Entry {entry} was edited, or one was removed just before it: it does not match its hash."
        )
    other = rightful.sequence
    if any(_follows(record.hash, entry, place) for record in later for place in (record.sequence, record.sequence + 1)):
        return Tampered(
            number, "Entry {entry} was reordered: the entry that belongs there is now {other}.", other=other
        )
    return Tampered(number, "Entry {entry} was inserted: the entry that belongs there is now {other}.", other=other)


def _check_checkpoints(
    log: Log, checkpoints: Iterable[Checkpoint], certificate: Certificate
) -> tuple[int, int, dict[Restore, int], Tampered | None]:
    """Archived entries need none: the signed entry that archived them pins everything before it."""
    archived_until, remaining = log.archived_until(), iter(checkpoints)
    restores = cache(partial(restores_in, log, certificate))  # it reads every archive, so only when needed
    count, last_good, lost = 0, 0, dict[Restore, int]()
    first_bad: Checkpoint | None = None
    while batch := list(islice(remaining, PAGE)):
        for record in batch:  # first, because a forged number may be too large for the database
            if not record.is_signed_by(certificate):
                raise Tampered(
                    record.sequence, "The checkpoint of {time} was not signed by this gateway's key.", time=record.time
                )
        with log.database.read() as connection:
            hashes = audit.hashes(connection, [record.sequence for record in batch])
        for record in batch:
            if record.sequence <= archived_until or hashes.get(record.sequence) == bytes.fromhex(record.hash):
                count += 1
                last_good = max(last_good, record.sequence) if first_bad is None else last_good
            elif restore := next((restore for restore in restores() if restore.discarded(record)), None):
                lost[restore] = max(lost.get(restore, 0), record.sequence)
            elif first_bad is None or record.sequence < first_bad.sequence:
                first_bad = record
    return count, last_good, lost, _mismatch(first_bad, last_good, log.head().sequence) if first_bad else None


def _mismatch(checkpoint: Checkpoint, last_good: int, end: int) -> Tampered:
    if checkpoint.sequence > end:
        return Tampered(
            end + 1,
            "The tail was cut: entry {entry} is gone, though the checkpoint of {time} covers it.",
            time=checkpoint.time,
        )
    return Tampered(
        checkpoint.sequence,
        "The chain was rewritten from an entry between {first} and {entry}: "
        "it does not match the checkpoint of {time}.",
        first=min(last_good + 1, checkpoint.sequence),
        time=checkpoint.time,
    )
