"""Reading a zip that someone else made, which may be damaged or may inflate without end."""

import zipfile
import zlib
from typing import IO

from domain.errors import InvalidArgument, TooLarge
from domain.text import quote

# zipfile raises RuntimeError for a password, and OSError for an offset before the start.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError)


def open_member(archive: zipfile.ZipFile, name: str | zipfile.ZipInfo) -> IO[bytes]:
    member = archive.getinfo(name) if isinstance(name, str) else name
    # zipfile inflates the other methods all at once, however little is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InvalidArgument(f"{quote(member.filename)} is packed by an unusual method. Zip it again, with Deflate.")
    return archive.open(member)


def read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    size = archive.getinfo(name).file_size
    if size > limit:
        raise TooLarge(f"{quote(name)} is over {limit:,} bytes when unpacked.")
    with open_member(archive, name) as stream:
        return stream.read(size + 1)  # the size may be a lie
