"""`audit verify` in a process of its own: on a long log it takes a core for many minutes."""

import fcntl
import os
import subprocess
import sys
import threading
from typing import IO

from domain.errors import Conflict
from gateway.site.folder import Site

NICENESS = 15


def start_verifying(site: Site) -> None:
    command = [sys.executable, "-P", "-m", "gateway", "--site", str(site.folder), "audit", "verify"]
    with _lock_file(site) as lock:
        if not _take(lock):
            raise Conflict("The log is already being verified.")
        # The child inherits the lock, and holds it for as long as it lives.
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, pass_fds=[lock.fileno()])
    os.setpriority(os.PRIO_PROCESS, child.pid, max(NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
    threading.Thread(target=child.wait, daemon=True).start()


def is_verifying(site: Site) -> bool:
    with _lock_file(site) as lock:
        return not _take(lock)


def _lock_file(site: Site) -> IO[str]:
    return (site.folder / "verify.lock").open("a")


def _take(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
