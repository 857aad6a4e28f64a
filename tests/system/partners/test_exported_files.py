"""Files as Java's keytool and GDAL really write them."""

import pytest
import shapely

from certs.certificates import read_certificate
from certs.keys import load_identity
from domain.errors import InvalidArgument
from tests.integration.commands.test_files import BOX, geojson
from tests.support import needs
from tests.support.files import read_regions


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
