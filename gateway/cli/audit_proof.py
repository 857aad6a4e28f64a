"""The audit commands that verify, sign, bundle, archive and erase."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from certs.certificates import read_certificate
from dispatch.audit import query, retention
from dispatch.audit.checkpoints import read_checkpoints
from dispatch.audit.entry_verifier import Tampered
from dispatch.audit.log import Log
from dispatch.audit.verdicts import keeping_verdict
from dispatch.audit.verify import verify_log
from domain.agencies import Certificate
from domain.errors import InvalidArgument, Unavailable
from domain.text import printable
from gateway.audit.bundle import verify_bundle, write_bundle
from gateway.audit.evidence import check_signature
from gateway.audit.filters import bundle_search
from gateway.cli import current
from gateway.cli.common import ErasureReason, Period, group
from gateway.site.folder import replacing
from gateway.terminal.printing import say, warn
from gateway.terminal.progress import count_progress

app = group()


@app.command()
def verify(
    bundle: Annotated[Path | None, Option(help="Verify this bundle instead. It needs no site, only --cert.")] = None,
    cert: Annotated[Path | None, Option(help="The gateway's certificate. [default: the site's]")] = None,
    receipt: Annotated[list[str] | None, Option(metavar="SEQUENCE:HASH", help="Also check a receipt.")] = None,
) -> None:
    """Check the chain, the checkpoints and every partner's signature. Exits non-zero at the first fault."""
    receipts = dict(map(_receipt, receipt or ()))
    certificate = read_certificate(cert.read_bytes()) if cert else current.site().certificate()
    if bundle:
        verified = verify_bundle(bundle, certificate)
        hashes = verified.hashes
        lines = [verified.title, f"The bundle is intact: {len(hashes):,} entries, {verified.signatures:,} signatures."]
    else:
        gateway = current.gateway()
        lines = [_verify_site(gateway.log, gateway.site.checkpoints, certificate)]
        hashes = {entry.sequence: entry.hash for entry, _ in gateway.log.load(receipts)}
    for sequence, claimed in receipts.items():
        if hashes.get(sequence) != claimed:
            raise Tampered(sequence, f"The receipt does not match: there is no entry {sequence} with that hash.")
        lines.append(f"The receipt matches entry {sequence}, so that entry and all before it are unchanged.")
    for line in lines:
        say(line)


@app.command()
def checkpoint() -> None:
    """Sign the chain's head now. A running gateway does this by itself."""
    gateway = current.gateway()
    signed = gateway.site.write_checkpoint(gateway.database)
    say(f"Signed entry {signed.sequence}, {signed.hash}.")


@app.command("bundle")
def bundle_entries(
    output: Annotated[Path, Option("--output", "-o", help="The zip file to write.")],
    ranking: str | None = None,
    incident: str | None = None,
    entry: Annotated[int | None, Option(help="One entry, such as a receipt's auditSequence.")] = None,
    since: Period = None,
    until: Period = None,
) -> None:
    """Write the evidence for a ranking, an incident, one entry or a period."""
    wanted, what = bundle_search(ranking, incident, entry, current.local_time(since), current.local_time(until))
    with replacing(output) as stream:
        count = write_bundle(current.gateway(), wanted, what, stream, current.actor())
    say(f"Wrote {output}, with {count:,} entries.")


@app.command()
def archive(before: Annotated[str, Option(metavar="DATE", help="In the site's time zone.")]) -> None:
    """Move older entries to files, where they still verify and continue the chain."""
    gateway, time = current.gateway(), current.local_time(before)
    if time is None:
        raise InvalidArgument("--before needs a date.")
    with count_progress("Archiving") as progress:
        files = retention.archive(gateway.log, time, gateway.identity, current.actor(), progress)
    for file in files:
        say(f"Moved entries {file.first:,} to {file.last:,} to {file.file}.")
    if not files:
        say("No entry in the database is that old.")


@app.command()
def erase(sequences: Annotated[list[int], Argument(metavar="SEQUENCE...")], reason: ErasureReason) -> None:
    """Erase the bodies of entries for good, and sign a tombstone for them."""
    gateway = current.gateway()
    retention.erase(gateway.log, sequences, reason, gateway.identity, current.actor())
    say(f"Erased the bodies of entries {', '.join(map(str, sorted(set(sequences))))}.")


def _verify_site(log: Log, checkpoints: Path, certificate: Certificate) -> str:
    with count_progress("Verifying") as progress, keeping_verdict(log):
        verified = verify_log(log, read_checkpoints(checkpoints), certificate, check_signature, progress)
    if verified.entries and not verified.checkpoints:
        warn(f"There is no checkpoint in {checkpoints}, so a rewritten chain would pass.")
    for restore, reached in verified.lost.items():
        warn(
            f"Entry {restore.sequence:,} restored the backup of {printable(restore.backup_time)}. Checkpoints show "
            f"that the chain it replaced had reached entry {reached:,}. What that held after the backup is lost."
        )
    with suppress(Unavailable):  # a read-only copy can be verified too
        query.log_read(log, current.actor(), "verify", entries=verified.entries)
    return (
        f"The log is intact: {verified.entries:,} entries, {verified.signatures:,} signatures, {verified.erased:,} "
        f"erased bodies, and {verified.checkpoints:,} checkpoints that reach entry {verified.pinned_until:,}."
    )


def _receipt(text: str) -> tuple[int, bytes]:
    match = re.fullmatch(r"\s*(\d{1,18})[:\s]+([0-9a-fA-F]{64})\s*", text)
    if match is None:
        raise InvalidArgument("--receipt must be a receipt's auditSequence and auditHash, joined by a colon.")
    return int(match[1]), bytes.fromhex(match[2])
