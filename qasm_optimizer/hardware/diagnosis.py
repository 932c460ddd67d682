"""What a well-formed profile can and cannot do, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.gates import GATES, PAULI_MATRICES, Gate, Matrix
from qasm_optimizer.hardware.profile import Coupling, Profile

Rotation = NDArray[np.float64]

_PAULIS = np.array(list(PAULI_MATRICES.values()))
_GENERIC_ANGLES = (0.731, 1.297, 2.113, 0.419)
_LARGEST_FINITE_GROUP = 200  # beyond the 60 rotations of the icosahedron, only turns about one axis stay finite


class Finding(NamedTuple):
    """An error makes ordinary programs fail; a warning limits what the profile is good for."""

    severity: Literal["error", "warning", "note"]
    message: str


def diagnose(profile: Profile) -> list[Finding]:
    findings = [*_one_qubit_findings(profile), *_entangling_findings(profile), *_weight_findings(profile)]
    if profile.coupling is not None:
        findings += _coupling_findings(profile, profile.coupling)
    return findings


def _rotation(matrix: Matrix) -> Rotation:
    """The turn of the Bloch sphere."""
    return np.einsum("iab,bc,jcd,ad->ij", _PAULIS, matrix, _PAULIS, matrix.conj()).real / 2


def _one_qubit_findings(profile: Profile) -> Iterator[Finding]:
    gates = [gate for gate in profile.gates if gate.num_qubits == 1]
    samples = [
        _rotation(gate.matrix(*(angle * scale for angle in _GENERIC_ANGLES[: gate.num_angles])))
        for gate in gates
        for scale in ((1.0, 1.7) if gate.num_angles else (1.0,))
    ]
    # Turns that all keep one axis, or flip it, have squares that commute. Any others generate a dense or finite group.
    products = [*samples, *(a @ b for a in samples for b in samples)]
    squares = np.array([each @ each for each in products]).reshape(-1, 3, 3)
    pairwise = squares[:, None] @ squares[None, :]
    if np.abs(pairwise - pairwise.swapaxes(0, 1)).max(initial=0) < 1e-9:
        names = ", ".join(gate.name for gate in gates)
        subject = f"its one-qubit gates ({names}) all keep one axis" if gates else "it has no one-qubit gate"
        yield Finding("error", f"not universal: {subject}; add gates such as rz and sx, u, or h and t")
    elif any(gate.num_angles for gate in gates):
        return
    elif _is_finite_group(samples):
        message = "not universal: its one-qubit gates make only finitely many rotations; add t, or rz for any angle"
        yield Finding("warning", message)
    else:
        message = "no gate takes an angle, so a program with other angles than its gates make exactly needs --epsilon"
        yield Finding("note", message)


def _is_finite_group(generators: list[Rotation]) -> bool:
    members = [np.eye(3)]
    for member in members:
        for product in (member @ generator for generator in generators):
            if np.abs(np.array(members) - product).max(axis=(1, 2)).min() > 1e-7:
                members.append(product)
        if len(members) > _LARGEST_FINITE_GROUP:
            return False
    return True


def _entangles(gate: Gate) -> bool:
    """A two-qubit gate does unless it is a product of one-qubit gates, with or without a swap."""
    if gate.num_qubits != 2:
        return gate.num_qubits > 2
    tensor = gate.matrix(*_GENERIC_ANGLES[: gate.num_angles]).reshape(2, 2, 2, 2)
    orders = ((0, 2, 1, 3), (1, 2, 0, 3))
    return all(np.linalg.matrix_rank(tensor.transpose(order).reshape(4, 4), tol=1e-9) > 1 for order in orders)


def _has_room_for_wide_gates(coupling: Coupling | None) -> bool:
    if coupling is None:
        return True
    return any(coupling.allows((a, b, c)) for a, b in coupling.edges for c in coupling.graph[a] if c != b)


def _entangling_findings(profile: Profile) -> Iterator[Finding]:
    usable = [gate for gate in profile.gates if gate.num_qubits <= 2 or _has_room_for_wide_gates(profile.coupling)]
    if not any(map(_entangles, usable)) and (profile.coupling is None or profile.coupling.num_qubits > 1):
        yield Finding("error", "not universal: no gate entangles two qubits; add one such as cx, cz, ecr or rzz")
    for gate in profile.gates:
        if gate not in usable:
            yield Finding("warning", f"{gate.name} is never used: no three qubits are all coupled with one another")


def _weight_findings(profile: Profile) -> Iterator[Finding]:
    if not any(profile.gates.values()) and not profile.local_weights and not profile.non_clifford_surcharge:
        yield Finding("warning", "every weight is 0, so all circuits cost the same and only their length counts")
    elif free := [gate.name for gate, weight in profile.gates.items() if gate.num_qubits > 1 and weight == 0]:
        yield Finding("note", f"{', '.join(free)} weighs 0, so any number may be spent to save one other gate")


def _coupling_findings(profile: Profile, coupling: Coupling) -> Iterator[Finding]:
    import networkx

    parts = sorted(networkx.connected_components(coupling.graph), key=len, reverse=True)
    if not coupling.pairs and coupling.num_qubits > 1:
        yield Finding("error", "the coupling graph has no edges; leave [coupling] out if every pair is connected")
    elif len(parts) > 1:
        others = sorted(qubit for part in parts[1:] for qubit in part)
        listed = ", ".join(map(str, others[:20])) + (", ..." if len(others) > 20 else "")
        yield Finding(
            "warning",
            f"the coupling graph is disconnected into {len(parts)} parts, so at most {len(parts[0])} qubits can "
            f"interact with one another; outside the largest part: {listed}",
        )
    entanglers = [gate for gate in profile.gates if gate.num_qubits == 2 and gate is not GATES["swap"]]
    if coupling.directed and entanglers and all(gate.symmetric for gate in entanglers):
        yield Finding(
            "note", "the two-qubit gates are symmetric, so 'directed' only fixes how their qubits are written"
        )
