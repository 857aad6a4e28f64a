"""A second machine joins a site through its PostGIS."""

import shutil
from contextlib import closing
from dataclasses import astuple

from gateway.demo.islands import PUERTO_MAREA, to_point
from gateway.maintenance.doctor import examine
from tests.integration.maintenance.test_site_key import change_key
from tests.support.backups import verified
from tests.support.commands import cli_in_subprocess
from tests.support.messages import resource
from tests.support.sites import Centre, cli


def join(first, folder):
    with closing(first.joined_by(folder)) as second:
        return second.site


def wrong_checks(site):
    """Apart from those that a busy or full machine can fail."""
    return {name for name, finding in examine(site.folder) if finding.level == "wrong"} - {"disk", "checkpoints"}


def test_a_second_machine_serves_the_same_site(new_centre, tmp_path, islands_extract):
    first = new_centre("postgis", checkpoint_folder=str(tmp_path / "shared"), archive_folder=str(tmp_path / "old"))
    partner = first.add_partner()
    first.build_map(islands_extract)
    site = join(first, tmp_path / "second")
    shutil.copytree(first.site.maps, site.maps)

    assert wrong_checks(site) == {"users"}
    with closing(Centre(site.folder)) as second:
        receipt = second.serve().submit(partner.signed(resource("U1", at=astuple(to_point(PUERTO_MAREA.centre)))))
    assert verified(first.site).pinned_until == int(receipt.one("auditSequence"))

    first.build_map(islands_extract)
    assert wrong_checks(site) == {"users", "same map"}


def test_another_key_neither_serves_nor_signs(new_centre, tmp_path):
    first = new_centre("postgis")
    site, url = join(first, tmp_path / "second"), first.site.settings.database.get_secret_value()
    change_key(site)
    init = ["init", "--destination", "112", "--timezone", "UTC", "--database", url, "--site", tmp_path / "third"]

    assert "same key" in wrong_checks(site)
    for command in (["serve", "--port", "0", "--site", site.folder], ["audit", "checkpoint", "--site", site.folder]):
        assert "another key" in cli_in_subprocess(*command, succeeds=False).stderr
    assert "another key" in cli(*init, succeeds=False).stderr
    assert list((tmp_path / "third").iterdir()) == []
