"""A site under test: its command line, its database, and the real server on a socket."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import httpx
import psutil
import zeep
from lxml import etree
from sqlalchemy import text

from dispatch.accounts.tokens import add_token
from dispatch.fleet.agencies import add_agency
from dispatch.fleet.territory import import_regions, record_map
from domain.access import Role
from domain.agencies import Agency
from domain.units import UnitStatus
from gateway.site.folder import SETTINGS_FILE, create_site, open_site
from routing.osrm.maps import Profile, build_map
from routing.osrm.process import die_with_parent, free_port
from tests.support import messages

STATUSES = {
    "B": UnitStatus.AVAILABLE,
    "C": UnitStatus.EN_ROUTE,
    "D": UnitStatus.ON_SCENE,
    "E": UnitStatus.TRANSPORTING,
    "F": UnitStatus.AT_HOSPITAL,
    "X": UnitStatus.OUT_OF_SERVICE,
}
COMMAND = [sys.executable, "-m", "gateway"]


def eventually(condition, seconds=60):
    """Wait for something that must happen by itself. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def cli(*arguments, succeeds=True, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=180, **options)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def take_in(gateway, submission):
    """Intake without a server. In a thread, because Playwright may have this one's event loop."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, gateway.intake.take_in(submission, time.monotonic() + 60)).result()


class Centre:
    def __init__(self, folder, database_url=None, **settings):
        settings |= {"database": database_url} if database_url else {}
        values = {"destination": "112Balears", "timezone": "Europe/Madrid", **settings}
        self.site = open_site(folder) if (folder / SETTINGS_FILE).exists() else create_site(folder, values)
        self.database = self.site.open_database()
        self.identity = self.site.identity()
        self.servers = []

    def joined_by(self, folder):
        """A second machine, set up as the manual says."""
        folder.mkdir(mode=0o700, exist_ok=True)
        for name in (SETTINGS_FILE, "gateway.key", "gateway.crt"):
            shutil.copy(self.site.folder / name, folder)
        return Centre(folder)

    def cli(self, *arguments, **options):
        return cli("--site", self.site.folder, *arguments, **options)

    def add_partner(self, code=None, identity=None, **settings):
        partner = messages.Partner(code or f"A{uuid.uuid4().hex[:8].upper()}", identity or messages.identity())
        agency = Agency(
            partner.code, partner.sender_id, partner.origin, STATUSES, (partner.identity.certificate,), **settings
        )
        add_agency(self.database, agency, self.identity, "test")
        return partner

    def add_token(self, role, **scope):
        return add_token(self.database, f"{role}-{uuid.uuid4().hex[:8]}", Role(role), "test", **scope)

    def add_regions(self, outlines):
        import_regions(self.database, outlines, "test")

    def build_map(self, extract, profile=Profile.AMBULANCE):
        built = build_map(str(extract), self.site.maps, profile, lambda step: None)
        record_map(self.database, built, "test")
        return built

    def sql(self, statement, **parameters):
        with self.database.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return [tuple(row) for row in result] if result.returns_rows else None

    def serve(self, workers=1, port=None, tls=None, **settings):
        self.servers.append(Server(self, workers, port or free_port(), settings, tls))
        return self.servers[-1]

    def close(self):
        for server in self.servers:
            server.stop()
        self.database.close()


@dataclass
class Answer:
    status: int
    root: etree._Element

    def all(self, path):
        return [
            element.text or ""
            for element in self.root.iterfind(".//" + "/".join("{*}" + step for step in path.split("/")))
        ]

    def one(self, path):
        return next(iter(self.all(path)), None)

    @property
    def fault(self):
        code = self.one("faultcode") or self.one("Subcode/Value")
        return code and re.split("[.:]", code)[-1]

    @property
    def text(self):
        return self.one("faultstring") or self.one("Reason/Text")

    @property
    def outcome(self):
        """accepted, duplicate, or the fault's name."""
        return self.fault or self.one("outcome")

    @property
    def units(self):
        return self.all("unit/outcome")

    @property
    def reasons(self):
        return " ".join(self.all("unit/reason"))

    @property
    def warnings(self):
        return " ".join(self.all("warning"))


class Server:
    def __init__(self, centre, workers, port, settings, tls=None):
        self.centre, self.port, self.url = centre, port, f"{'https' if tls else 'http'}://127.0.0.1:{port}"
        self.log_file = centre.site.folder / f"serve-{port}.log"
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False, verify=tls or True)
        # The server's own zone is far from the site's, because it must never matter.
        environment = os.environ | {"TZ": "Pacific/Auckland"}
        environment |= {f"EDXL_GATEWAY_{name.upper()}": str(value) for name, value in settings.items()}
        command = [*COMMAND, "serve", "--site", str(centre.site.folder), "--port", str(port), "--workers", str(workers)]
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(
                command, env=environment, stdout=log, stderr=log, preexec_fn=die_with_parent
            )
        eventually(self._is_up)

    def _is_up(self):
        assert self.process.poll() is None, self.log
        with suppress(httpx.HTTPError):
            return self.http.get("/healthz").is_success
        return False

    @property
    def log(self):
        return self.log_file.read_text()

    def children(self, name=""):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found += [child] if name in " ".join(child.cmdline()) else []
        return found

    def stop(self):
        self.http.close()
        self.process.terminate()
        self.process.wait(30)

    def post(self, path, content, content_type="text/xml", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        response = self.http.post(path, content=content, headers={"Content-Type": content_type, **headers})
        return Answer(response.status_code, etree.fromstring(response.content))

    def submit(self, message):
        return self.post("/soap/intake", messages.as_base64(message))

    def call(self, name, token=None, path="/soap/dispatch", **arguments):
        request = messages.envelope(messages.operation(name, **arguments))
        return self.post(path, request, Authorization=f"Bearer {token or self.admin_token}")

    def kml(self, path, **query):
        response = self.http.get(f"/kml/{path}", params={"token": self.admin_token, **query})
        assert response.status_code == 200, response.text
        return Answer(200, etree.fromstring(response.content))

    def soap(self, service, token=None, port=None):
        client = zeep.Client(f"{self.url}/soap/{service}?wsdl", port_name=port)
        client.transport.session.headers["Authorization"] = f"Bearer {token or self.admin_token}"
        return client.service

    @cached_property
    def admin_token(self):
        return self.centre.add_token("admin")

    @cached_property
    def dispatch(self):
        return self.soap("dispatch")

    def units_of(self, partner):
        everyone = self.call("ListUnits").root.iterfind(".//{*}unit")
        fields = ({etree.QName(field).localname: field.text for field in unit} for unit in everyone)
        return {unit["code"]: unit for unit in fields if unit["agency"] == partner.code}

    def position_of(self, partner, code="ECO-610"):
        unit = self.units_of(partner)[code]
        return (float(unit["latitude"]), float(unit["longitude"])) if "latitude" in unit else None

    def history_of(self, partner, code="ECO-610", **period):
        return self.dispatch.GetUnitHistory(partner.code, code, **period)
