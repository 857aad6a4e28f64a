"""The partner's kit: keygen, sample, sign, send and check. None of them stores anything."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Context, Exit, Option

from certs.keys import load_identity, new_identity, save_identity
from certs.verify import DocumentChanged
from domain import clock
from domain.errors import CertificateExpired, WeakAlgorithm
from domain.geo import checked_point
from domain.text import checked_name
from gateway.cli import dry_run
from gateway.cli.common import AsJson, Output, Password, group, site_folder, write_output
from gateway.edxl.envelope import DIALECTS
from gateway.edxl.rm_write import write_deployment_status
from gateway.edxl.write import signed_bytes, unsigned_bytes, write_envelope
from gateway.esap.write import Resource, write_update
from gateway.markup.decoding import only_decoding
from gateway.markup.parsing import DEFAULT_MAX_DEPTH, parse
from gateway.site.folder import SETTINGS_FILE, open_site
from gateway.terminal.printing import print_json, say

app = group()

Message = Annotated[Path, Argument(metavar="FILE", help="An EDXL message, or - for standard input.")]


@app.command()
def keygen(
    name: Annotated[str, Argument(help="Writes NAME.key, which stays with you, and NAME.crt, for the centre.")],
    days: Annotated[int, Option(min=1, max=36_500)] = 730,
) -> None:
    """Make a signing key and its certificate."""
    identity = new_identity(checked_name(Path(name).name, "NAME"), days)
    save_identity(identity, Path(f"{name}.key"), Path(f"{name}.crt"))
    say(f"Wrote {name}.key and {name}.crt. Give the centre the certificate, and read them its fingerprint:")
    say(identity.certificate.fingerprint)


@app.command()
def sample(
    sender_id: str = "ops@ambulances.example",
    origin: str = "061 PALMA",
    destination: str = "112Balears",
    code: str = "ECO-610",
    status: str = "B",
    latitude: float = 39.564605,
    longitude: float = 2.650286,
    timezone: Annotated[str, Option(help="Of ESAP's header date.")] = "Europe/Madrid",
    payload: Annotated[Literal["esap", "rm"], Option(case_sensitive=False)] = "esap",
    envelope: Annotated[Literal["1.01", "1.0", "2.0", "2.0-cs01"], Option(help="The version of EDXL-DE.")] = "1.01",
    output: Output = None,
) -> None:
    """Write an unsigned unit update, dated now and with a new ID."""
    now, resources = clock.now(), [Resource(code, status, checked_point(latitude, longitude), name=code)]
    if payload == "esap":
        content = write_update(origin, destination, now.astimezone(clock.checked_zone(timezone)), resources)
    else:
        content = write_deployment_status(origin, now, resources)
    dialect = next(dialect for dialect in DIALECTS.values() if dialect.name == envelope)
    write_output(unsigned_bytes(write_envelope(content, sender_id, now, dialect=dialect)), output)


@app.command()
def sign(
    file: Message,
    key: Annotated[Path, Option(help="PEM, DER or PKCS#12.")],
    cert: Annotated[Path | None, Option(help="[default: the .crt beside the key, or the key's own file]")] = None,
    password: Password = None,
    output: Output = None,
) -> None:
    """Sign a message."""
    beside = key.with_suffix(".crt")
    identity = load_identity(key, cert or (beside if beside.exists() else None), password)
    write_output(signed_bytes(parse(only_decoding(_read(file)), DEFAULT_MAX_DEPTH), identity), output)


@app.command()
def send(
    file: Message,
    url: Annotated[str, Option(help="The gateway's address.")] = "http://127.0.0.1:8112",
    as_json: AsJson = False,
) -> None:
    """Send a signed message over SOAP and print its receipt."""
    from gateway.edxl.client import IntakeClient  # zeep is slow to load

    receipt = IntakeClient(url).send(_read(file))
    if as_json:
        print_json(receipt)
        return
    say("{outcome}: {distributionID}, audit entry {auditSequence} {auditHash}".format(**receipt))
    _print_units(receipt["units"], receipt["warnings"])


@app.command()
def check(
    context: Context,
    file: Message,
    cert: Annotated[Path | None, Option(help="Check against this certificate instead of a site.")] = None,
    allow_sha1: Annotated[bool, Option("--allow-sha1", help="With --cert: accept SHA-1.")] = False,
    password: Password = None,
    original: Annotated[Path | None, Option(help="The message as it was signed, to show what has changed.")] = None,
) -> None:
    """Run every intake step on a message or a saved SOAP request, without storing it."""
    content, folder = _read(file), site_folder()
    if cert or not (context.obj or (folder / SETTINGS_FILE).exists()):
        verdict = dry_run.without_site(content, cert.read_bytes() if cert else None, password, allow_sha1)
    else:
        verdict = dry_run.against_site(content, open_site(folder))
    for failure in verdict.failures:
        is_for_this_site = context.obj and not cert and isinstance(failure, WeakAlgorithm | CertificateExpired)
        site_option = f" --site {shlex.quote(str(folder))}" if is_for_this_site else ""  # it ends in a command
        print(f"{failure.code}: {failure}{site_option}", file=sys.stderr)
        if isinstance(failure, DocumentChanged):
            print(f"  {dry_run.digest_cause(content, original.read_bytes() if original else None)}", file=sys.stderr)
    if verdict.failures:
        raise Exit(1)
    say(verdict.summary)
    _print_units(verdict.units, verdict.warnings)


def _print_units(units: list[dict[str, Any]], warnings: list[str]) -> None:
    for unit in units:
        say(f"  {unit['code']}: {unit['outcome']}. {unit['reason'] or ''}".rstrip())
    for warning in warnings:
        say(f"  Warning: {warning}")


def _read(file: Path) -> bytes:
    return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
