from tests.support import needs
from tests.support.messages import resource


def test_a_gis_can_publish_the_views_as_they_are(shared_server):
    server = shared_server("postgis")
    centre, partner = server.centre, server.centre.add_partner()
    server.submit(partner.signed(resource(at=(39.7, 3.1))))
    server.call("FindClosestUnits", latitude=39.7, longitude=3.1001, count=1)

    assert dict(
        centre.sql("SELECT f_table_name, type || srid FROM geometry_columns WHERE f_table_name LIKE 'gis%'")
    ).items() >= {
        ("gis_units", "POINT4326"),
        ("gis_history", "POINT4326"),
        ("gis_routes", "LINESTRING4326"),
        ("gis_regions", "MULTIPOLYGON4326"),
    }
    assert len(centre.sql("SELECT 1 FROM pg_indexes WHERE indexdef LIKE '%gist (geom)'")) >= 5
    source = centre.site.settings.database.get_secret_value()
    for view, geometry in (
        ("gis_units", "POINT (3.1 39.7)"),
        ("gis_history", "POINT (3.1 39.7)"),
        ("gis_routes", "LINESTRING (3.1 39.7,3.1001 39.7)"),
    ):
        assert geometry in needs.run(
            needs.program("ogrinfo", "gdal-bin"), "-ro", source, view, "-where", f"agency = '{partner.code}'"
        )
