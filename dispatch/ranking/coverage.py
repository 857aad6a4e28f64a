"""Keeping the territory covered: which unit to send, where the gaps are, and which idle units to move."""

from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np

from dispatch.fleet.snapshot import Fleet, FleetSnapshot
from dispatch.ranking.rank import Ranker
from dispatch.ranking.roads import Roads
from domain.audit import change
from domain.errors import Conflict, InvalidArgument
from domain.geo import Point
from domain.hospitals import Base
from domain.rankings import Ranking, RankingRequest
from domain.units import Unit, UnitKind, UnitStatus
from domain.wording import Phrase
from routing.coverage.preparedness import Coverage, Move, suggest_moves
from routing.coverage.recommend import Policy, Preference, preference
from routing.coverage.zone_times import are_up_to_date, retime, with_live_times
from routing.coverage.zones import Floats, Indexes, Zones, current_zones
from storage.engine.database import Database
from storage.ledger import write
from storage.queries import incidents
from storage.queries.care import bases_and_hospitals

MAX_MOVES = 10
NO_ZONES = Phrase("The site has no zones. Run zones build.")


@dataclass(frozen=True, slots=True)
class Suggestion:
    unit: Unit
    base: Base
    seconds: float
    move: Move


@dataclass(frozen=True, slots=True)
class CoverageAdvisor:
    database: Database
    fleet: Fleet
    ranker: Ranker
    roads: Roads
    folder: Path
    live_folder: Path  # for times that follow the closures
    policy: Policy

    def zones(self, kind: UnitKind = UnitKind.AMBULANCE) -> tuple[Zones | None, list[str]]:
        """With a warning if their times lag behind the roads."""
        stored = current_zones(self.folder)
        if stored is None:
            return None, []
        live = with_live_times(stored, self.roads.conditions, self.live_folder)
        if live and (live is stored or are_up_to_date(live, _located(live, _available(self.fleet.snapshot(), kind)))):
            return live, []
        return live or stored, [Phrase("Coverage does not yet allow for the latest closures and speeds.")]

    def follow_roads(self) -> None:
        """One step of bringing the zones' times up to date: first those from the available units and the bases."""

        def urgent() -> Indexes:
            assert zones is not None
            snapshot = self.fleet.snapshot()
            with self.database.read() as connection:
                points = [base.point for base in bases_and_hospitals(connection)]
            at_bases = zones.nearest(points, snapshot.territory.regions_of(points, inf))
            return np.concatenate([at_bases, *(_located(zones, _available(snapshot, kind)) for kind in UnitKind)])

        if zones := current_zones(self.folder):
            retime(zones, self.roads.osrm, self.live_folder, self.roads.limits.unit_meters, urgent)

    def recommend(self, request: RankingRequest, priority: int, actor: str) -> Ranking:
        zones, lagging = self.zones(request.kind)

        def prefer(snapshot: FleetSnapshot) -> Preference:
            return preference(zones, _available(snapshot, request.kind), priority, self.policy)

        warnings = lagging if zones else [Phrase("{why} Until then, the fastest come first.", why=NO_ZONES)]
        return self.ranker.rank(request, actor, prefer, warnings)

    def preparedness(self, kind: UnitKind = UnitKind.AMBULANCE) -> tuple[Zones, Floats] | None:
        zones, _ = self.zones(kind)
        if zones is None:
            return None
        located = _located(zones, _available(self.fleet.snapshot(), kind))
        return zones, Coverage(zones, located, self.policy.nearest_units).preparedness()

    def suggest_moves(self, count: int, kind: UnitKind) -> list[Suggestion]:
        (zones, _), snapshot = self.zones(kind), self.fleet.snapshot()
        with self.database.read() as connection:
            bases = [base for base in bases_and_hospitals(connection) if base.kind is kind]
        if not 1 <= count <= MAX_MOVES:
            raise InvalidArgument("count must be from 1 to {most}.", most=MAX_MOVES)
        if zones is None:
            raise Conflict(NO_ZONES)
        if not bases:
            raise Conflict("The site has no bases of the kind {kind}. Run base import.", kind=kind)
        available, points = _available(snapshot, kind), [base.point for base in bases]
        from_zones = _located(zones, available)
        to_zones = zones.nearest(points, snapshot.territory.regions_of(points, inf))
        return [
            Suggestion(
                available[move.unit][0],
                bases[move.base],
                round(float(zones.seconds[from_zones[move.unit], to_zones[move.base]]), 1),
                move,
            )
            for move in suggest_moves(zones, from_zones, to_zones, self.policy.nearest_units, count)
        ]


def _available(snapshot: FleetSnapshot, kind: UnitKind) -> list[tuple[Unit, str | None]]:
    return [
        (tracked.unit, tracked.region)
        for tracked in snapshot.tracked_units
        if tracked.unit.kind is kind
        and tracked.unit.current_status is UnitStatus.AVAILABLE
        and not snapshot.is_stale(tracked.unit)
        and (tracked.region or not snapshot.territory.regions)
    ]


def _located(zones: Zones, available: list[tuple[Unit, str | None]]) -> Indexes:
    return zones.nearest([unit.fix.point for unit, _ in available if unit.fix], [region for _, region in available])


def past_incident_places(database: Database) -> list[Point]:
    with database.read() as connection:
        return incidents.real_places(connection)


def record_zones(database: Database, count: int, meters: float, map_build: str, actor: str) -> None:
    with write(database) as ledger:
        ledger.append(change(actor, "zones_built", zones=count, meters=meters, build=map_build))
