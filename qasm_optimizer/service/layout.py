"""The names of everything under a daemon's root."""

from __future__ import annotations

import hashlib
import os
import secrets
import time

from qasm_optimizer.text import is_qasm_file

DEFAULT_ROOT = "watch_dirs"
INBOX, OUTBOX, FAILED, ARCHIVE, PROFILES = "inbox", "outbox", "failed", "archive", "profiles"
SUPERSEDED = "superseded"  # beside a result: those of earlier drops of the same name
SPOOL = (".spool", "v1")  # the second name is the version of the format within
QUEUE, ACTIVE, DAEMONS, RESULT_CACHE = "queue", "active", "daemons", "cache"

CERTIFICATE, ERROR, OPTIONS = ".certificate.json", ".error.json", ".options.toml"

MAX_FOLDER_DEPTH = 32
_MAX_STEM_BYTES = 200  # leaves room for a job's id and any ending within the usual 255


def is_temporary(name: str) -> bool:
    """Whether the name is hidden, as those of rsync are, or belongs to an editor or a download in progress."""
    return name.startswith((".", "~$")) or name.lower().endswith(
        ("~", "#", ".tmp", ".temp", ".swp", ".bak", ".part", ".partial", ".filepart", ".crdownload", "___")
    )


def is_program(name: str) -> bool:
    return is_qasm_file(name) and not is_temporary(name)


def stem_of(name: str) -> str:
    return name.rpartition(".")[0]


def beside(stem: str, ending: str) -> str:
    """`stem` + `ending`, with a stem that would make the name too long cut short and told apart by a digest."""
    encoded = os.fsencode(stem)
    if len(encoded) + len(ending) > 255:
        stem = f"{encoded[:_MAX_STEM_BYTES].decode(errors='ignore')}-{hashlib.sha256(encoded).hexdigest()[:8]}"
    return stem + ending


def name_key(folder: tuple[str, ...], name: str) -> str:
    """The same for all drops whose results would share a file name, also where the filesystem ignores case."""
    return hashlib.sha256(os.fsencode("/".join((*folder, stem_of(name))).casefold())).hexdigest()[:24]


def new_job_id() -> str:
    """Unique, readable, and sorted by time: 20261220T060320.123456Z-9f3a61c2."""
    seconds, microseconds = divmod(time.time_ns() // 1000, 10**6)
    return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime(seconds))}.{microseconds:06}Z-{secrets.token_hex(4)}"
