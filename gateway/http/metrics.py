"""What the workers count. `serve` gives them a folder to count in, so any one of them can report for all."""

from functools import cache

from prometheus_client import Counter, Histogram

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 6)

_REQUESTS = Counter("edxl_requests", "Requests answered.", ["route", "status"], registry=None)
_SECONDS = Histogram(
    "edxl_request_seconds", "From a request's last byte to its answer.", ["route"], buckets=SECONDS, registry=None
)
_MESSAGES = Counter("edxl_messages", "Messages that got a receipt.", ["outcome"], registry=None)

MESSAGES = {outcome: _MESSAGES.labels(outcome) for outcome in ("accepted", "duplicate")}
FAULTS = Counter("edxl_faults", "Faults from SOAP and /edxl.", ["fault"], registry=None)


def count_request(route: str, status: int, seconds: float) -> None:
    requests, times = _series(route, status)
    requests.inc()
    times.observe(seconds)


@cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(route, status), _SECONDS.labels(route)
