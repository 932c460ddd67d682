"""The profile for a program whose author named none."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, Gate
from qasm_optimizer.circuit.program import Program
from qasm_optimizer.hardware.loading import profile_from_json, profile_to_json
from qasm_optimizer.hardware.profile import Coupling, Profile

_BOTH_LIBRARIES = (
    *("x", "y", "z", "h", "s", "sdg", "t", "tdg", "rx", "ry", "rz", "p", "u2", "u"),
    *("cx", "cy", "cz", "ch", "crz", "cp", "ccx"),
)
_STANDARD_LIBRARY = {
    2: (*_BOTH_LIBRARIES, "cu3"),
    3: (*_BOTH_LIBRARIES, "sx", "crx", "cry", "cu", "swap", "cswap"),
}
_DEVICE_GATE_SETS = (
    {"rz", "sx", "x", "cx"},
    {"rz", "sx", "x", "ecr"},
    {"rz", "sx", "x", "rx", "cz", "rzz"},
    {"p", "u2", "u", "cx"},
    {"u", "rz", "cz"},
    {"rx", "rz", "cz", "iswap"},
    {"rx", "ry", "rz", "rxx"},
    {"r", "rz", "cz"},
    {"r", "rz", "rzz"},
    {"r", "rz", "rxx"},
)
# About ten for each entangling gate inside, and a little less for saying it in one gate.
_WEIGHTS = {"cx": 10.0, "cy": 10.0, "cz": 10.0, "ch": 10.0, "ecr": 10.0, "swap": 25.0, "cswap": 55.0}


def default_profile(program: Program) -> Profile:
    """A profile under which the optimized program runs wherever `program` ran. Its description says which.

    A program on physical qubits, or within one device's gate set, keeps its gates and qubit pairs. Any other
    gets the gates of its version's standard library, and those that it already uses, on any pair.
    """
    circuits = [item.compacted() for item in program.body.walk() if isinstance(item, Circuit)]
    used = {operation.gate for circuit in circuits for operation in circuit.operations}
    names = {gate.name for gate in used} - {"id"}
    if used and (program.physical or any(names <= gate_set for gate_set in _DEVICE_GATE_SETS)):
        profile = _as_written(circuits, used, program.num_qubits)
        if program.num_local_qubits:  # which pairs such a program uses is only known when it runs
            description = "Only the gates that the program already uses, on any pair."
            profile = replace(profile, coupling=None, description=description)
    else:
        gates = used | {GATES[name] for name in _STANDARD_LIBRARY[program.version]}
        description = f"The standard gates of OpenQASM {program.version} on any pair; two-qubit gates weigh most."
        profile = Profile("standard-library", _weighted(gates), description=description)
    if all(GATES.get(gate.name) is gate for gate in used):
        return profile_from_json(profile_to_json(profile))  # one object for equal profiles, so tables are shared
    return profile


def _as_written(circuits: list[Circuit], used: set[Gate], num_qubits: int) -> Profile:
    whole = Circuit.joined(num_qubits, circuits)
    is_wide = (whole.qubits[:, 2:] >= 0).any(axis=1)
    rows = whole.qubits[(whole.qubits[:, 1] >= 0) & ~is_wide]
    keys = np.unique(rows[:, 0].astype(np.int64) * num_qubits + rows[:, 1])
    pairs = {divmod(key, num_qubits) for key in keys.tolist()}
    # A gate on three qubits couples them all.
    for row in set(map(tuple, whole.qubits[is_wide].tolist())):
        pairs.update(permutations([qubit for qubit in row if qubit >= 0], 2))
    both_ways = pairs | {(second, first) for first, second in pairs}
    directed = pairs != both_ways and any(gate.num_qubits == 2 and not gate.symmetric for gate in used)
    coupling = Coupling(num_qubits, frozenset(pairs if directed else both_ways), directed)
    description = "Only the gates and the qubit pairs that the program already uses, so it runs where it ran before."
    return Profile("as-written", _weighted(used), coupling, description=description)


def _weighted(gates: set[Gate]) -> dict[Gate, float]:
    ordered = sorted(gates, key=lambda gate: (gate.num_qubits, gate.name))
    return {gate: _WEIGHTS.get(gate.name, {1: 1.0, 2: 18.0}.get(gate.num_qubits, 40.0)) for gate in ordered}
