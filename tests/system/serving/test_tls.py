"""HTTPS served directly, with and without client certificates."""

import ssl

import httpx
import pytest

from domain.errors import InvalidArgument
from gateway.runtime.tls import tls_options
from gateway.site.folder import Site
from gateway.site.settings import Settings
from tests.support import needs


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder, openssl = tmp_path_factory.mktemp("pki"), needs.program("openssl", "openssl")
    new = [openssl, "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]
    issued = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=critical,CA:FALSE"]
    for name, options in {
        "ca": ["-addext", "keyUsage=critical,keyCertSign"],
        "server": [*issued, "-addext", "subjectAltName=IP:127.0.0.1"],
        "agency": issued,
        "stranger": [],
    }.items():
        needs.run(*new, "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt", *options, cwd=folder)
    for name, kind in {"p521": ["ec", "-pkeyopt", "ec_paramgen_curve:P-521"], "ed448": ["ed448"]}.items():
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        needs.run(openssl, "req", "-x509", "-newkey", *kind, "-nodes", "-subj", "/CN=a", *files, cwd=folder)
    needs.run(openssl, "x509", "-new", "-key", "server.key", "-subj", "/CN=a", "-out", "v1.crt", cwd=folder)
    return folder


def client_context(pki, name=None):
    context = ssl.create_default_context(cafile=pki / "ca.crt")
    if name:
        context.load_cert_chain(pki / f"{name}.crt", pki / f"{name}.key")
    return context


def test_it_serves_https_to_old_and_new_clients_and_says_so_in_its_links(new_centre, pki):
    centre, old = new_centre(), client_context(pki)
    old.maximum_version = ssl.TLSVersion.TLSv1_2
    server = centre.serve(tls=old, tls_certificate=pki / "server.crt", tls_key=pki / "server.key")

    assert server.submit(centre.add_partner().signed()).outcome == "accepted"
    assert f'location="https://127.0.0.1:{server.port}/soap/intake"' in server.http.get("/soap/intake?wsdl").text
    assert "Secure" in server.http.get("/login").headers["Set-Cookie"]
    assert httpx.get(f"{server.url}/healthz", verify=client_context(pki), trust_env=False, timeout=30).is_success
    with pytest.raises(httpx.TransportError):
        httpx.get(f"http://127.0.0.1:{server.port}/healthz", trust_env=False)


def test_with_an_authority_named_only_its_clients_get_in(new_centre, pki):
    files = {"tls_certificate": pki / "server.crt", "tls_key": pki / "server.key", "tls_client_ca": pki / "ca.crt"}
    server = new_centre().serve(tls=client_context(pki, "agency"), **files)

    assert server.http.get("/healthz").is_success
    for name in (None, "stranger"):
        with pytest.raises(httpx.TransportError):
            httpx.get(f"{server.url}/healthz", verify=client_context(pki, name), trust_env=False)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"tls_client_ca": "ca.crt"}, "set both"),
        ({"tls_certificate": "server.crt", "tls_key": "missing.key"}, "there is no file"),
        ({"tls_certificate": "server.crt", "tls_key": "agency.key"}, "its own key"),
        ({"tls_certificate": "v1.crt", "tls_key": "server.key"}, "version 1"),
        ({"tls_certificate": "p521.crt", "tls_key": "p521.key"}, "P-256 or P-384"),
        ({"tls_certificate": "ed448.crt", "tls_key": "ed448.key"}, "Ed25519"),
        ({"tls_certificate": "server.crt", "tls_key": "server.key", "tls_client_ca": "ca.key"}, "tls_client_ca must"),
    ],
)
def test_wrong_files_are_named_and_never_fall_back_to_plain_http(tmp_path, pki, files, cause):
    paths = {name: pki / file for name, file in files.items()}

    with pytest.raises(InvalidArgument, match=cause):
        tls_options(Site(tmp_path, Settings(destination="112", timezone="UTC", **paths)))
