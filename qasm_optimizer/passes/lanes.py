"""Run several passes at once, one to a thread."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from qasm_optimizer.passes.context import Context

Result = TypeVar("Result")


def side_by_side(
    jobs: Sequence[Callable[[Context], Result]], context: Context, seconds: float, rng: random.Random
) -> list[Result]:
    """Give each job its own seed and `seconds` of the budget, which is charged for the longest of them."""
    contexts = [
        replace(context, budget=context.budget.beside(seconds), seed=rng.getrandbits(62), threads=1) for _ in jobs
    ]
    with ThreadPoolExecutor(len(jobs)) as pool:
        others = [pool.submit(job, own) for job, own in zip(jobs[1:], contexts[1:], strict=True)]
        try:
            results = [jobs[0](contexts[0]), *(other.result() for other in others)]
        except KeyboardInterrupt:
            context.budget.stop.set()  # or the pool would wait for the other threads to use up their time
            raise
    context.budget.spend(max(own.budget.used for own in contexts) if context.budget.counted else 0.0)
    return results
