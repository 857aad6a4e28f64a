"""What is slow to make is made once a run, and copied: a migrated database, keys and road maps."""

import atexit
import shutil
import tempfile
from functools import cache
from itertools import cycle
from pathlib import Path

from certs.keys import new_identity, save_identity
from gateway.site.folder import Site, checked_settings, create_site
from routing.osrm.maps import build_map, current_map
from storage.engine import schema
from storage.engine.database import Database
from tests.support import messages

_key_numbers = cycle(range(4))  # so that the sites of one test have different keys


def new_site(folder, values):
    """As `init` makes it, but from a database that is already migrated and a key that is already generated."""
    site = Site(folder, checked_settings(values))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not site.settings.database and not (folder / "gateway.db").exists():
        shutil.copy(_migrated_sqlite(), folder / "gateway.db")
    if not site.key_file.exists():
        key = messages.identity(f"site {next(_key_numbers)}").key
        save_identity(new_identity(site.settings.destination, key=key), site.key_file, site.certificate_file)
    return create_site(folder, values)


def migrate(url):
    database = Database(url)
    schema.upgrade(database, create=True)
    database.close()


def add_map(extract, profile, maps):
    """A site's first map is a copy. A later one is really built, because the gateway must see that it is another."""
    if current_map(maps):
        return build_map(str(extract), maps, profile, lambda step: None)
    shutil.copytree(built_map(extract, profile).folder.parent, maps, dirs_exist_ok=True)
    return current_map(maps)


def built_map(extract, profile):
    return _built_map(extract, extract.stat().st_mtime_ns, profile)


@cache
def _built_map(extract, _modified, profile):
    return build_map(str(extract), _scratch_folder(), profile, lambda step: None)


@cache
def _migrated_sqlite():
    file = _scratch_folder() / "gateway.db"
    migrate(f"sqlite:///{file}")
    return file


def _scratch_folder():
    folder = tempfile.mkdtemp(prefix="edxl-template-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
