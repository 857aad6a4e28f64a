import sqlite3
from contextlib import closing

from domain.messages import Submission
from gateway.wiring import Gateway
from tests.support.messages import resource
from tests.support.sites import take_in


def test_the_fleet_forgets_what_a_failover_took_back(new_centre):
    centre = new_centre()
    partner = centre.add_partner()
    with (
        closing(Gateway(centre.site)) as gateway,
        closing(sqlite3.connect(centre.site.folder / "gateway.db")) as primary,
        closing(sqlite3.connect(":memory:")) as standby,
    ):

        def codes_after(*reported):
            for code in reported:
                take_in(gateway, Submission(partner.signed(resource(code))))
            return [tracked.unit.code for tracked in gateway.fleet.snapshot().tracked_units]

        codes_after("KEPT")
        primary.backup(standby)
        assert codes_after("LOST") == ["KEPT", "LOST"]
        standby.backup(primary)

        assert codes_after("NEW-1", "NEW-2") == ["KEPT", "NEW-1", "NEW-2"]
