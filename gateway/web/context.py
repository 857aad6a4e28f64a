"""What a Flask view needs from the application around it."""

from flask import current_app, request

from gateway.web import http
from gateway.wiring import Gateway


def gateway() -> Gateway:
    wired: Gateway = current_app.config["GATEWAY"]
    return wired


def base_url() -> str:
    return http.base_url(request.environ, current_app.config["PUBLIC_URL"])
