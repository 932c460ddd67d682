"""Reading standard input, and writing files so that none is ever half written."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import sys
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from qasm_optimizer.errors import InputError

if TYPE_CHECKING:
    from qasm_optimizer.qasm import Limits

STANDARD_STREAM = "-"
STANDARD_INPUT_NAME = "<stdin>"


def source_of(name: str, limits: Limits) -> tuple[bytes | Path, str]:
    """The program that a command-line word stands for, and what to call it."""
    from qasm_optimizer.pipeline.sources import read_bounded

    if name == STANDARD_STREAM:
        return read_bounded(sys.stdin.buffer, limits), STANDARD_INPUT_NAME
    return Path(name), name


def identity(name: str | Path) -> Hashable:
    """Equal for two names of one file, whether or not it exists yet. `-` is the file on standard input."""
    try:
        status = os.fstat(sys.stdin.fileno()) if name == STANDARD_STREAM else os.stat(name)
    except (OSError, ValueError):
        return os.path.realpath(name)
    return status.st_dev, status.st_ino


def is_stream(name: str | Path) -> bool:
    """Whether `name` is standard output, a device or a pipe: something to write into, never to replace."""
    if name == STANDARD_STREAM or str(name).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def require_writable(name: str | Path) -> None:
    """Refuse now what could only fail after the search."""
    if is_stream(name):
        return
    folder = Path(os.path.realpath(name)).parent
    if os.path.isdir(name):
        raise InputError("cannot write here: it is a folder", file=str(name))
    if not folder.is_dir():
        raise InputError("cannot write here: its folder does not exist", file=str(name))
    if not os.access(folder, os.W_OK | os.X_OK) or (os.path.exists(name) and not os.access(name, os.W_OK)):
        raise InputError("cannot write here: permission denied", file=str(name))


def write_files(contents: Mapping[str, bytes]) -> None:
    """Write every file beside its target, and only when all are on disk rename them, in order."""
    staged: dict[str, Path] = {}
    name = ""
    try:
        for name, data in contents.items():
            if not is_stream(name):
                staged[name] = Path(os.path.realpath(name)).with_name(f".{secrets.token_hex(8)}.tmp")
                with staged[name].open("xb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
                with contextlib.suppress(OSError):
                    shutil.copymode(name, staged[name])
        for name, data in contents.items():
            if name in staged:
                staged[name].replace(os.path.realpath(name))
            elif name == STANDARD_STREAM:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
            else:
                with open(name, "ab") as stream:
                    stream.write(data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", file=str(name)) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
