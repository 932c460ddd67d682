"""File operations that stay inside one tree, whatever is planted or swapped in it meanwhile.

Every operation is relative to an open folder and refuses to follow a symbolic link, so there is no moment between a
check and a use in which a path could be redirected.
"""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

_FOLDER_FLAGS = os.O_RDONLY | os.O_DIRECTORY
_KINDS = {
    stat.S_IFLNK: "a symbolic link",
    stat.S_IFIFO: "a named pipe",
    stat.S_IFSOCK: "a socket",
    stat.S_IFDIR: "a folder",
}


class UnusableFileError(Exception):
    """The entry is not a regular file that may be read. The message says what it is instead."""


class FileTooLargeError(UnusableFileError):
    """The file is longer than the reader allows."""


class Stamp(NamedTuple):
    """Changes whenever a file's content does, and survives a rename."""

    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> Stamp:
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


class Folder:
    """An open folder. `path` is where it was when opened, and serves only for messages."""

    def __init__(self, descriptor: int, path: str) -> None:
        self.descriptor = descriptor
        self.path = path

    @classmethod
    def at(cls, path: Path) -> Folder:
        """Open a trusted path, which may lead through symbolic links."""
        return cls(os.open(path, _FOLDER_FLAGS), str(path))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
            self.descriptor = -1

    def child(self, *names: str, create: bool = False) -> Folder:
        """Open the folder that `names` lead to, one level each."""
        current = self._step(names[0] if names else ".", create)
        for name in names[1:]:
            with current as parent:
                current = parent._step(name, create)
        return current

    def _step(self, name: str, create: bool) -> Folder:
        if name == ".." or "/" in name:
            raise OSError(errno.EINVAL, "not a plain name", name)
        try:
            if create:
                with contextlib.suppress(FileExistsError):
                    os.mkdir(name, dir_fd=self.descriptor)
            return Folder(os.open(name, _FOLDER_FLAGS | os.O_NOFOLLOW, dir_fd=self.descriptor), self.path_of(name))
        except OSError as error:
            error.filename = self.path_of(name)
            raise

    def path_of(self, name: str) -> str:
        return self.path if name == "." else f"{self.path}/{name}"

    def names(self) -> list[str]:
        with self.child() as private:  # threads that list through one descriptor would share its position
            return os.listdir(private.descriptor)

    def status(self, name: str) -> os.stat_result | None:
        """Of the entry itself, not of what it links to. None if there is none."""
        try:
            return os.stat(name, dir_fd=self.descriptor, follow_symlinks=False)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENAMETOOLONG):
                return None
            error.filename = self.path_of(name)
            raise

    def has(self, name: str) -> bool:
        return self.status(name) is not None

    def is_at(self, parent: Folder, name: str) -> bool:
        """Whether `name` in `parent` is still this folder."""
        there = parent.status(name)
        return there is not None and os.path.samestat(there, os.fstat(self.descriptor))

    def open(self, name: str, flags: int) -> int:
        with self._naming(name):
            return os.open(name, flags | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY, 0o666, dir_fd=self.descriptor)

    def read(self, name: str, limit: int) -> bytes:
        """The bytes of a regular file of at most `limit` bytes. Anything else is not even opened."""
        if (status := self.status(name)) is not None:
            _require_regular(status, limit)
        try:
            descriptor = self.open(name, os.O_RDONLY)
        except PermissionError:
            raise UnusableFileError("the daemon's user has no permission to read it") from None
        with open(descriptor, "rb") as file:
            status = os.fstat(descriptor)
            _require_regular(status, limit)
            return file.read(status.st_size)

    def write(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Create the file afresh, and leave none if that fails. `durable` waits until it is on disk."""
        self.remove(name)
        descriptor = self.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL)
        try:
            with self._naming(name), open(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                if durable:
                    os.fsync(descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                self.remove(name)
            raise

    def replace(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Write so that a reader sees the old content or the new, and nothing between."""
        temporary = f".{os.urandom(8).hex()}.tmp"
        self.write(temporary, data, durable=durable)
        try:
            self.move(temporary, self, name)
        except OSError:
            self.remove(temporary)
            raise

    def move(self, name: str, target: Folder, target_name: str) -> None:
        try:
            os.rename(name, target_name, src_dir_fd=self.descriptor, dst_dir_fd=target.descriptor)
        except OSError as error:
            error.filename, error.filename2 = self.path_of(name), target.path_of(target_name)
            raise

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError), self._naming(name):
            os.unlink(name, dir_fd=self.descriptor)

    def remove_if_empty(self, name: str) -> None:
        with contextlib.suppress(OSError):
            os.rmdir(name, dir_fd=self.descriptor)

    def sync(self) -> None:
        """Make the folder's entries durable, where the filesystem can."""
        try:
            with self._naming("."):
                os.fsync(self.descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise

    @contextlib.contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self.path_of(name)
            raise


def _require_regular(status: os.stat_result, limit: int) -> None:
    if not stat.S_ISREG(status.st_mode):
        raise UnusableFileError(f"it is {_KINDS.get(stat.S_IFMT(status.st_mode), 'a device')}, not a regular file")
    if status.st_size > limit:
        raise FileTooLargeError(f"it has {status.st_size:,} bytes, and at most {limit:,} are allowed")


def walk(folder: Folder, max_depth: int, parts: tuple[str, ...] = ()) -> Iterator[tuple[Folder, tuple[str, ...], str]]:
    """Yield (open folder, its path from the top, name) for each entry that is not hidden.

    A folder is yielded like a file if it cannot be opened or lies deeper than `max_depth`.
    """
    with folder.child() as private, os.scandir(private.descriptor) as listing:
        entries = [(entry.name, entry.is_dir(follow_symlinks=False)) for entry in listing if entry.name[0] != "."]
    for name, is_folder in sorted(entries):
        inner = None
        if is_folder and len(parts) < max_depth:
            with contextlib.suppress(OSError):
                inner = folder.child(name)
        if inner is None:
            yield folder, parts, name
        else:
            with inner:
                yield from walk(inner, max_depth, (*parts, name))


def describe(error: OSError) -> str:
    """The path at fault and the cause, on one line."""
    name = error.filename2 or error.filename
    return f"{name}: {error.strerror or error}" if name else str(error.strerror or error)
