"""Handing queued and orphaned jobs to free lanes."""

from __future__ import annotations

import threading
import time
import traceback

from qasm_optimizer.pipeline.settings import Settings
from qasm_optimizer.service import logs
from qasm_optimizer.service.folders import describe
from qasm_optimizer.service.preparation import Setup
from qasm_optimizer.service.processing import Processor, Task
from qasm_optimizer.service.schedule import Schedule, express_limit
from qasm_optimizer.service.spool import Job, Spool

_SURVEY_SECONDS = 0.5
_MAX_BACKOFF_SECONDS = 8.0


class Dispatcher:
    """Only the main loop calls it. An orphan is an active job that nobody holds, after a crash or a fault."""

    def __init__(self, spool: Spool, schedule: Schedule, processor: Processor) -> None:
        self.tasks: dict[str, Task] = {}  # by key
        self.orphans: set[str] = set()
        self._spool = spool
        self._schedule = schedule
        self._processor = processor
        self._ended: list[tuple[str, bool]] = []
        self._elsewhere: set[str] = set()  # keys that are active, but not here
        self._backoff: dict[str, tuple[float, float]] = {}  # by key: when to try again, and the last pause
        self._next_survey = 0.0

    @property
    def is_idle(self) -> bool:
        return not (self.tasks or self.orphans or len(self._schedule))

    def collect(self) -> None:
        while self._ended:
            key, is_finished = self._ended.pop()
            del self.tasks[key]
            _, pause = self._backoff.pop(key, (0.0, 0.25))
            if not is_finished:
                pause = min(2 * pause, _MAX_BACKOFF_SECONDS)
                self._backoff[key] = (time.monotonic() + pause, pause)
                self.orphans.add(key)

    def dispatch(self, setup: Setup) -> None:
        try:
            if time.monotonic() >= self._next_survey:
                self._survey()
            self._adopt_orphans(setup)
            self._take_queued(setup)
            self._processor.problems.clear("using the spool")
        except OSError as error:
            self._processor.problems.report("using the spool", describe(error))

    def _survey(self) -> None:
        self._next_survey = time.monotonic() + _SURVEY_SECONDS
        active = {entry for entry in self._spool.active.names() if not entry.startswith(".")}
        self.orphans = active - self.tasks.keys()
        self._elsewhere.clear()
        self._backoff = {key: value for key, value in self._backoff.items() if key in active}

    def _adopt_orphans(self, setup: Setup) -> None:
        now = time.monotonic()
        for key in [key for key in self.orphans if self._backoff.get(key, (0.0,))[0] <= now]:
            if not self._has_room():
                return
            self.orphans.remove(key)
            if (job := self._spool.adopt(key)) is None:
                self._elsewhere.add(key)
            elif job.committed is not None:
                self._start(key, job, setup, None, 0.0)
            elif self._is_free("regular"):
                self._start(key, job, setup, "regular", setup.estimate(job.drop, job.folder))
            else:
                job.close()
                self.orphans.add(key)

    def _take_queued(self, setup: Setup) -> None:
        def is_free(key: str) -> bool:
            return key not in self.tasks and key not in self.orphans and key not in self._elsewhere

        while self._has_room():
            if self._is_free("regular"):
                lane, waiting = "regular", self._schedule.next(is_free)
            elif self._is_free("express"):
                now = time.monotonic()
                running = [(task.estimate, now - task.started) for task in self.tasks.values() if task.lane]
                lane, waiting = "express", self._schedule.next(is_free, express_limit(running))
            else:
                return
            if waiting is None:
                return
            self._elsewhere.add(waiting.key)  # unless it is taken now, it is not asked for until the next survey
            job = self._spool.take(waiting.entry)
            if job is not None or not self._spool.queue.has(waiting.entry):
                self._elsewhere.remove(waiting.key)
                self._schedule.discard([waiting.entry])
            if job is not None:
                self._start(job.drop.key, job, setup, lane, waiting.estimate)

    def _has_room(self) -> bool:
        """Jobs that wait for the disk hold their results in memory, so there may not be many of them."""
        return len(self.tasks) < 2 * sum(self._processor.runner.lanes()) + 4

    def _is_free(self, lane: str) -> bool:
        regular, express = self._processor.runner.lanes()
        return sum(task.lane == lane for task in self.tasks.values()) < (regular if lane == "regular" else express)

    def _start(self, key: str, job: Job, setup: Setup, lane: str | None, estimate: float) -> None:
        task = Task(job, setup, lane, estimate, self._threads(setup))
        self.tasks[key] = task
        threading.Thread(target=self._work, args=(key, task), name=f"job {job.drop.id}", daemon=True).start()

    def _threads(self, setup: Setup) -> int | None:
        """All cores for a job that is alone, or else a fair share, unless the settings say otherwise."""
        others = sum(task.lane is not None for task in self.tasks.values()) + len(self._schedule)
        if setup.config.settings.threads is not None or not others:
            return setup.config.settings.threads
        if setup.config.scheduler is not None:
            return 1
        return max(1, Settings().thread_count // max(1, min(others + 1, self._processor.runner.lanes()[0])))

    def _work(self, key: str, task: Task) -> None:
        is_finished = False
        try:
            is_finished = self._processor.work(task)
        except Exception as error:  # a fault of ours: the job stays in the spool, and the others go on
            self._processor.problems.report(f"the job {task.job.drop.path}", f"{type(error).__name__}: {error}")
            logs.error("fault", "internal error", file=task.job.drop.path, traceback=traceback.format_exc())
        finally:
            task.lane = None
            task.job.close()
            self._ended.append((key, is_finished))
            self._processor.on_lane_free()
