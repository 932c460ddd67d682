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
_ODD_DENOMINATOR = (1 << 61) - 1

# The denominator of a symbol's coefficients, or None if the symbol may not be given a value at will.
FreeSymbols = Callable[[int], int | None]


class Examination:
    """The tests of one residue, which differs by at most `discarded` from the product that the miter was given."""

    def __init__(self, residue: Residue, discarded: float, free_symbols: FreeSymbols) -> None:
        self._residue = residue
        self._free_symbols = free_symbols
        self._symbols = sorted({turn.symbol for turn in residue.turns} - {0})
        self._discarded = discarded
        self._product: Compressed | None = None
        self._tried_a_state = False

    def by_algebra(self, effort: Effort) -> Distance | None:
        """The tests that take polynomial time. The others run only after this one has returned None."""
        turns = without_clifford(self._residue, effort)
        if turns is None:
            return self._between(math.sqrt(0.5), 2.0, "pauli-normal-form", "they map some Pauli operator differently")
        if not turns:
            return Distance(rounding=self._discarded)
        self._product = compress(turns, len(self._residue.images) // 2, effort)
        if self._product.full or self._symbols:
            return None
        found = polynomial_distance(self._product, effort)
        return found and self._between(found.lower, found.upper, "phase-polynomial", found.note)

    def by_matrix(self, effort: Effort) -> Distance | None:
        product = self._product
        if product is None or self._symbols or 2 * product.full + product.diagonal > _MOST_BITS:
            return None
        effort.spend(AMPLITUDE_STEP * (len(product.turns) + 3 << 2 * product.full + product.diagonal))
        bounds = np.array([0, len(product.turns)], dtype=np.int64)
        shapes = np.array([[product.full, product.diagonal]], dtype=np.int64)
        lower, upper = matrix_distances(_masks(product.xs), _masks(product.zs), _angles(product, {}), bounds, shapes)[0]
        return self._between(float(lower), float(upper), "matrix", f"their matrices lie at least {lower:.3g} apart")

    def by_random_state(self, effort: Effort) -> Distance | None:
        """A lower bound only. The diagonal qubits range over a random affine subspace of their basis states."""
        product = self._product
        denominators = {symbol: self._free_symbols(symbol) for symbol in self._symbols}
        if product is None or self._tried_a_state or product.full > _MOST_BITS or None in denominators.values():
            return None
        random = np.random.default_rng(0)
        sampled = min(product.diagonal, _DIAGONAL_BITS_SAMPLED, _MOST_BITS - product.full)
        cost = AMPLITUDE_STEP * (len(product.turns) + 20 << product.full)
        while sampled > 1 and cost * 2**sampled > min(0.5, effort.remaining):
            sampled -= 1
        effort.spend(cost * 2**sampled)
        self._tried_a_state = True
        subspace = random.integers(2, size=(product.diagonal, sampled + 1), dtype=np.uint8)
        if sampled == product.diagonal:
            subspace = np.eye(sampled, sampled + 1, dtype=np.uint8)
        parities = product.zs[:, product.full :] @ subspace & 1
        zs = np.concatenate((product.zs[:, : product.full], parities[:, :sampled]), axis=1)
        values = {  # rational numbers of units, so that the angles are exact whatever the coefficients
            symbol: (int.from_bytes(random.bytes(16), "little"), (denominator or 1) * _ODD_DENOMINATOR)
            for symbol, denominator in denominators.items()
        }
        angles = _angles(product, values) * (1.0 - 2.0 * parities[:, sampled])
        lower = state_distance(_masks(product.xs), _masks(zs), angles, product.full + sampled, random)
        note = f"they take some state to states at least {lower:.3g} apart"
        return self._between(lower, math.inf, "simulation", note) if lower > 0 else None

    def _between(self, lower: float, upper: float, method: str, note: str) -> Distance:
        found = Distance.between(lower - self._discarded, upper, method, note)
        return found._replace(rounding=found.rounding + self._discarded)


def _masks(bits: NDArray[np.integer]) -> NDArray[np.int64]:
    return bits.astype(np.int64) @ (1 << np.arange(bits.shape[1], dtype=np.int64))


def _angles(product: Compressed, values: dict[int, tuple[int, int]]) -> NDArray[np.float64]:
    units = [
        turn.amount * values[turn.symbol][0] // values[turn.symbol][1] % TURN if turn.symbol else turn.amount
        for turn in product.turns
    ]
    return np.array(units, dtype=np.uint64).view(np.int64) * RADIANS_PER_UNIT * product.signs
