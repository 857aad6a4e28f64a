"""Ranking the units for an incident, with an answer in time whatever routing does."""

import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from dispatch.deadline import ANSWER_SECONDS, read_by
from dispatch.fleet import Fleet, Snapshot
from dispatch.ranking_log import record_rankings
from dispatch.roads import ROUTING_SECONDS, Roads
from domain.errors import InvalidArgument, Unavailable
from domain.rankings import Method, PassedOver, Ranking, Request, exclusion
from domain.reports import jump_warning
from routing.ranking import race
from routing.recommend import Preference
from storage.database import Database
from storage.group_commit import GroupCommit

MAX_COUNT = 50

Prefer = Callable[[Snapshot], Preference]


class Ranker:
    def __init__(self, database: Database, fleet: Fleet, roads: Roads) -> None:
        self._fleet = fleet
        self._roads = roads
        self._writer = GroupCommit(database, record_rankings)

    def rank(self, request: Request, actor: str, prefer: Prefer | None = None, warnings: Sequence[str] = ()) -> Ranking:
        if not 1 <= request.count <= MAX_COUNT:
            raise InvalidArgument(f"count must be from 1 to {MAX_COUNT}, not {request.count}.")
        start = time.monotonic()
        snapshot = read_by(start + ROUTING_SECONDS, self._fleet.snapshot)
        ranking = self._rank(
            snapshot, request, actor, prefer(snapshot) if prefer else None, [*warnings], start + ROUTING_SECONDS
        )
        try:
            self._writer.commit(ranking, start + ANSWER_SECONDS - time.monotonic())
        except Unavailable:
            unrecorded = "The database did not confirm this ranking, so it may be missing from the log and the KML."
            return replace(ranking, warnings=(*ranking.warnings, unrecorded))
        return ranking

    def _rank(
        self,
        snapshot: Snapshot,
        request: Request,
        actor: str,
        prefer: Preference | None,
        warnings: list[str],
        deadline: float,
    ) -> Ranking:
        (region,) = snapshot.territory.regions_of([request.point], inf)
        eligible, excluded = [], []
        for sighting in snapshot.sightings:
            if sighting.unit.kind is request.kind:
                if reason := exclusion(
                    sighting.unit, request, sighting.region == region, snapshot.time, snapshot.max_age
                ):
                    excluded.append(PassedOver(sighting.unit, reason))
                else:
                    eligible.append(sighting.unit)

        limits = self._roads.limits
        provider, result = self._roads.ask(
            lambda one, share: race(one, eligible, request.point, request.count, limits, share, prefer),
            deadline,
            warnings,
        )
        meters_to_road = result.meters_to_road if provider.method is Method.ROAD else None
        if not eligible:
            warnings.append(f"No {request.kind} unit is available with a fresh position in {region or 'the area'}.")
        if meters_to_road and meters_to_road > limits.unit_meters:
            warnings.append(f"The incident is {meters_to_road:.0f} m from the nearest road. Times are to that road.")
        warnings += filter(None, (jump_warning(candidate.unit) for candidate in result.candidates))
        return Ranking(
            id=f"{snapshot.time:%Y%m%d-%H%M%S}-{secrets.token_hex(4)}",
            time=snapshot.time,
            asked_by=actor,
            request=request,
            region=region,
            method=provider.method,
            provider=provider.name,
            meters_to_road=meters_to_road,
            candidates=tuple(result.candidates),
            others=(*result.others, *excluded),
            warnings=tuple(warnings),
        )

    def close(self) -> None:
        self._writer.close()
