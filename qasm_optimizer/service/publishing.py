"""From a job's outcome to the outbox or failed/, exactly once.

`commit` writes the outcome into the job's own folder and seals it with a rename. `publish` then moves each piece to
its place. A piece that has left the job's folder is published, so after a crash or an error `publish` is simply run
again, and even a result that its reader has already taken away is not delivered twice.
"""

from __future__ import annotations

import contextlib
import errno
import itertools
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass

from qasm_optimizer.service import layout
from qasm_optimizer.service.folders import Folder
from qasm_optimizer.service.spool import INPUT, OPTIONS, STAGING, Drop, Job

PROGRAM = "program"  # the piece of an outcome that takes the dropped file's name
MARKER = "marker"  # the certificate or the error, whose arrival tells readers that the outcome is complete
_MARKERS = {layout.OUTBOX: layout.CERTIFICATE, layout.FAILED: layout.ERROR}
_SUFFIXES = [
    f".{''.join(letters)}{digit}" for digit in ("", "2", "3") for letters in itertools.product("qQ", "aA", "sS", "mM")
]


@dataclass(frozen=True)
class Archived:
    """Where a job's original and side file went, below archive/."""

    folder: tuple[str, ...]
    name: str
    options_name: str | None


def commit(job: Job, kind: str, pieces: Mapping[str, bytes]) -> None:
    """Seal an outcome of one of the spool's `COMMITTED` kinds.

    A refusal is a failure whose input could not be read, and so is moved to failed/ rather than copied.
    """
    with job.folder.child(STAGING, create=True) as staging:
        try:
            for name in staging.names():
                staging.remove(name)
            for name, data in pieces.items():
                staging.write(name, data)
            staging.sync()
        except OSError:
            for name in pieces:  # on a full disk, leave the room to a job that fits
                staging.remove(name)
            raise
    job.folder.move(STAGING, job.folder, kind)


def publish(root: Folder, job: Job, kind: str) -> Archived | None:
    """Archive the original, publish the committed pieces with the marker last, and delete the job."""
    drop = job.drop
    box = layout.OUTBOX if kind == "result" else layout.FAILED
    job.folder.sync()
    with job.folder.child(kind) as staged, root.child(box, *drop.folder, create=True) as target:
        if job.folder.has(INPUT) or staged.has(PROGRAM):  # so whatever is there under the name is not ours
            set_aside_earlier(root, drop)
        if kind == "refusal" and job.folder.has(INPUT):
            try:
                job.folder.move(INPUT, target, drop.name)
            except OSError as error:
                if error.errno != errno.EXDEV:  # across mounts it can only go to the archive
                    raise
        archived = _archive(root, job)
        _deliver(staged, PROGRAM, target, drop.name, drop.id)
        stem = _companion_stem(target, drop.name, _MARKERS[box])
        _deliver(staged, MARKER, target, layout.beside(stem, _MARKERS[box]), drop.id)
        target.sync()
    job.delete()
    return archived


def has_earlier(root: Folder, drop: Drop) -> bool:
    """Whether an earlier drop of the name may have left something that could be taken for this one's outcome."""
    for box, marker in _MARKERS.items():
        with contextlib.suppress(OSError), root.child(box, *drop.folder) as target:
            if target.has(drop.name) or target.has(layout.beside(layout.stem_of(drop.name), marker)):
                return True
    return False


def set_aside_earlier(root: Folder, drop: Drop) -> None:
    """Move what earlier drops of the name left in the outbox and in failed/ to superseded/ID/ beside it.

    The marker goes first, and the new folder becomes visible only when it is complete.
    """
    for box, marker in _MARKERS.items():
        try:
            target = root.child(box, *drop.folder)
        except (FileNotFoundError, NotADirectoryError):
            continue
        with target:
            _set_aside(target, drop, marker)


def _set_aside(target: Folder, drop: Drop, marker: str) -> None:
    gathering = f".{drop.id}.{layout.SUPERSEDED}"
    stem = _companion_stem(target, drop.name, marker)
    if target.has(gathering):
        with target.child(gathering) as gathered:
            if gathered.has(layout.beside(drop.name, marker)):
                stem = drop.name
    present = [name for name in (layout.beside(stem, marker), drop.name) if target.has(name)]
    if not present and not target.has(gathering):
        return
    with target.child(gathering, create=True) as gathered:
        for name in present:
            with contextlib.suppress(FileNotFoundError):  # its reader has just taken it
                target.move(name, gathered, name)
    with target.child(layout.SUPERSEDED, create=True) as superseded:
        target.move(gathering, superseded, layout.new_job_id() if superseded.has(drop.id) else drop.id)


def _companion_stem(target: Folder, name: str, marker: str) -> str:
    """`a` for a.qasm3, unless a.certificate.json belongs to a neighbour such as a.qasm: then `a.qasm3`."""
    stem = layout.stem_of(name)
    if target.has(layout.beside(name, marker)):
        return name
    if target.has(layout.beside(stem, marker)):
        own = target.status(name)
        for suffix in _SUFFIXES:
            other = target.status(stem + suffix)
            is_neighbour = other is not None and (own is None or not os.path.samestat(own, other))
            if is_neighbour and not target.has(layout.beside(stem + suffix, marker)):
                return name
    return stem


def _deliver(staged: Folder, piece: str, target: Folder, name: str, job_id: str) -> None:
    """Move one piece if that is still to do. To another mount it travels as a hidden copy."""
    copy = f".{job_id}.{piece}.tmp"
    if staged.has(piece):
        try:
            staged.move(piece, target, name)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
        target.write(copy, staged.read(piece, sys.maxsize))
        target.sync()
        staged.remove(piece)
    if target.has(copy):
        target.move(copy, target, name)


def _archive(root: Folder, job: Job) -> Archived | None:
    """Move the original to archive/, under its own name if that is free or else with the job's id in it."""
    drop, pieces = job.drop, [piece for piece in (OPTIONS, INPUT) if job.folder.has(piece)]
    if not pieces:
        return None
    folder = drop.folder
    try:
        archive = root.child(layout.ARCHIVE, *folder, create=True)
    except NotADirectoryError:  # an archived file has the name of this drop's folder
        folder = (drop.id, *folder)
        archive = root.child(layout.ARCHIVE, *folder, create=True)
    with archive:
        stem = layout.stem_of(drop.name)
        name, options_name = drop.name, layout.beside(stem, layout.OPTIONS)
        if archive.has(name) or (OPTIONS in pieces and archive.has(options_name)):
            name = layout.beside(stem, f".{drop.id}{drop.name[len(stem) :]}")
            options_name = layout.beside(stem, f".{drop.id}{layout.OPTIONS}")
        for piece in pieces:
            job.folder.move(piece, archive, name if piece == INPUT else options_name)
        archive.sync()
    return Archived(folder, name, options_name if OPTIONS in pieces else None) if INPUT in pieces else None
