"""A token bucket for each of a set of names, in this process."""

import threading
import time

MAX_NAMES = 10_000


class TokenBucket:
    def __init__(self, per_second: float, burst: float) -> None:
        self.per_second = per_second
        self._burst = burst
        self._balances: dict[str | None, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, name: str | None, amount: float = 1) -> bool:
        now = time.monotonic()
        with self._lock:
            balance, then = self._balances.pop(name, (self._burst, now))
            balance = min(self._burst, balance + (now - then) * self.per_second)
            is_allowed = balance >= amount
            self._balances[name] = (balance - amount if is_allowed else balance, now)
            if len(self._balances) > MAX_NAMES:
                del self._balances[next(iter(self._balances))]  # the one unused for longest
            return is_allowed
