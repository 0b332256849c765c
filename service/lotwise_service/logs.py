"""One JSON object a line on standard error, with secrets struck out."""

from __future__ import annotations

import json
import logging
import re
import sys
from datetime import UTC, datetime

_FIELDS = (
    "job",
    "caller",
    "peer",
    "worker",
    "attempt",
    "outcome",
    "reason",
    "listen",
    "http_listen",
    "metrics_listen",
    "database",
)
_secrets: set[str] = set()


def hide(secret: str) -> None:
    """Strike this text from all later log lines, whichever library writes them."""
    if secret:
        _secrets.add(secret)


def scrub(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        # Whole words only, or a password such as "a" could be read off the gaps that it leaves.
        text = re.sub(rf"(?<![A-Za-z0-9]){re.escape(secret)}(?![A-Za-z0-9])", "***", text)
    return text


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": scrub(record.getMessage()),
        }
        for name in _FIELDS:
            if (value := getattr(record, name, None)) is not None:
                entry[name] = scrub(value) if name in ("reason", "database") else value
        if record.exc_info:
            entry["exception"] = scrub(self.formatException(record.exc_info))
        return json.dumps(entry)


def configure(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("lotwise_service").setLevel(level.upper())
    # DBOS adds a plain-text handler of its own to a logger that has none.
    engine = logging.getLogger("dbos")
    engine.handlers, engine.propagate = [handler], False
