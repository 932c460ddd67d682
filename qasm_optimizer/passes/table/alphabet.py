"""A profile's gates as the kernels see them: numbered kinds, and letters that place a kind on three wires.

A Pauli product on three wires is a number: two bits a wire (1 is X, 2 is Z, 3 is Y), and 64 for a minus sign.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit, Indices
from qasm_optimizer.circuit.gates import GATES, PAULI_MATRICES, Gate, Instruction, Matrix, Operation, primitives
from qasm_optimizer.circuit.metrics import is_clifford
from qasm_optimizer.hardware.profile import Profile

# Columns of `Alphabet.kinds`. COMMUTES and PARITY have one column for each of a gate's two qubits.
SHAPE, ROTATION_SHAPE, FAMILY, DURATION, SYMMETRIC, COMMUTES, PARITY = 0, 1, 2, 3, 4, 5, 7
# Columns of `Alphabet.letters`. AXIS is zero but for rotation letters; SECOND is -1 for one-qubit letters.
KIND, FIRST, SECOND, AXIS, RARITY = range(5)
# With which Pauli a gate commutes on one of its qubits. Two gates commute if that agrees wherever they meet.
WITH_Z, WITH_X, WITH_Y, WITH_NONE = 1, 2, 4, 8
# What a gate does to the parity of input bits that a wire holds.
KEEPS, FLIPS, ADDS_CONTROL, SCRAMBLES = range(4)
# A family is nine consecutive kinds: the rotations about one axis by 0..7 times π/4, then by any other angle.
GENERIC = 8
# The family about Z comes first. After it come the kinds of gates that the search can only move past.
FIRST_WALL = 9
_COMMUTATIONS = (WITH_Z, WITH_X, WITH_Y, WITH_NONE)
SPACER = FIRST_WALL + 16  # takes no time, and ties the wires of a gate on three or more qubits together
MAX_LETTERS = 127

AXES = {"rz": "z", "p": "z", "rx": "x", "ry": "y", "rzz": "zz", "rxx": "xx", "ryy": "yy"}
_PAULI_CODES = {"x": 1, "z": 2, "y": 3}


@dataclass(frozen=True, eq=False)
class Alphabet:
    """A shape is a Clifford gate, or a rotation whose angle is left open. A letter is a shape on given wires."""

    kinds: Indices
    operations: tuple[Operation | None, ...]  # per kind; without angles for a generic rotation, None if not allowed
    kind_of_gate: dict[Gate, int]  # a gate with an angle maps to the start of its family
    letters: Indices
    letter_at: Indices  # [shape, 4 * first wire + second wire + 1]
    actions: Indices  # [letter, Pauli]: the Pauli after conjugation by the letter
    reversible: bool  # every letter is its own transpose, so equal words stay equal when read backwards
    repeats: bool  # two rotations about one axis may have no sum among the gates


def wall_kind(gate: Gate) -> int:
    """The kind that stands for a gate outside the alphabet."""
    first, second = commutations(gate) if gate.num_qubits <= 2 else (WITH_NONE, WITH_NONE)
    return FIRST_WALL + 4 * _COMMUTATIONS.index(first) + _COMMUTATIONS.index(second)


@lru_cache(maxsize=1024)
def commutations(gate: Gate) -> tuple[int, int]:
    """With which Pauli the gate commutes on each of its one or two qubits, whatever its angles."""
    matrix = gate.matrix(*(math.sqrt(prime) for prime in (2, 3, 5, 7)[: gate.num_angles]))
    found = [WITH_NONE, WITH_NONE]
    for place, (name, mark) in itertools.product(range(gate.num_qubits), zip("yxz", (4, 2, 1), strict=True)):
        pauli = _pauli_matrix("i" * place + name + "i" * (gate.num_qubits - 1 - place))
        if np.abs(pauli @ matrix - matrix @ pauli).max() < 1e-14:
            found[place] = mark
    return found[0], found[1]


@lru_cache(maxsize=16)
def alphabet_of(profile: Profile) -> Alphabet:
    families, others = _sort_gates(profile)
    operations: list[Operation | None] = []
    rows: list[list[int]] = []
    kind_of_gate: dict[Gate, int] = {}
    shapes: list[tuple[int, Operation | str]] = []  # a kind, with its Clifford operation or its axis

    def add(operation: Operation | None, commutes: tuple[int, int], family: int = -1, open_shape: int = -1) -> None:
        shape, parity = -1, [KEEPS if mark == WITH_Z else SCRAMBLES for mark in commutes]
        if operation and len(operation.angles) == operation.gate.num_angles and is_clifford(operation):
            shape = len(shapes)
            shapes.append((len(rows), operation))
            if _same_up_to_phase(operation.matrix(), PAULI_MATRICES["x"]):
                parity[0] = FLIPS
            if _same_up_to_phase(operation.matrix(), GATES["cx"].matrix()):
                parity[1] = ADDS_CONTROL
        symmetric = bool(operation and operation.gate.symmetric)
        rows.append([shape, open_shape, family, int(len(rows) != SPACER), symmetric, *commutes, *parity])
        operations.append(operation)

    repeats = False
    for axis, members in families.items():
        start, open_shape = len(rows), -1
        angles = {quarters for quarters, _ in members}
        if any(quarters % 2 or quarters == GENERIC for quarters in angles) or (axis == "z" and angles - {4}):
            open_shape = len(shapes)
            shapes.append((start, axis))
            repeats |= GENERIC not in angles and any((2 * quarters) % 8 not in {0, *angles} for quarters in angles)
        mark = {"z": WITH_Z, "x": WITH_X, "y": WITH_Y}[axis[0]]
        for quarters in range(GENERIC + 1):
            choices = [operation for own, operation in members if own == quarters]
            cheapest = min(choices, key=lambda each: (profile.gates[each.gate], each.gate.num_angles), default=None)
            add(cheapest, (mark, mark), start, open_shape)
        kind_of_gate |= {each.gate: start + (0 if each.gate.num_angles else own) for own, each in members}
        if axis == "z":
            for pair in [*itertools.product(_COMMUTATIONS, repeat=2), (WITH_NONE, WITH_NONE)]:
                add(None, (pair[0], pair[1]))
    for gate in others:
        kind_of_gate[gate] = len(rows)
        add(Operation(gate), commutations(gate))
    kinds = np.array(rows, dtype=np.int32)
    letters, letter_at, actions, reversible = _place(shapes)
    return Alphabet(kinds, tuple(operations), kind_of_gate, letters, letter_at, actions, reversible, repeats)


def _sort_gates(profile: Profile) -> tuple[dict[str, list[tuple[int, Operation]]], list[Gate]]:
    """The profile's rotations by axis, each with its multiple of π/4, and its other Clifford gates."""
    families: dict[str, list[tuple[int, Operation]]] = {"z": []}
    others = []
    for gate in sorted(profile.gates, key=lambda each: (each.name != "cx", each.name != "cz", each.name)):
        if gate.num_qubits > 2 or math.isinf(profile.gates[gate]):
            continue
        if gate.num_angles:
            if gate.name in AXES and GATES[gate.name] is gate:
                turns = [(k, Operation(gate, (Angle.of_pi(k if k <= 4 else k - 8, 4),))) for k in range(1, 8)]
                families.setdefault(AXES[gate.name], []).extend([*turns, (GENERIC, Operation(gate))])
        elif rotation := _as_rotation(gate):
            families.setdefault(rotation[0], []).append((rotation[1], Operation(gate)))
        elif is_clifford(Operation(gate)) and gate.name != "id":
            others.append(gate)
    return families, others


@lru_cache(maxsize=1024)
def _as_rotation(gate: Gate) -> tuple[str, int] | None:
    """The axis and the multiple of π/4 of a fixed gate that is one rotation, by its matrix and by its body."""
    body = primitives(Instruction(Operation(gate), tuple(range(gate.num_qubits))))
    non_clifford = sum(not is_clifford(operation) for operation, _ in body)
    for name, quarters in itertools.product(("rz", "rx", "ry", "rzz", "rxx", "ryy"), range(1, 8)):
        if non_clifford == quarters % 2 and _same_up_to_phase(
            gate.matrix(), GATES[name].matrix(quarters * math.pi / 4)
        ):
            return AXES[name], quarters
    return None


def _place(shapes: list[tuple[int, Operation | str]]) -> tuple[Indices, Indices, Indices, bool]:
    """The letters of `shapes`, where to find them, their actions, and whether all are their own transposes.

    A letter's rarity is its share of the length to which the table lists words, so the words that matter most
    (the main two-qubit gate and rotations about Z) get the longest.
    """
    letters: list[list[int]] = []
    actions = []
    letter_at = np.full((len(shapes) + 1, 12), -1, dtype=np.int32)  # the last row serves shape -1
    reversible, entanglers = True, 0
    for shape, (kind, what) in enumerate(shapes):
        if isinstance(what, str):
            width, symmetric, rarity = len(what), True, 2 if what == "z" else 3
            reversible &= what != "y"
        else:
            width, symmetric = what.gate.num_qubits, what.gate.symmetric
            reversible &= _same_up_to_phase(what.matrix(), what.matrix().T)
            entangles = width == 2 and what.gate.name != "swap"
            rarity = (4 if entanglers else 2) if entangles else 3 if what.gate.name in ("h", "sx") else 4
            entanglers += entangles
        places = list((itertools.combinations if symmetric else itertools.permutations)(range(3), width))
        for wires in places if len(letters) + len(places) <= MAX_LETTERS else ():
            first, second = (*wires, -1)[:2]
            letter_at[shape, 4 * first + second + 1] = len(letters)
            if symmetric and width == 2:
                letter_at[shape, 4 * second + first + 1] = len(letters)
            axis = sum(_PAULI_CODES[what[0]] << 2 * wire for wire in wires) if isinstance(what, str) else 0
            letters.append([kind, first, second, axis, rarity])
            actions.append(np.arange(128) if isinstance(what, str) else _action(Instruction(what, wires)))
    packed = np.array(letters, dtype=np.int32).reshape(-1, 5)
    return packed, letter_at, np.array(actions, dtype=np.int32).reshape(-1, 128), reversible


@lru_cache(maxsize=1024)
def _action(instruction: Instruction) -> NDArray[np.int64]:
    """How a Clifford gate on three wires permutes the signed Paulis, read off its matrix."""
    unitary, paulis = Circuit.of(3, [instruction]).unitary(), _all_paulis()
    overlaps = ((unitary @ paulis @ unitary.conj().T).reshape(64, 64) @ paulis.reshape(64, 64).conj().T).real
    images = np.abs(overlaps).argmax(axis=1)
    signed = images + 64 * (overlaps[np.arange(64), images] < 0)
    return np.concatenate([signed, signed ^ 64])


@cache
def _all_paulis() -> Matrix:
    return np.array([_pauli_matrix("".join("ixzy"[code >> 2 * wire & 3] for wire in range(3))) for code in range(64)])


def _pauli_matrix(names: str) -> Matrix:
    return np.asarray(reduce(np.kron, [PAULI_MATRICES.get(name, np.eye(2)) for name in names]), dtype=np.complex128)


def _same_up_to_phase(first: Matrix, second: Matrix) -> bool:
    if first.shape != second.shape:
        return False
    return bool(np.abs(first * (np.vdot(first, second) / len(first)) - second).max() < 1e-13)
