"""What stands between a gateway and its database in real sites: one name for two servers, and PgBouncer."""

import os
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

from routing.osrm.process import free_port
from tests.support import needs
from tests.support.waiting import eventually


class OneName(ThreadingTCPServer):
    """Like a virtual address or HAProxy: `target` counts only for new connections."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.port = target, self.server_address[1]
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relay(BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as upstream:
            threading.Thread(target=_copy, args=(upstream, self.request), daemon=True).start()
            _copy(self.request, upstream)


def _copy(source, target):
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


@contextmanager
def pgbouncer(cluster):
    """Yields its port. It has few sessions, and hands them round after each transaction."""
    program, port, file = needs.program("/usr/sbin/pgbouncer", "pgbouncer"), free_port(), cluster.folder / "pool.ini"
    file.write_text(
        f"[databases]\n* = host=127.0.0.1 port={cluster.port} user=postgres\n[pgbouncer]\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        "pool_mode = transaction\ndefault_pool_size = 6\nserver_round_robin = 1\n"
    )
    with subprocess.Popen([program, "-q", *(["-u", "postgres"] if os.geteuid() == 0 else []), file]) as process:
        try:
            eventually(lambda: _is_listening(port))
            yield port
        finally:
            process.terminate()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
