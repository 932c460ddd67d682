"""The flow of one job."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from typing import Any

from qasm_optimizer.hardware import Profile
from qasm_optimizer.pipeline.result import Progress, Result
from qasm_optimizer.pipeline.settings import Settings


def optimize(
    source: str | bytes | os.PathLike[str],
    profile: Profile | str | os.PathLike[str] | None = None,
    *,
    settings: Settings | None = None,
    file: str | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """A cheaper program that is equivalent to `source`, with its certificate.

    `source` is OpenQASM text, a file's bytes, or a `Path`; `file` names it in errors. `options` override fields of
    `settings`. Setting `stop` ends the search, and the best circuit so far is checked and returned.
    """
    raise NotImplementedError


def warm_up(profile: Profile | None = None, settings: Settings | None = None) -> None:
    """Load or compile the code and tables that a job with this profile and these settings needs."""
