"""Certificates, regions and maps, as other tools export them."""

import base64
import bz2
import functools
import gzip
import http.server
import json
import shutil
import threading

import osmium
import pytest
import shapely
from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, pkcs7, pkcs12

from certs.certificates import as_pem, read_certificate
from certs.keys import load_identity
from domain.errors import InvalidArgument
from routing.osrm.maps import Profile, build_map, current_map
from routing.shapes import read_regions
from tests.support import needs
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


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        (["-keyalg", "RSA"], None),
        (["-keyalg", "EC"], None),
        (["-keyalg", "RSA", "-J-Dkeystore.pkcs12.legacy"], None),  # RC2 and 3DES, as old Java and Windows write
        (["-keyalg", "DSA"], "-keyalg RSA"),
        (["-keyalg", "RSA", "-storetype", "JKS", "-keypass", "example"], "keytool -exportcert"),
    ],
)
def test_keytools_own_files(tmp_path, options, refusal):
    keytool, store = needs.program("keytool", "default-jdk-headless"), tmp_path / "store"
    keystore = ["-alias", "a", "-keystore", store, "-storepass", "example"]
    needs.run(keytool, "-genkeypair", "-dname", "CN=Old", *options, *keystore)

    if refusal:
        with pytest.raises(InvalidArgument, match=refusal):
            read_certificate(store.read_bytes(), "example")
    else:
        exported = read_certificate(needs.run(keytool, "-exportcert", "-rfc", *keystore).encode())
        assert load_identity(store, password="example").certificate == exported


BOX = shapely.box(2.3, 39.25, 3.5, 40.0)


def geojson(folder, *features):
    listed = [
        {"type": "Feature", "properties": fields, "geometry": shape.__geo_interface__} for fields, shape in features
    ]
    (folder / "in.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": listed}, ensure_ascii=False)
    )
    return folder / "in.geojson"


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("out.shp", ["-t_srs", "EPSG:25831"]),
        ("out.shp", ["-t_srs", "EPSG:3035", "-lco", "ENCODING=UTF-8"]),
        ("out.shp", ["-lco", "ENCODING=CP1252", "-dim", "XYZ"]),
        ("out.shp.zip", ["-t_srs", "EPSG:3857"]),
        ("out.geojson", ["-t_srs", "EPSG:25831"]),
    ],
)
def test_regions_in_any_format_and_coordinate_system(tmp_path, output, options):
    needs.run(
        needs.program("ogr2ogr", "gdal-bin"),
        *options,
        tmp_path / output,
        geojson(tmp_path, ({"NOM": "Àrea Nord"}, BOX)),
    )
    ((name, outline),) = read_regions(tmp_path / output, "nom").items()

    assert name == "Àrea Nord"
    assert shapely.from_wkb(outline).bounds == pytest.approx(BOX.bounds, abs=1e-6)


def test_a_shapefile_without_its_projection_is_not_guessed_at(tmp_path):
    needs.run(
        needs.program("ogr2ogr", "gdal-bin"),
        "-t_srs",
        "EPSG:25831",
        tmp_path / "a.shp",
        geojson(tmp_path, ({"name": "A"}, BOX)),
    )
    (tmp_path / "a.prj").unlink()

    with pytest.raises(InvalidArgument, match="--crs"):
        read_regions(tmp_path / "a.shp", "name")
    assert list(read_regions(tmp_path / "a.shp", "name", "EPSG:25831")) == ["A"]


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


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_a_map_from_a_url_in_xml_whatever_its_name(islands_extract, tmp_path, pack):
    with osmium.SimpleWriter(str(tmp_path / "map.osm")) as writer:
        for element in osmium.FileProcessor(str(islands_extract)):
            writer.add(element)
    (tmp_path / "latest").write_bytes(pack((tmp_path / "map.osm").read_bytes()))
    handler, steps = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path), []
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.handle_request, daemon=True).start()
        built = build_map(
            f"http://127.0.0.1:{site.server_port}/latest", tmp_path / "maps", Profile.AMBULANCE, steps.append
        )

    assert built.bounds.south < 36 < built.bounds.north
    assert any(step.startswith("Downloading") for step in steps)


def test_a_failed_build_leaves_the_current_map(islands_extract, tmp_path):
    built = build_map(str(islands_extract), tmp_path, Profile.CAR, print)
    cut, roadless = shutil.copy(islands_extract, tmp_path / "cut.pbf"), tmp_path / "roadless.osm"
    cut.write_bytes(cut.read_bytes()[:3000])
    roadless.write_text('<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>')

    for source, cause in ((cut, "damaged"), (roadless, "no road")):
        with pytest.raises(InvalidArgument, match=cause):
            build_map(str(source), tmp_path, Profile.CAR, print)
    assert current_map(tmp_path) == built
    assert [folder for folder in tmp_path.iterdir() if folder.is_dir()] == [built.folder]
