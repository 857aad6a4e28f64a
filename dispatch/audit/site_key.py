"""One database, one key. Whatever a second key signed would make the log fail verification for good."""

from contextlib import suppress

from certs.certificates import key_fingerprint
from dispatch.audit.entry_verifier import SEALED_OUTCOMES
from dispatch.audit.sealed import has_seal
from domain.agencies import Certificate
from domain.audit import Search
from domain.errors import Conflict, Unavailable
from storage.engine.database import Connection, Database
from storage.ledger import write
from storage.queries import audit, facts

FACT = "gateway_key"
ANOTHER_KEY = (
    "This database belongs to a site with another key. Copy gateway.key and gateway.crt from that site's folder, or "
    "restore its backup."
)


def claim(database: Database, certificate: Certificate) -> None:
    """The first key to open a database is its key. Any other is refused."""
    with database.read() as connection:
        if check_key(connection, certificate):
            return
    with suppress(Unavailable), write(database) as ledger:  # a read-only copy can be opened too
        if not check_key(ledger.connection, certificate):
            facts.save(ledger.connection, FACT, key_fingerprint(certificate))


def check_key(connection: Connection, certificate: Certificate | None) -> bool:
    """Refuse a key that is not the database's, or the lack of one. Return whether the database has noted its key."""
    if noted := facts.load(connection, FACT):
        if certificate is None or noted != key_fingerprint(certificate):
            raise Conflict(ANOTHER_KEY)
        return True
    for outcome in SEALED_OUTCOMES:
        for entry in audit.search(connection, Search(outcome=outcome), 1, newest_first=True):
            before = audit.find(connection, entry.sequence - 1)
            if before and not (certificate and has_seal(entry, before.hash, certificate)):
                raise Conflict(ANOTHER_KEY)
    return False
