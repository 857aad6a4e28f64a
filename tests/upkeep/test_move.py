"""From SQLite to PostGIS, with no moment at which a message could be lost."""

import pytest

from domain.errors import Conflict, Unavailable
from domain.geo import Point
from domain.messages import Submission
from domain.rankings import RankingRequest
from gateway.maintenance import move
from gateway.site.folder import open_site
from gateway.wiring import Gateway
from storage.backup import dumps
from tests.support.copies import contents, fill_every_table, quietly, verified
from tests.support.messages import PALMA, resource
from tests.support.sites import take_in

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])


@pytest.fixture
def url(cluster):
    return cluster.new_database()


def moved(story, url, progress=quietly):
    story.centre.database.close()
    story.gateway.database.close()
    move.move_database(story.centre.site, url, "test", progress)
    return open_site(story.centre.site.folder)


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_every_row_arrives_and_the_chain_goes_on(story, url, request):
    fill_every_table(story.centre)
    until, settings = story.gateway.log.head().sequence, story.centre.site.folder / "gateway.toml"
    before = contents(story.centre.site, until)
    settings.write_text(settings.read_text() + "# The night shift's note\n")

    site = moved(story, url)

    assert contents(site, until) == before
    assert "night shift" in settings.read_text()
    gateway = Gateway(site)
    request.addfinalizer(gateway.close)
    assert not gateway.database.is_sqlite
    assert take_in(gateway, Submission(story.partner.signed(resource("NEW")))).audit_sequence == until + 2
    with gateway.database.read() as connection:
        assert connection.exec_driver_sql("SELECT max(id), count(geom) FROM gis_history").one() == (7, 7)
    assert verified(site).signatures == 7


def test_a_running_gateway_is_refused_and_undisturbed(centre, url):
    partner, server = centre.add_partner(), centre.serve()
    centre.database.close()

    assert "Stop the gateway" in centre.cli("move-database", url, succeeds=False).stderr
    assert server.submit(partner.signed()).outcome == "accepted"
    server.stop()
    centre.cli("move-database", url)
    site = open_site(centre.site.folder)
    assert verified(site).signatures == 1
    with pytest.raises(Conflict, match="already on postgresql"):
        move.move_database(site, url, "test", quietly)


def test_the_old_database_takes_no_message_during_the_move_or_after(story, url):
    def send():
        with pytest.raises(Unavailable):
            take_in(story.gateway, Submission(story.partner.signed()))

    site = moved(story, url, lambda step: step == "Copying units" and send())
    send()

    assert verified(site).signatures == 6


def test_a_move_interrupted_while_copying_changes_nothing(story, url):
    with pytest.raises(KeyboardInterrupt):
        moved(story, url, lambda step: step == "Copying units" and interrupt())
    take_in(story.gateway, Submission(story.partner.signed()))
    story.gateway.ranker.rank(RankingRequest(Point(*PALMA)), "test")

    assert verified(moved(story, url)).signatures == 7


def test_a_move_interrupted_at_its_end_is_finished_by_running_it_again(story, url, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(move, "save_settings", interrupt)
        moved(story, url)
    with pytest.raises(Conflict, match="Run the same move-database again"):
        story.centre.site.open_database()

    assert verified(moved(story, url)).signatures == 6


def test_a_database_with_other_contents_is_left_alone(story, new_centre):
    other = new_centre("postgis")

    with pytest.raises(Conflict, match="already holds a site"):
        moved(story, other.site.settings.database.get_secret_value())
    assert other.sql("SELECT count(*) FROM audit_entries") == [(0,)]
    assert take_in(story.gateway, Submission(story.partner.signed())).audit_sequence == 11


def test_a_value_that_postgresql_cannot_hold_is_named(story, url):
    story.centre.sql("UPDATE units SET name = 'a' || char(0) || 'b'")

    with pytest.raises(Conflict, match=r"refused a row of units.*NUL"):
        moved(story, url)


def test_a_copy_that_differs_is_not_used(story, url, monkeypatch):
    load = dumps.load
    monkeypatch.setattr(
        dumps, "load", lambda new, table, lines: load(new, table, (line.replace(b"Crew 3", b"Crew") for line in lines))
    )

    with pytest.raises(Conflict, match="units did not arrive as it left"):
        moved(story, url)
    assert open_site(story.centre.site.folder).settings.database is None
