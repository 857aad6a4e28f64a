"""A site with a mirror, driven a step at a time, and a network between the two that can fail."""

import socket
import threading
from contextlib import closing, suppress
from functools import cached_property

from sqlalchemy import create_engine, make_url

from dispatch.audit.log import Log
from dispatch.incidents.calls import NewIncident, create_incident
from dispatch.mirror.progress import lag, refusals
from dispatch.unit_of_work import UnitOfWork
from domain.geo import Point
from domain.messages import Submission
from domain.mirror import Feed
from gateway.runtime.mirror.cad import cad_database_of, layout_of
from gateway.runtime.mirror.running import Mirror
from gateway.site.folder import Site, checked_settings
from gateway.wiring import Gateway
from storage.cad.table import create_if_missing
from storage.ledger import write
from tests.support.messages import PALMA
from tests.support.sites import take_in


class MirroredSite:
    def __init__(self, centre, url, tables):
        self.centre, self.url, self.database = centre, url, centre.database
        self.log = Log(centre.database, centre.site.archives)
        self.partner = centre.add_partner("AMB")
        self.cad = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
        self._mirrors = []
        if tables is None:
            with closing(cad_database_of(centre.site.settings)) as link:
                for feed in centre.site.settings.mirror_feeds:
                    create_if_missing(link, layout_of(centre.site.settings, feed))
        elif tables:
            self.sql(tables)
        self.mirror = self.another_mirror()

    @cached_property
    def gateway(self):
        return Gateway(self.centre.site)

    def settings_with(self, **changes):
        return checked_settings(self.centre.site.settings.model_dump() | changes)

    def another_mirror(self, **settings):
        self._mirrors.append(Mirror(Site(self.centre.site.folder, self.settings_with(**settings)), self.database))
        return self._mirrors[-1]

    def restart(self, **settings):
        self.mirror.stop()
        self.mirror = self.another_mirror(**settings)

    def catch_up(self):
        assert {writer.catch_up() for writer in self.mirror.writers} == {True}

    def take_in(self, content, *how):
        return take_in(self.gateway, Submission(content, *how)).audit_sequence

    def report(self, *resources, partner=None, **fields):
        return self.take_in((partner or self.partner).signed(*resources, **fields))

    def decide(self, decision, *arguments):
        with write(self.database) as ledger:
            return decision(UnitOfWork(ledger, "test"), *arguments)

    def new_incident(self, **facts):
        return self.decide(create_incident, NewIncident(Point(*PALMA), "Fall", 1, **facts)).id

    def sql(self, statement):
        with self.cad.begin() as connection:
            result = connection.exec_driver_sql(statement)
            return [tuple(row) for row in result] if result.returns_rows else None

    def statuses(self):
        return dict(self.sql("SELECT unit, status FROM cad_units"))

    def bodies(self):
        return dict(self.sql("SELECT id, body FROM cad_messages"))

    def lag(self, feed):
        return next(iter(lag(self.database, [Feed(feed)])))

    def refusals(self):
        return {refusal.key: refusal.cause for refusal in refusals(self.database, list(Feed), 1000)}

    def close(self):
        for mirror in self._mirrors:
            for writer in mirror.writers:
                writer.close()
        if "gateway" in vars(self):
            self.gateway.close()
        self.cad.dispose()


class TcpProxy:
    """Passes TCP on to a database. It can hang, taking bytes and answering nothing, or be down."""

    def __init__(self, url):
        self._behind = make_url(url)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = self._behind.set(port=self._listener.getsockname()[1]).render_as_string(hide_password=False)
        self.is_holding, self._is_flowing, self._is_down, self._ends = threading.Event(), threading.Event(), False, []
        self.mend()
        threading.Thread(target=self._accept, daemon=True).start()

    def hang(self):
        self.is_holding.clear()
        self._is_flowing.clear()

    def cut(self):
        self._is_down = True
        while self._ends:
            _hang_up(self._ends.pop())

    def mend(self):
        self._is_down = False
        self._is_flowing.set()

    def close(self):
        self.cut()
        self._is_flowing.set()
        _hang_up(self._listener)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self._is_down:
                    _hang_up(near)
                    continue
                far = socket.create_connection((self._behind.host, self._behind.port))
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, destination):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self._is_flowing.is_set():
                    self.is_holding.set()
                    self._is_flowing.wait()
                destination.sendall(data)
        with suppress(OSError):
            destination.shutdown(socket.SHUT_RDWR)


def _hang_up(end):
    with suppress(OSError), closing(end):
        end.shutdown(socket.SHUT_RDWR)
