"""What each daemon says about itself, and the state of a root as `status` shows it."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qasm_optimizer.errors import InputError
from qasm_optimizer.service import layout
from qasm_optimizer.service.folders import Folder, UnusableFileError, walk
from qasm_optimizer.service.spool import try_lock

FORMAT_VERSION = 1
_MAX_BYTES = 16 * 2**20


class Beacon:
    """A daemon's ID.json, and the ID.lock by which others can tell that it is alive. Both are mere information."""

    def __init__(self, root: Folder) -> None:
        self._root = root
        self._id = layout.new_job_id()
        self._lock: int | None = None

    def show(self, state: Mapping[str, Any]) -> None:
        with contextlib.suppress(OSError), self._root.child(*layout.SPOOL, layout.DAEMONS, create=True) as folder:
            if self._lock is None or not folder.has(f"{self._id}.lock"):
                self._release()
                _remove_dead(folder)
                self._lock = try_lock(folder, f"{self._id}.lock")
            folder.replace(f"{self._id}.json", json.dumps(state).encode(), durable=False)

    def close(self) -> None:
        self._release()
        with contextlib.suppress(OSError), self._root.child(*layout.SPOOL, layout.DAEMONS) as folder:
            _remove_dead(folder)

    def _release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None


def read_status(root: Path) -> dict[str, Any]:
    """The live daemons on `root` and the number of files at each stage. It changes nothing."""
    if not root.is_dir():
        raise InputError("there is no such folder; `qasm-optimizer watch` creates it", file=str(root))
    with Folder.at(root) as top:
        return {
            "format_version": FORMAT_VERSION,
            "root": str(root.absolute()),
            "daemons": live_daemons(top),
            "inbox": _count_files(top, layout.INBOX, layout.is_program),
            "queued": _count_jobs(top, layout.QUEUE),
            "active": _count_jobs(top, layout.ACTIVE),
            "done": _count_files(top, layout.OUTBOX, lambda name: name.endswith(layout.CERTIFICATE)),
            "failed": _count_files(top, layout.FAILED, lambda name: name.endswith(layout.ERROR)),
            "archived": _count_files(top, layout.ARCHIVE, layout.is_program),
        }


def live_daemons(root: Folder) -> list[dict[str, Any]]:
    daemons = []
    with contextlib.suppress(FileNotFoundError), root.child(*layout.SPOOL, layout.DAEMONS) as folder:
        for name in sorted(folder.names()):
            if name.endswith(".lock") and _is_held(folder, name):
                with contextlib.suppress(FileNotFoundError, UnusableFileError, ValueError):
                    daemons.append(json.loads(folder.read(name.replace(".lock", ".json"), _MAX_BYTES)))
    return daemons


def _is_held(folder: Folder, name: str) -> bool:
    with contextlib.suppress(FileNotFoundError), open(folder.open(name, os.O_RDONLY), "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _remove_dead(folder: Folder) -> None:
    for name in folder.names():
        if name.endswith(".lock") and not _is_held(folder, name):
            folder.remove(name.replace(".lock", ".json"))
            folder.remove(name)


def _count_files(root: Folder, box: str, counts: Callable[[str], bool]) -> int:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError), root.child(box) as folder:
        return sum(counts(name) for _, _, name in walk(folder, layout.MAX_FOLDER_DEPTH + 2))
    return 0


def _count_jobs(root: Folder, stage: str) -> int:
    with contextlib.suppress(FileNotFoundError), root.child(*layout.SPOOL, stage) as folder:
        return len(folder.names())
    return 0
