"""Serving HTTPS directly. The files are tried here first, because a worker that cannot load them only dies."""

import ssl
from typing import Any

from granian.constants import SSLProtocols

from domain.errors import InvalidArgument
from gateway.site.folder import Site


def tls_options(site: Site) -> dict[str, Any]:
    """granian's arguments; none for plain HTTP."""
    named = {name: getattr(site.settings, name) for name in ("tls_certificate", "tls_key", "tls_client_ca")}
    files = {name: site.folder / path for name, path in named.items() if path}
    if not files:
        return {}
    if not {"tls_certificate", "tls_key"} <= set(files):
        raise InvalidArgument("To serve HTTPS, set both tls_certificate and tls_key.")
    for name, file in files.items():
        if not file.is_file():
            raise InvalidArgument(f"The setting {name} is wrong: there is no file {file}.")
    context, authority = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), files.get("tls_client_ca")
    try:
        context.load_cert_chain(files["tls_certificate"], files["tls_key"], password="")
    except ssl.SSLError:
        raise InvalidArgument(
            "tls_certificate and tls_key must be PEM files: a certificate chain, and its own key without a password."
        ) from None
    try:
        if authority:
            context.load_verify_locations(authority)
    except ssl.SSLError:
        raise InvalidArgument("tls_client_ca must be a PEM file of one or more certificates.") from None
    return {
        "ssl_cert": files["tls_certificate"],
        "ssl_key": files["tls_key"],
        "ssl_ca": authority,
        "ssl_client_verify": authority is not None,
        "ssl_protocol_min": SSLProtocols.tls12,  # partners run old Java
    }
