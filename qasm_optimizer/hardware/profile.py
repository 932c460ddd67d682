"""A hardware profile: the gates that a device runs, where it runs them, and what each costs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Gate, Operation
from qasm_optimizer.circuit.metrics import is_clifford

Objective = Literal["cost", "depth"]


@dataclass(frozen=True)
class Coupling:
    """`pairs` holds every ordered pair that a two-qubit gate may act on: both orders, unless `directed`."""

    num_qubits: int
    pairs: frozenset[tuple[int, int]]
    directed: bool = False


@dataclass(frozen=True, eq=False)
class Profile:
    """`gates` gives each allowed gate's weight, and `local_weights` replaces it on particular qubits.

    A gate of the profile's own (a matrix, or a library gate at a fixed angle) is a `Gate` without angles whose
    body is in library gates. Profiles compare by identity, so they serve as cache keys.
    """

    name: str
    gates: Mapping[Gate, float]
    coupling: Coupling | None = None
    objective: Objective = "cost"
    non_clifford_surcharge: float = 0.0
    local_weights: Mapping[tuple[Gate, tuple[int, ...]], float] = field(default_factory=dict)

    def weight(self, operation: Operation, qubits: tuple[int, ...] | None = None) -> float:
        """The cost of `operation` on `qubits`, or on typical ones; infinite where it is not allowed."""
        weight = self.gates.get(operation.gate, math.inf)
        if qubits is not None:
            if len(qubits) > 1 and self.coupling is not None and qubits not in self.coupling.pairs:
                return math.inf
            weight = self.local_weights.get((operation.gate, qubits), weight)
        if self.non_clifford_surcharge and not is_clifford(operation):
            weight += self.non_clifford_surcharge
        return weight

    def weights(self, circuit: Circuit) -> NDArray[np.float64]:
        """The `weight` of each gate of `circuit`."""
        circuit = circuit.compacted()
        if self.coupling is None and not self.local_weights:
            return np.array([self.weight(operation) for operation in circuit.operations], dtype=float)[circuit.codes]
        return np.array([self.weight(operation, qubits) for operation, qubits in circuit], dtype=float)

    def cost(self, circuit: Circuit) -> float:
        """The total weight, infinite if the circuit does not fit."""
        return float(self.weights(circuit).sum())
