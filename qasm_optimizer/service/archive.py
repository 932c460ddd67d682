"""Care of the archive: retention, and writers that turn out not to have been finished."""

from __future__ import annotations

import contextlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from qasm_optimizer.service import layout, logs
from qasm_optimizer.service.config import MAX_FILE_BYTES, Config
from qasm_optimizer.service.folders import Folder, Stamp, UnusableFileError, walk
from qasm_optimizer.service.publishing import Archived
from qasm_optimizer.service.spool import Drop, Spool

_WATCH_SECONDS = 3600.0
_MAX_WATCHED = 2000


def expire(root: Folder, days: float, go_on: Callable[[], bool]) -> int:
    """Delete what was archived more than `days` ago, and count it.

    The age is that of the change time, which the move to the archive sets; the writer chooses the modification time.
    """
    oldest, deleted = time.time() - days * 86400, 0
    emptied: set[tuple[str, ...]] = set()
    with root.child(layout.ARCHIVE) as archive:
        for folder, parts, name in walk(archive, layout.MAX_FOLDER_DEPTH + 1):
            if not go_on():
                break
            with contextlib.suppress(OSError):
                if (status := folder.status(name)) is not None and status.st_ctime < oldest:
                    folder.remove(name)
                    deleted += 1
                    emptied.update(parts[: depth + 1] for depth in range(len(parts)))
        for parts in sorted(emptied, reverse=True):
            with contextlib.suppress(OSError), archive.child(*parts[:-1]) as parent:
                parent.remove_if_empty(parts[-1])
    return deleted


@dataclass
class _Watched:
    drop: Drop
    archived: Archived
    answered: Stamp
    latest: Stamp
    since: float  # when `latest` was first seen


class LateWrites:
    """Watches originals that were taken without proof that their writer had finished.

    Such a writer's later bytes land in the archived file, because that is still the file it has open. Once it is
    quiet again, the whole file is queued as a new drop, whose result supersedes that of the fragment.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._watched: deque[_Watched] = deque(maxlen=_MAX_WATCHED)

    def watch(self, drop: Drop, archived: Archived, stamp: Stamp) -> None:
        self._watched.append(_Watched(drop, archived, stamp, stamp, time.monotonic()))

    def check(self, config: Config) -> None:
        for _ in range(len(self._watched)):
            watched = self._watched.popleft()
            with contextlib.suppress(OSError, UnusableFileError):
                self._check(watched, config)
            if time.monotonic() - watched.since < _WATCH_SECONDS:
                self._watched.append(watched)

    def _check(self, watched: _Watched, config: Config) -> None:
        archived = watched.archived
        with self._spool.root.child(layout.ARCHIVE, *archived.folder) as folder:
            if (status := folder.status(archived.name)) is None or status.st_ino != watched.answered.inode:
                return
            stamp = Stamp.of(status)
            if stamp != watched.latest:
                watched.latest, watched.since = stamp, time.monotonic()
            elif stamp != watched.answered and time.monotonic() - watched.since >= config.cautious_settle_seconds:
                data = folder.read(archived.name, config.settings.limits.file_bytes)
                options = None if archived.options_name is None else folder.read(archived.options_name, MAX_FILE_BYTES)
                self._spool.enqueue(watched.drop.folder, watched.drop.name, data, options)
                watched.answered = stamp
                logs.warning("late_write", "written to after it was taken, so it is redone", file=watched.drop.path)
