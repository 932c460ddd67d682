"""Scanning the inbox, and claiming each file once its writer is done with it."""

from __future__ import annotations

import contextlib
import math
import os
import stat
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from qasm_optimizer.service import layout, logs
from qasm_optimizer.service.config import Config
from qasm_optimizer.service.events import InboxEvents
from qasm_optimizer.service.folders import Folder, Stamp, describe, walk
from qasm_optimizer.service.spool import Spool
from qasm_optimizer.service.writers import Writers, find_writers

_MAX_LISTED = 100


@dataclass
class Scan:
    """What one pass left in the inbox."""

    started: float = field(default_factory=time.monotonic)
    claimed: int = 0
    settling: int = 0
    blocked: int = 0
    being_written: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    look_again: float = math.inf  # in this many seconds the next settling file is due


class Inbox:
    """Decides when a file is complete, which its content cannot tell: half a program is often a valid program.

    A file must have been quiet for `settle_seconds` and have no writer. The kernel's word on that is a lease (see
    `find_writers`); failing that, an event that its writer closed it. With neither, as on a network mount, it must
    have been quiet for `cautious_settle_seconds`, and so must an empty file.
    """

    def __init__(self, spool: Spool, wake: threading.Event, problems: logs.Problems, *, is_network: bool) -> None:
        self._spool = spool
        self._problems = problems
        self._is_network = is_network
        self._events = InboxEvents(wake)
        self._seen: dict[str, tuple[Stamp, float]] = {}
        self._seen_before: dict[str, tuple[Stamp, float]] = {}
        self._ignored: set[str] = set()

    def close(self) -> None:
        self._events.close()

    def scan(self, config: Config, go_on: Callable[[], bool]) -> Scan:
        """Claim what is complete. `go_on` is called before each file, and can end the pass."""
        scan = Scan()
        self._seen_before, self._seen = self._seen, {}
        with self._spool.root.child(layout.INBOX, create=True) as inbox:
            self._events.follow(self._spool.root)
            for folder, parts, name in walk(inbox, layout.MAX_FOLDER_DEPTH):
                if not go_on():
                    break
                if layout.is_program(name):
                    try:
                        self._consider(folder, parts, name, config, scan)
                    except OSError as error:
                        scan.blocked += 1
                        self._problems.report("claiming files", describe(error))
                elif not layout.is_temporary(name) and len(scan.ignored) < _MAX_LISTED:
                    scan.ignored.append("/".join((*parts, name)))
        if not scan.blocked:
            self._problems.clear("claiming files")
        for path in scan.ignored:
            if path not in self._ignored and not path.endswith((layout.OPTIONS, ".inc")):
                logs.info("ignored", "left alone: not a .qasm, .qasm2 or .qasm3 file, nor a readable folder", file=path)
        self._ignored = set(scan.ignored)
        return scan

    def _consider(self, folder: Folder, parts: tuple[str, ...], name: str, config: Config, scan: Scan) -> None:
        wait = self._seconds_to_wait(folder, name, config)
        if wait is None:
            return
        options_name = layout.beside(layout.stem_of(name), layout.OPTIONS)
        options_wait = self._seconds_to_wait(folder, options_name, config)
        wait = max(wait, options_wait or 0.0)
        if wait == math.inf:
            scan.being_written.append("/".join((*parts, name)))
        elif wait > 0:
            scan.settling += 1
            scan.look_again = min(scan.look_again, wait)
        elif self._spool.claim(folder, parts, name, None if options_wait is None else options_name):
            scan.claimed += 1

    def _seconds_to_wait(self, folder: Folder, name: str, config: Config) -> float | None:
        """0 if the file is complete, infinite while it has a writer, and None if there is no such file."""
        status = folder.status(name)
        if status is not None and self._is_network and stat.S_ISREG(status.st_mode):
            with contextlib.suppress(OSError):  # NFS answers from its cache unless the file is opened
                os.close(folder.open(name, os.O_RDONLY))
            status = folder.status(name)
        if status is None or stat.S_ISDIR(status.st_mode):
            return None
        path, stamp, now = folder.path_of(name), Stamp.of(status), time.monotonic()
        before = self._seen_before.get(path)
        self._seen[path] = before if before is not None and before[0] == stamp else (stamp, now)
        since_arrival = since_write = now - self._seen[path][1]
        if not self._is_network:  # another machine's clock says nothing
            since_arrival = max(since_arrival, time.time() - status.st_ctime)
            since_write = max(since_write, time.time() - status.st_mtime)
        if since_arrival < config.settle_seconds or not stat.S_ISREG(status.st_mode):
            return max(0.0, config.settle_seconds - since_arrival)
        writers = Writers.UNKNOWN if self._is_network else find_writers(folder, name)
        if writers is Writers.UNKNOWN:
            writers = self._events.writers(path)
        if writers is Writers.SOME:
            return math.inf
        if writers is Writers.UNKNOWN or not status.st_size:
            return max(0.0, config.cautious_settle_seconds - since_write)
        return 0.0
