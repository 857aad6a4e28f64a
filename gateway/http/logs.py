"""Logging, set up alike in every process, and the ID that ties a request to its lines and its fault."""

import json
import logging
import random
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from domain.clock import iso
from gateway.site.settings import Settings

OURS = ("gateway", "dispatch", "routing", "storage")
REQUEST_ID = re.compile(r"[\w.-]{8,64}", re.ASCII)

_request_id = ContextVar("request_id", default="")


def begin_request(offered_id: str | None) -> str:
    """A proxy's or a client's own ID is kept, so that its log and ours can be joined."""
    _request_id.set(offered_id if offered_id and REQUEST_ID.fullmatch(offered_id) else random.randbytes(8).hex())
    return request_id()


def request_id() -> str:
    return _request_id.get()


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(datetime.fromtimestamp(record.created, UTC)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "requestID": request_id(),
            "message": record.getMessage(),
            "exception": record.exc_info and self.formatException(record.exc_info),
        }
        return json.dumps({name: value for name, value in line.items() if value})


class TextLines(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        request = f" [{request_id()}]" if request_id() else ""
        return f"{self.formatTime(record)} {record.levelname}{request} {' '.join(record.message.splitlines())}"


def log_config(settings: Settings) -> dict[str, Any]:
    """Libraries stay at WARNING whatever the level: below that, some print URLs with keys, and whole messages."""
    is_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": JsonLines if is_json else TextLines}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": settings.log_level.upper()} for name in OURS} | {"_granian": {"level": "WARNING"}},
    }
