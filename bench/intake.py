"""Signed, validated, chained and committed messages a second."""

from bench import peer
from bench.load import drive
from bench.rig import Rig, report, submissions, worker_megabytes
from bench.traffic import updates
from tests.support.messages import Partner, identity
from tests.support.sites import Centre

UNITS, CLIENTS, WARM_UP, MESSAGES, PACED = 2000, 16, 3000, 9000, 2000
PEER_WARM_UP = 10_000
ACCEPTED = b"accepted<"


def run(rig: Rig) -> None:
    messages = list(updates(Partner("AMB", identity()), rig.places(UNITS), WARM_UP + MESSAGES + PACED))
    requests = submissions(messages)
    for engine in rig.engines:
        with rig.centre(engine) as centre:
            centre.add_partner("AMB")
            server = centre.serve(workers=2)
            drive(server.port, requests[:WARM_UP], CLIENTS, ACCEPTED)
            before = stored_bytes(centre)
            flat_out = drive(server.port, requests[WARM_UP:-PACED], CLIENTS, ACCEPTED)
            report(f"Intake, {CLIENTS} clients, {UNITS:,} units", engine, f"{flat_out.rate:,.0f} messages/s")
            log, total = ((after - start) / MESSAGES for after, start in zip(stored_bytes(centre), before, strict=True))
            paced = drive(server.port, requests[-PACED:], CLIENTS, ACCEPTED, rate=flat_out.rate / 2)
            report("A receipt at half that rate", engine, f"p50 {paced.ms(50):.1f} ms, p99 {paced.ms(99):.1f} ms")
            report("Memory of the larger worker", engine, f"{worker_megabytes(server):.0f} MB")
            report(
                f"Disk for a message of {len(messages[0]):,} bytes",
                engine,
                f"{log:,.0f} B in the log, {total:,.0f} B in all",
            )
    if peer.SOURCE and rig.cluster:
        with peer.running_peer(rig) as port:
            drive(port, requests[:PEER_WARM_UP], CLIENTS, ACCEPTED)
            rate = drive(port, requests[PEER_WARM_UP:], CLIENTS, ACCEPTED).rate
        report("The Java peer, same messages and clients", "postgis", f"{rate:,.0f} messages/s")


def stored_bytes(centre: Centre) -> tuple[int, int]:
    """The audit log with its indexes, and that with the history and the table of used IDs."""
    if centre.database.is_sqlite:
        sizes = centre.sql("SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY 1")
    else:
        sizes = centre.sql("SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables")
    log = sum(size for table, size in sizes if table.startswith("audit"))
    return log, log + sum(size for table, size in sizes if table in ("reports", "message_ids"))
