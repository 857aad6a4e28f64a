"""A browser's subscription to Web Push, a message for it, and which push services the gateway may call."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from domain.errors import InvalidArgument
from domain.text import quote

# Those of Chrome, Firefox, Safari and Edge.
PUSH_SERVICES = "fcm.googleapis.com updates.push.services.mozilla.com *.push.apple.com *.notify.windows.com"
HOST = r"[a-z0-9-]+(?:\.[a-z0-9-]+)*(?::[0-9]{1,5})?"
# So narrow that no two parsers of URLs can disagree about the host.
ENDPOINT = re.compile(rf"https://({HOST})/[A-Za-z0-9._~%!$&'()*+,;=:@/?-]{{1,2000}}")


@dataclass(frozen=True, slots=True)
class Subscription:
    session: bytes = field(repr=False)
    endpoint: str = field(repr=False)  # a secret of the browser's, so it is never logged
    p256dh: str = field(repr=False)
    auth: str = field(repr=False)
    language: str
    created_at: datetime


@dataclass(frozen=True, slots=True)
class PushMessage:
    """A row of the queue. It may show on a locked screen, so it names no place, reason or patient."""

    id: int
    session: bytes = field(repr=False)
    topic: str  # a later message with the same topic replaces it
    page: str  # that a tap opens
    text: str
    expires_at: datetime
    next_attempt: datetime
    attempts: int = 0


def checked_services(services: str) -> str:
    for service in _each(services):
        if not re.fullmatch(rf"(\*\.)?{HOST}", service):
            raise ValueError(f"{quote(service)} is not a host such as push.example.org or *.example.org")
    return services


def service_of(endpoint: str, services: str) -> str:
    """The endpoint's host. A browser supplies the endpoint, and must not make the gateway call whatever it likes."""
    match = ENDPOINT.fullmatch(endpoint)
    if match is None:
        raise InvalidArgument("The browser's push address is not a plain https address.")
    host = match[1].removesuffix(":443")
    if not any(host.endswith(each[1:]) if each.startswith("*.") else host == each for each in _each(services)):
        raise InvalidArgument(
            "This browser uses the push service {host}, which is not in the setting web_push_services.",
            host=quote(host),
        )
    return host


def _each(services: str) -> list[str]:
    return [service.removesuffix(":443") for service in services.lower().replace(",", " ").split()]
