"""Certificates, regions and maps, as other tools export them."""

import base64
import json

import pytest
import shapely
from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, pkcs7, pkcs12

from certs.certificates import as_pem, read_certificate
from domain.errors import InvalidArgument
from tests.support.files import read_regions
from tests.support.messages import identity

EXPORTS = {
    "DER": lambda pem, cert: cert.public_bytes(Encoding.DER),
    "PEM from Windows": lambda pem, cert: b"\xef\xbb\xbf" + pem.replace(b"\n", b"\r\n"),
    "PEM from PowerShell": lambda pem, cert: pem.decode().encode("utf-16"),
    "PEM pasted from mail": lambda pem, cert: b"Here it is:\n\n" + pem.replace(b"\n", b" \n\n  "),
    "bare base64": lambda pem, cert: base64.encodebytes(cert.public_bytes(Encoding.DER)),
    "PKCS#7": lambda pem, cert: pkcs7.serialize_certificates([cert], Encoding.DER),
    "PKCS#12": lambda pem, cert: pkcs12.serialize_key_and_certificates(
        b"a", identity().key, cert, None, NoEncryption()
    ),
    "PKCS#12 without a key": lambda pem, cert: pkcs12.serialize_key_and_certificates(
        None, None, None, [cert], NoEncryption()
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_a_certificate_in_any_form(export):
    pem = as_pem(identity().certificate)

    assert read_certificate(EXPORTS[export](pem, x509.load_pem_x509_certificate(pem))) == identity().certificate


def test_a_protected_keystore_asks_for_its_password():
    certificate = x509.load_der_x509_certificate(identity().certificate.der)
    keystore = pkcs12.serialize_key_and_certificates(
        b"a", identity().key, certificate, None, BestAvailableEncryption(b"pw")
    )

    assert read_certificate(keystore, "pw") == identity().certificate
    for password, cause in ((None, "add --password"), ("other", "wrong")):
        with pytest.raises(InvalidArgument, match=cause):
            read_certificate(keystore, password)


def test_two_unrelated_certificates_in_one_file_are_not_chosen_between():
    with pytest.raises(InvalidArgument, match="2 certificates"):
        read_certificate(as_pem(identity().certificate) + as_pem(identity("rival").certificate))


BOX = shapely.box(2.3, 39.25, 3.5, 40.0)


def geojson(folder, *features):
    listed = [
        {"type": "Feature", "properties": fields, "geometry": shape.__geo_interface__} for fields, shape in features
    ]
    (folder / "in.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": listed}, ensure_ascii=False)
    )
    return folder / "in.geojson"


def test_features_of_one_name_are_one_region_and_a_twisted_outline_is_mended(tmp_path):
    bow_tie = shapely.Polygon([(5, 5), (6, 6), (6, 5), (5, 6)])
    regions = read_regions(geojson(tmp_path, ({"name": "Isle"}, BOX), ({"name": " ISLE"}, bow_tie)), "name")

    assert {name: shapely.from_wkb(outline).area for name, outline in regions.items()} == {
        "Isle": pytest.approx(BOX.area + 0.5)
    }


@pytest.mark.parametrize(
    ("fields", "shape", "cause"),
    [
        ({"isla": "A"}, BOX, "It has: isla"),
        ({"name": None}, BOX, "Feature 1"),
        ({"name": "A"}, shapely.Point(1, 1), "Point"),
        ({"name": "A"}, shapely.box(4e5, 4e6, 5e5, 5e6), "--crs"),
    ],
)
def test_a_wrong_region_is_named(tmp_path, fields, shape, cause):
    with pytest.raises(InvalidArgument, match=cause):
        read_regions(geojson(tmp_path, (fields, shape)), "name")
