"""Senders that behave as the protocol asks of an agency, and the check that every test of a fault ends with."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count, cycle
from time import sleep

import httpx
from lxml import etree

from tests.support import messages
from tests.support.sites import Answer, eventually

RECEIPTS = {"accepted", "duplicate"}
DISCONNECTED, HUNG = "disconnected", "hung"
HUNG_SECONDS = 30  # five times the promise, so that a busy machine is not taken for a hang
PAUSE_SECONDS = 0.02


@dataclass(frozen=True)
class Attempt:
    sender: int
    distribution_id: str
    outcome: str
    entry: tuple[int, str] | None = None  # a receipt's auditSequence and auditHash


class Load:
    """Sends for the length of a `with`, as an agency of its own, to each server in turn. Then call `check`."""

    def __init__(self, *servers, senders=4, at=messages.PALMA):
        self.centre = servers[0].centre
        self.partner = self.centre.add_partner()
        self.attempts = []
        self._urls, self._senders, self._at = [f"{server.url}/soap/intake" for server in servers], range(senders), at
        self._finishing, self._abandoned = threading.Event(), threading.Event()
        self._pool = ThreadPoolExecutor(senders)

    def __enter__(self):
        self._running = [self._pool.submit(self._send, sender) for sender in self._senders]
        try:
            self.until_acknowledged()
        except BaseException:
            self._abandoned.set()
            raise
        return self

    def __exit__(self, failure, *_):
        """Each sender first gets its last message acknowledged."""
        self._finishing.set()
        try:
            if not failure:
                eventually(lambda: all(sender.done() for sender in self._running))
        finally:
            self._abandoned.set()
        for sender in self._running:
            sender.result()

    def until(self, *outcomes, times=1):
        """Wait until every sender has had such an answer so many times, counting from now."""
        start = len(self.attempts)

        def have_all():
            seen = [attempt.sender for attempt in self.attempts[start:] if attempt.outcome in outcomes]
            return all(seen.count(sender) >= times for sender in self._senders)

        eventually(have_all)

    def until_acknowledged(self, times=5):
        self.until(*RECEIPTS, times=times)

    def answered(self, outcome):
        return {attempt.distribution_id for attempt in self.attempts if attempt.outcome == outcome}

    def check(self, *also_allowed):
        """No acknowledged message is lost, none is applied twice, nobody hung, and the log verifies."""
        outcomes = {attempt.outcome for attempt in self.attempts}
        assert outcomes <= {*RECEIPTS, "Unavailable", *also_allowed}, outcomes
        ours = f"agency = '{self.partner.code}'"
        entries = self.centre.sql(
            f"SELECT distribution_id, sequence, hash FROM audit_entries WHERE {ours} AND outcome = 'accepted'"
        )
        acknowledged = [(attempt.distribution_id, *attempt.entry) for attempt in self.attempts if attempt.entry]
        assert sorted((name, sequence, digest.hex()) for name, sequence, digest in entries) == sorted(acknowledged)
        applied = self.centre.sql(f"SELECT sequence FROM reports WHERE {ours}")
        assert sorted(applied) == sorted((sequence,) for _, sequence, _ in acknowledged)
        self.centre.cli("audit", "verify")

    def _send(self, sender):
        urls = cycle(self._urls)
        with httpx.Client(timeout=HUNG_SECONDS, trust_env=False) as http:
            for number in count():
                name, unit = f"{sender}-{number}", messages.resource(f"LOAD-{sender}", at=self._at)
                request = messages.as_base64(self.partner.signed(unit, distribution_id=name))
                while not self._abandoned.is_set():
                    attempt = Attempt(sender, name, *_post(http, next(urls), request))
                    self.attempts.append(attempt)
                    sleep(PAUSE_SECONDS)
                    if attempt.entry:
                        break
                if self._finishing.is_set() or self._abandoned.is_set():
                    return


def _post(http, url, request):
    try:
        response = http.post(url, content=request, headers={"Content-Type": "text/xml"})
        answer = Answer(response.status_code, etree.fromstring(response.content))
    except httpx.TimeoutException:
        return HUNG, None
    except httpx.TransportError:
        return DISCONNECTED, None
    except etree.XMLSyntaxError:
        return f"HTTP {response.status_code} without XML", None
    is_receipt = answer.outcome in RECEIPTS
    return answer.outcome, (int(answer.one("auditSequence")), answer.one("auditHash")) if is_receipt else None
