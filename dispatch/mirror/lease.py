"""Of several gateways on one database, one at a time feeds each table.

A turn that lapses can be taken while its holder is still writing, so a lease alone would let old state land on new.
The holder therefore confirms its turn after writing and before committing. If it still has the turn then, a successor
reads the site later, and waits for the holder's row locks, so its newer rows land last. Clocks play no part in this.
"""

import uuid
from collections.abc import Collection, Mapping
from datetime import timedelta
from typing import Any

from domain import clock
from domain.errors import Conflict
from domain.mirror import Feed, Refusal
from storage.engine.database import Connection, Database
from storage.queries import mirror

LEASE = timedelta(seconds=30)


class LeaseLost(Conflict):
    pass


class Lease:
    def __init__(self, database: Database, feed: Feed) -> None:
        self._database = database
        self._feed = feed
        self.holder = uuid.uuid4().hex  # new for each turn, so that a call that was given up on can never commit

    def take(self) -> bool:
        now = clock.now()
        with self._database.transaction() as connection:
            return mirror.take_lease(connection, self._feed, self.holder, now, now + LEASE)

    def confirm(self) -> None:
        with self._database.read() as connection:
            progress = mirror.progress_of(connection, self._feed)
        if progress.holder != self.holder:
            raise LeaseLost
        if progress.held_until is None or progress.held_until - clock.now() < LEASE / 2:
            self.record()

    def record(
        self, sequence: int | None = None, mended: Collection[str] = (), refused: Mapping[str, str] = {}
    ) -> None:
        """The cursor passes a refused row in the same transaction that sets it aside."""
        now = clock.now()
        moved = {} if sequence is None else {"sequence": sequence, "failing_since": None}
        with self._database.transaction() as connection:
            if not self._change(connection, held_until=now + LEASE, **moved):
                raise LeaseLost
            mirror.clear_refusals(connection, self._feed, mended)
            for key, cause in refused.items():
                mirror.REFUSALS.save(connection, Refusal(self._feed, key, cause, now))

    def give_up(self, error: str | None = None) -> None:
        """After a failure too: another machine may be able to reach the CAD."""
        now = clock.now()
        with self._database.transaction() as connection:
            since = mirror.progress_of(connection, self._feed).failing_since or now
            failure = {"error": error, "error_at": now, "failing_since": since} if error else {}
            self._change(connection, holder=None, held_until=None, **failure)

    def _change(self, connection: Connection, **changes: Any) -> bool:
        return mirror.change_if_held(connection, self._feed, self.holder, **changes)
