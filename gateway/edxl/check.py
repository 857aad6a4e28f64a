"""The path of an incoming message, from bytes to domain reports. It stores nothing."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from certs.verify import DocumentChanged, Proof, enforce_policy, verify
from dispatch.intake.directory import Directory
from domain import clock
from domain.agencies import Agency
from domain.errors import BadSignature, Forbidden, ProfileViolation, SchemaViolation, TooLarge, UnknownSender
from domain.messages import Message, Sender, Submission
from domain.text import fold, quote
from gateway.edxl.envelope import Envelope, claimed_ids, read_envelope
from gateway.edxl.have import HAVE
from gateway.edxl.payload import PayloadType, Reading, require
from gateway.edxl.readings import readings
from gateway.edxl.rm_commit import RM_COMMITMENT
from gateway.edxl.rm_status import RM_DEPLOYMENT_STATUS, is_cancellation
from gateway.esap.read import ESAP
from gateway.markup.limits import offload_if_large
from gateway.markup.parsing import Element, local_name, where
from gateway.site.settings import Settings

PAYLOAD_TYPES = {
    payload.tag: payload
    for payload in (
        ESAP,
        RM_DEPLOYMENT_STATUS,
        RM_COMMITMENT,
        HAVE,
    )
}


def check_message(settings: Settings, submission: Submission, directory: Directory, sender: Sender) -> Message:
    now = clock.now()
    if len(submission.content) > settings.max_message_bytes:
        raise TooLarge(f"The message is over {settings.max_message_bytes:,} bytes. Split it.")
    document, agency, proof = signed_document(submission, directory.agency_of, sender, settings.max_depth, now)
    enforce_policy(proof, agency, now)
    if agency.suspended:
        raise Forbidden(f"Agency {agency.code} is suspended. Contact the centre.")
    reading = read_content(document, settings, directory, agency, now)
    expiry = _expiry(reading, now)
    warnings = filter(None, (*reading.warnings, proof.certificate.expiry_warning(now)))
    return Message(
        submission=submission,
        agency=agency,
        certificate=proof.certificate,
        distribution_id=reading.envelope.distribution_id,
        content_digest=proof.content_digest,
        reports=tuple(reading.reports),
        incident_ids=tuple(reading.incident_ids),
        warnings=tuple(dict.fromkeys(warnings)),
        answers=tuple(reading.answers),
        hospital_reports=tuple(reading.hospital_reports),
        header_offset=reading.header_offset,
        expiry=expiry,
    )


async def check_soon(settings: Settings, submission: Submission, directory: Directory, sender: Sender) -> Message:
    return await offload_if_large(submission.content, partial(check_message, settings, submission, directory, sender))


def signed_document(
    submission: Submission, agency_of: Callable[[str], Agency], sender: Sender, max_depth: int, now: datetime
) -> tuple[Element, Agency, Proof]:
    """The first reading of the bytes that the claimed sender signed, without its signature."""
    failures: list[BadSignature | UnknownSender] = []
    for document in readings(submission, max_depth):
        sender.sender_id, sender.distribution_id = claimed_ids(document)
        try:
            sender.agency = agency_of(sender.sender_id)
            proof = verify(document, sender.agency.certificates, now)
        except (BadSignature, UnknownSender) as failure:
            failures.append(failure)
        else:
            sender.certificate = proof.certificate
            return document, sender.agency, proof
    # A wrong reading looks like a changed document, so any other failure says more.
    raise min(failures, key=lambda failure: (isinstance(failure, UnknownSender), isinstance(failure, DocumentChanged)))


def read_content(document: Element, settings: Settings, directory: Directory, agency: Agency, now: datetime) -> Reading:
    envelope = read_envelope(document)
    zone = clock.checked_zone(agency.timezone or settings.timezone)
    sent = clock.in_utc(envelope.sent, zone, near=now)
    reading = Reading(settings, directory.territory, agency, envelope, zone, sent)
    reading.sent = sent = reading.without_rollover(sent, now, "dateTimeSent")
    if envelope.sent.tzinfo is None:
        reading.warnings.append(f"dateTimeSent has no UTC offset, so it was read in {zone.key}. Add the offset.")
    for element, payload_type in _readable_payloads(reading):
        payload_type.schema.validate(element)
        _check_profile(envelope, element, payload_type, agency)
        payload_type.read(element, reading)
    clock.refuse_future(sent, now, timedelta(seconds=settings.future_seconds))
    return reading


def _expiry(reading: Reading, now: datetime) -> str | None:
    expires = reading.read_time(reading.envelope.expires, "dateTimeExpires")
    if expires and expires.year < reading.envelope.sent.year + 10 < reading.sent.year:
        expires += clock.GPS_ROLLOVER  # counted from a dateTimeSent that had rolled over
    if expires == reading.sent:  # the schema demands the element, and some senders only fill it in
        reading.warnings.append("dateTimeExpires is the same as dateTimeSent, so it was not used. Give a later time.")
    elif expires and expires < now:
        return f"The message expired at {clock.iso(expires)}, so nothing in it was applied."
    return None


def _readable_payloads(reading: Reading) -> list[tuple[Element, PayloadType]]:
    readable, unread = [], list(reading.envelope.attachments)
    for element in reading.envelope.payloads:
        if payload_type := PAYLOAD_TYPES.get(str(element.tag)):
            readable.append((element, payload_type))
            continue
        for known in PAYLOAD_TYPES:
            if known.lower().endswith("}" + local_name(element).lower()):
                raise SchemaViolation(f"{where(element)} is {quote(str(element.tag))}. It must be {known}.")
        unread.append(f"{where(element)} ({quote(str(element.tag))})")
    if not readable:
        # Accepting it would tell the partner that all is well while none of its units appear.
        known_names = ", ".join(tag.rpartition("}")[2] for tag in PAYLOAD_TYPES)
        raise ProfileViolation(
            f"The message holds nothing that this gateway reads ({known_names}). "
            f"It holds: {', '.join(unread[:5]) or 'no content'}."
        )
    reading.warnings += [f"The content {content} was stored but not read." for content in unread]
    return readable


def _check_profile(envelope: Envelope, payload: Element, payload_type: PayloadType, agency: Agency) -> None:
    if payload_type.is_from_hospitals != bool(agency.hospital):
        raise ProfileViolation("A registered hospital sends only EDXL-HAVE, and no other sender may.")
    require(envelope.status, "Actual")
    usual_types = payload_type.distribution_types
    is_report = "Report" in usual_types
    if fold(envelope.type.text) != "cancel" or not is_cancellation(payload):
        require(envelope.type, *([agency.distribution_type] if agency.distribution_type and is_report else usual_types))
    confidentiality = agency.confidentiality or payload_type.confidentiality
    if envelope.confidentiality and confidentiality:
        require(envelope.confidentiality, confidentiality)
