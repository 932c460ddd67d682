"""A worker and the pool, through their messages."""

import sys

import pytest

from qasm_optimizer.service import logs
from qasm_optimizer.service.messages import Request, Success, UnavailableError
from qasm_optimizer.service.pool import LocalPool
from qasm_optimizer.service.worker import Worker
from tests.service.harness import program

REQUEST = Request(program(1), "a.qasm", None, {"time_limit": 0}, hard_seconds=1.0)
SLOW_COMPILER = f"""#!{sys.executable}
import sys, time
from multiprocessing.connection import Connection
from qasm_optimizer.service.messages import Notice, Success
channel = Connection(int(sys.argv[-2]))
channel.recv()
channel.send(Notice.READY)
channel.recv()
channel.send(Notice.COMPILING)
time.sleep(4)
channel.send(Success(b"", b"", dict()))
time.sleep(60)
"""


def test_compiling_is_announced_and_does_not_count_against_the_hard_limit(tmp_path, monkeypatch):
    (tmp_path / "worker").write_text(SLOW_COMPILER)
    (tmp_path / "worker").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "worker"))
    announcements = []
    worker = Worker(REQUEST, lambda: announcements.append("compiling"))
    try:
        assert worker.warm_up() is None
        assert worker.run(Request(b"", "a.qasm", None, {}, hard_seconds=3.0)) == Success(b"", b"", {})
        assert announcements == ["compiling"]
    finally:
        worker.kill()


def test_workers_that_cannot_start_block_jobs_rather_than_fail_them(monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    problems = logs.Problems()
    pool = LocalPool(1, 0, REQUEST, problems, on_demand=True)
    with pytest.raises(UnavailableError):
        pool.run(REQUEST, lambda pid: None)
    assert pool.lanes() == (0, 0)
    assert "exited with status 1" in problems.current()["workers"]
    pool.close()
