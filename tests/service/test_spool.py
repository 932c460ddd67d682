"""The spool's protocol, interrupted at every one of its steps."""

import contextlib
import errno
import itertools
import os
import shutil

import pytest

from qasm_optimizer.service import publishing
from qasm_optimizer.service.spool import INPUT, OPTIONS, Spool
from tests.service.harness import drop, files_under, tmpfs


class Crash(BaseException):
    """Nothing handles it, so it leaves the disk as SIGKILL would."""


def work_off(root):
    """What a daemon does, with upper case for an optimizer."""
    with contextlib.closing(Spool(root)) as spool:
        with spool.root.child("inbox", "team") as inbox:
            if inbox.has("a.qasm"):
                spool.claim(inbox, ("team",), "a.qasm", "a.options.toml" if inbox.has("a.options.toml") else None)
        for acquire, folder in ((spool.adopt, spool.active), (spool.take, spool.queue)):
            for job in filter(None, map(acquire, sorted(folder.names()))):
                with job:
                    if job.committed is None:
                        source = job.folder.read(INPUT, 100)
                        marker = source + (job.folder.read(OPTIONS, 100) if job.drop.options_name else b"")
                        publishing.commit(
                            job, "result", {publishing.PROGRAM: source.upper(), publishing.MARKER: marker}
                        )
                    publishing.publish(spool.root, job, "result")


@contextlib.contextmanager
def failing(monkeypatch, step, error):
    steps = itertools.count()

    def wrap(function):
        def wrapped(*arguments, **options):
            if next(steps) == step:
                raise error
            return function(*arguments, **options)

        return wrapped

    with monkeypatch.context() as patch, contextlib.suppress(type(error)):
        for name in ("mkdir", "rename", "unlink", "rmdir", "fsync", "open"):
            patch.setattr(os, name, wrap(getattr(os, name)))
        yield steps


@pytest.mark.parametrize("error", [Crash(), OSError(errno.EIO, "Input/output error")], ids=["crash", "error"])
@pytest.mark.parametrize("outbox", ["same mount", "own mount"])
def test_a_second_drop_is_delivered_once_whichever_step_fails(tmp_path, monkeypatch, error, outbox):
    with tmpfs(tmp_path / "outbox", "4m") if outbox == "own mount" else contextlib.nullcontext():
        box = tmp_path / "outbox/team"
        for step in itertools.count():
            for folder in (tmp_path / "archive/team", box):
                shutil.rmtree(folder, ignore_errors=True)
            drop(tmp_path, "team/a.qasm", b"first")
            work_off(tmp_path)
            drop(tmp_path, "team/a.options.toml", b" with options")
            drop(tmp_path, "team/a.qasm", b"second")
            with failing(monkeypatch, step, error) as steps:
                work_off(tmp_path)

            visible = {path: data for path, data in files_under(box).items() if not path.startswith(".")}
            for path, data in visible.items():
                if path.endswith(".certificate.json"):
                    assert visible[path.replace(".certificate.json", ".qasm")] == data.split()[0].upper()
            if visible.get("a.certificate.json") != b"second with options":
                work_off(tmp_path)
            assert (box / "a.certificate.json").read_bytes() == b"second with options"
            assert (box / "a.qasm").read_bytes() == b"SECOND"
            (box / "a.qasm").unlink()
            (box / "a.certificate.json").unlink()
            work_off(tmp_path)

            assert os.listdir(box) == ["superseded"]
            assert sorted(files_under(box).values()) == [b"FIRST", b"first"]
            assert sorted(files_under(tmp_path / "archive").values()) == [b" with options", b"first", b"second"]
            assert files_under(tmp_path / "inbox") == {}
            assert list(tmp_path.glob(".spool/v1/*/*")) == []
            if next(steps) <= step:
                break
    assert step > 50


def test_drops_of_one_name_are_active_one_at_a_time_and_a_held_job_is_not_adopted(tmp_path):
    with contextlib.closing(Spool(tmp_path)) as one, contextlib.closing(Spool(tmp_path)) as other:
        first, second = (one.enqueue((), "a.qasm", data, None) for data in (b"1", b"2"))
        with one.take(first.queue_name):
            assert other.take(first.queue_name) is None
            assert other.take(second.queue_name) is None
            assert other.adopt(first.key) is None
        with other.adopt(first.key) as job:
            assert job.drop == first


@pytest.mark.parametrize("record", [b"", b"[]", b'{"id": "x", "folder": [".."], "name": "a.qasm", "claimed_at": 0}'])
def test_a_job_with_a_damaged_record_is_still_delivered(tmp_path, record):
    (tmp_path / "inbox/team").mkdir(parents=True)
    with contextlib.closing(Spool(tmp_path)) as spool:
        queued = spool.enqueue((), "a.qasm", b"kept", None)
        (tmp_path / ".spool/v1/queue" / queued.queue_name / "record.json").write_bytes(record)
    work_off(tmp_path)
    assert sorted(files_under(tmp_path / "outbox/recovered").values()) == [b"KEPT", b"kept"]
