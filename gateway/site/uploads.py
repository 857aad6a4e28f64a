"""Files that an administrator sends from a browser. They come in parts, because a request is kept small."""

import re
import shutil
import time
from pathlib import Path

from domain.errors import Conflict, InvalidArgument, NotFound, TooLarge
from gateway.site.folder import Site

MAX_BYTES = 4_000_000_000
SPARE_DISK_BYTES = 500_000_000  # the database may be on the same disk
KEPT_SECONDS = 24 * 3600


def add_part(site: Site, upload_id: str, name: str, offset: int, content: bytes) -> None:
    """A part that is sent again replaces itself."""
    folder = _folder(site, upload_id)
    if offset == 0:
        for old in site.uploads.glob("*"):
            if old == folder or time.time() - old.stat().st_mtime > KEPT_SECONDS:
                shutil.rmtree(old, ignore_errors=True)
        folder.mkdir(parents=True)
        (folder / re.sub(r"[^\w. -]|^\.", "_", name[-60:])).touch()
    file = uploaded(site, upload_id)
    if not 0 <= offset <= file.stat().st_size:
        raise Conflict("A part of the file is missing. Choose the file again.")
    if offset > MAX_BYTES or shutil.disk_usage(folder).free < SPARE_DISK_BYTES:
        discard(site, upload_id)
        raise TooLarge("There is no room for a file of this size.")
    with file.open("r+b") as stream:
        stream.seek(offset)
        stream.write(content)


def uploaded(site: Site, upload_id: str) -> Path:
    if file := next(_folder(site, upload_id).glob("*"), None):
        return file
    raise NotFound("The file is no longer here. Choose it again.")


def discard(site: Site, upload_id: str) -> None:
    shutil.rmtree(_folder(site, upload_id), ignore_errors=True)


def _folder(site: Site, upload_id: str) -> Path:
    if not re.fullmatch("[0-9a-f]{32}", upload_id):
        raise InvalidArgument("Choose a file first.")
    return site.uploads / upload_id
