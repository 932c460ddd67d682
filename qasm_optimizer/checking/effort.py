"""A bound on the work of the methods whose cost is not linear."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from qasm_optimizer.checking.rotations import UncheckableError

PYTHON_STEP = 1e-7
AMPLITUDE_STEP = 2e-9


class Effort:
    """Nominal seconds, counted and never read from a clock, so that a verdict is the same on every machine."""

    def __init__(self, seconds: float) -> None:
        self.remaining = seconds

    def spend(self, seconds: float) -> None:
        """Take `seconds` before the work is done, or refuse it."""
        if seconds > self.remaining:
            raise UncheckableError("what does not cancel is too large to examine")
        self.remaining -= seconds

    @contextlib.contextmanager
    def part(self, seconds: float) -> Iterator[Effort]:
        """An effort of at most `seconds`, whose work counts against this one."""
        granted = min(seconds, self.remaining)
        part = Effort(granted)
        try:
            yield part
        finally:
            self.remaining -= granted - part.remaining
