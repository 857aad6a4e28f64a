"""Keeps one healthy OSRM running on the site's newest map, and tells the workers where it is through a file."""

import json
import logging
import threading
import time
from dataclasses import asdict
from pathlib import Path

from routing.osrm.maps import BuiltMap, current_map, write_atomically
from routing.osrm.process import OsrmProcess
from routing.providers.osrm import OsrmServer

log = logging.getLogger(__name__)

TICK_SECONDS = 0.25
RETRY_SECONDS = 5
LOAD_SECONDS = 600
DRAIN_SECONDS = 7  # longer than any ranking that began on the old server
MISSED_PROBES_BEFORE_RESTART = 2


def announced_server(file: Path) -> OsrmServer | None:
    try:
        return OsrmServer(**json.loads(file.read_bytes()))
    except FileNotFoundError:
        return None


class Supervisor:
    def __init__(self, maps: Path, announcement: Path) -> None:
        self._maps = maps
        self._announcement = announcement
        self._serving: OsrmProcess | None = None
        self._draining: dict[OsrmProcess, float] = {}
        self._missed_probes = 0
        self._next_attempt = 0.0
        self._first_attempt_over = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="osrm-supervisor", daemon=True)

    def start(self, wait_seconds: float) -> None:
        self._thread.start()
        if not self._first_attempt_over.wait(wait_seconds):
            log.warning("OSRM is still loading. Rankings are estimates until it is ready.")

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._supervise()
            except Exception as error:
                log.error("OSRM could not be started: %s", error)
                self._next_attempt = time.monotonic() + RETRY_SECONDS
            self._first_attempt_over.set()
            self._stopping.wait(TICK_SECONDS)
        for process in filter(None, [self._serving, *self._draining]):
            process.stop()
        self._announcement.unlink(missing_ok=True)

    def _supervise(self) -> None:
        for process, until in list(self._draining.items()):
            if time.monotonic() > until:
                process.stop()
                del self._draining[process]
        if self._serving and not self._is_healthy(self._serving):
            log.warning("OSRM stopped answering, and is being restarted.")
            self._serving.stop()
            self._serving = None
            self._announcement.unlink(missing_ok=True)
        if time.monotonic() >= self._next_attempt:
            newest = current_map(self._maps)
            if newest and (self._serving is None or self._serving.map != newest):
                self._switch_to(newest)

    def _is_healthy(self, process: OsrmProcess) -> bool:
        self._missed_probes = 0 if process.answers() else self._missed_probes + 1
        return not process.has_exited and self._missed_probes < MISSED_PROBES_BEFORE_RESTART

    def _switch_to(self, built: BuiltMap) -> None:
        process, deadline = OsrmProcess(built), time.monotonic() + LOAD_SECONDS
        try:
            while not process.answers():
                if self._stopping.wait(0.05) or process.has_exited or time.monotonic() > deadline:
                    raise RuntimeError(f"it did not load the map {built.folder.name}")
            write_atomically(self._announcement, json.dumps(asdict(process.server)))
        except BaseException:
            process.stop()
            raise
        if self._serving:
            self._draining[self._serving] = time.monotonic() + DRAIN_SECONDS
        self._serving, self._missed_probes = process, 0
        log.info("OSRM is routing on the map %s.", built.folder.name)
