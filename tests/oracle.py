"""Qiskit as an oracle for unitary circuits, and random circuits to feed it."""

import random

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CU3Gate, SXdgGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, Instruction, call
from qasm_optimizer.hardware.profile import Coupling, Profile

_QISKIT_GATES = get_standard_gate_name_mapping()


def to_qiskit(circuit, values=None):
    """Qiskit's own gates of the same names, with symbols bound to `values`."""
    result = QuantumCircuit(circuit.num_qubits)

    def append(instruction):
        (gate, angles), qubits = instruction
        radians = [a.value + sum(float(factor) * values[name] for name, factor in a.terms) for a in angles]
        if GATES.get(gate.name) is not gate:
            for operation, places in gate.body(*angles):
                append(Instruction(operation, tuple(qubits[place] for place in places)))
        elif gate.name == "csxdg":
            result.append(SXdgGate().control(annotated=True), qubits)
        else:
            kind = CU3Gate if gate.name == "cu3" else _QISKIT_GATES[gate.name].base_class
            result.append(kind(*radians), qubits)

    for instruction in circuit:
        append(instruction)
    return result


def assert_same_unitary(first, second, values=None):
    a, b = (Operator(to_qiskit(circuit, values)).data for circuit in (first, second))
    overlap = np.vdot(a, b)
    assert abs(overlap) > 0.5
    assert np.abs(a * overlap / abs(overlap) - b).max() < 1e-9


def random_circuit(seed, num_qubits, length, names, *, pairs=None, generic=0.5):
    """Random library gates. A share `generic` of the angles is arbitrary, the others are multiples of π/4."""
    rng = random.Random(seed)
    names = [name for name in names if GATES[name].num_qubits <= (2 if pairs else num_qubits)]
    instructions = []
    for _ in range(length):
        gate = GATES[rng.choice(names)]
        on_edge = pairs and gate.num_qubits == 2
        qubits = rng.choice(sorted(pairs)) if on_edge else tuple(rng.sample(range(num_qubits), gate.num_qubits))
        angles = [
            Angle(radians=rng.uniform(-7, 7)) if rng.random() < generic else Angle.of_pi(rng.randint(-8, 8), 4)
            for _ in range(gate.num_angles)
        ]
        instructions.append(call(gate.name, qubits, *angles))
    return Circuit.of(num_qubits, instructions)


def profile_of(edges=None, *, directed=False, surcharge=0.0, **weights):
    coupling = None
    if edges is not None:
        pairs = set(edges) | (set() if directed else {(b, a) for a, b in edges})
        coupling = Coupling(1 + max(map(max, edges)), frozenset(pairs), directed)
    gates = {GATES[name]: float(weight) for name, weight in weights.items()}
    return Profile("test", gates, coupling, non_clifford_surcharge=surcharge)
