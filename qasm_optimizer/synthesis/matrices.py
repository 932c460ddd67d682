"""Matrices as the paper's section II handles them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Instruction, Matrix

Reals = NDArray[np.float64]
Numbers = NDArray[np.int64]


def real_encoding(matrices: Matrix) -> Reals:
    """ℛ of (5) and (6): each entry a + ib becomes the block [[a, -b], [b, a]]. It respects products, by (7).

    >>> real_encoding(np.array([[1 + 2j]])).tolist()
    [[1.0, -2.0], [2.0, 1.0]]
    """
    *stack, rows, columns = matrices.shape
    encoded = np.empty((*stack, 2 * rows, 2 * columns))
    encoded[..., 0::2, 0::2] = encoded[..., 1::2, 1::2] = matrices.real
    encoded[..., 1::2, 0::2] = matrices.imag
    encoded[..., 0::2, 1::2] = -matrices.imag
    return encoded


def real_columns(matrices: Matrix) -> Reals:
    """The first of each two columns of ℛ, as rows. The others repeat them, so models have no variables for them."""
    return np.ascontiguousarray(matrices.swapaxes(-1, -2), dtype=np.complex128).view(np.float64)


def extended(instruction: Instruction, num_qubits: int) -> Matrix:
    """A gate on the whole register: Definition 2, (12)."""
    return Circuit.of(num_qubits, [instruction]).unitary()


def adjoint(matrices: Matrix) -> Matrix:
    return matrices.conj().swapaxes(-1, -2)


def special(matrices: Matrix) -> Matrix:
    """Each matrix times a phase that puts it in SU(n), the group (2)."""
    roots = np.exp(-1j * np.angle(np.linalg.det(matrices)) / matrices.shape[-1])
    return np.asarray(matrices * np.asarray(roots)[..., None, None], dtype=np.complex128)


def centre(dimension: int) -> Matrix:
    """The phases that keep a matrix in SU(n)."""
    return np.exp(2j * np.pi * np.arange(dimension) / dimension)


def distances(first: Matrix, second: Matrix, *, phase_matters: bool) -> Reals:
    """The Euclidean distance between each two rows, at the best relative phase unless the phase matters.

    The rows are subtracted: a distance derived from their overlap would lose half its digits.
    """
    if not phase_matters:
        overlaps = np.einsum("ij,ij->i", first.conj(), second)
        sizes = np.abs(overlaps)
        first = first * np.divide(overlaps, sizes, out=np.ones_like(overlaps), where=sizes > 0)[:, None]
    difference = np.ascontiguousarray(first - second).view(np.float64)
    return np.sqrt(np.einsum("ij,ij->i", difference, difference))


def random_unit_vector(length: int, seed: int) -> Matrix:
    vector = np.random.default_rng([length, seed]).normal(size=2 * length).view(np.complex128)
    return np.asarray(vector / np.linalg.norm(vector), dtype=np.complex128)


def probe(dimension: int) -> Matrix:
    """A fixed random column. Asking a circuit only to treat it like the target does is a relaxation of (3)."""
    return random_unit_vector(dimension, 1)[:, None]
