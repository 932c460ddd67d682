"""The cumulative products (14), the target (16, 17), and the Hermitian-conjugate constraints (33, 34).

Products run in time order here, Ĝ_p = G_p · Ĝ_(p-1), so (33) reads Ĝ_(P-γ) = (G_P ⋯ G_(P-γ+1))† · T. The variables
of one Ĝ_p are laid out like `real_columns`, and with a probe they stand for Ĝ_p times that one column.
"""

from __future__ import annotations

import math

import numpy as np

from qasm_optimizer.circuit.gates import Matrix
from qasm_optimizer.synthesis.fidelity import is_normalised
from qasm_optimizer.synthesis.matrices import (
    Numbers,
    Reals,
    adjoint,
    centre,
    probe,
    real_columns,
    real_encoding,
    special,
)
from qasm_optimizer.synthesis.milp.cuts import ForbiddenWords
from qasm_optimizer.synthesis.milp.selection import Selection, check_size
from qasm_optimizer.synthesis.problem import Word

# A polygon around the unit circle. A mixture of its corners stands for r + is, which Proposition 3 keeps on the circle.
_CORNERS = 8
_PHASE_POLYGON = np.exp(2j * np.pi * np.arange(_CORNERS) / _CORNERS) / math.cos(math.pi / _CORNERS)
_MOST_END_COEFFICIENTS = 400_000
# Ranges as narrow as a solver's own tolerance make it lose feasible points. Too wide a range is caught by the matrix.
_LEAST_SLACK = 3e-5


class Products:
    """Adds the products to `selection`. `states[p]` holds the variables of Ĝ_p, for those p that need any."""

    def __init__(self, selection: Selection, forbidden: ForbiddenWords) -> None:
        self.selection, self.model, self.forbidden, self.cuts = selection, selection.model, forbidden, forbidden.cuts
        self.problem = problem = selection.search.problem
        identity = np.eye(problem.dimension, dtype=np.complex128)
        self.gates = np.concatenate([problem.matrices, identity[None]])[: selection.letters]
        self.target, self.start_phases = problem.target, np.ones(1, dtype=np.complex128)
        if is_normalised(problem):
            self.gates, self.target, self.start_phases = (
                special(self.gates),
                special(self.target),
                centre(len(identity)),
            )
        self.columns = probe(problem.dimension) if "probe" in self.cuts else identity
        self.end_phases = np.ones(1, dtype=np.complex128) if problem.exact_phase else _PHASE_POLYGON
        self.slack = max(_LEAST_SLACK, problem.tolerance * problem.dimension**0.5)  # of one entry
        self.states: dict[int, Numbers] = {}

        positions, hull = selection.positions, "hull" in self.cuts
        heads, tails = self._end_words()
        # The hull of the last gates implies the steps across them, and (16) with them.
        last = positions - len(tails[0]) if hull else positions
        self._check_size(len(heads), len(tails), last - len(heads[0]))
        self._add_first_gates(heads)
        for position in range(len(heads[0]), last):
            self._add_step(position)
        if problem.is_exact and last == positions:
            phase = self._add_target()
            if "hc1" in self.cuts and positions > 1:
                self._add_hc1(phase)
        if len(tails[0]) > (0 if hull else 1):
            self._add_last_gates(tails)

    def _end_words(self) -> tuple[list[Word], list[Word]]:
        """All allowed words for the first positions, and for the last γ."""
        selection, size = self.selection, 2 * self.columns.size
        words: list[list[Word]] = [[()]]

        def of_length(length: int) -> list[Word]:
            while len(words) <= length:
                followers = self.forbidden.followers
                words.append([(*w, gate) for w in words[-1] for gate in followers(w, padded=selection.padded)])
            return words[length]

        pairs_fit = selection.letters**2 * size * len(self.end_phases) <= 4 * _MOST_END_COEFFICIENTS
        head, tail = 1, int("hc1" in self.cuts)
        if "hc2" in self.cuts:
            tail = 2 if pairs_fit else 1
            selection.search.note(None if pairs_fit else "HC-1 stood in for HC-2, which would be too large")
        tail = min(tail, selection.positions - 1)
        while "long-ends" in self.cuts and head + tail < selection.positions:
            sizes = [
                len(of_length(length)) * selection.letters * size * len(phases)
                for length, phases in ((head, self.start_phases), (tail, self.end_phases))
            ]
            grow_tail = self.problem.is_exact and sizes[1] < sizes[0]
            if sizes[grow_tail] > _MOST_END_COEFFICIENTS:
                break
            head, tail = head + (not grow_tail), tail + grow_tail
        # Where the cuts leave no word, any word will do: their own rows make the model infeasible.
        return of_length(head) or [(0,) * head], of_length(tail) or [(0,) * tail]

    def _check_size(self, heads: int, tails: int, steps: int) -> None:
        size, search = 2 * self.columns.size, self.selection.search
        ends = size * (heads * len(self.start_phases) + tails * len(self.end_phases))
        per_step = 4 * np.count_nonzero(self.gates) * self.columns.shape[1] + 10 * size * len(self.gates)
        check_size(search, int(ends + steps * per_step))

    def _new_state(self) -> Numbers:
        return self.model.add_variables(2 * self.columns.size, -1, 1).reshape(self.columns.shape[1], -1)

    def _equate(self, state: Numbers, variables: Numbers, matrices: Matrix, slack: float = 0.0) -> None:
        """state = Σ variable · matrix."""
        table = real_columns(matrices).reshape(len(variables), -1).T
        for entry, coefficients in zip(state.ravel(), table, strict=True):
            self.model.add_constraints(np.append(variables, entry)[None], np.append(coefficients, -1), -slack, slack)

    def _word_variables(self, words: list[Word], copies: int, start: int) -> Numbers:
        """`copies` variables for each word. Their sum is the product of its z from `start` on, once z is whole."""
        variables = self.model.add_variables(len(words) * copies, 0, 1)
        for offset, gates in enumerate(np.array(words).T):
            self.selection.link(start + offset, variables, np.repeat(gates, copies))
        return variables

    def _add_first_gates(self, words: list[Word]) -> None:
        """(13b) and Ĝ_1 = G_1 of (14), for words of one gate. Longer words skip the products within them."""
        phases = self.start_phases
        variables = self._word_variables(words, len(phases), 0)
        if len(phases) > 1:
            chosen = self.model.add_variables(len(phases), 0, 1, integer=True)
            self.model.priorities.update(dict.fromkeys(chosen.tolist(), self.selection.positions + 1))
            rows = np.column_stack([variables.reshape(len(words), -1).T, chosen])
            self.model.add_constraints(rows, np.append(np.ones(len(words)), -1), 0, 0)
        products = self.columns
        for gates in np.array(words).T:
            products = self.gates[gates] @ products
        state = self.states[len(words[0])] = self._new_state()
        self._equate(state, variables, products[:, None] * phases[:, None, None])

    def _add_step(self, position: int) -> None:
        """(14), as Ĝ_p = Σ ℛ(g) · β_g with β_g = z_g · Ĝ_(p-1), each product linearized as in (9)."""
        model, before, z = self.model, self.states[position], self.selection.z[position]
        after = self.states[position + 1] = self._new_state()
        beta = model.add_variables(len(z) * before.size, -1, 1).reshape(len(z), *before.shape)
        triples = np.stack(np.broadcast_arrays(beta, z[:, None, None], before), axis=-1).reshape(-1, 3)
        model.add_constraints(triples, [1, -1, 0], upper=0)  # β ≤ z
        model.add_constraints(triples, [1, 1, 0], lower=0)  # β ≥ -z
        if "hull" in self.cuts:  # Σ β_g = Ĝ_(p-1), which implies the two rows below and is tighter
            rows = np.column_stack([beta.reshape(len(z), -1).T, before.ravel()])
            model.add_constraints(rows, np.append(np.ones(len(z)), -1), 0, 0)
        else:
            model.add_constraints(triples, [1, 1, -1], upper=1)  # β ≤ x + 1 - z
            model.add_constraints(triples, [1, -1, -1], lower=-1)  # β ≥ x - 1 + z
        coefficients = np.hstack([*real_encoding(self.gates), -np.eye(after.shape[1])])
        for column, entries in enumerate(after):
            model.add_constraints(np.append(beta[:, column], entries), coefficients, 0, 0)

    def _add_target(self) -> Numbers:
        """(16), with the variables r and s that it returns. An exact phase fixes them, which gives (17)."""
        limits = ([1, 0], [1, 0]) if self.problem.exact_phase else (-1, 1)
        phase = self.model.add_variables(2, *limits)
        self.model.names.update(zip(phase.tolist(), ("r", "s"), strict=True))
        goal = self.target @ self.columns
        self._equate(self.states[self.selection.positions], phase, np.array([goal, 1j * goal]), self.slack)
        return phase

    def _add_hc1(self, phase: Numbers) -> None:
        """HC-1: linear for an exact phase, and otherwise (34) by the disjunction of Proposition 5."""
        state, z = self.states[self.selection.positions - 1], self.selection.z[-1]
        goals = adjoint(self.gates) @ self.target @ self.columns
        if self.problem.exact_phase:
            self._equate(state, z, goals, self.slack)
            return
        for chosen, goal in zip(z, goals, strict=True):
            variables = np.column_stack([state.ravel(), np.tile([*phase, chosen], (state.size, 1))])
            parts: Reals = real_columns(np.array([goal, 1j * goal])).reshape(2, -1)
            difference = np.column_stack([np.ones(state.size), -parts.T])
            for sign in (1, -1):  # |Ĝ - (r + is) · g†T| ≤ 2 (1 - z)
                coefficients = np.column_stack([sign * difference, np.full(state.size, 2)])
                self.model.add_constraints(variables, coefficients, upper=2 + self.slack)

    def _add_last_gates(self, words: list[Word]) -> None:
        """(33) for γ the length of `words`, as the convex hull over these words and the phase of (34)."""
        start = self.selection.positions - len(words[0])
        variables = self._word_variables(words, len(self.end_phases), start)
        goals = self.target @ self.columns
        for gates in np.array(words).T[::-1]:
            goals = adjoint(self.gates)[gates] @ goals
        self._equate(self.states[start], variables, goals[:, None] * self.end_phases[:, None, None], self.slack)
