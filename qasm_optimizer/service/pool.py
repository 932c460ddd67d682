"""Long-lived worker processes on this machine."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Protocol

from qasm_optimizer.service import logs
from qasm_optimizer.service.messages import Reply, Request, UnavailableError
from qasm_optimizer.service.worker import Worker

_FAILED_STARTS_TO_GIVE_UP = 3


class Runner(Protocol):
    """Where jobs run."""

    def lanes(self) -> tuple[int, int]:
        """How many jobs may run now, and how many small ones besides."""

    def run(self, request: Request, on_start: Callable[[int | None], object]) -> Reply:
        """Block until the job is answered, or raise `UnavailableError`. `on_start` is told a local worker's pid."""

    def maintain(self) -> None:
        """Called often by the main loop; never blocks."""

    def describe(self) -> list[dict[str, object]]:
        """One entry per worker, for `status`."""

    def close(self) -> None:
        """Abandon whatever is running."""


class LocalPool:
    """Keeps `workers` + `express_workers` processes warm, or with `on_demand` starts them as jobs ask."""

    def __init__(
        self, workers: int, express_workers: int, example: Request, problems: logs.Problems, *, on_demand: bool
    ) -> None:
        self._lanes = (workers, express_workers)
        self._example = example
        self._problems = problems
        self._on_demand = on_demand
        self._changed = threading.Condition()
        self._states: dict[Worker, str] = {}
        self._waiting = 0
        self._failed_starts = 0
        self._next_start = 0.0
        self._is_closed = False
        self._announced = False
        self._is_compiled = False

    def lanes(self) -> tuple[int, int]:
        return (0, 0) if self._is_broken else self._lanes

    @property
    def _is_broken(self) -> bool:
        return self._failed_starts >= _FAILED_STARTS_TO_GIVE_UP and all(
            state == "starting" for state in list(self._states.values())
        )

    def run(self, request: Request, on_start: Callable[[int | None], object]) -> Reply:
        worker = self._acquire()
        try:
            on_start(worker.pid)
            reply = worker.run(request)
        finally:
            with self._changed:
                self._states[worker] = "idle"
                self._changed.notify_all()
        if self._is_closed:
            raise UnavailableError("the daemon is stopping")
        return reply

    def maintain(self) -> None:
        with self._changed:
            for worker in [each for each, state in self._states.items() if state == "idle" and not each.is_alive]:
                worker.kill()
                del self._states[worker]
            wanted = sum(self._lanes)
            if self._on_demand:
                wanted = min(wanted, max(self._is_broken, self._waiting + list(self._states.values()).count("busy")))
            if not self._is_compiled:  # the first worker compiles what is missing, and the others then load its work
                wanted = min(wanted, 1)
            while len(self._states) < wanted and not self._is_closed and time.monotonic() >= self._next_start:
                try:
                    worker = Worker(self._example, self._announce_compiling)
                except OSError as error:
                    self._note_failed_start(str(error))
                    return
                self._states[worker] = "starting"
                threading.Thread(target=self._warm_up, args=(worker,), daemon=True).start()

    def describe(self) -> list[dict[str, object]]:
        with self._changed:
            states = self._states.items()
            return [{"pid": each.pid, "state": "compiling" if each.is_compiling else state} for each, state in states]

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            workers = list(self._states)
            self._changed.notify_all()
        for worker in workers:
            worker.kill()

    def _acquire(self) -> Worker:
        with self._changed:
            self._waiting += 1
            try:
                while not (self._is_closed or self._is_broken):
                    self.maintain()
                    for worker, state in self._states.items():
                        if state == "idle":
                            self._states[worker] = "busy"
                            return worker
                    self._changed.wait(0.5)
                raise UnavailableError("no worker is running")
            finally:
                self._waiting -= 1

    def _warm_up(self, worker: Worker) -> None:
        failure = worker.warm_up()
        with self._changed:
            if failure is None:
                self._states[worker] = "idle"
                self._failed_starts, self._is_compiled = 0, True
                self._problems.clear("workers")
                logs.info("worker_ready", "a worker is ready", pid=worker.pid)
            else:
                del self._states[worker]
                if not self._is_closed:
                    self._note_failed_start(failure.cause)
            self._changed.notify_all()

    def _note_failed_start(self, cause: str) -> None:
        self._failed_starts += 1
        self._next_start = time.monotonic() + min(10.0, 0.1 * 2 ** min(self._failed_starts, 10))
        logs.warning("worker_failed", "a worker did not start", cause=cause)
        if self._is_broken:
            self._problems.report("workers", f"none will start: {cause}")

    def _announce_compiling(self) -> None:
        if not self._announced:
            self._announced = True
            logs.info("compiling", "compiling for this machine, which happens once and can take a minute or so")
