"""Whether commuting rotations by multiples of π/2ᵏ make the identity."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.checking.compression import Compressed
from qasm_optimizer.checking.effort import Effort
from qasm_optimizer.checking.rotations import RADIANS_PER_UNIT, TURN
from qasm_optimizer.checking.verdict import Distance

_MOST_BITS = 12
_SNAP = 1e-10


def polynomial_distance(product: Compressed, effort: Effort) -> Distance | None:
    """The distance of a diagonal product without symbols, or None if its angles lie on no coarse binary grid.

    It gives basis state x the phase f(x) = Σ θᵣ·parityᵣ(x). As a polynomial in the bits, f has the coefficient
    (-2)^(|S|-1) · Σ{θᵣ : parity r includes S} for the product of the bits in S. It is the identity if and only if all
    of these are multiples of 2π, which for angles that are multiples of 2π/2ᵏ needs testing only up to degree k.
    """
    amounts = [turn.amount * sign for turn, sign in zip(product.turns, product.signs.tolist(), strict=True)]
    for bits in range(3, _MOST_BITS + 1):
        grid = TURN >> bits
        multiples = [(amount + grid // 2) // grid for amount in amounts]
        excesses = [abs(amount - multiple * grid) for amount, multiple in zip(amounts, multiples, strict=True)]
        if max(excesses) * RADIANS_PER_UNIT <= _SNAP:
            break
    else:
        return None
    error = sum(excesses) * RADIANS_PER_UNIT / 2
    if _vanishes(np.ascontiguousarray(product.zs), np.array(multiples, dtype=np.int64), bits, effort):
        return Distance.between(0.0, error, "phase-polynomial")
    # f is no constant and its values lie on the grid, so two of them are a whole step apart.
    lower = 2 * math.sin(math.tau / (1 << bits) / 4) - error
    return Distance.between(lower, 2.0, "phase-polynomial", "they give some basis state different phases")


def _vanishes(parities: NDArray[np.uint8], weights: NDArray[np.int64], bits: int, effort: Effort) -> bool:
    """Whether the rows that include any d ≥ 1 columns weigh a multiple of 2^(bits - d + 1) together."""
    weights = weights % (1 << bits)
    parities, weights = parities[weights != 0], weights[weights != 0]
    parities = parities[:, parities.any(axis=0)]
    effort.spend(2e-5 + 2e-9 * parities.size)
    if (weights @ parities % (1 << bits)).any():
        return False
    if bits == 2:  # pairs of columns are all that is left; the counts are small enough to be exact
        odd = parities[weights % 2 == 1].astype(np.float32)
        effort.spend(5e-11 * odd.size * odd.shape[1])
        return not ((odd.T @ odd).astype(np.int64) & 1).any()
    for column in range(parities.shape[1] - 1):
        rows = parities[:, column] != 0
        if not _vanishes(parities[rows, column + 1 :], weights[rows], bits - 1, effort):
            return False
    return True
