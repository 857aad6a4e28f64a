"""How far a cache has read the chain. A failover can take back the chain's end, and with it what the cache holds."""

from dataclasses import dataclass

from sqlalchemy import Connection

from storage.queries import audit


@dataclass(frozen=True, slots=True)
class ChainCursor:
    sequence: int = -1
    hash: bytes | None = None  # None at the start, and for an entry so old that it is archived

    def still_holds(self, connection: Connection) -> bool:
        return self.hash is None or self.hash == _hash_at(connection, self.sequence)

    def moved_to(self, connection: Connection, sequence: int) -> "ChainCursor":
        return self if sequence == self.sequence else ChainCursor(sequence, _hash_at(connection, sequence))


def _hash_at(connection: Connection, sequence: int) -> bytes | None:
    return audit.hashes(connection, [sequence]).get(sequence)
