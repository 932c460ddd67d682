"""A profile's gates as the kernels see them: numbered kinds, and letters that place a kind on three wires.

A Pauli product on three wires is a number: two bits a wire (1 is X, 2 is Z, 3 is Y), and 64 for a minus sign.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache, lru_cache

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
KEEPS, FLIPS, ADDS_CONTROL, SCRAMBLES, HADAMARD = range(5)
# A family is nine consecutive kinds: the rotations about one axis by 0..7 times π/4, then by any other angle.
GENERIC = 8
# The family about Z comes first. After it come the kinds of gates that the search can only move past.
FIRST_WALL = 9
_COMMUTATIONS = (WITH_Z, WITH_X, WITH_Y, WITH_NONE)
SPACER = FIRST_WALL + 16  # takes no time, and ties the wires of a gate on three or more qubits together
MAX_LETTERS = 127

# The gates that make up a kind, none if the profile cannot spell it. A generic rotation lacks its angle.
Spelling = tuple[Operation, ...]

AXES = {"rz": "z", "p": "z", "rx": "x", "ry": "y", "rzz": "zz", "rxx": "xx", "ryy": "yy"}
_PAULI_CODES = {"x": 1, "z": 2, "y": 3}


@dataclass(frozen=True, eq=False)
class Alphabet:
    """A shape is a Clifford gate, or a rotation whose angle is left open. A letter is a shape on given wires."""

    kinds: Indices
    spellings: tuple[Spelling, ...]  # per kind
    kind_of_gate: dict[Gate, int]  # a gate with an angle maps to the start of its family
    letters: Indices
    letter_at: Indices  # [shape, 4 * first wire + second wire + 1]
    actions: Indices  # [letter, Pauli]: the Pauli after conjugation by the letter
    reversible: bool  # every letter is its own transpose, so equal words stay equal when read backwards


def wall_kind(gate: Gate) -> int:
    """The kind that stands for a gate outside the alphabet."""
    first, second = commutations(gate) if gate.num_qubits <= 2 else (WITH_NONE, WITH_NONE)
    return FIRST_WALL + 4 * _COMMUTATIONS.index(first) + _COMMUTATIONS.index(second)


@lru_cache(maxsize=1024)
def commutations(gate: Gate) -> tuple[int, ...]:
    """With which Pauli the gate commutes on each of its qubits, whatever its angles; padded to two entries."""
    matrix = gate.matrix(*(math.sqrt(prime) for prime in (2, 3, 5, 7)[: gate.num_angles]))
    found = [WITH_NONE] * max(2, gate.num_qubits)
    for place, (name, mark) in itertools.product(range(gate.num_qubits), zip("yxz", (4, 2, 1), strict=True)):
        pauli = _pauli_matrix("i" * place + name + "i" * (gate.num_qubits - 1 - place))
        if np.abs(pauli @ matrix - matrix @ pauli).max() < 1e-14:
            found[place] = mark
    return tuple(found)


@lru_cache(maxsize=16)
def alphabet_of(profile: Profile) -> Alphabet:
    families, others = _sort_gates(profile)
    spellings: list[Spelling] = []
    rows: list[list[int]] = []
    kind_of_gate: dict[Gate, int] = {}
    shapes: list[tuple[int, Operation | str]] = []  # a kind, with its Clifford operation or its axis

    def add(
        spelling: Spelling,
        commutes: tuple[int, ...],
        clifford: Operation | None = None,
        family: int = -1,
        rotation_shape: int = -1,
    ) -> None:
        shape, parity = -1, [KEEPS if mark == WITH_Z else SCRAMBLES for mark in commutes]
        if spelling and clifford:
            shape = len(shapes)
            shapes.append((len(rows), clifford))
            if _same_up_to_phase(clifford.matrix(), PAULI_MATRICES["x"]):
                parity[0] = FLIPS
            if _same_up_to_phase(clifford.matrix(), GATES["h"].matrix()):
                parity[0] = HADAMARD
            if _same_up_to_phase(clifford.matrix(), GATES["cx"].matrix()):
                parity[1] = ADDS_CONTROL
        symmetric = bool(spelling and all(operation.gate.symmetric for operation in spelling))
        duration = 0 if len(rows) == SPACER else max(1, len(spelling))
        rows.append([shape, rotation_shape, family, duration, symmetric, *commutes, *parity])
        spellings.append(spelling)

    for axis, members in families.items():
        start, rotation_shape = len(rows), -1
        angles = {quarters for quarters, _ in members}
        if angles - ({4} if axis == "z" else {2, 4, 6}):
            rotation_shape = len(shapes)
            shapes.append((start, axis))
        mark = {"z": WITH_Z, "x": WITH_X, "y": WITH_Y}[axis[0]]
        for quarters, spelling in enumerate(_cheapest_spellings(members, profile)):
            turn = Operation(GATES["r" + axis], (Angle.of_pi(quarters, 4),))
            add(spelling, (mark, mark), turn if quarters in (2, 4, 6) else None, start, rotation_shape)
        kind_of_gate |= {each.gate: start + (0 if each.gate.num_angles else own) for own, each in members}
        if axis == "z":
            for pair in [*itertools.product(_COMMUTATIONS, repeat=2), (WITH_NONE, WITH_NONE)]:
                add((), pair)
    for gate in others:
        kind_of_gate[gate] = len(rows)
        add((Operation(gate),), commutations(gate), Operation(gate))
    if "x" not in families and GATES["h"] in others and spellings[4]:  # X as one letter can travel and cancel
        add((Operation(GATES["h"]), *spellings[4], Operation(GATES["h"])), (WITH_X, WITH_X), Operation(GATES["x"]))
    return Alphabet(np.array(rows, dtype=np.int32), tuple(spellings), kind_of_gate, *_place(shapes))


def _cheapest_spellings(members: list[tuple[int, Operation]], profile: Profile) -> list[Spelling]:
    """For each kind of a family the cheapest product of `members`, such as T·T where the profile has no S."""

    def price(spelling: Spelling) -> tuple[float, int, int]:
        weight = sum(profile.weight(each) if each.angles else profile.gates[each.gate] for each in spelling)
        weight += profile.non_clifford_surcharge * sum(
            not (each.gate.num_angles or is_clifford(each)) for each in spelling
        )
        return weight, len(spelling), sum(each.gate.num_angles for each in spelling)

    best: dict[int, Spelling] = {0: ()}
    for _, (quarters, operation) in itertools.product(range(7), members):
        for reached, spelling in [(0, ())] if quarters == GENERIC else list(best.items()):
            target = GENERIC if quarters == GENERIC else (reached + quarters) % 8
            if target not in best or price((*spelling, operation)) < price(best[target]):
                best[target] = (*spelling, operation)
    return [best.get(quarters, ()) for quarters in range(GENERIC + 1)]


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
            width, symmetric, rarity = len(what), True, 2 if what == "z" else 4
            reversible &= what != "y"
        else:
            width, symmetric = what.gate.num_qubits, what.gate.symmetric
            reversible &= _same_up_to_phase(what.matrix(), what.matrix().T)
            entangles = width == 2 and what.gate.name != "swap"
            turns = width == 1 and commutations(what.gate)[0] != WITH_Z and abs(what.matrix()[0, 0]) > 0.1
            rarity = (7 if entanglers else 2) if entangles else 5 if turns else 7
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
    product = np.ones((1, 1), dtype=np.complex128)
    for name in names:
        product = np.kron(product, PAULI_MATRICES.get(name, np.eye(2))).astype(np.complex128)
    return product


def _same_up_to_phase(first: Matrix, second: Matrix) -> bool:
    if first.shape != second.shape:
        return False
    return bool(np.abs(first * (np.vdot(first, second) / len(first)) - second).max() < 1e-13)
