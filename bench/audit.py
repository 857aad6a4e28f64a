"""The audit log at 100,000 and at 1,000,000 entries. It takes about half an hour an engine."""

import os
import subprocess
import time
from datetime import timedelta
from itertools import islice

import psutil
from cryptography.hazmat.primitives.asymmetric import ec

from bench.load import drive, request
from bench.rig import Rig, report
from bench.traffic import updates
from certs.keys import new_identity
from dispatch.allowance import Allowance
from dispatch.message_batch import MessageBatch
from dispatch.refusals import Budget, refusal
from domain import clock
from domain.errors import BadSignature
from domain.messages import Message, Sender, Submission
from domain.reports import Report
from domain.units import Status
from storage import agencies
from storage.ledger import write
from tests.support.messages import Partner, envelope, operation
from tests.support.sites import COMMAND, Centre

SIZES = (100_000, 1_000_000)
UNITS, BATCH = 500, 499


def run(rig: Rig) -> None:
    for engine in rig.engines:
        with rig.centre(engine) as centre:
            # ECDSA, because RSA would take a quarter of an hour to sign a million messages.
            partner = centre.add_partner("AMB", new_identity("AMB", key=ec.generate_private_key(ec.SECP256R1())))
            centre.add_partner("QUIET")
            server, filled = centre.serve(), 0
            for size in SIZES:
                _fill(rig, centre, partner, filled, size - filled)
                filled = size
                slowest = {}
                for filters in _searches(size):
                    question = request("/soap/audit", envelope(operation("SearchAudit", **filters)), server.admin_token)
                    slowest[", ".join(filters) or "no filter"] = drive(server.port, [question] * 5, 1, b"<entries>").ms(
                        50
                    )
                worst = max(slowest, key=slowest.get)
                report(
                    f"Slowest of {len(slowest)} searches, {size:,} entries",
                    engine,
                    f"{slowest[worst]:.0f} ms ({worst})",
                )
                for command in (["verify"], ["export", "--format", "jsonl"]):
                    report(f"audit {command[0]}, {size:,} entries", engine, _measured(centre, command))


def _searches(size: int) -> list[dict[str, object]]:
    """Common ones, and ones that match almost nothing and so could read everything."""
    recent = clock.iso(clock.now() - timedelta(seconds=10))
    return [
        {},
        {"newestFirst": "true", "outcome": "accepted"},
        {"since": recent},
        {"until": recent, "newestFirst": "true", "agency": "AMB"},
        {"agency": "QUIET", "direction": "in"},
        {"direction": "out", "agency": "AMB"},
        {"distributionID": f"AMB-{size - 1000:08}", "agency": "AMB"},
        {"unit": "U-0007"},
        {"unit": "U-0007", "outcome": "refused"},
        {"unit": "U-0007", "agency": "QUIET"},
        {"incidentID": "none", "kind": "message"},
        {"fault": "BadSignature", "agency": "AMB", "cursor": f"{size // 2}-{size}"},
        {"fault": "TooLarge", "direction": "in", "outcome": "refused"},
        {"outcome": "duplicate", "agency": "AMB", "since": "2020-01-01T00:00:00Z"},
    ]


def _fill(rig: Rig, centre: Centre, partner: Partner, first: int, count: int) -> None:
    """Really signed messages through the real write path, with a refusal after each batch."""
    with centre.database.read() as connection:
        agency = agencies.load_all(connection)[0]
    signed = enumerate(updates(partner, rig.places(UNITS), count - count // (BATCH + 1), first), first)
    while batch := list(islice(signed, BATCH)):
        messages = [
            Message(
                Submission(content),
                agency,
                agency.certificates[0],
                f"AMB-{number:08}",
                os.urandom(32),
                (Report(f"U-{number % UNITS:04}", clock.now(), Status.AVAILABLE),),
                (),
                (),
            )
            for number, content in batch
        ]
        with write(centre.database) as ledger:
            effects = MessageBatch(ledger, messages, Budget(0), Allowance(1, burst=BATCH))
            for message in messages:
                effects.add(message)
            effects.save()
            refused = refusal(Submission(b"<forged/>"), Sender(agency=agency), BadSignature("Forged."))
            ledger.append(refused.event, refused.content)


def _measured(centre: Centre, command: list[str]) -> str:
    start, peak = time.perf_counter(), 0
    arguments = [*COMMAND, "--site", centre.site.folder, "audit", *command]
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.2)
    assert process.returncode == 0
    return f"{time.perf_counter() - start:.0f} s, peak {peak / 1e6:.0f} MB"
