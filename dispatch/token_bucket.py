"""A token bucket for each of a set of names, in this process or in the whole site."""

import threading
import time

from storage.ledger import Ledger

MAX_NAMES = 10_000


class TokenBucket:
    def __init__(self, per_second: float, burst: float) -> None:
        self.per_second = per_second
        self._burst = burst
        self._balances: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, name: str, amount: float = 1) -> bool:
        with self._lock:
            return self._spend(self._balances, name, amount, time.monotonic())

    def spend_for_site(self, ledger: Ledger, name: str, amount: float = 1) -> bool:
        return self._spend(ledger.balances, name, amount, round(ledger.clock_time.timestamp(), 4))

    def _spend(self, balances: dict[str, tuple[float, float]], name: str, amount: float, now: float) -> bool:
        balance, then = balances.pop(name, (self._burst, now))
        # If two machines' clocks differ, the limit is looser, and never refuses an honest sender.
        balance = min(self._burst, balance + max(0, now - then) * self.per_second)
        is_allowed = balance >= amount
        balances[name] = (round(balance - amount if is_allowed else balance, 3), now)
        if len(balances) > MAX_NAMES:
            del balances[next(iter(balances))]  # the one unused for longest
        return is_allowed
