"""What the tests of faults do to the processes and disks that they made."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.support import needs


def processes_of(server):
    parent = psutil.Process(server.process.pid)
    return [parent, *parent.children(recursive=True)]


def workers_of(server):
    return server.children("multiprocessing-fork")


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def each(processes, action, *arguments):
    for process in processes:
        with suppress(psutil.NoSuchProcess, ProcessLookupError):
            action(process, *arguments)


@contextmanager
def frozen(family):
    """Their connections stay open, but nothing answers. `family` lists a parent and then its children."""
    family()[0].suspend()  # first, lest it start another
    processes = family()
    each(processes, psutil.Process.suspend)
    try:
        yield
    finally:
        each(processes, psutil.Process.resume)


class Disk:
    """A small tmpfs. Where we may not mount one, a limit on the size of files makes the same writes fail."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="edxl-disk-"))
        self.folder.chmod(0o755)  # for PostgreSQL's user
        mount = ["mount", "-t", "tmpfs", "-o", "size=160m,mode=755", "tmpfs", self.folder]
        self.is_mounted = bool(shutil.which("mount")) and subprocess.run(mount, capture_output=True).returncode == 0

    @contextmanager
    def full(self, writers):
        """`writers` lists the processes that use the disk."""
        ballast = self.folder / "ballast"
        if self.is_mounted:
            with suppress(OSError), ballast.open("wb", buffering=0) as file:
                while True:
                    file.write(bytes(2**20))
        else:
            each(writers(), _limit_files, 0)
        try:
            yield
        finally:
            if self.is_mounted:
                ballast.unlink()
            else:
                with suppress(FileNotFoundError, IndexError, psutil.NoSuchProcess):  # they may not have survived
                    each(writers(), _limit_files, "unlimited")

    def remove(self):
        if self.is_mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)
        shutil.rmtree(self.folder)


def _limit_files(process, size):
    """As the process's own user, because root in a container may lack the right to limit another's."""
    user = {"user": process.uids().real, "group": process.gids().real} if os.geteuid() == 0 else {}
    command = [needs.program("prlimit", "util-linux"), f"--pid={process.pid}", f"--fsize={size}:"]
    done = subprocess.run(command, capture_output=True, **user)
    assert done.returncode == 0 or have_ended([process]), done.stderr
