"""Where jobs live between the inbox and the outbox, so that a crash at any moment loses and repeats nothing.

A job is a folder with its `record`, the dropped file itself as `input`, and any side file as `options`. It waits in
queue/ID_KEY and is worked on in active/KEY, where KEY stands for the dropped name. Every change of state is one
rename, so the folders are the whole truth and recovery needs no journal:

- The rename out of the inbox decides which daemon claims a file.
- The rename to active/KEY fails while an earlier drop of the name is there, so such drops finish in order.
- Whoever holds the folder's `lock` owns the job. The kernel drops the lock with its process, and any daemon that
  finds an active job unlocked carries it on.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import json
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Self

from qasm_optimizer.errors import InputError
from qasm_optimizer.service import layout
from qasm_optimizer.service.folders import Folder, UnusableFileError

RECORD, INPUT, OPTIONS, LOCK, STAGING = "record.json", "input", "options", "lock", "staging"
COMMITTED = ("result", "failure", "refusal")  # what `staging` is renamed to once the outcome is decided


@dataclass(frozen=True)
class Drop:
    """One file as it was dropped. `folder` is its path below the inbox."""

    id: str
    folder: tuple[str, ...]
    name: str
    options_name: str | None = None
    claimed_at: float = 0.0

    @property
    def path(self) -> str:
        return str(PurePosixPath(*self.folder, self.name))

    @property
    def key(self) -> str:
        return layout.name_key(self.folder, self.name)

    @property
    def queue_name(self) -> str:
        return f"{self.id}_{self.key}"

    @classmethod
    def read(cls, job_folder: Folder) -> Drop:
        """From a job's record. Should that be damaged, the input is still worked on, under a name of its own."""
        try:
            record = json.loads(job_folder.read(RECORD, 2**20))
            drop = cls(**{**record, "folder": tuple(record["folder"]), "claimed_at": float(record["claimed_at"])})
            names = (drop.id, *drop.folder, drop.name, drop.options_name or "none")
            if all(name[0] != "." and "/" not in name and "\0" not in name for name in names):
                return drop
        except (FileNotFoundError, UnusableFileError, ValueError, TypeError, LookupError):
            pass
        job_id = layout.new_job_id()
        return cls(job_id, ("recovered",), f"{os.fstat(job_folder.descriptor).st_ino}.qasm", None, time.time())


class Job:
    """A job folder and the lock on it. Closing it leaves the job for any daemon to adopt."""

    def __init__(self, drop: Drop, folder: Folder, lock: int, parent: Folder, entry: str) -> None:
        self.drop = drop
        self.folder = folder
        self._lock = lock
        self._parent = parent
        self._entry = entry

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._unlock()
        self.folder.close()

    @property
    def committed(self) -> str | None:
        """The kind of outcome that only remains to be published, if there is one."""
        return next((kind for kind in COMMITTED if self.folder.has(kind)), None)

    @property
    def is_hollow(self) -> bool:
        """Whether a crash left the folder before its input arrived or after all had been published."""
        return not self.folder.has(INPUT) and self.committed is None

    def move_to(self, parent: Folder, entry: str) -> None:
        self._parent.move(self._entry, parent, entry)
        self._parent, self._entry, self.folder.path = parent, entry, parent.path_of(entry)

    def delete(self) -> None:
        """Remove the bookkeeping. An input or an outcome is never deleted: it would keep the folder in place."""
        for name in (STAGING, *COMMITTED):
            self.folder.remove_if_empty(name)
        if self.is_hollow:
            self.folder.remove(RECORD)
            self.folder.remove(LOCK)
            self._unlock()  # NFS keeps an open file in its folder under another name
            self._parent.remove_if_empty(self._entry)

    def _unlock(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1


class Spool:
    """The jobs under one root, shared with any other daemon on it."""

    def __init__(self, root: Path) -> None:
        with contextlib.suppress(FileExistsError):  # opening it says more: that it is not a folder
            root.mkdir(parents=True)
        self._path = root
        self.root = Folder.at(root)
        self.queue = self.root.child(*layout.SPOOL, layout.QUEUE, create=True)
        self.active = self.root.child(*layout.SPOOL, layout.ACTIVE, create=True)
        for name in (layout.OUTBOX, layout.FAILED):
            with contextlib.suppress(OSError):  # reported, and tried again, when there is something to publish
                self.root.child(name, create=True).close()
        for name in (layout.INBOX, layout.ARCHIVE):
            self._require_same_mount(name)

    def close(self) -> None:
        for folder in (self.root, self.queue, self.active):
            folder.close()

    def restore(self) -> None:
        """Create the root and the spool anew if they were deleted or replaced, under the feet of all threads."""
        if not self._is_in_place():
            fresh = Spool(self._path)
            for old, new in ((self.root, fresh.root), (self.queue, fresh.queue), (self.active, fresh.active)):
                os.dup2(new.descriptor, old.descriptor, inheritable=False)
            fresh.close()

    def _is_in_place(self) -> bool:
        try:
            with Folder.at(self._path) as root, root.child(*layout.SPOOL) as spool:
                return self.queue.is_at(spool, layout.QUEUE) and self.active.is_at(spool, layout.ACTIVE)
        except (FileNotFoundError, NotADirectoryError):
            return False

    def claim(self, source: Folder, folder: tuple[str, ...], name: str, options_name: str | None) -> Drop | None:
        """Move a file of the inbox, and its side file, to the queue. None if another daemon was quicker."""
        try:
            with self._new_job(folder, name, options_name) as job:
                source.move(name, job.folder, INPUT)
                if options_name is not None:
                    source.move(options_name, job.folder, OPTIONS)
                return job.drop
        except FileNotFoundError:
            return None

    def enqueue(self, folder: tuple[str, ...], name: str, data: bytes, options: bytes | None) -> Drop:
        """Queue a job as if `data` had been dropped."""
        options_name = None if options is None else layout.beside(layout.stem_of(name), layout.OPTIONS)
        with self._new_job(folder, name, options_name) as job:
            try:
                if options is not None:
                    job.folder.write(OPTIONS, options)
                job.folder.replace(INPUT, data)
            except OSError:
                job.folder.remove(OPTIONS)
                raise
            return job.drop

    def take(self, entry: str) -> Job | None:
        """Make a queued job active. None if it is gone, locked, or behind another drop of its name."""
        job = self._acquire(self.queue, entry)
        if job is None:
            return None
        try:
            self._fetch_side_file(job)
            job.move_to(self.active, job.drop.key)
        except BaseException as error:
            job.close()
            if isinstance(error, OSError) and error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                return None
            raise
        return job

    def adopt(self, entry: str) -> Job | None:
        """Take over an active job that nobody holds."""
        return self._acquire(self.active, entry)

    @contextlib.contextmanager
    def borrow(self, entry: str) -> Iterator[Job | None]:
        """Hold a queued job, and with it the right to its name, and then put it back."""
        if (job := self.take(entry)) is None:
            yield None
            return
        with job:
            try:
                yield job
            finally:
                job.move_to(self.queue, entry)

    def tidy(self, entry: str) -> None:
        """Remove a queued folder if a crash left it without an input."""
        if (job := self._acquire(self.queue, entry)) is not None:
            job.close()

    @contextlib.contextmanager
    def _new_job(self, folder: tuple[str, ...], name: str, options_name: str | None) -> Iterator[Job]:
        drop = Drop(layout.new_job_id(), folder, name, options_name, time.time())
        with self.queue.child(drop.queue_name, create=True) as job_folder:
            lock = try_lock(job_folder, LOCK)
            if lock is None:
                raise FileNotFoundError(errno.ENOENT, "another daemon is tidying it away", job_folder.path)
            with Job(drop, job_folder, lock, self.queue, drop.queue_name) as job:
                try:
                    job_folder.write(RECORD, json.dumps(vars(drop)).encode())
                    yield job
                except OSError:
                    job.delete()
                    raise

    def _acquire(self, parent: Folder, entry: str) -> Job | None:
        with contextlib.suppress(FileNotFoundError), contextlib.ExitStack() as undo:
            folder = undo.enter_context(parent.child(entry))
            if (lock := try_lock(folder, LOCK)) is None:
                return None
            job = undo.enter_context(Job(Drop("", (), ""), folder, lock, parent, entry))
            if not folder.is_at(parent, entry):
                return None
            if job.is_hollow:
                job.delete()
                return None
            job.drop = Drop.read(folder)
            undo.pop_all()
            return job
        return None

    def _fetch_side_file(self, job: Job) -> None:
        """Finish a claim that was cut off between the program and its side file."""
        if job.drop.options_name is not None and not job.folder.has(OPTIONS):
            gone = contextlib.suppress(FileNotFoundError, NotADirectoryError)
            with gone, self.root.child(layout.INBOX, *job.drop.folder) as source:
                source.move(job.drop.options_name, job.folder, OPTIONS)

    def _require_same_mount(self, name: str) -> None:
        """Renaming what does not exist tells: the kernel compares the mounts before it looks the name up."""
        with self.root.child(name, create=True) as folder:
            absent = f".{layout.new_job_id()}"
            try:
                folder.move(absent, self.queue, absent)
            except OSError as error:
                if error.errno == errno.EXDEV:
                    cause = "it is on another mount than the root, so files cannot be moved atomically; mount the root"
                    raise InputError(cause, file=folder.path) from None


def try_lock(folder: Folder, name: str) -> int | None:
    """A descriptor that holds the lock until it is closed, or None if someone else does."""
    descriptor = folder.open(name, os.O_RDWR | os.O_CREAT)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.fstat(descriptor).st_nlink:
            return descriptor
    except BlockingIOError:
        pass
    except OSError:
        os.close(descriptor)
        raise
    os.close(descriptor)
    return None
