"""The WSGI application: SOAP and /edxl go straight to their endpoints, and the rest to Flask."""

import time
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response
from werkzeug import Response as BaseResponse
from werkzeug.exceptions import HTTPException

from dispatch.deadline import read_by
from gateway.audit.downloads import downloads
from gateway.console.app import install_console
from gateway.console.errors import console_error, is_for_a_person
from gateway.kml.routes import icons, kml
from gateway.settings import networks_in
from gateway.web import access, cookies, http
from gateway.web.records import records
from gateway.wiring import Gateway
from gateway.wsdl.audit import AUDIT
from gateway.wsdl.care import CARE
from gateway.wsdl.dispatch import DISPATCH
from gateway.wsdl.endpoint import MAX_REQUEST_BYTES, Endpoint, as_fault
from gateway.wsdl.intake import IntakeEndpoint

HEALTH_SECONDS = 2


def create_app(gateway: Gateway, public_url: str | None) -> WSGIApplication:
    intake = IntakeEndpoint(gateway, public_url)
    endpoints: dict[str, Callable[[WSGIEnvironment], http.Reply]] = {
        "/soap/intake": intake,
        "/edxl": intake.plain_post,
        "/soap/dispatch": Endpoint(DISPATCH, gateway, public_url),
        "/soap/care": Endpoint(CARE, gateway, public_url),
        "/soap/audit": Endpoint(AUDIT, gateway, public_url),
    }
    pages = create_pages(gateway, public_url)
    proxies, prefix = networks_in(gateway.settings.trusted_proxies), urlsplit(public_url or "").path

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if proxies:
            environ["REMOTE_ADDR"] = http.address_behind(proxies, environ)
        if endpoint := endpoints.get(environ["PATH_INFO"].rstrip("/")):
            return endpoint(environ).send(start_response)
        environ["SCRIPT_NAME"] = prefix
        return pages(environ, start_response)

    return application


def create_pages(gateway: Gateway, public_url: str | None) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(GATEWAY=gateway, PUBLIC_URL=public_url, MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES)
    app.before_request(access.enforce)
    app.after_request(cookies.send)
    for blueprint in (icons, kml, downloads, records):
        app.register_blueprint(blueprint)
    install_console(app, gateway)

    @app.get("/healthz")
    @access.for_anyone
    def health() -> Response:
        read_by(time.monotonic() + HEALTH_SECONDS, gateway.directory.current)
        return Response("ok\n", mimetype="text/plain")

    @app.errorhandler(Exception)
    def plain_error(error: Exception) -> BaseResponse:
        if is_for_a_person():
            return console_error(error)
        if isinstance(error, HTTPException):
            return Response(f"{error.name}.\n", error.code, mimetype="text/plain")
        fault = as_fault(error)
        status = http.status_of(fault)
        return Response(f"{fault.code}: {fault}\n", status, http.HEADERS_OF_STATUS.get(status), mimetype="text/plain")

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        return response

    return app
