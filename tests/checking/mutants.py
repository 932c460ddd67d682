"""Small changes that are certain to alter a circuit, whatever surrounds them."""

import random

import numpy as np

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Instruction, Operation, call

KINDS = ("changed", "dropped", "moved")


def mutant(circuit, kind, seed):
    """`circuit` with one gate changed, dropped, or moved past the next one on its qubits, against their matrices."""
    rng = random.Random(seed)
    for _ in range(1000):
        index = rng.randrange(len(circuit))
        (gate,) = circuit[index : index + 1]
        if kind == "moved":
            sharing = np.flatnonzero(np.isin(circuit.qubits[index + 1 : index + 2000], gate.qubits).any(axis=1))
            if not len(sharing):
                continue
            stop = index + 2 + sharing[0]
            (other,) = circuit[stop - 1 : stop]
            old, new, written = [gate, other], [other, gate], [*circuit[index + 1 : stop], gate]
        else:
            stop, old = index + 1, [gate]
            new = written = [_changed(gate, rng)] if kind == "changed" else []
        if _differ(circuit.num_qubits, old, new):
            parts = [circuit[:index], Circuit.of(circuit.num_qubits, written), circuit[stop:]]
            return Circuit.joined(circuit.num_qubits, parts)
    raise ValueError(f"no gate can be {kind}")


def _changed(instruction, rng):
    (gate, angles), qubits = instruction
    if angles:
        shift = rng.choice([Angle.of_pi(1, 4), Angle.of_pi(1, 2), Angle.of_pi(1), Angle(radians=1e-6)])
        return Instruction(Operation(gate, (angles[0] + shift, *angles[1:])), qubits)
    if len(qubits) > 1:
        return Instruction(instruction.operation, qubits[::-1])
    return call(rng.choice(["h", "x", "s", "t", "tdg"]), qubits)


def _differ(num_qubits, old, new):
    both, _ = Circuit.of(num_qubits, [*old, *new]).narrowed()
    a, b = both[: len(old)].unitary(), both[len(old) :].unitary()
    return np.abs(a * np.exp(1j * np.angle(np.vdot(a, b))) - b).max() > 1e-7
