"""`serve`: granian's workers, and beside them the site's OSRM."""

import atexit
import gc
import logging
import logging.config
import multiprocessing
import os
import signal
import socket
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from wsgiref.types import WSGIApplication

from granian.constants import Interfaces
from granian.log import LogLevels
from granian.server import Server

from domain.errors import Conflict
from gateway.housekeeping import Housekeeping
from gateway.logs import log_config
from gateway.site import Site
from gateway.web.app import create_app
from gateway.wiring import Gateway
from routing.maps import current_map
from routing.supervisor import Supervisor, announced_server

log = logging.getLogger(__name__)

EVERY_INTERFACE = ("0.0.0.0", "::")
STOP_SECONDS = 8  # a request in flight has six to finish


def serve(site: Site, host: str, port: int, workers: int) -> None:
    settings = site.settings
    logging.config.dictConfig(log_config(settings.log_level))
    housekeeping = Housekeeping(site)
    address, port = claim_port(host, port)
    url = served_url(host, port)
    public_url = settings.public_url or (None if address in EVERY_INTERFACE else url)
    # Forking would copy the supervisor's thread in mid-step.
    multiprocessing.set_start_method("spawn", force=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # until granian takes over, unwind as for Ctrl-C

    with tempfile.TemporaryDirectory(prefix="edxl-gateway-") as scratch:
        announcement = Path(scratch) / "osrm.json"
        supervisor = Supervisor(site.maps, announcement)
        try:
            housekeeping.start()
            if not settings.osrm_url:
                if current_map(site.maps) is None:
                    log.warning("The site has no map, so rankings are straight-line estimates. Run map build.")
                supervisor.start(settings.osrm_start_seconds)
            log.info("Serving %s at %s", settings.destination, url)
            server = Server(
                "edxl-gateway",
                address=address,
                port=port,
                interface=Interfaces.WSGI,
                workers=workers,
                blocking_threads=settings.threads,
                respawn_failed_workers=True,
                workers_kill_timeout=STOP_SECONDS,
                log_level=LogLevels.warning,
                log_dictconfig=log_config(settings.log_level),
            )
            server.serve(target_loader=partial(_load_worker, site, announcement, public_url), wrap_loader=False)
        finally:
            supervisor.stop()
            housekeeping.stop()


def served_url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def claim_port(host: str, port: int) -> tuple[str, int]:
    """Workers share their port, so without this check a second gateway would silently take half the traffic."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.create_server((str(address[0]), port), family=family) as probe:
            return str(address[0]), probe.getsockname()[1]
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise Conflict(f"Cannot listen on {host} port {port}: {cause}. Choose another with --host or --port.") from None


def _load_worker(site: Site, announcement: Path, public_url: str | None) -> WSGIApplication:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gateway = Gateway(site, partial(announced_server, announcement))
    atexit.register(gateway.close)
    application = create_app(gateway, public_url)
    # What is loaded by now lives for ever, and most of a request's objects go when it ends.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    return application


def _exit_with_parent() -> None:
    """An orphan would keep the port, and stop a new gateway from starting."""
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
