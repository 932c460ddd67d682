"""Structured logs: one line per event, as text for people or as JSON for collectors."""

from __future__ import annotations

import json
import logging
import sys
import threading
import time
from datetime import UTC, datetime

_logger = logging.getLogger("qasm_optimizer.service")


def info(event: str, message: str, **fields: object) -> None:
    _logger.info("%s", message, extra={"event": event, "fields": fields})


def warning(event: str, message: str, **fields: object) -> None:
    _logger.warning("%s", message, extra={"event": event, "fields": fields})


def error(event: str, message: str, **fields: object) -> None:
    _logger.error("%s", message, extra={"event": event, "fields": fields})


def configure(log_format: str) -> None:
    """Send this package's events, and other libraries' warnings, to standard error."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(as_json=log_format == "json"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    _logger.setLevel(logging.INFO)


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        fields = {name: value for name, value in getattr(record, "fields", {}).items() if value is not None}
        level, message = record.levelname.lower(), record.getMessage()
        if self._as_json:
            head = {"time": moment.isoformat(timespec="milliseconds"), "level": level}
            event = getattr(record, "event", record.name)
            return json.dumps({**head, "event": event, "message": message, **fields}, default=str)
        details = "".join(f" {name}={_quoted(value)}" for name, value in fields.items())
        line = f"{moment.astimezone():%Y-%m-%d %H:%M:%S} {level:<7} {message}{details}"
        return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)


def _quoted(value: object) -> str:
    text = str(value)
    return json.dumps(text, ensure_ascii=False) if not text or any(each in text for each in ' ="') else text


class Problems:
    """What currently keeps the daemon from working. Each is logged when it begins and when it ends."""

    _FORGET_AFTER_SECONDS = 60.0  # without a new report: its file is gone, or another daemon has dealt with it

    def __init__(self) -> None:
        self._reports: dict[str, tuple[str, float]] = {}
        self._lock = threading.Lock()

    def report(self, subject: str, cause: str) -> None:
        with self._lock:
            is_new = subject not in self._reports
            self._reports[subject] = (cause, time.monotonic())
        if is_new:
            error("blocked", "blocked; nothing is lost, and it will be tried again", what=subject, cause=cause)

    def clear(self, subject: str) -> None:
        with self._lock:
            report = self._reports.pop(subject, None)
        if report is not None:
            info("unblocked", "no longer blocked", what=subject)

    def current(self) -> dict[str, str]:
        oldest = time.monotonic() - self._FORGET_AFTER_SECONDS
        with self._lock:
            self._reports = {subject: report for subject, report in self._reports.items() if report[1] > oldest}
            return {subject: cause for subject, (cause, _) in self._reports.items()}
