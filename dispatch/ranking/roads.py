"""Asking the providers in turn, so that there is an answer in time whatever routing does."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TypeVar

from dispatch.deadline import call_with_deadline
from domain.geo import Point
from domain.rankings import Method
from domain.wording import Phrase
from routing.providers.contract import Leg, Provider, RoutingFailed
from routing.providers.estimate import Estimate
from routing.ranking import RoadLimits

log = logging.getLogger(__name__)

Result = TypeVar("Result")

ROUTING_SECONDS = 4.0


@dataclass(frozen=True, slots=True)
class Roads:
    providers: Sequence[Provider]
    estimate: Estimate
    limits: RoadLimits

    def ask(
        self, question: Callable[[Provider, float], Result], deadline: float, warnings: list[str]
    ) -> tuple[Provider, Result]:
        for index, provider in enumerate(self.providers):
            # An equal share of what is left, so that a hanging provider leaves time for the next.
            share = time.monotonic() + (deadline - time.monotonic()) / (len(self.providers) - index)
            try:
                return provider, call_with_deadline(share, partial(question, provider, share))
            except (RoutingFailed, TimeoutError) as failure:
                error = str(failure) or Phrase("it did not answer in time")
                warnings.append(Phrase("No road times from {provider}: {error}.", provider=provider.name, error=error))
                log.warning("%s", warnings[-1])
        warnings.append(Phrase("These times are straight-line estimates."))
        return self.estimate, question(self.estimate, inf)

    def seconds_to(
        self, provider: Provider, origins: Sequence[Point], point: Point, deadline: float
    ) -> list[float | None]:
        """With one provider, so that the times compare with those that it has already given."""
        try:
            table = call_with_deadline(deadline, partial(provider.table, origins, [point], deadline))
        except (RoutingFailed, TimeoutError):
            return [None] * len(origins)
        legs = zip(table.legs, table.origin_offsets, strict=True)
        return [leg.seconds if leg and offset <= self.limits.unit_meters else None for (leg,), offset in legs]

    def from_point(
        self, origin: Point, destinations: Sequence[Point], deadline: float, warnings: list[str]
    ) -> tuple[Method, list[Leg | None]]:
        def question(provider: Provider, share: float) -> list[Leg | None]:
            table = provider.table([origin], destinations, share)
            on_road = (offset <= self.limits.unit_meters for offset in table.destination_offsets)
            legs = [leg if is_on_road else None for leg, is_on_road in zip(table.legs[0], on_road, strict=True)]
            if destinations and (table.origin_offsets[0] > self.limits.incident_meters or not any(legs)):
                raise RoutingFailed(Phrase("it has no road from there"))
            return legs

        provider, legs = self.ask(question, deadline, warnings)
        return provider.method, legs
