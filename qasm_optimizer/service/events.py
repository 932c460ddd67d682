"""Filesystem events. They wake the scan of the inbox and hint at writers, but nothing depends on their arrival."""

from __future__ import annotations

import contextlib
import os
import threading
import time

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from qasm_optimizer.service import layout, logs
from qasm_optimizer.service.folders import Folder, describe
from qasm_optimizer.service.writers import Writers

_WANTED: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
    events.FileClosedEvent,
    events.FileDeletedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
    events.DirDeletedEvent,
    events.EventsLostEvent,
]
_HINT_SECONDS = 3600.0  # a write whose close was missed holds its file back no longer than this
_MAX_HINTS = 100_000


class InboxEvents(events.FileSystemEventHandler):
    """Sets `wake` on any change below the inbox, and remembers which files were written to and not yet closed."""

    def __init__(self, wake: threading.Event) -> None:
        self._wake = wake
        self._observer: BaseObserver | None = None
        self._watched: Folder | None = None  # kept open, so that a new inbox cannot reuse its inode
        self._hints: dict[str, tuple[Writers, float]] = {}

    def follow(self, root: Folder) -> None:
        """Watch the inbox, anew if it has been replaced: an observer sees nothing in a recreated folder."""
        if self._watched is not None and self._watched.is_at(root, layout.INBOX):
            return
        self.close()
        self._watched = root.child(layout.INBOX)
        try:
            self._observer = Observer()
            self._observer.schedule(self, self._watched.path, recursive=True, event_filter=_WANTED)
            self._observer.start()
        except OSError as error:
            logs.warning("polling", "no filesystem events, so the inbox is only polled", cause=describe(error))

    def close(self) -> None:
        if self._observer is not None:
            with contextlib.suppress(OSError, RuntimeError):
                self._observer.stop()
        if self._watched is not None:
            self._watched.close()
        self._observer = self._watched = None
        self._hints.clear()

    def writers(self, path: str) -> Writers:
        writers, since = self._hints.get(path, (Writers.UNKNOWN, 0.0))
        return writers if time.monotonic() - since < _HINT_SECONDS else Writers.UNKNOWN

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path, now = os.fsdecode(event.src_path), time.monotonic()
        if isinstance(event, events.EventsLostEvent) or len(self._hints) > _MAX_HINTS:
            self._hints.clear()
        elif isinstance(event, events.FileModifiedEvent):
            if hasattr(os, "O_PATH"):  # only Linux also reports the close
                self._hints[path] = (Writers.SOME, now)
            return  # every block of a long copy would wake a scan
        elif isinstance(event, events.FileClosedEvent):
            self._hints[path] = (Writers.NONE, now)
        elif isinstance(event, events.FileMovedEvent):
            self._hints[os.fsdecode(event.dest_path)] = self._hints.pop(path, (Writers.UNKNOWN, now))
        else:
            self._hints.pop(path, None)
        self._wake.set()
