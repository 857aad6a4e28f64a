"""What a Flask view needs from the application around it."""

import re
from datetime import datetime
from ipaddress import ip_network

from flask import current_app, request

from gateway.markup.times import checked_time
from gateway.web import http
from gateway.wiring import Gateway


def gateway() -> Gateway:
    wired: Gateway = current_app.config["GATEWAY"]
    return wired


def base_url() -> str:
    return http.base_url(request.environ, current_app.config["PUBLIC_URL"])


def visitor() -> str:
    """Whom a throttle counts. One subscriber has a whole /64 of IPv6."""
    address = http.plain_address(http.address_of(request.environ))
    return str(ip_network((address, 64), strict=False) if address.version == 6 else address)


def time_argument(name: str) -> datetime | None:
    text = request.args.get(name, "")
    # An unescaped + in a URL arrives as a space.
    return checked_time(re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text), name, gateway().zone) if text else None
