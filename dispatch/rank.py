"""Ranking the units for an incident, with an answer in time whatever routing does."""

import logging
import secrets
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

from dispatch.deadline import ANSWER_SECONDS, by, read_by
from dispatch.fleet import Fleet, Snapshot
from dispatch.ranking_log import record_rankings
from domain.errors import InvalidArgument, Unavailable
from domain.rankings import Method, PassedOver, Ranking, Request, exclusion
from domain.reports import jump_warning
from domain.units import Unit
from routing.providers.contract import Provider, RoutingFailed
from routing.providers.estimate import Estimate
from routing.ranking import Race, RoadLimits, race
from storage.database import Database
from storage.group_commit import GroupCommit

log = logging.getLogger(__name__)

MAX_COUNT = 50
ROUTING_SECONDS = 4.0


class Ranker:
    def __init__(
        self, database: Database, fleet: Fleet, providers: Sequence[Provider], estimate: Estimate, limits: RoadLimits
    ) -> None:
        self._fleet = fleet
        self._providers = providers
        self._estimate = estimate
        self._limits = limits
        self._writer = GroupCommit(database, record_rankings)

    def rank(self, request: Request, actor: str) -> Ranking:
        if not 1 <= request.count <= MAX_COUNT:
            raise InvalidArgument(f"count must be from 1 to {MAX_COUNT}, not {request.count}.")
        start = time.monotonic()
        snapshot = read_by(start + ROUTING_SECONDS, self._fleet.snapshot)
        ranking = self.rank_among(snapshot, request, actor, start + ROUTING_SECONDS)
        try:
            self._writer.commit(ranking, start + ANSWER_SECONDS - time.monotonic())
        except Unavailable:
            unrecorded = "The database did not confirm this ranking, so it may be missing from the log and the KML."
            return replace(ranking, warnings=(*ranking.warnings, unrecorded))
        return ranking

    def rank_among(self, snapshot: Snapshot, request: Request, actor: str, deadline: float) -> Ranking:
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

        warnings: list[str] = []
        provider, result = self._race(eligible, request, deadline, warnings)
        meters_to_road = result.meters_to_road if provider.method is Method.ROAD else None
        if not eligible:
            warnings.append(f"No {request.kind} unit is available with a fresh position in {region or 'the area'}.")
        if meters_to_road and meters_to_road > self._limits.unit_meters:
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

    def _race(self, units: list[Unit], request: Request, deadline: float, warnings: list[str]) -> tuple[Provider, Race]:
        attempt = partial(race, units=units, incident=request.point, count=request.count, limits=self._limits)
        for index, provider in enumerate(self._providers):
            # An equal share of what is left, so that a hanging provider leaves time for the next.
            share = time.monotonic() + (deadline - time.monotonic()) / (len(self._providers) - index)
            try:
                return provider, by(share, partial(attempt, provider, deadline=share))
            except (RoutingFailed, TimeoutError) as failure:
                warnings.append(f"No road times from {provider.name}: {str(failure) or 'it did not answer in time'}.")
                log.warning("%s", warnings[-1])
        warnings.append("These times are straight-line estimates.")
        return self._estimate, attempt(self._estimate, deadline=inf)
