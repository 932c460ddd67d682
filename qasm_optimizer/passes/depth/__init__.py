"""Reduction of depth: rescheduling of commuting gates, and annealing under a smooth critical path."""

from __future__ import annotations

import math
from dataclasses import replace

from qasm_optimizer.budget import Budget
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import call
from qasm_optimizer.passes.context import Context, PassResult
from qasm_optimizer.passes.table import anneal_windows

_RESCHEDULING_SHARE = 0.25  # at most; it converges long before on all but the largest circuits


def reduce_depth(circuit: Circuit, context: Context, *, max_cost: float = math.inf) -> PassResult:
    """A circuit with the Pauli normal form of `circuit`, which must fit the profile, and no worse a score.

    Depth is bought with gates, but only up to `max_cost`, or the input's cost if that is higher. Under the cost
    objective the gates are only reordered.
    """
    from qasm_optimizer.passes.depth.scheduling import reschedule

    budget = context.budget
    if context.objective != "depth":
        return PassResult(reschedule(circuit, budget, context.seed))
    circuit = reschedule(circuit, budget.part(_RESCHEDULING_SHARE * budget.remaining), context.seed)
    annealing = replace(context, budget=budget.part(0.97 * budget.remaining))
    circuit = anneal_windows(circuit, annealing, max_cost=max_cost).circuit
    return PassResult(reschedule(circuit, budget, context.seed + 1))


def warm_up() -> None:
    """Load or compile the kernel that `reduce_depth` needs besides those of `passes.table`."""
    from qasm_optimizer.passes.depth.scheduling import reschedule

    reschedule(Circuit.of(1, [call("h", 0), call("x", 0)]), Budget(1, counted=True))
