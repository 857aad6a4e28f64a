"""The rows of the units table: each unit as it is now, in the old system's codes."""

from collections.abc import Collection, Iterator

from dispatch.mirror.writer import BATCH_ROWS, Batch
from domain.mirror import Row, UnitState
from domain.text import fold
from gateway.site.settings import Settings
from storage.engine.database import Database
from storage.queries import mirror


class UnitRows:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def changes(self, after: int, until: int, is_new_lease: bool) -> Iterator[Batch]:
        """A new lease writes them all, because the codes or the table may have changed since the last."""
        with self._database.read() as connection:
            states = mirror.unit_states(connection, -1 if is_new_lease else after)
        while len(states) > BATCH_ROWS:
            yield self._batch(states[:BATCH_ROWS])
            states = states[BATCH_ROWS:]
        yield self._batch(states, until)

    def retry(self, keys: Collection[str]) -> Batch:
        with self._database.read() as connection:
            states = {state.key: state for state in mirror.unit_states(connection)}
        return self._batch([states[key] for key in keys])

    def _batch(self, states: list[UnitState], last_sequence: int | None = None) -> Batch:
        batch = Batch(last_sequence=last_sequence)
        for state in states:
            match agency_code(self._settings, state.agency):
                case None:
                    batch.invalid[state.key] = without_code(state.agency)
                case "":
                    batch.skipped.append(state.key)
                case code:
                    batch.rows[state.key] = self._row(state, code)
        return batch

    def _row(self, state: UnitState, agency: str) -> Row:
        return Row(
            {
                "agency": agency,
                "unit": state.code,
                "status": self._settings.mirror_statuses.get(state.status, state.status.value),
                "date": state.reported_at,
                "time": state.reported_at,
                "incident": state.incident_id,
                "longitude": state.longitude,
                "latitude": state.latitude,
            }
        )


def agency_code(settings: Settings, agency: str) -> str | None:
    """Empty for an agency that is left out on purpose, and None for one that the settings forgot."""
    return settings.mirror_agencies.get(fold(agency)) if settings.mirror_agencies else agency


def without_code(agency: str) -> str:
    return f'Agency {agency} has no code in mirror_agencies. Give it one, or "" to leave it out.'
