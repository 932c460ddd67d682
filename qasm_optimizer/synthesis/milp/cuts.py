"""The symmetry and redundancy cuts of sections III.1 and III.2.

All of them follow one order on words: shorter first, then by the numbers of their gates. A word is forbidden only if
an earlier word has the same product and uses no more of any resource. Replacing the one by the other inside a circuit
gives an earlier circuit that is no worse, so the earliest optimal circuit survives all cuts together.
"""

from __future__ import annotations

import numpy as np

from qasm_optimizer.synthesis.matrices import Reals
from qasm_optimizer.synthesis.milp.selection import Selection
from qasm_optimizer.synthesis.problem import Word
from qasm_optimizer.synthesis.search import Search
from qasm_optimizer.synthesis.states import StateTable

# Longer words are not examined once there would be more than this many, as the footnote to Table 1 advises.
_MOST_WORDS = 30_000
_MOST_ROWS_PER_POSITION = 1500


def valid_cuts(search: Search) -> frozenset[str]:
    """The cuts that were asked for, less those that would remove optima of this problem or do not apply to it."""
    cuts = set(search.options.cuts)
    if search.resources.schedules:  # Remark 2
        cuts -= {"commuting-pairs", "equivalent-pairs", "equivalent-triplets"}
    if not search.problem.is_exact:  # (33) needs the target to be met
        cuts -= {"hc1", "hc2", "probe", "deepening"}
    if "deepening" in cuts:  # its models hold no identity
        cuts.discard("identity-order")
    return frozenset(cuts)


class ForbiddenWords:
    """`last_gates[w]` lists the gates g for which w + (g,) is forbidden, and no part of it already is."""

    def __init__(self, search: Search, cuts: frozenset[str]) -> None:
        self.search, self.cuts = search, cuts
        self.last_gates: dict[Word, set[int]] = {}
        longest = 3 if "equivalent-triplets" in cuts else 2 if cuts & {"commuting-pairs", "equivalent-pairs"} else 0
        longest = max(longest, search.options.redundancy_length if "redundancy" in cuts else 0)
        self._find(min(longest, search.problem.max_gates))

    def followers(self, word: Word, *, padded: bool) -> list[int]:
        """The gates that may come after the allowed `word`. If `padded`, the identity is among them."""
        identity = len(self.search.problem.gates)
        if word[-1:] == (identity,) and "identity-order" in self.cuts:
            return [identity]
        banned = set().union(*(self.last_gates.get(word[-size:], ()) for size in range(1, min(len(word), 4) + 1)))
        return [gate for gate in range(identity + padded) if gate not in banned]

    def add_to(self, selection: Selection) -> None:
        model, z = selection.model, selection.z
        if selection.padded and "identity-order" in self.cuts:  # (29)
            model.add_constraints(np.column_stack([z[:-1, -1], z[1:, -1]]), [1, -1], upper=0)
        # (30), (31) and (32). One row serves all words that differ in the last gate only, since (13a) picks one gate.
        for word, gates in list(self.last_gates.items())[:_MOST_ROWS_PER_POSITION]:
            starts = np.arange(max(0, selection.positions - len(word)))[:, None]
            offsets = np.array([*range(len(word)), *[len(word)] * len(gates)])
            model.add_constraints(z[starts + offsets, np.array([*word, *sorted(gates)])], 1, upper=len(word))

    def _find(self, longest: int) -> None:
        problem = self.search.problem
        start = np.eye(problem.dimension, dtype=np.complex128)
        table = StateTable(start, problem.matrices, phase_matters=problem.phase_matters)
        level: list[tuple[Word, int]] = [((), 0)]
        earlier: dict[int, list[Word]] = {0: [()]}
        for length in range(1, longest + 1):
            count = len(level) * table.num_gates
            if not level or count > _MOST_WORDS or count * table.length * 100 > self.search.options.memory_bytes:
                return
            self.search.work(table.seconds_to_expand(len(level)) + 1e-5 * count)
            children = table.children(np.array([state for _, state in level])).reshape(len(level), -1).tolist()
            parents, level = level, []
            for (parent, _), states in zip(parents, children, strict=True):
                for gate in self.followers(parent, padded=False):
                    word, rivals = (*parent, gate), earlier.setdefault(states[gate], [])
                    if length > 1 and any(self._replaces(rival, word) for rival in rivals):
                        self.last_gates.setdefault(parent, set()).add(gate)
                    else:
                        rivals.append(word)
                        level.append((word, states[gate]))

    def _replaces(self, rival: Word, word: Word) -> bool:
        """Whether a cut that is on forbids `word` in favour of the earlier, equal `rival`."""
        if len(rival) < len(word):
            cut = "redundancy" if len(word) <= self.search.options.redundancy_length else None
        elif len(word) == 2:
            cut = "commuting-pairs" if rival == word[::-1] else "equivalent-pairs"
        else:
            cut = "equivalent-triplets" if len(word) == 3 else None
        if cut not in self.cuts:
            return False
        resources = self.search.resources
        return all(
            sum(amounts[gate] for gate in rival) <= sum(amounts[gate] for gate in word) + 1e-12
            for amounts in resources.sums.values()
        ) and all(
            (self._longest_paths(rival, durations) <= self._longest_paths(word, durations)).all()
            for durations in resources.schedules.values()
        )

    def _longest_paths(self, word: Word, durations: Reals) -> Reals:
        """From each qubit's input to each qubit's output. A word with none longer deepens no circuit around it."""
        touches = self.search.resources.touches
        paths = np.where(np.eye(touches.shape[1], dtype=np.bool_), 0.0, -np.inf)
        for gate in word:
            paths[touches[gate]] = paths[touches[gate]].max(axis=0) + durations[gate]
        return paths
