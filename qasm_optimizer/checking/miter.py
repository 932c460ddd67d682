"""The miter: run one circuit, then the inverse of the other, and see whether anything is left.

The product so far is kept as C·Rₖ⋯R₁: a Clifford tableau C after Pauli rotations in the initial frame. A new rotation
is pulled through C, and merges with the newest rotation about the same Pauli if it commutes with all in between.
A rotation by a multiple of π/2 joins C. One that leaves the list commutes with all later ones, so it blocked
nothing, and one pass reaches the normal form. Each symbol of an angle is a rotation of its own.

What is left is then reduced cyclically: moving the first rotation to the end is a conjugation, which keeps the
distance from the identity, and cancels what the two circuits have in common before their first difference.
"""

from __future__ import annotations

import mmap
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.checking import miter_kernel
from qasm_optimizer.checking.miter_kernel import (
    DIRECTION,
    EMPTY,
    FAN_BITS,
    LEFT_OVER,
    OUT_OF_MEMORY,
    START,
    STOP,
    SYMBOL,
)
from qasm_optimizer.checking.pauli import Pauli, Residue, Turn, generator
from qasm_optimizer.checking.rotations import RADIANS_PER_UNIT, TURN, Rotations, UncheckableError

USUAL_SNAP = 1e-11
MOST_QUBITS = 1 << 17
_MOST_POOL_BYTES = 1 << 30
_MOST_RESIDUE_WORDS = 1 << 22
_CYCLIC_ROUNDS = 4
_FREE_WORK, _WORK_PER_ROTATION = 5 * 10**9, 10**4


class Miter:
    """The miters of circuits 2p and 2p + 1 of `rotations`, for each p in `pairs`.

    `empty[i]` says that the i-th left nothing, and `errors[i]` bounds the operator norm of what it discarded.
    """

    def __init__(
        self, rotations: Rotations, pairs: NDArray[np.integer], *, snap: float = USUAL_SNAP, cyclic: bool = False
    ) -> None:
        bounds = np.stack([rotations.bounds[2 * pairs + offset] for offset in (0, 1, 1, 2)], axis=1)
        pending = (rotations.symbols != 0) | (rotations.amounts[:, 0] << np.uint64(2) != 0)
        running = np.concatenate(([0], np.cumsum(rotations.per_gate(pending))))
        counts = running[bounds[:, 3]] - running[bounds[:, 0]]
        capacity = min((2 if cyclic else 1) * int(counts.max()) + 64, _MOST_POOL_BYTES // 24)

        longest = int((bounds[:, 3] - bounds[:, 0]).max())
        width = min(rotations.num_qubits, longest * rotations.qubits.shape[1])
        ranks = np.zeros(0, dtype=np.int32)
        if width > 256 and len(rotations.bounds) == 3:  # neighbours stay in one word, which keeps the Paulis short
            turned = _turned_qubits(rotations)
            ranks, width = np.cumsum(turned, dtype=np.int32) - np.int32(1), int(turned.sum())
        if width > MOST_QUBITS:
            raise UncheckableError(f"the checker takes at most {MOST_QUBITS:,} qubits at once")
        words = width // 64 + 1
        sizes = [(capacity >> shift) + 1 for shift in range(FAN_BITS, capacity.bit_length(), FAN_BITS)]
        levels = np.cumsum([0, 0, *sizes], dtype=np.int64)

        self._renaming = np.zeros((rotations.num_qubits, 2), dtype=np.int32)
        self._rows = _sparse_zeros(2 * (2 * width + 1) * words).reshape(-1, 2, words)
        self._spans = np.zeros((2 * width + 1, 4), dtype=np.int64)
        self._entries = np.empty((capacity, 6), dtype=np.int32)
        self._angles = np.empty((capacity, rotations.amounts.shape[1]), dtype=np.uint64)
        self._pool = np.empty((min((capacity + 1) * words, _MOST_POOL_BYTES // 24), 3), dtype=np.uint64)
        self._outcomes = np.empty(len(pairs), dtype=np.int64)
        self.errors = np.empty(len(pairs), dtype=np.float64)
        self._width, self._bottom, self._top, largest_snapped, smallest_kept = miter_kernel.run_miters(
            bounds,
            rotations.codes,
            rotations.qubits,
            rotations.first,
            rotations.factors,
            rotations.symbols,
            rotations.amounts,
            int(snap / RADIANS_PER_UNIT),
            _CYCLIC_ROUNDS if cyclic else 0,
            _FREE_WORK + _WORK_PER_ROTATION * int(counts.sum()),
            ranks,
            self._renaming,
            self._rows,
            self._spans,
            self._entries,
            self._angles,
            self._pool,
            np.zeros(1 << (capacity // 2).bit_length(), dtype=np.int32),
            np.empty((levels[-1], words, 3), dtype=np.uint64),
            np.zeros(levels[-1], dtype=np.bool_),
            levels[:-1],
            np.empty(width + 3, dtype=np.int64),
            np.empty(rotations.amounts.shape[1], dtype=np.uint64),
            self._outcomes,
            self.errors,
        )
        self.empty = self._outcomes == EMPTY
        self._unchanged_between = (largest_snapped * RADIANS_PER_UNIT, smallest_kept * RADIANS_PER_UNIT)

    def would_repeat(self, snap: float) -> bool:
        """Whether a run with this other `snap` would take the very same steps."""
        return self._unchanged_between[0] < snap < self._unchanged_between[1]

    def residue(self) -> Residue:
        """What the last pair left. Its qubits are numbered afresh."""
        if self._outcomes[-1] not in (EMPTY, LEFT_OVER):
            lack = "memory" if self._outcomes[-1] == OUT_OF_MEMORY else "steps"
            raise UncheckableError(f"the comparison needs more {lack} than the checker allows itself")
        stack = self._entries[self._bottom : self._top]
        live = self._bottom + np.flatnonzero(stack[:, START] != stack[:, STOP])
        if len(live) * (self._rows.shape[2] + 7) > _MOST_RESIDUE_WORDS:
            raise UncheckableError(f"{len(live):,} rotations do not cancel, too many to examine")
        images = [
            Pauli(_integer(self._rows[row, 0]), _integer(self._rows[row, 1]), phase)
            for row, phase in enumerate(self._spans[: 2 * self._width, 0].tolist())
        ]
        return Residue(list(self._turns(live)), images)

    def seam(self) -> int:
        """How many turns of the `residue` come from the first circuit, if it was not reduced cyclically."""
        stack = self._entries[self._bottom : self._top]
        return int(((stack[:, START] != stack[:, STOP]) & (stack[:, DIRECTION] == 1)).sum())

    def permutation(self) -> dict[int, int] | None:
        """If the last pair left a mere permutation of qubits, the qubit whose state ends on each one that moves."""
        turns, images = self.residue()
        used = np.flatnonzero(self._renaming[:, 0] == len(self.errors))
        names = used[np.argsort(self._renaming[used, 1])].tolist()
        sources = [image.x.bit_length() - 1 for image in images[::2]]
        if turns or -1 in sources or images != [generator(2 * source + side) for source in sources for side in (0, 1)]:
            return None
        return {names[qubit]: names[source] for qubit, source in enumerate(sources) if qubit != source}

    def _turns(self, live: NDArray[np.int64]) -> Iterator[Turn]:
        for entry, limbs in zip(self._entries[live].tolist(), self._angles[live].tolist(), strict=True):
            x = z = 0
            for word, x_bits, z_bits in self._pool[entry[START] : entry[STOP]].tolist():
                x, z = x | x_bits << 64 * word, z | z_bits << 64 * word
            amount = limbs[0]
            if entry[SYMBOL]:
                amount = sum(limb << 64 * index for index, limb in enumerate(limbs))
                amount -= (limbs[-1] >> 63) * TURN ** len(limbs)
            yield Turn(x, z, amount, entry[SYMBOL])


def _sparse_zeros(size: int) -> NDArray[np.uint64]:
    """NumPy asks for huge pages, of which a wide tableau would touch every one."""
    if size < 1 << 23:
        return np.zeros(size, dtype=np.uint64)
    try:
        return np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY), dtype=np.uint64)
    except OSError:
        raise UncheckableError("there is not enough memory for so many qubits") from None


def _turned_qubits(rotations: Rotations) -> NDArray[np.bool_]:
    """Which qubits some rotation acts on. That of an `id` gate is not among them."""
    turned = np.zeros(rotations.num_qubits, dtype=np.bool_)
    for place in range(rotations.qubits.shape[1]):
        at_place = ((rotations.factors != 0) & (rotations.factors >> 2 == place)).any(axis=1)
        turned[rotations.qubits[rotations.per_gate(at_place) > 0, place]] = True
    return turned


def _integer(words: NDArray[np.uint64]) -> int:
    return int.from_bytes(words.astype("<u8", copy=False).tobytes(), "little")
