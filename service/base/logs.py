"""Logs as JSON lines on standard error, each with the id of its request."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in line.items() if value is not None})


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    # These would log whole URLs, and so the keys and tokens in them.
    for name in ("httpx", "httpcore", "stamina", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    for name in ("celery.worker.strategy", "celery.app.trace"):  # two lines for every nudge
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
