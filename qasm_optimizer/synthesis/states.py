"""Tables of the distinct products of gates, and the pairs in which two such tables meet.

A circuit V·U meets the target T when U equals V†·T. So one table grows from the identity by gates, the other from
the target by their inverses. A state is that matrix times a fixed block of columns: the identity, or a `probe`.

Nothing here depends on rounding to a grid. States are merged only after a comparison of all their entries, and a
merge that is missed merely costs memory. Pairs are found by a range query on a key that cannot differ by more than
the states do, so none is missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.gates import Matrix
from qasm_optimizer.synthesis import fidelity
from qasm_optimizer.synthesis.matrices import Numbers, Reals, adjoint, distances, probe, random_unit_vector
from qasm_optimizer.synthesis.search import LOSS_DIGITS, Search

MERGE_DISTANCE = 1e-13
_BATCH_ENTRIES = 1 << 19  # complex numbers handled at once

Pairs = Iterator[tuple[Numbers, Numbers, Reals]]


class StateTable:
    """States by number. A state is a row of norm 1: the columns of its matrix, one after the other."""

    def __init__(self, start: Matrix, gates: Matrix, *, phase_matters: bool) -> None:
        self.dimension, self.num_gates, self.length = len(start), len(gates), start.size
        self.phase_matters = phase_matters
        self._operator = np.ascontiguousarray(gates.reshape(-1, self.dimension).T)
        self._form = random_unit_vector(self.length, 2)
        self._rows = np.array(start.T.reshape(1, -1) / np.linalg.norm(start), dtype=np.complex128)
        self._sorted_keys = self._keys_of(self._rows)
        self._sorted_states = np.zeros(1, dtype=np.int64)

    def __len__(self) -> int:
        return len(self._sorted_keys)

    @property
    def num_bytes(self) -> int:
        """With room for the copies made while it grows and meets another."""
        return len(self) * (48 * self.length + 48)

    @property
    def batch(self) -> int:
        """How many states to expand at once. It grows with the table, whose index is copied for each batch."""
        return max(1, max(_BATCH_ENTRIES // self.length, len(self) // 16) // max(1, self.num_gates))

    def seconds_to_expand(self, count: int) -> float:
        return 2e-4 + count * self.num_gates * (3e-7 + self.length * (2e-8 + 3e-10 * self.dimension))

    def rows(self, states: Numbers) -> Matrix:
        return self._rows[states]

    def children(self, states: Numbers, wanted: NDArray[np.bool_] | None = None) -> Numbers:
        """The state that each gate leads to from each of `states`: flat, in that order, and only where `wanted`."""
        products = self._rows[states].reshape(-1, self.dimension) @ self._operator
        columns = self.length // self.dimension
        by_gate = products.reshape(len(states), columns, self.num_gates, self.dimension).swapaxes(1, 2)
        rows = by_gate.reshape(-1, self.length)
        return self._numbered(rows if wanted is None or wanted.all() else rows[wanted])

    def _keys_of(self, rows: Matrix) -> Reals:
        values = rows @ self._form
        return values.real.copy() if self.phase_matters else np.abs(values)

    def _same(self, first: Matrix, second: Matrix) -> NDArray[np.bool_]:
        return distances(first, second, phase_matters=self.phase_matters) <= MERGE_DISTANCE

    def _numbered(self, rows: Matrix) -> Numbers:
        """The number of each row's state; those that are new are added."""
        keys = self._keys_of(rows)
        order = np.argsort(keys)
        keys, places = keys[order], np.arange(len(rows))
        # In a run of equal keys, each row follows the first one if it really is the same.
        leaders = np.maximum.accumulate(np.where(np.diff(keys, prepend=-2.0) > MERGE_DISTANCE, places, 0))
        followers = np.flatnonzero(leaders != places)
        strangers = followers[~self._same(rows[order[followers]], rows[order[leaders[followers]]])]
        leaders[strangers] = strangers
        heads = np.flatnonzero(leaders == places)

        nearest = np.minimum(np.searchsorted(self._sorted_keys, keys[heads] - MERGE_DISTANCE), len(self) - 1)
        close = np.flatnonzero(np.abs(self._sorted_keys[nearest] - keys[heads]) <= MERGE_DISTANCE)
        candidates = self._sorted_states[nearest[close]]
        known = self._same(rows[order[heads[close]]], self._rows[candidates])
        numbers = np.full(len(rows), -1)
        numbers[heads[close[known]]] = candidates[known]
        new = heads[numbers[heads] < 0]
        numbers[new] = self._append(rows[order[new]], keys[new])
        result = np.empty(len(rows), dtype=np.int64)
        result[order] = numbers[leaders]
        return result

    def _append(self, rows: Matrix, rising_keys: Reals) -> Numbers:
        start, stop = len(self), len(self) + len(rows)
        if stop > len(self._rows):
            grown = np.empty((2 * stop, self.length), dtype=np.complex128)
            grown[:start] = self._rows[:start]
            self._rows = grown
        self._rows[start:stop] = rows
        places = np.searchsorted(self._sorted_keys, rising_keys)
        self._sorted_states = np.insert(self._sorted_states, places, np.arange(start, stop))
        self._sorted_keys = np.insert(self._sorted_keys, places, rising_keys)
        return np.arange(start, stop)


def table_pair(search: Search, *, probing: bool) -> tuple[StateTable, StateTable]:
    """The table of first halves U, and that of V†·T for second halves V."""
    problem = search.problem
    columns = probe(problem.dimension) if probing else np.eye(problem.dimension, dtype=np.complex128)
    return (
        StateTable(columns, problem.matrices, phase_matters=problem.phase_matters),
        StateTable(problem.target @ columns, adjoint(problem.matrices), phase_matters=problem.phase_matters),
    )


def meetings(search: Search, first: Matrix, second: Matrix, length: int, ceiling: Callable[[], float]) -> Pairs:
    """Batches of (row of `first`, row of `second`, loss), for states that `length` gates in all have led to.

    Under an exact objective these are all pairs that may meet the target, with a loss of 0. Otherwise they are all
    pairs whose loss is finite and at most `ceiling()`, which may fall from batch to batch.
    """
    search.work(1e-4 + (len(first) + len(second)) * (1e-7 + 5e-9 * first.shape[1]))
    form = random_unit_vector(first.shape[1], 3)
    keys = np.abs(first @ form), np.abs(second @ form)
    orders = np.argsort(keys[0]), np.argsort(keys[1])
    keys = keys[0][orders[0]], keys[1][orders[1]]
    if search.problem.is_exact:
        return _equal_pairs(search, (first, second), keys, orders, length)
    return _near_pairs(search, (first, second), keys, orders, ceiling)


def _equal_pairs(
    search: Search, rows: tuple[Matrix, Matrix], keys: tuple[Reals, Reals], orders: tuple[Numbers, Numbers], length: int
) -> Pairs:
    problem, width = search.problem, rows[0].shape[1]
    # One column may carry a matrix's whole error, and every merge on the way may have moved a state.
    radius = problem.tolerance * math.sqrt(problem.dimension**2 / width) + (length + 1) * MERGE_DISTANCE
    starts = np.searchsorted(keys[1], keys[0] - radius)
    counts = np.searchsorted(keys[1], keys[0] + radius, side="right") - starts
    ends = np.cumsum(counts)
    total, step = int(counts.sum()), max(1, _BATCH_ENTRIES // width)
    for start in range(0, total, step):
        pairs = np.arange(start, min(start + step, total))
        search.work(len(pairs) * 1e-7)
        owners = np.searchsorted(ends, pairs, side="right")
        left, right = orders[0][owners], orders[1][starts[owners] + pairs - (ends - counts)[owners]]
        alike = np.abs(np.abs(rows[0][left, 0]) - np.abs(rows[1][right, 0])) <= radius  # a cheap second key
        left, right = left[alike], right[alike]
        search.work(len(left) * 2e-8 * width)
        equal = distances(rows[0][left], rows[1][right], phase_matters=problem.phase_matters) <= radius
        yield left[equal], right[equal], np.zeros(np.count_nonzero(equal))


def _near_pairs(
    search: Search,
    rows: tuple[Matrix, Matrix],
    keys: tuple[Reals, Reals],
    orders: tuple[Numbers, Numbers],
    ceiling: Callable[[], float],
) -> Pairs:
    """Overlaps come from matrix products, each of a block of rows with the band of rows that can be near it."""
    problem, size = search.problem, search.problem.dimension
    block, band = 64, max(1, _BATCH_ENTRIES // (64 * size * size))
    for start in range(0, len(keys[0]), block):
        least = fidelity.least_overlap(problem, ceiling()) - 1e-10
        radius = math.sqrt(2 * max(0.0, 1 - least))
        own = orders[0][start : start + block]
        low, high = np.searchsorted(keys[1], [keys[0][start] - radius, keys[0][start + len(own) - 1] + radius])
        for position in range(low, high, band):
            others = orders[1][position : min(position + band, high)]
            search.work(5e-5 + len(own) * len(others) * (1e-8 + 3e-10 * size * size))
            left, right = np.nonzero(np.abs(rows[0][own].conj() @ rows[1][others].T) >= least)
            if not len(left):
                continue
            search.work(1e-4 + len(left) * 2e-7 * size * size)
            left, right = own[left], others[right]
            first, second = (side.reshape(-1, size, size).swapaxes(1, 2) for side in (rows[0][left], rows[1][right]))
            losses = fidelity.losses(problem, size * problem.target @ adjoint(second) @ first).round(LOSS_DIGITS)
            good = (losses <= ceiling()) & (losses < math.inf)
            yield left[good], right[good], losses[good]
