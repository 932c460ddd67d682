"""The search over one unitary circuit."""

from __future__ import annotations

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, Outcome, PassResult


def optimize_circuit(circuit: Circuit, context: Context) -> Outcome:
    """Lower `circuit` to the profile's gates and improve it. Its gates must already sit on coupled qubits."""
    return Outcome((PassResult(circuit),), ())
