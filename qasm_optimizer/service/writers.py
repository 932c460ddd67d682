"""Whether some process still has a file open for writing."""

from __future__ import annotations

import contextlib
import enum
import fcntl
import os
import signal
from pathlib import Path

import psutil

from qasm_optimizer.service.folders import Folder

_NETWORK_FILESYSTEMS = ("nfs", "cifs", "smb", "afs", "afp", "ceph", "lustre", "gpfs", "beegfs", "gluster", "9p")
_SHARED_FILESYSTEMS = ("fuse", "virtiofs", "vboxsf", "gfs2", "ocfs2", "panfs", "wekafs", "davfs", "webdav")


class Writers(enum.Enum):
    NONE = enum.auto()
    SOME = enum.auto()
    UNKNOWN = enum.auto()


def find_writers(folder: Folder, name: str) -> Writers:
    """Ask for a read lease, which Linux grants only while nobody on this machine has the file open for writing.

    Only the file's owner, or a process with CAP_LEASE, may ask. On a network mount the answer means nothing.
    """
    if not hasattr(fcntl, "F_SETLEASE"):
        return Writers.UNKNOWN
    try:
        descriptor = folder.open(name, os.O_RDONLY)
    except BlockingIOError:  # a file server holds a write lease for its client
        return Writers.SOME
    except OSError:
        return Writers.UNKNOWN
    try:
        # A writer that arrives during the lease has the holder signalled, by default fatally.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return Writers.SOME
    except OSError:
        return Writers.UNKNOWN
    finally:
        os.close(descriptor)
    return Writers.NONE


def is_network_mount(path: Path) -> bool:
    """Whether other machines may write to `path` unseen by this kernel."""
    resolved = path.resolve()
    mounts = [mount for mount in psutil.disk_partitions(all=True) if resolved.is_relative_to(mount.mountpoint)]
    innermost = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return innermost is not None and innermost.fstype.startswith(_NETWORK_FILESYSTEMS + _SHARED_FILESYSTEMS)
