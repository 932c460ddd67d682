"""What can be proved about how good a whole circuit is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, PassResult


@dataclass(frozen=True)
class Optimality:
    """`lower_bound` is in the objective's unit, cost or layers, and holds over the circuits that `scope` names."""

    status: Literal["optimal", "bounded", "unknown"]
    lower_bound: float | None
    scope: str


def certify_optimality(circuit: Circuit, context: Context) -> tuple[PassResult, Optimality]:
    """`circuit` or a cheaper equal one, and what is proved about it. `circuit` must fit the profile."""
    if not len(circuit):
        return PassResult(circuit), Optimality("optimal", 0.0, "The circuit is empty.")
    return PassResult(circuit), Optimality("unknown", None, "Nothing is proved about the whole circuit.")
