"""Entries that the gateway signs with its own key, so that the database's administrator cannot forge them."""

from dataclasses import replace

from certs.keys import Identity
from certs.seals import is_sealed, seal
from domain.agencies import Certificate
from domain.audit import Entry, Event, chain_hash, entry_digest, to_json
from storage.ledger import Ledger

PURPOSE = "entry"


def sealed(ledger: Ledger, event: Event, identity: Identity) -> Event:
    """For the ledger's very next entry. The seal covers the hash before it, and so the whole chain up to here."""
    unsealed = chain_hash(ledger.hash, entry_digest(ledger.sequence + 1, ledger.now, event, None))
    return replace(event, detail=to_json(event.facts | {"seal": seal(identity, PURPOSE, unsealed)}))


def has_seal(entry: Entry, previous: bytes, certificate: Certificate) -> bool:
    facts = entry.event.facts
    signature = facts.pop("seal", "")
    event = replace(entry.event, detail=to_json(facts))
    unsealed = chain_hash(previous, entry_digest(entry.sequence, entry.time, event, None))
    return is_sealed(certificate, PURPOSE, unsealed, signature)
