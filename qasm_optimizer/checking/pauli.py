"""Paulis as Python integers with a bit per qubit, for the little that the miter leaves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qasm_optimizer.checking.rotations import TURN

QUARTER_TURN = TURN // 4


class Pauli(NamedTuple):
    """i^phase · X^x · Z^z."""

    x: int
    z: int
    phase: int = 0

    @staticmethod
    def hermitian(x: int, z: int) -> Pauli:
        """The plain product of X, Y and Z factors."""
        return Pauli(x, z, (x & z).bit_count() & 3)

    def times(self, other: Pauli, phase: int = 0) -> Pauli:
        phase += self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase & 3)

    @property
    def sign(self) -> int:
        """±1, for a Hermitian operator."""
        return -1 if (self.phase - (self.x & self.z).bit_count()) & 2 else 1


class Turn(NamedTuple):
    """A rotation about `Pauli.hermitian(x, z)`. `amount` and `symbol` mean what they do in `Rotations`."""

    x: int
    z: int
    amount: int
    symbol: int = 0


class Residue(NamedTuple):
    """`turns` in time order, then the Clifford C for which `images` lists C†·X₀·C, C†·Z₀·C, C†·X₁·C and so on."""

    turns: list[Turn]
    images: list[Pauli]


def generator(row: int) -> Pauli:
    """The Pauli whose image is `Residue.images[row]`."""
    return Pauli(0, 1 << (row >> 1)) if row & 1 else Pauli(1 << (row >> 1), 0)


def anticommute(first: Pauli | Turn, second: Pauli | Turn) -> bool:
    return bool(((first.x & second.z) ^ (first.z & second.x)).bit_count() & 1)


def set_bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Span:
    """The products of some Paulis on `num_qubits`, phases aside."""

    def __init__(self, num_qubits: int, paulis: Iterable[Pauli | Turn] = ()) -> None:
        self._shift = num_qubits
        self._by_length: dict[int, int] = {}
        for pauli in paulis:
            self.add(pauli)

    def __len__(self) -> int:
        return len(self._by_length)

    def __contains__(self, pauli: Pauli | Turn) -> bool:
        return not self._reduced(pauli)

    def add(self, pauli: Pauli | Turn) -> None:
        if len(self) < 2 * self._shift and (vector := self._reduced(pauli)):
            self._by_length[vector.bit_length()] = vector

    def _reduced(self, pauli: Pauli | Turn) -> int:
        vector = pauli.x << self._shift | pauli.z
        while member := self._by_length.get(vector.bit_length()):
            vector ^= member
        return vector
