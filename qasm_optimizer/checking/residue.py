"""How far from the identity is what the miter left?"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.checking.compression import Compressed, compress, without_clifford
from qasm_optimizer.checking.dense import matrix_distances, state_distance
from qasm_optimizer.checking.effort import AMPLITUDE_STEP, Effort
from qasm_optimizer.checking.pauli import Residue
from qasm_optimizer.checking.phase_polynomial import polynomial_distance
from qasm_optimizer.checking.rotations import RADIANS_PER_UNIT, TURN
from qasm_optimizer.checking.verdict import Distance

_MOST_BITS = 24  # of an index into a state or matrix
_DIAGONAL_BITS_SAMPLED = 6

# The denominator of a symbol's coefficients, or None if the symbol may not be given a value at will.
FreeSymbols = Callable[[int], int | None]


class Examination:
    """The tests of one residue. What they share is computed once, and each spends from the effort that it is given."""

    def __init__(self, residue: Residue, free_symbols: FreeSymbols) -> None:
        self._residue = residue
        self._free_symbols = free_symbols
        self._symbols = sorted({turn.symbol for turn in residue.turns} - {0})
        self._product: Compressed | None = None

    def by_algebra(self, effort: Effort) -> Distance | None:
        """The tests that take polynomial time. The others run only after this one has returned None."""
        turns = without_clifford(self._residue, effort)
        if turns is None:
            return Distance.between(
                math.sqrt(0.5), 2.0, "pauli-normal-form", "they map some Pauli operator differently"
            )
        if not turns:
            return Distance()
        self._product = compress(turns, len(self._residue.images) // 2, effort)
        if self._product.full or self._symbols:
            return None
        return polynomial_distance(self._product, effort)

    def by_matrix(self, effort: Effort) -> Distance | None:
        product = self._product
        if product is None or self._symbols or 2 * product.full + product.diagonal > _MOST_BITS:
            return None
        effort.spend(AMPLITUDE_STEP * (len(product.turns) + 3 << 2 * product.full + product.diagonal))
        bounds = np.array([0, len(product.turns)], dtype=np.int64)
        shapes = np.array([[product.full, product.diagonal]], dtype=np.int64)
        lower, upper = matrix_distances(_masks(product.xs), _masks(product.zs), _angles(product, {}), bounds, shapes)[0]
        return Distance.between(float(lower), float(upper), "matrix", f"their matrices lie at least {lower:.3g} apart")

    def by_random_state(self, effort: Effort) -> Distance | None:
        """A lower bound only. The diagonal qubits range over a random affine subspace of their basis states."""
        product = self._product
        denominators = {symbol: self._free_symbols(symbol) for symbol in self._symbols}
        if product is None or product.full > _MOST_BITS or None in denominators.values():
            return None
        random = np.random.default_rng(0)
        sampled = min(product.diagonal, _DIAGONAL_BITS_SAMPLED, _MOST_BITS - product.full)
        cost = AMPLITUDE_STEP * (len(product.turns) + 20 << product.full)
        while sampled > 1 and cost * 2**sampled > min(0.5, effort.remaining):
            sampled -= 1
        effort.spend(cost * 2**sampled)
        subspace = random.integers(2, size=(product.diagonal, sampled + 1), dtype=np.uint8)
        if sampled == product.diagonal:
            subspace = np.eye(sampled, sampled + 1, dtype=np.uint8)
        parities = product.zs[:, product.full :] @ subspace & 1
        zs = np.concatenate((product.zs[:, : product.full], parities[:, :sampled]), axis=1)
        # A symbol's value is `share`/2⁶⁴ of a turn, so its angles are exact whatever its coefficients.
        values = {symbol: (int(random.integers(1 << 63)), denominators[symbol] or 1) for symbol in self._symbols}
        angles = _angles(product, values) * (1.0 - 2.0 * parities[:, sampled])
        lower = state_distance(_masks(product.xs), _masks(zs), angles, product.full + sampled, random)
        note = f"they take some state to states at least {lower:.3g} apart"
        return Distance.between(lower, math.inf, "simulation", note) if lower > 0 else None


def _masks(bits: NDArray[np.integer]) -> NDArray[np.int64]:
    return bits.astype(np.int64) @ (1 << np.arange(bits.shape[1], dtype=np.int64))


def _angles(product: Compressed, values: dict[int, tuple[int, int]]) -> NDArray[np.float64]:
    units = [
        turn.amount * values[turn.symbol][0] // values[turn.symbol][1] % TURN if turn.symbol else turn.amount
        for turn in product.turns
    ]
    return np.array(units, dtype=np.uint64).view(np.int64) * RADIANS_PER_UNIT * product.signs
