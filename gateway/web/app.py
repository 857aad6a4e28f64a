"""The Flask application: everything but SOAP and /edxl."""

from flask import Flask, Response, request
from werkzeug import Response as BaseResponse
from werkzeug.exceptions import HTTPException

from gateway.console.app import install_console
from gateway.console.errors import console_error, is_for_a_person
from gateway.http import access, cookies, wsgi
from gateway.http.wsgi import MAX_REQUEST_BYTES, as_fault
from gateway.web.downloads import downloads
from gateway.web.kml import icons, kml
from gateway.web.monitoring import monitoring
from gateway.web.records import records
from gateway.wiring import Gateway


def create_pages(gateway: Gateway, public_url: str | None) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(GATEWAY=gateway, PUBLIC_URL=public_url, MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES)
    app.before_request(_begin)
    app.before_request(access.enforce)
    app.after_request(cookies.send)
    for blueprint in (icons, kml, downloads, records, monitoring):
        app.register_blueprint(blueprint)
    install_console(app, gateway)

    @app.errorhandler(Exception)
    def plain_error(error: Exception) -> BaseResponse:
        if is_for_a_person():
            return console_error(error)
        if isinstance(error, HTTPException):
            return Response(f"{error.name}.\n", error.code, mimetype="text/plain")
        reply = wsgi.plain_refusal(as_fault(error))
        return Response(reply.body, reply.status, wsgi.HEADERS_OF_STATUS.get(reply.status), mimetype="text/plain")

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        return response

    return app


def _begin() -> None:
    if request.url_rule:
        request.environ[wsgi.ROUTE] = request.url_rule.rule
    wsgi.received_body(request.environ)
