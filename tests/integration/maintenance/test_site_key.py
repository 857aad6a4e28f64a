"""A database belongs to one key."""

import pytest

from certs.keys import new_identity, save_identity
from domain.errors import Conflict


def change_key(site, key=None):
    site.key_file.unlink()
    site.certificate_file.unlink()
    save_identity(new_identity("another", key=key), site.key_file, site.certificate_file)


def test_a_database_that_has_not_noted_its_key_knows_it_by_its_seals(centre):
    centre.add_partner()
    centre.sql("DELETE FROM site_facts")
    change_key(centre.site)
    with pytest.raises(Conflict, match="another key"):
        centre.site.open_database()

    change_key(centre.site, centre.identity.key)  # a new certificate for the same key
    centre.site.open_database().close()
    assert centre.sql("SELECT name FROM site_facts") == [("gateway_key",)]
