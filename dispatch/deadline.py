"""A hard limit on a call that may hang, whatever the call's own timeouts do."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from domain.errors import Unavailable

Result = TypeVar("Result")

# Callers are promised an answer within six seconds.
ANSWER_SECONDS = 5.5


def by(deadline: float, call: Callable[[], Result]) -> Result:
    """Raise TimeoutError at `deadline`, on the monotonic clock. The call is left to finish by itself."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future.result(max(0.0, deadline - time.monotonic()))


def read_by(deadline: float, query: Callable[[], Result]) -> Result:
    try:
        return by(deadline, query)
    except TimeoutError:
        raise Unavailable("The database did not answer in time. Nothing was stored; try again.") from None
