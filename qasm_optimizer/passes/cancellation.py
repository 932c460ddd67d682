"""Cancel and merge whole gates, such as two Toffolis, before anything is expanded."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, Gate, Instruction, Operation, call

_LOOK_BACK = 24  # gates on one qubit
_ANY_ANGLES = (0.37, 1.21, 2.03, 0.83)


def cancel_gates(circuit: Circuit) -> Circuit:
    """Each gate looks back, past gates that share its axis on every common qubit, for one to merge with."""
    kept: list[Instruction | None] = []
    history: dict[int, list[tuple[int, str]]] = {}  # by qubit: its gates' positions, and their axes there
    for instruction in circuit:
        operation, qubits = instruction
        if operation.angles and _vanishes(operation):
            continue
        axes = _commuting_axes(operation.gate)
        reachable = [_reachable(history.setdefault(qubit, []), axis) for qubit, axis in zip(qubits, axes, strict=True)]
        for position in reachable[0]:
            earlier = kept[position]
            if earlier and len(earlier.qubits) == len(qubits) and all(position in others for others in reachable[1:]):
                merged = _merged(earlier.operation, operation, tuple(earlier.qubits.index(qubit) for qubit in qubits))
                if merged is not None:
                    kept[position] = Instruction(merged[0], earlier.qubits) if merged else None
                    for qubit in () if merged else qubits:
                        entries = history[qubit]
                        del entries[next(i for i in range(len(entries) - 1, -1, -1) if entries[i][0] == position)]
                    break
        else:
            for qubit, axis in zip(qubits, axes, strict=True):
                history[qubit].append((len(kept), axis))
            kept.append(instruction)
    return Circuit.of(circuit.num_qubits, (instruction for instruction in kept if instruction))


def _reachable(entries: list[tuple[int, str]], axis: str) -> list[int]:
    positions = []
    for position, other in entries[: -_LOOK_BACK - 1 : -1]:
        positions.append(position)
        if not axis or other != axis:
            break
    return positions


@lru_cache(maxsize=256)
def _commuting_axes(gate: Gate) -> tuple[str, ...]:
    """For each of the gate's qubits the Pauli that commutes with the gate there, or ""."""
    matrix = gate.matrix(*_ANY_ANGLES[: gate.num_angles])

    def commutes(axis: str, qubit: int) -> bool:
        pauli = Circuit.of(gate.num_qubits, [call(axis, qubit)]).unitary()
        return bool(np.abs(pauli @ matrix - matrix @ pauli).max() < 1e-14)

    return tuple(next((axis for axis in "zxy" if commutes(axis, qubit)), "") for qubit in range(gate.num_qubits))


@lru_cache(maxsize=4096)
def _merged(first: Operation, second: Operation, places: tuple[int, ...]) -> tuple[Operation, ...] | None:
    """The one gate or none that two amount to, the second being on qubits `places` of the first; else None."""
    straight = tuple(range(len(places)))
    if first.gate is second.gate and first.gate.num_angles == 1 and (places == straight or first.gate.symmetric):
        total = Operation(first.gate, (first.angles[0] + second.angles[0],))
        return () if _vanishes(total) else (total,)
    if any(each.angles or GATES.get(each.gate.name) is not each.gate for each in (first, second)):
        return None
    product = Circuit.of(len(places), [Instruction(first, straight), Instruction(second, places)]).unitary()
    return () if np.abs(product - product[0, 0] * np.eye(len(product))).max() < 1e-14 else None


def _vanishes(operation: Operation) -> bool:
    """Whether its angles are exact multiples of 4π, with which only u2 is not the identity."""
    whole_turns = all(not angle.terms and not angle.radians and angle.pi % 4 == 0 for angle in operation.angles)
    return whole_turns and operation.gate.name != "u2"
