"""The T-count pass."""

from __future__ import annotations

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, PassResult


def reduce_t_count(circuit: Circuit, context: Context) -> PassResult:
    """An equal circuit with no more π/4 rotations."""
    return PassResult(circuit)
