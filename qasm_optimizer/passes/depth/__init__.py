"""A pass over table windows."""

from __future__ import annotations

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, PassResult


def reduce_depth(circuit: Circuit, context: Context) -> PassResult:
    return PassResult(circuit)
