"""Showing that a long job is alive: a spinner on a terminal, a line for each step elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text


@contextmanager
def step_progress() -> Iterator[Callable[[str], None]]:
    """Updates read `step: detail`."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("") as status:
            yield lambda text: status.update(Text(text, no_wrap=True, overflow="ellipsis"))
        return
    shown: set[str] = set()

    def show_new_step(text: str) -> None:
        step = text.partition(":")[0]
        if step not in shown:
            shown.add(step)
            print(step, file=sys.stderr, flush=True)

    yield show_new_step
