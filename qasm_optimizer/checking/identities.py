"""Searches for a few rotations whose product is simpler. They only propose; `peeling.py` confirms."""

from __future__ import annotations

import itertools
import math
import random

import numpy as np

from qasm_optimizer.checking.pauli import QUARTER_TURN, Pauli, Turn, set_bits
from qasm_optimizer.checking.rotations import RADIANS_PER_UNIT, TURN
from qasm_optimizer.circuit.gates import PAULI_MATRICES, Matrix

_EIGHTH_TURN = QUARTER_TURN // 2
_NEAR = 1e-10
_AXES = np.array([PAULI_MATRICES[letter] for letter in "xyz"])


def commuting_identity(turns: list[Turn]) -> tuple[list[int], list[Turn]] | None:
    """Some odd multiples of π/4 among the commuting `turns` whose product is a Clifford, and that Clifford.

    It is one if every product of three linear forms is odd on an even number of their Paulis. Random such products
    give each Pauli a signature, and elimination finds signatures that add up to zero.
    """
    eighths = {index: round(turn.amount / _EIGHTH_TURN) for index, turn in enumerate(turns) if not turn.symbol}
    eighths = {
        index: count
        for index, count in eighths.items()
        if count % 2 and abs(turns[index].amount - count * _EIGHTH_TURN) * RADIANS_PER_UNIT < _NEAR
    }
    basis, coordinates = _coordinates([turns[index] for index in eighths])
    draw = random.Random(0).getrandbits
    forms = [[draw(2 * len(eighths) + 200) for _ in range(3)] for _ in basis]
    pivots: dict[int, tuple[int, int]] = {}
    for place, (members, _) in enumerate(coordinates):
        one = two = three = 0
        for member in set_bits(members):
            one, two, three = one ^ forms[member][0], two ^ forms[member][1], three ^ forms[member][2]
        signature, chosen = one & two & three, 1 << place
        while pivot := pivots.get(signature.bit_length()):
            signature, chosen = signature ^ pivot[0], chosen ^ pivot[1]
        if signature:
            pivots[signature.bit_length()] = (signature, chosen)
            continue
        places, indices = list(set_bits(chosen)), list(eighths)
        parities = np.array([[coordinates[at][0] >> bit & 1 for bit in range(len(basis))] for at in places])
        weights = np.array([eighths[indices[at]] * coordinates[at][1] for at in places])
        return [indices[at] for at in places], _diagonal_clifford(basis, parities.T @ (parities * weights[:, None]))
    return None


def _coordinates(turns: list[Turn]) -> tuple[list[Pauli], list[tuple[int, int]]]:
    """Independent Paulis among those of `turns`, and each as a set of these and a sign."""
    basis: list[Pauli] = []
    coordinates = []
    shift = max((turn.z.bit_length() for turn in turns), default=0)
    pivots: dict[int, tuple[Pauli, int]] = {}
    for turn in turns:
        rest, members = Pauli.hermitian(turn.x, turn.z), 0
        while pivot := pivots.get((rest.x << shift | rest.z).bit_length()):
            rest, members = rest.times(pivot[0]), members ^ pivot[1]
        if rest.x | rest.z:
            pivots[(rest.x << shift | rest.z).bit_length()] = (rest, members | 1 << len(basis))
            rest, members = Pauli(0, 0), 1 << len(basis)
            basis.append(Pauli.hermitian(turn.x, turn.z))
        coordinates.append((members, rest.sign))
    return basis, coordinates


def _diagonal_clifford(basis: list[Pauli], weights: np.ndarray) -> list[Turn]:
    """The turns whose phase polynomial has these weights, in π/4, on each member of `basis` and each pair."""
    pairs = np.triu(weights % 4 // 2, 1)
    singles = (weights.diagonal() // 2 - pairs.sum(axis=0) - pairs.sum(axis=1)) % 4
    axes = [(basis[one].times(basis[other]), 1) for one, other in np.argwhere(pairs).tolist()]
    axes += [(axis, quarters) for axis, quarters in zip(basis, singles.tolist(), strict=True) if quarters]
    return [Turn(axis.x, axis.z, axis.sign * quarters % 4 * QUARTER_TURN) for axis, quarters in axes]


def _matrix(axis: int, amount: int) -> Matrix:
    half = amount * RADIANS_PER_UNIT / 2
    return math.cos(half) * np.eye(2) - 1j * math.sin(half) * _AXES[axis]


# The 24 one-qubit Cliffords as (axis, quarter turns): a turn about Z, then one that takes Z to each direction.
_CLIFFORDS = [((2, about_z), tilt) for about_z in range(4) for tilt in ((0, 0), (0, 1), (0, 2), (0, 3), (1, 1), (1, 3))]
_CLIFFORD_MATRICES = np.array(
    [
        _matrix(b, b_count * QUARTER_TURN) @ _matrix(a, a_count * QUARTER_TURN)
        for (a, a_count), (b, b_count) in _CLIFFORDS
    ]
)


def euler_identity(earlier: list[Turn], later: list[Turn]) -> tuple[int, int, list[Turn], list[Turn]] | None:
    """How many of `earlier` and of `later`, three or more, make at most one turn and then a Clifford; and those.

    Both lists run from the seam outwards, and all their Paulis are among two that anticommute and their product.
    """
    distinct = list(dict.fromkeys(turn[:2] for turn in (*earlier, *later)))
    if len(distinct) < 2 or len(earlier) + len(later) < 3:
        return None
    x_axis, y_axis = (Pauli.hermitian(*each) for each in distinct[:2])
    axes = [x_axis, y_axis, x_axis.times(y_axis, 3)]
    numbers = {axis[:2]: number for number, axis in enumerate(axes)}

    def matrices(turns: list[Turn]) -> list[Matrix]:
        return [_matrix(numbers[turn[:2]], turn.amount * axes[numbers[turn[:2]]].sign) for turn in turns]

    def turn(number: int, amount: int) -> Turn:
        return Turn(axes[number].x, axes[number].z, amount * axes[number].sign % TURN)

    befores = np.array(list(itertools.accumulate(matrices(earlier), np.matmul, initial=_matrix(0, 0))))
    afters = np.array(list(itertools.accumulate(matrices(later), lambda a, b: b @ a, initial=_matrix(0, 0))))
    rests = _CLIFFORD_MATRICES.conj().swapaxes(1, 2) @ (afters[None, :] @ befores[:, None])[:, :, None]
    sines = -np.einsum("...ab,kba->...k", rests, _AXES).imag / 2
    left = (np.abs(sines) > _NEAR).sum(axis=-1)
    lengths = np.add.outer(np.arange(len(befores)), np.arange(len(afters)))[:, :, None]
    gains = np.where((left <= 1) & (lengths >= 3), lengths - 1.5 * left, 0)
    if not gains.any():
        return None
    before, after, clifford = best = tuple(map(int, np.unravel_index(gains.argmax(), gains.shape)))
    axis = int(np.abs(sines[best]).argmax())
    angle = 2 * math.atan2(sines[best][axis], np.trace(rests[best]).real / 2)
    kept = [turn(axis, round(angle / RADIANS_PER_UNIT))] if left[best] else []
    return before, after, kept, [turn(number, count * QUARTER_TURN) for number, count in _CLIFFORDS[clifford]]
