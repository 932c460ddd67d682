"""One worker process, seen from outside, and the hard limits on it."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from multiprocessing import Pipe

import psutil

from qasm_optimizer.service.messages import Failure, Notice, Reply, Request

_CHECK_SECONDS = 0.1
_CENSUS_SECONDS = 1.0  # finding a process's children means reading about every process
_COMPILE_SECONDS = 1800.0  # far more than any machine needs; it only keeps a hung compiler from hanging the daemon
_RECYCLE_GROWTH_BYTES = 2**30


class Worker:
    """Starts a process that warms up for jobs like `example`.

    Memory is limited by watching what is resident in the worker and its children. A limit on address space would
    not do: Numba, OpenBLAS and OR-Tools map gigabytes that they never touch.
    """

    def __init__(self, example: Request, on_compile: Callable[[], object] = lambda: None) -> None:
        self.is_compiling = False
        self._on_compile = on_compile
        self._example = example
        self._warm_bytes = 0
        self._lock = threading.Lock()
        self._channel, far_channel = Pipe()
        far_lifeline, self._lifeline = Pipe(duplex=False)
        with far_channel, far_lifeline:
            descriptors = (far_channel.fileno(), far_lifeline.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "qasm_optimizer.service.worker_main", *map(str, descriptors)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        self.pid = self._process.pid
        self._handle = psutil.Process(self.pid)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def warm_up(self) -> Failure | None:
        """Wait until the worker is ready, or say why it never will be."""
        answer = self._exchange(self._example, _COMPILE_SECONDS, sys.maxsize)
        self._warm_bytes = self._resident_bytes()
        return answer if isinstance(answer, Failure) else None

    def run(self, request: Request) -> Reply:
        """Run one job. Afterwards the worker is either ready for the next or no longer alive."""
        limit = psutil.virtual_memory().total // 2 if request.memory_mb is None else request.memory_mb * 2**20
        reply = self._exchange(request, request.hard_seconds, limit)
        if isinstance(reply, Notice):
            self.kill()
            return Failure("internal", "the worker answered out of turn")
        growth = self._resident_bytes() - self._warm_bytes
        if growth > max(2**26, min(_RECYCLE_GROWTH_BYTES, (limit - self._warm_bytes) // 2)):
            self.kill()  # what one large job leaves behind must not count against the next
        return reply

    def kill(self) -> None:
        """End the process and its children. Any thread may call this."""
        with self._lock:
            if not self._lifeline.closed:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(self.pid, signal.SIGKILL)
                self._lifeline.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(10)

    def _exchange(self, request: Request, seconds: float, memory_bytes: int) -> Reply | Notice:
        answers: list[Reply | Notice] = []
        talking = threading.Thread(target=self._talk, args=(request, answers), daemon=True)
        talking.start()  # on its own thread, because a frozen worker can block even the sending
        working = compiling = 0.0
        children: list[psutil.Process] = []
        next_census = _CENSUS_SECONDS
        while True:
            before = time.monotonic()
            talking.join(_CHECK_SECONDS)
            if answers:
                return answers[0]
            passed = min(time.monotonic() - before, 1.0)  # a machine that was suspended has not been working
            working, compiling = (working, compiling + passed) if self.is_compiling else (working + passed, compiling)
            if not talking.is_alive() or not self.is_alive:
                talking.join(1.0)
                return answers[0] if answers else self._death()
            if working > seconds or compiling > _COMPILE_SECONDS:
                self.kill()
                cause = f"the job ran past its hard limit of {seconds:g} s (its time limit plus 'overtime_seconds')"
                return Failure("time_limit", cause)
            if working > next_census:
                children, next_census = self._children(), working + _CENSUS_SECONDS
            if not self.is_compiling and (used := self._resident_bytes(children)) > memory_bytes:
                self.kill()
                cause = f"the job used {used >> 20:,} MB of memory, and 'memory_mb' allows {memory_bytes >> 20:,}"
                return Failure("memory_limit", cause)

    def _talk(self, request: Request, answers: list[Reply | Notice]) -> None:
        with contextlib.suppress(EOFError, OSError):
            self._channel.send(request)
            while (message := self._channel.recv()) in (Notice.COMPILING, Notice.COMPILED):
                self.is_compiling = message is Notice.COMPILING
                if self.is_compiling:
                    self._on_compile()
            answers.append(message)

    def _death(self) -> Failure:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        self.kill()
        status = self._process.returncode or 0
        if status >= 0:
            return Failure("worker_died", f"the worker exited with status {status}")
        name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
        hint = ", perhaps because the machine ran out of memory" if name == "SIGKILL" else ""
        return Failure("worker_died", f"the worker was killed by {name}{hint}")

    def _children(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            return list(self._handle.children(recursive=True))
        return []

    def _resident_bytes(self, children: Sequence[psutil.Process] = ()) -> int:
        """Libraries that the children share with the worker count once."""
        total = 0
        for process in (self._handle, *children):
            with contextlib.suppress(psutil.Error):
                memory = process.memory_info()
                total += memory.rss - (0 if process is self._handle else getattr(memory, "shared", 0))
        return total
