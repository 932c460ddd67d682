"""Local include files, which are read only from inside the folders that the caller allows."""

from __future__ import annotations

import hashlib
from pathlib import Path

from qasm_optimizer.qasm.library import LIBRARIES
from qasm_optimizer.qasm.state import Reading
from qasm_optimizer.qasm.tokens import Token, quoted
from qasm_optimizer.text import suggest


def load_include(reading: Reading, token: Token) -> tuple[Path, bytes]:
    """Looks beside the including file, then in each folder. Links are followed before the folder is checked."""
    name, limits = token.text[1:-1], reading.limits
    path = _locate(reading, name)
    if path is None:
        where = "in the include folders" if reading.include_folders else "and no include folder is allowed"
        raise reading.error(f"cannot find the file {quoted(name)} {where}{suggest(name, LIBRARIES)}", token)
    if path in reading.open_files:
        cause = limits.refusal("nesting", f"include cycle: {quoted(name)} includes itself, which nests without end")
        raise reading.error(cause, token)
    if len(reading.open_files) >= limits.nesting:
        raise reading.error(limits.refusal("nesting", "includes are nested too deeply"), token)
    if len(reading.included) >= limits.includes:
        raise reading.error(limits.refusal("includes", "the program includes too many files"), token)
    try:
        reading.byte_count += path.stat().st_size
        if reading.byte_count > limits.file_bytes:
            raise reading.error(limits.refusal("file_bytes", f"with {quoted(name)} the program is too large"), token)
        data = path.read_bytes()
    except OSError as error:
        raise reading.error(f"cannot read the file {quoted(name)}: {error.strerror}", token) from None
    reading.included.append((name, hashlib.sha256(data).hexdigest()))
    return path, data


def _locate(reading: Reading, name: str) -> Path | None:
    beside = [path.parent for path in reading.open_files[-1:]]
    for folder in (*beside, *reading.include_folders):
        for spelling in (name, name.replace("\\", "/")):
            try:
                path = (folder / spelling).resolve()
                if any(path.is_relative_to(allowed) for allowed in reading.include_folders) and path.is_file():
                    return path
            except (OSError, RuntimeError, ValueError):  # a name that is too long or unencodable, or a loop of links
                continue
    return None
