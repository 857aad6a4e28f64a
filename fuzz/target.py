"""What a target is."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from domain.errors import GatewayError
from fuzz.mutations import Mutation


@dataclass(frozen=True, slots=True)
class Target:
    read: Callable[[bytes], object]  # may also assert what must hold of the result
    seeds: Callable[[], list[bytes]]  # each of which it accepts
    words: tuple[str, ...] = ()  # for the fuzzer to insert
    mutate: Mutation | None = None

    def run(self, content: bytes) -> None:
        with suppress(GatewayError):
            self.read(content)


@cache
def _scratch() -> Path:
    folder, owner = tempfile.mkdtemp(prefix="edxl-fuzz-"), os.getpid()
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder))  # the owner's children share it
    return Path(folder)


def scratch(name: str) -> Path:
    return _scratch() / name


def as_file(name: str, content: bytes) -> Path:
    scratch(name).write_bytes(content)
    return scratch(name)


def as_text(content: bytes) -> str:
    return content.decode(errors="replace")


def lines(content: bytes, count: int) -> list[str]:
    """Exactly `count` texts, for a reader that takes several."""
    return (as_text(content).split("\n") + [""] * count)[:count]
