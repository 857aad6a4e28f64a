"""Showing a long job's progress: a spinner on a terminal, a line for each step elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress
from rich.text import Text

LONG_JOB = 50_000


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


@contextmanager
def count_progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, a line for each tenth of a long job."""
    is_terminal = sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, disable=not is_terminal) as bar:
        task, shown = bar.add_task(title), 0

        def update(done: int, total: int) -> None:
            nonlocal shown
            if done - shown >= (500 if is_terminal else max(LONG_JOB, total) // 10):
                shown = done
                bar.update(task, completed=done, total=total)
                if not is_terminal:
                    print(f"{title}: {done:,} of {total:,}", file=sys.stderr, flush=True)

        yield update
