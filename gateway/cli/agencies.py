"""agency."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from certs.certificates import read_certificate
from dispatch.fleet import agencies
from domain.agencies import Agency, Certificate, OrderFormat
from domain.clock import describe
from domain.errors import InvalidArgument
from domain.text import quote, tidy
from domain.units import UnitKind, UnitStatus
from gateway.cli.common import Password, group
from gateway.cli.site import database_of, operator, site_of
from gateway.operations.agency_settings import clearable, concerns_about, silence_limits, status_table
from gateway.terminal.printing import print_table, say, warn

app = group("Partner agencies. Changes apply at once, without a restart.")
certificates = group("An agency's certificates. Add the next before the last expires, and there is no gap.")
app.add_typer(certificates, name="cert")

STATUS_HELP = f"The agency's code for one of: {', '.join(UnitStatus)}. Repeat for each code."
Timezone = Annotated[str | None, typer.Option(help="Of the agency's header dates. [default: the site's]")]
Crs = Annotated[str | None, typer.Option(help="For metres that come without a zone and datum, such as EPSG:25831.")]
DistributionType = Annotated[str | None, typer.Option(help="The distributionType of its reports, if not the usual.")]
Endpoint = Annotated[str | None, typer.Option(help="Its SOAP address for orders. [default: none; use the radio]")]
Orders = Annotated[OrderFormat | None, typer.Option(case_sensitive=False, help="Their payload. [default: esap]")]
Confidentiality = Annotated[str | None, typer.Option(help="Its combinedConfidentiality, if not the usual.")]
SilentUnit = Annotated[
    str | None,
    typer.Option(metavar="SECONDS", help="Until a unit's silence is an alert; 0: never. [default: the site's]"),
]
SilentAgency = Annotated[
    str | None,
    typer.Option(metavar="SECONDS", help="Until the agency's silence is an alert; 0: never. [default: the site's]"),
]


@app.command()
def add(
    context: typer.Context,
    code: str,
    sender_id: Annotated[str, typer.Option(help="The senderID of its envelopes.")],
    origin: Annotated[str, typer.Option(help="The origin in its ESAP headers.")],
    cert: Annotated[
        list[Path] | None, typer.Option(help="Its certificate: PEM, DER or PKCS#12. May be repeated.")
    ] = None,
    status: Annotated[list[str] | None, typer.Option(metavar="CODE=STATUS", help=STATUS_HELP)] = None,
    allow_sha1: Annotated[bool, typer.Option("--allow-sha1", help="Accept SHA-1, and RSA under 2,048 bits.")] = False,
    allow_expired: Annotated[bool, typer.Option("--allow-expired", help="Accept an expired certificate.")] = False,
    timezone: Timezone = None,
    crs: Crs = None,
    kind: Annotated[UnitKind, typer.Option(case_sensitive=False, help="Of its new units.")] = UnitKind.AMBULANCE,
    distribution_type: DistributionType = None,
    confidentiality: Confidentiality = None,
    endpoint: Endpoint = None,
    orders: Orders = None,
    silent_unit_seconds: SilentUnit = None,
    silent_agency_seconds: SilentAgency = None,
    password: Password = None,
) -> None:
    """Register an agency. One that has only a radio needs no --cert and no --status."""
    agency = Agency(
        code=code.strip(),
        sender_id=tidy(sender_id),
        origin=tidy(origin),
        statuses=status_table(status or []),
        certificates=tuple(dict.fromkeys(_read(file, password) for file in cert or ())),
        allow_sha1=allow_sha1,
        allow_expired=allow_expired,
        default_kind=kind,
        **clearable(timezone, crs, distribution_type, confidentiality, endpoint, orders),
        **silence_limits(silent_unit_seconds, silent_agency_seconds),
    )
    agencies.add_agency(database_of(context), agency, site_of(context).identity(), operator())
    say(f"Added agency {agency.code}.")
    _warn_about(agency)


@app.command()
def edit(
    context: typer.Context,
    code: str,
    sender_id: str | None = None,
    origin: str | None = None,
    status: Annotated[list[str] | None, typer.Option(metavar="CODE=STATUS", help=STATUS_HELP)] = None,
    remove_status: Annotated[list[str] | None, typer.Option(metavar="CODE")] = None,
    allow_sha1: bool | None = None,
    allow_expired: bool | None = None,
    timezone: Timezone = None,
    crs: Crs = None,
    kind: Annotated[UnitKind | None, typer.Option(case_sensitive=False)] = None,
    distribution_type: DistributionType = None,
    confidentiality: Confidentiality = None,
    endpoint: Endpoint = None,
    orders: Orders = None,
    silent_unit_seconds: SilentUnit = None,
    silent_agency_seconds: SilentAgency = None,
) -> None:
    """Change what is given. An empty value, as in --crs '', restores the default."""
    table = dict(agencies.get_agency(database_of(context), code).statuses)
    for removed in remove_status or ():
        if table.pop(removed, None) is None:
            raise InvalidArgument(f"The agency has no status code {quote(removed)}.")
    given = {
        "sender_id": sender_id and tidy(sender_id),
        "origin": origin and tidy(origin),
        "statuses": table | status_table(status or []) if status or remove_status else None,
        "allow_sha1": allow_sha1,
        "allow_expired": allow_expired,
        "default_kind": kind,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    changes |= clearable(timezone, crs, distribution_type, confidentiality, endpoint, orders)
    changes |= silence_limits(silent_unit_seconds, silent_agency_seconds)
    if not changes:
        raise InvalidArgument("Nothing to change. See agency edit --help.")
    agency = agencies.edit_agency(database_of(context), code, changes, operator())
    say(f"Changed agency {agency.code}.")
    _warn_about(agency)


@app.command()
def suspend(context: typer.Context, code: str) -> None:
    """Refuse an agency's messages. Its units go stale, and its history stays."""
    say(f"Suspended {agencies.edit_agency(database_of(context), code, {'suspended': True}, operator()).code}.")


@app.command()
def resume(context: typer.Context, code: str) -> None:
    """Accept a suspended agency's messages again."""
    say(f"Resumed {agencies.edit_agency(database_of(context), code, {'suspended': False}, operator()).code}.")


@app.command("list")
def list_agencies(context: typer.Context) -> None:
    """List the agencies, with what needs attention."""
    rows = (
        [
            agency.code,
            agency.sender_id,
            agency.origin,
            "suspended" if agency.suspended else "active",
            " ".join(concerns_about(agency)),
        ]
        for agency in agencies.list_agencies(database_of(context))
    )
    print_table(["Code", "Sender ID", "Origin", "State", "Warnings"], rows)


@app.command()
def show(context: typer.Context, code: str) -> None:
    """Show an agency's settings and certificates."""
    agency, limits = agencies.get_agency(database_of(context), code), site_of(context).settings.silence
    settings = {
        "Sender ID": agency.sender_id,
        "Origin": agency.origin,
        "State": "suspended" if agency.suspended else "active",
        "Statuses": " ".join(f"{code}={status}" for code, status in agency.statuses.items()),
        "SHA-1": "allowed" if agency.allow_sha1 else "refused",
        "Expired certificates": "allowed" if agency.allow_expired else "refused",
        "Time zone": agency.timezone or "the site's",
        "CRS": agency.crs or "none",
        "Kind of new units": agency.default_kind,
        "distributionType": agency.distribution_type or "the usual",
        "combinedConfidentiality": agency.confidentiality or "the usual",
        "Orders": f"{agency.order_format or OrderFormat.ESAP} to {agency.endpoint}" if agency.endpoint else "by radio",
        "Alert for a silent unit": _after(limits.for_units_of(agency)),
        "Alert for a silent agency": _after(limits.for_agency(agency)),
    }
    print_table(["Agency", agency.code], settings.items())
    print()
    rows = (
        [certificate.fingerprint, certificate.subject, certificate.not_after, certificate.revoked_at]
        for certificate in agency.certificates
    )
    print_table(["SHA-256 fingerprint", "Subject", "Expires", "Revoked"], rows)
    _warn_about(agency)


@certificates.command("add")
def add_certificate(context: typer.Context, code: str, file: Path, password: Password = None) -> None:
    """Register another certificate: PEM, DER or PKCS#12."""
    certificate = _read(file, password)
    agencies.add_certificate(database_of(context), code, certificate, site_of(context).identity(), operator())
    say(f"Added certificate {certificate.fingerprint}, valid until {certificate.not_after:%Y-%m-%d}.")


@certificates.command("revoke")
def revoke_certificate(context: typer.Context, code: str, fingerprint: str) -> None:
    """Refuse whatever this certificate signs from now on. The start of its fingerprint is enough."""
    say(f"Revoked {agencies.revoke_certificate(database_of(context), code, fingerprint, operator()).fingerprint}.")
    _warn_about(agencies.get_agency(database_of(context), code))


def _after(limit: timedelta) -> str:
    return f"after {describe(limit)}" if limit else "never"


def _read(file: Path, password: str | None) -> Certificate:
    try:
        return read_certificate(file.read_bytes(), password)
    except InvalidArgument as error:
        raise InvalidArgument(f"{file}: {error}") from None


def _warn_about(agency: Agency) -> None:
    for concern in concerns_about(agency):
        warn(concern)
