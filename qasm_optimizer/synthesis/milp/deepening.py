"""Solving one model for each number of gates. Each is tighter than a model padded with identities."""

from __future__ import annotations

import math
from collections.abc import Callable

from qasm_optimizer.synthesis.search import Search, Stopped


def least_loss_at(search: Search, length: int) -> float:
    """A lower bound for all circuits of at least `length` gates."""
    problem, resources = search.problem, search.resources
    totals = resources.least_totals(resources.nothing(), resources.nothing(), length)
    if length > problem.max_gates or not resources.allows(totals)[0]:
        return math.inf
    return float(totals[0, resources.names.index(problem.objective)]) if problem.is_exact else search.bound


def deepen(search: Search, solve_length: Callable[[int], float]) -> None:
    """`solve_length` offers the best circuit of exactly that many gates, and returns what `solve_selection` does."""
    for length in range(1, search.problem.max_gates + 2):
        search.prove(least_loss_at(search, length))
        if search.bound >= search.loss:
            return
        if (bound := solve_length(length)) < math.inf:
            search.prove(min(bound, least_loss_at(search, length + 1)))
            raise Stopped("the solver stopped before it had a proof")
