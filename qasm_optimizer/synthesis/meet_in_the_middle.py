"""Exact search from both ends of the circuit, for every objective and side constraint.

Each half grows one gate at a time. A *label* is a word with its state and its usage of resources. It is dropped if a
label that is no longer reaches the same state with no more usage, since that one serves in any circuit at least as
well. So a best circuit of a + b gates is made of a label of length a and a label of length b, and after each step
only the two newest levels need to meet. They also bound every circuit that is longer still.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.synthesis import fidelity
from qasm_optimizer.synthesis.matrices import Numbers, Reals
from qasm_optimizer.synthesis.problem import Word
from qasm_optimizer.synthesis.search import Search, Stopped
from qasm_optimizer.synthesis.states import StateTable, meetings, table_pair


class _FalseMeeting(Exception):
    """Two states met, but their circuit fails the check by matrix. It may stand for one that would pass."""


class _Level(NamedTuple):
    """The labels of one length. Each is the label `parents` of the level before, and one of `gates`."""

    states: Numbers
    usage: Reals
    parents: Numbers
    gates: Numbers


def meet_in_the_middle(search: Search) -> None:
    """A probe makes states small. The bounds that it gives are sound, so only a false meeting needs whole matrices."""
    for probing in (True, False) if search.problem.is_exact else (False,):
        try:
            return _search(search, probing)
        except _FalseMeeting:
            continue
    raise Stopped("a circuit lies on the very edge of the tolerance")


def _search(search: Search, probing: bool) -> None:
    first, second = (_Half(search, table) for table in table_pair(search, probing=probing))
    _meet(search, first, second, 0)  # under a probe, the empty word may stand for others
    for length in range(1, search.problem.max_gates + 1):
        least = search.resources.least_totals(first.newest.usage, second.newest.usage, 1)
        if not _promising(search, least, length)[0]:
            break
        search.prove(_least_losses(search, least)[0])
        smaller, larger = sorted((first, second), key=lambda half: len(half.newest.states))
        smaller.grow(larger, length)
        if not len(smaller.newest.states):
            break
        _meet(search, first, second, length)
    search.prove(math.inf)


def _least_losses(search: Search, totals: Reals) -> Reals:
    if search.problem.is_exact:
        return totals[:, search.resources.names.index(search.problem.objective)]
    return np.full(len(totals), fidelity.least_loss(search.problem))


def _promising(search: Search, totals: Reals, length: int, losses: Reals | None = None) -> NDArray[np.bool_]:
    """Which circuits with these totals are allowed, and would rank before the best so far."""
    losses = _least_losses(search, totals) if losses is None else losses
    loss, cost, best_length = search.key
    wins_a_tie = totals[:, 0] <= cost if length < best_length else totals[:, 0] < cost
    return np.asarray(search.resources.allows(totals) & ((losses < loss) | ((losses == loss) & wins_a_tie)))


def _meet(search: Search, first: _Half, second: _Half, length: int) -> None:
    rows = (half.table.rows(half.newest.states) for half in (first, second))
    for left, right, losses in meetings(search, next(rows), next(rows), length, lambda: search.loss):
        totals = search.resources.totals(first.newest.usage[left] + second.newest.usage[right])
        if search.problem.is_exact:
            losses = _least_losses(search, totals)
        better = np.flatnonzero(_promising(search, totals, length, losses))
        if len(better):
            best = better[np.lexsort((totals[better, 0], losses[better]))[0]]
            if not search.offer(first.word(left[best]) + second.word(right[best])[::-1]):
                raise _FalseMeeting


class _Half:
    """The labels that start at one end of the circuit."""

    def __init__(self, search: Search, table: StateTable) -> None:
        self.search, self.table = search, table
        root = np.zeros(1, dtype=np.int64)
        self.levels = [_Level(root, search.resources.nothing(), root, root)]
        self._states, self._usage = root, search.resources.nothing()  # of all labels

    @property
    def newest(self) -> _Level:
        return self.levels[-1]

    @property
    def num_bytes(self) -> int:
        return self.table.num_bytes + 4 * self._usage.nbytes + 6 * self._states.nbytes

    def word(self, label: int) -> Word:
        """A label of the newest level, read from this half's end of the circuit."""
        gates = []
        for level in self.levels[:0:-1]:
            gates.append(int(level.gates[label]))
            label = level.parents[label]
        return tuple(gates[::-1])

    def grow(self, other: _Half, length: int) -> None:
        """Add a level. Its labels will be part of circuits of at least `length` gates."""
        search, table, level = self.search, self.table, self.newest
        least_of_other = other.newest.usage.min(axis=0)
        parts, start = [], 0
        while start < len(level.states):
            labels = np.arange(start, min(start + table.batch, len(level.states)))
            start += len(labels)
            search.reserve(self.num_bytes + other.num_bytes)
            search.work(
                table.seconds_to_expand(len(labels)) + 5e-8 * len(labels) * table.num_gates * level.usage[0].size
            )
            parents, gates = np.repeat(labels, table.num_gates), np.tile(np.arange(table.num_gates), len(labels))
            usage = search.resources.advanced(level.usage[parents], gates)
            wanted = _promising(search, search.resources.totals(usage + least_of_other), length)
            found = _Level(table.children(level.states[labels], wanted), usage[wanted], parents[wanted], gates[wanted])
            kept = self._undominated(found.states, found.usage)
            parts.append([column[kept] for column in found])
            self._states = np.concatenate([self._states, found.states[kept]])
            self._usage = np.concatenate([self._usage, found.usage[kept]])
        self.levels.append(_Level(*map(np.concatenate, zip(*parts, strict=True))))

    def _undominated(self, states: Numbers, usage: Reals) -> Numbers:
        """The places of the candidates that neither a label nor another candidate makes needless."""
        in_question = np.zeros(len(self.table), dtype=np.bool_)
        in_question[states] = True
        rivals = np.flatnonzero(in_question[self._states])
        states, usage = np.concatenate([self._states[rivals], states]), np.concatenate([self._usage[rivals], usage])
        # By state and then by total usage, so that whatever dominates a row comes before it; old labels win ties.
        waiting = np.lexsort((usage.sum(axis=1).round(10), states))
        kept = [waiting[:0]]
        while len(waiting):
            is_first = np.diff(states[waiting], prepend=-1) != 0
            firsts = waiting[is_first]
            kept.append(firsts)
            waiting = waiting[(usage[waiting] < usage[firsts[np.cumsum(is_first) - 1]] - 1e-11).any(axis=1)]
        places = np.concatenate(kept) - len(rivals)
        return places[places >= 0]
