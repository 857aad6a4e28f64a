"""The WSGI application: SOAP and /edxl go straight to their endpoints, and the rest to Flask."""

import time
from collections.abc import Callable, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response
from werkzeug.exceptions import HTTPException

from dispatch.deadline import read_by
from gateway.audit.downloads import downloads
from gateway.kml.routes import icons, kml
from gateway.web import http
from gateway.web.records import records
from gateway.wiring import Gateway
from gateway.wsdl.audit import AUDIT
from gateway.wsdl.care import CARE
from gateway.wsdl.dispatch import DISPATCH
from gateway.wsdl.endpoint import Endpoint, as_fault
from gateway.wsdl.intake import IntakeEndpoint

HEALTH_SECONDS = 2
FRONT_PAGE = """edxl-gateway

/soap/intake?wsdl     partner agencies (or POST the XML file to /edxl)
/soap/dispatch?wsdl   incident tracking clients
/soap/care?wsdl       crews and hospitals
/soap/audit?wsdl      auditors
/kml/live.kml         Google Earth
/healthz              load balancers
"""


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

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if endpoint := endpoints.get(environ["PATH_INFO"].rstrip("/")):
            return endpoint(environ).send(start_response)
        return pages(environ, start_response)

    return application


def create_pages(gateway: Gateway, public_url: str | None) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(GATEWAY=gateway, PUBLIC_URL=public_url)
    app.register_blueprint(icons)
    app.register_blueprint(kml)
    app.register_blueprint(downloads)
    app.register_blueprint(records)

    @app.get("/")
    def front_page() -> Response:
        return Response(FRONT_PAGE, mimetype="text/plain")

    @app.get("/healthz")
    def health() -> Response:
        read_by(time.monotonic() + HEALTH_SECONDS, gateway.directory.current)
        return Response("ok\n", mimetype="text/plain")

    @app.errorhandler(Exception)
    def plain_error(error: Exception) -> Response:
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
