"""Logging, set up alike in every process."""

import logging
from typing import Any

OURS = ("gateway", "dispatch", "routing", "storage")


def log_config(level: str) -> dict[str, Any]:
    """Libraries stay at WARNING whatever the level: below that, some print URLs with keys, and whole messages."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"format": "%(asctime)s %(levelname)s %(message)s"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line", "filters": [_is_useful]}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in OURS} | {"_granian": {"level": "WARNING"}},
    }


def _is_useful(record: logging.LogRecord) -> bool:
    """granian warns of more threads than cores, but ours spend their time waiting for a shared commit."""
    return not str(record.msg).startswith("Configuration allows spawning")
