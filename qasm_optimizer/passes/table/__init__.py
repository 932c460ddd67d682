"""Annealing of short windows, each replaced by an equal word from a table of the profile's gates."""

from __future__ import annotations

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, PassResult


def anneal_windows(circuit: Circuit, context: Context, *, temperature: float | None = None) -> PassResult:
    return PassResult(circuit)
