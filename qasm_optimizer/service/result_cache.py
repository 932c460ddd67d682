"""Results of earlier jobs, by the fingerprint of their request. Any number of daemons may share it."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import threading
import time

from qasm_optimizer.service import layout
from qasm_optimizer.service.folders import Folder, UnusableFileError
from qasm_optimizer.service.messages import Success

_FORMAT = b"qasm-optimizer result 1\n"
_BLOCK_BYTES = 4096  # what even the smallest entry takes on disk
_RECOUNT_SECONDS = 60.0  # to notice what other daemons have added


class ResultCache:
    """One checksummed file per result, the least recently used evicted first. It never raises: it just misses."""

    def __init__(self, root: Folder, megabytes: float) -> None:
        self._root = root
        self._capacity = int(megabytes * 2**20)
        self._lock = threading.Lock()
        self._size = 0
        self._next_recount = 0.0

    def has(self, fingerprint: str) -> bool:
        with contextlib.suppress(OSError), self._open() as folder:
            return self._capacity > 0 and folder.has(fingerprint)
        return False

    def get(self, fingerprint: str) -> Success | None:
        with contextlib.suppress(OSError, UnusableFileError), self._open() as folder:
            stored = folder.read(fingerprint, self._capacity)
            checksum, _, body = stored.removeprefix(_FORMAT).partition(b"\n")
            if checksum != _checksum(fingerprint, body):
                return None
            os.utime(fingerprint, dir_fd=folder.descriptor, follow_symlinks=False)
            header, _, files = body.partition(b"\n")
            length, summary = json.loads(header)
            return Success(files[:length], files[length:], summary)
        return None

    def put(self, fingerprint: str, result: Success) -> None:
        """A result with warnings is not kept: another try may do better."""
        if result.warnings or len(result.qasm) + len(result.certificate) + _BLOCK_BYTES > self._capacity // 4:
            return
        header = json.dumps([len(result.qasm), result.summary]).encode()
        body = b"".join((header, b"\n", result.qasm, result.certificate))
        with contextlib.suppress(OSError), self._lock, self._open(create=True) as folder:
            self._size += len(body) + _BLOCK_BYTES
            if self._size > self._capacity or time.monotonic() > self._next_recount:
                self._size = self._shrink(folder, self._capacity * 3 // 4) + len(body) + _BLOCK_BYTES
                self._next_recount = time.monotonic() + _RECOUNT_SECONDS
            folder.replace(fingerprint, b"".join((_FORMAT, _checksum(fingerprint, body), b"\n", body)), durable=False)

    def clear(self) -> None:
        """Give the space back, as when the disk is full."""
        with contextlib.suppress(OSError), self._lock, self._open() as folder:
            self._size = self._shrink(folder, 0)

    def _open(self, *, create: bool = False) -> Folder:
        return self._root.child(*layout.SPOOL, layout.RESULT_CACHE, create=create)

    @staticmethod
    def _shrink(folder: Folder, limit: int) -> int:
        statuses = ((name, folder.status(name)) for name in folder.names())
        entries = sorted((each.st_mtime_ns, each.st_size + _BLOCK_BYTES, name) for name, each in statuses if each)
        total = sum(size for _, size, _ in entries)
        for _, size, name in entries:
            if total <= limit:
                break
            folder.remove(name)
            total -= size
        return total


def _checksum(fingerprint: str, body: bytes) -> bytes:
    return hashlib.sha256(fingerprint.encode() + body).hexdigest().encode()
