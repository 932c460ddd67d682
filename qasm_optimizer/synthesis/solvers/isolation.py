"""Solves in a child process that can be killed, since solvers treat their time limits as advice.

Children are plain subprocesses, which daemonic workers may start and threads may share. One that answered in time
is kept for the next solve.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from typing import IO, cast

from qasm_optimizer.synthesis.solvers.model import Model
from qasm_optimizer.synthesis.solvers.solution import Request, Solution, SolverUnavailable

_CHILD_PROGRAM = "import sys; from qasm_optimizer.synthesis.solvers.backend import serve; serve(int(sys.argv[1]))"
_idle: list[subprocess.Popen[bytes]] = []


def solve_in_child(model: Model, request: Request, kill_after: float, stop: threading.Event) -> Solution:
    """The child's answer, or "unknown" if it dies, `kill_after` seconds pass, or `stop` is set."""
    deadline = time.monotonic() + kill_after
    child = _take_child()
    answers: list[Solution | SolverUnavailable] = []

    def exchange() -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pipe = cast(IO[bytes], child.stdin)
            pickle.dump((model, request, time.time()), pipe)
            pipe.flush()
            answers.append(pickle.load(cast(IO[bytes], child.stdout)))

    courier = threading.Thread(target=exchange, daemon=True)
    courier.start()
    try:
        while courier.is_alive() and not stop.is_set() and time.monotonic() < deadline:
            courier.join(0.02)
    finally:
        overran = courier.is_alive()
        if overran or not answers:
            _end(child)
        else:
            _idle.append(child)
    if not answers:
        cause = "was stopped at the time limit" if overran else f"died with exit status {child.returncode}"
        return Solution("unknown", request.solver, nominal_seconds=request.seconds, note=f"{request.solver} {cause}")
    if isinstance(answers[0], SolverUnavailable):
        raise answers[0]
    return answers[0]


def _take_child() -> subprocess.Popen[bytes]:
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _end(child)
        return child
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _CHILD_PROGRAM, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OMP_NUM_THREADS": "1"},
    )


def _end(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with contextlib.suppress(OSError):
            cast(IO[bytes], pipe).close()


@atexit.register
def _end_idle_children() -> None:
    while _idle:
        _end(_idle.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # a forked process must not talk to its parent's children
