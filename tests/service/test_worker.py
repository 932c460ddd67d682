"""A worker and the pool, through their messages."""

import sys

import pytest

from qasm_optimizer.service import logs
from qasm_optimizer.service.messages import Request, Success, UnavailableError
from qasm_optimizer.service.pool import LocalPool
from qasm_optimizer.service.worker import Worker
from tests.service.harness import program

REQUEST = Request(program(1), "a.qasm", None, {"time_limit": 0}, hard_seconds=1.0)
STAND_IN = """#!{python}
import mmap, subprocess, sys, time
from multiprocessing.connection import Connection
from qasm_optimizer.service.messages import Notice, Success
channel = Connection(int(sys.argv[-2]))
channel.recv()
channel.send(Notice.READY)
channel.recv()
{job}
channel.send(Success(b"", b"", dict()))
time.sleep(600)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a line of Python as a job, in a process that speaks a worker's messages."""

    def run(job, on_compile=lambda: None, **limits):
        (tmp_path / "worker").write_text(STAND_IN.format(python=sys.executable, job=job))
        (tmp_path / "worker").chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(tmp_path / "worker"))
        worker = Worker(REQUEST, on_compile)
        try:
            assert worker.warm_up() is None
            return worker.run(Request(b"", "a.qasm", None, {}, **limits))
        finally:
            worker.kill()

    return run


def test_compiling_is_announced_and_does_not_count_against_the_hard_limit(run):
    announcements = []
    reply = run("channel.send(Notice.COMPILING); time.sleep(4)", lambda: announcements.append(1), hard_seconds=3.0)
    assert isinstance(reply, Success) and announcements == [1]


def test_memory_that_is_mapped_but_untouched_does_not_count(run):
    assert isinstance(run("mapping = mmap.mmap(-1, 2**30); time.sleep(0.5)", memory_mb=100), Success)


def test_the_memory_of_a_workers_child_counts(run):
    child = "import time; held = b'x' * 2**27; time.sleep(600)"
    assert run(f'subprocess.run([sys.executable, "-c", "{child}"])', memory_mb=100).kind == "memory_limit"


def test_workers_that_cannot_start_block_jobs_rather_than_fail_them(monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    problems = logs.Problems()
    pool = LocalPool(1, 0, REQUEST, problems, on_demand=True)
    with pytest.raises(UnavailableError):
        pool.run(REQUEST, lambda pid: None)
    assert pool.lanes() == (0, 0)
    assert "exited with status 1" in problems.current()["workers"]
    pool.close()
