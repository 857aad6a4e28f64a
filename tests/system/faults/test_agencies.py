"""Agencies' endpoints are down or slow, under load."""

import socket
import threading
from contextlib import closing

from dispatch.assignments.outbox import SENDS_PER_AGENCY
from dispatch.fleet.agencies import edit_agency
from gateway.demo.simulation.inbox import Inbox
from tests.support.load import Load
from tests.support.messages import PALMA, resource
from tests.support.sites import eventually

CODES = {f"U{number}" for number in range(SENDS_PER_AGENCY + 2)}


class Endpoint(Inbox):
    def __init__(self, certificate):
        super().__init__(certificate)
        self.callers, self.may_answer, self._told = 0, threading.Event(), set()

    def receive(self, body):
        self.callers += 1
        self.may_answer.wait()
        return super().receive(body)

    def handle_error(self, *_):
        """The gateway hangs up on a slow answer."""

    def has_one_order_for_each_unit(self):
        while not self.orders.empty():
            self._told.add(self.orders.get())
        return sorted(order.code for order in self._told) == sorted(CODES)


def test_the_other_agencies_get_their_orders_and_these_catch_up(new_centre):
    centre = new_centre()
    server, certificate = centre.serve(), centre.identity.certificate
    with (
        closing(Endpoint(certificate)) as slow,
        closing(Endpoint(certificate)) as well,
        closing(Endpoint(certificate)) as mended,
        socket.socket() as deaf,
        Load(server) as load,
    ):
        deaf.bind(("127.0.0.1", 0))
        well.may_answer.set()
        mended.may_answer.set()
        endpoints = {"SLOW": slow.url, "DOWN": f"http://127.0.0.1:{deaf.getsockname()[1]}/", "WELL": well.url}
        for agency, url in endpoints.items():
            server.submit(centre.add_partner(agency, endpoint=url).signed(*map(resource, CODES)))
            incident = server.dispatch.CreateIncident(*PALMA, 1, "Crash").incidentID
            for code in CODES:
                server.dispatch.AssignUnit(incident, agency, code)

        eventually(well.has_one_order_for_each_unit)
        eventually(lambda: slow.callers >= SENDS_PER_AGENCY and undelivered(server) == {"SLOW", "DOWN"})
        load.until_acknowledged()

        slow.may_answer.set()
        edit_agency(centre.database, "DOWN", {"endpoint": mended.url}, "test")
        eventually(lambda: slow.has_one_order_for_each_unit() and mended.has_one_order_for_each_unit())

    load.check()


def undelivered(server):
    return {alert.agency for alert in server.dispatch.ListAlerts() if alert.type == "undelivered"}
