"""Which gate stands at which position, and all that follows from this alone: counts, schedules, their objectives."""

from __future__ import annotations

import itertools
import math

import numpy as np

from qasm_optimizer.synthesis.matrices import Numbers, Reals
from qasm_optimizer.synthesis.problem import Word
from qasm_optimizer.synthesis.search import Search
from qasm_optimizer.synthesis.solvers import Model, Solution

_BYTES_PER_COEFFICIENT = 500  # in this process and the solver's together, with their share of rows and variables


class ModelTooLarge(Exception):
    """The model would need about `args[0]` bytes."""


def check_size(search: Search, coefficients: int) -> None:
    """Call this before adding that many coefficients to a model."""
    if coefficients * _BYTES_PER_COEFFICIENT > search.options.memory_bytes:
        raise ModelTooLarge(coefficients * _BYTES_PER_COEFFICIENT)
    search.work(2e-7 * coefficients)


class Selection:
    """A model with the binaries `z[p, g]` of section II.4, counted from 0.

    If `padded`, the identity is one more gate, the last, so that the circuit may be shorter than `positions`. Under
    an exact objective the model admits only circuits that could beat the best so far: that is the warm start.
    """

    def __init__(self, search: Search, positions: int, *, padded: bool) -> None:
        self.search, self.positions, self.padded = search, positions, padded
        self.model = model = Model()
        self.num_gates = len(search.problem.gates)
        self.letters = self.num_gates + padded
        scheduled = len(search.resources.schedules) * search.problem.num_qubits * (5 * positions + self.letters)
        check_size(search, positions * (4 * self.letters + scheduled))
        self.z = model.add_variables(positions * self.letters, 0, 1, integer=True).reshape(positions, self.letters)
        for (position, gate), variable in np.ndenumerate(self.z):
            model.names[int(variable)] = f"z_{gate if gate < self.num_gates else 'identity'}_{position}"
            model.priorities[int(variable)] = positions - position
        model.add_constraints(self.z, 1, 1, 1)  # (13a)

        resources = search.resources
        for name, cap in resources.caps.items():
            if name == search.problem.objective:
                cap = min(cap, search.loss - self.least_gain())
            if name in resources.sums:
                terms = self._weighted_count(resources.sums[name], cap)
            else:
                terms = self._depth(cap) if name == "depth" else self._t_depth(resources.schedules[name], cap)
            if name == search.problem.objective:
                model.minimize(terms)

    def word(self, solution: Solution) -> Word:
        gates: list[list[int]] = self.z[:, : self.num_gates].tolist()
        return tuple(gate for row in gates for gate, variable in enumerate(row) if solution.is_set(variable))

    def exclude(self, solution: Solution) -> None:
        chosen = [variable for variable in self.z.ravel().tolist() if solution.is_set(variable)]
        self.model.add_constraint(dict.fromkeys(chosen, 1), upper=len(chosen) - 1)

    def link(self, position: int, variables: Numbers, gates: Numbers) -> None:
        """Make z at `position` the sum of those `variables` that put the same one of `gates` there."""
        for gate in range(self.letters):
            terms = np.append(variables[gates == gate], self.z[position, gate])
            self.model.add_constraints(terms[None], np.append(np.ones(len(terms) - 1), -1), 0, 0)

    def least_gain(self) -> float:
        weights = self.search.resources.sums["cost"]
        return float(self.search.problem.objective != "cost" or np.array_equal(weights, weights.round()))

    def _weighted_count(self, weights: Reals, cap: float) -> dict[int, float]:
        """(18), or a count of some of the gates."""
        terms = dict(zip(self.z[:, : self.num_gates].ravel().tolist(), weights.tolist() * self.positions, strict=True))
        if cap < math.inf:
            self.model.add_constraint(terms, upper=cap)
        return terms

    def _depth(self, cap: float) -> dict[int, float]:
        """The schedule (15), and the objective (19). It serves circuits of at least one gate."""
        model, positions, touches = self.model, self.positions, self.search.resources.touches
        depths = np.arange(1, int(max(1, min(cap, positions))) + 1)
        reachable = depths[None, :] <= np.minimum(np.arange(1, positions + 1), cap)[:, None]
        b = model.add_variables(reachable.size, 0, reachable.ravel(), integer=True).reshape(reachable.shape)
        for (position, depth), variable in np.ndenumerate(b):
            model.names[int(variable)] = f"b_{position}_{depth + 1}"
        model.add_constraints(b, 1, 1, 1)  # (15a)
        model.add_constraints(np.hstack([b[1:], b[:-1]]), np.append(depths, -depths), 0, 1)  # (15b)
        for on_qubit in touches.T:
            # busy[p, d] is (Σ z[p, g] over 𝔾_q) · b[p, d]: one of the depths takes the gate, if there is one.
            busy = model.add_variables(b.size, 0, 1).reshape(b.shape)
            model.add_constraints(np.stack([busy.ravel(), b.ravel()], axis=1), [1, -1], upper=0)
            signs = np.append(np.ones(len(depths)), -1.0 * on_qubit)
            model.add_constraints(np.hstack([busy, self.z[:, : self.num_gates]]), signs, 0, 0)
            model.add_constraints(busy.T, 1, upper=1)  # (15c)
        return dict(zip(b[-1].tolist(), depths.tolist(), strict=True))

    def _t_depth(self, durations: Reals, cap: float) -> dict[int, float]:
        """The most T gates on any path through the circuit. `levels[p, q]` counts them up to position p on qubit q."""
        model, positions, touches = self.model, self.positions, self.search.resources.touches
        highest = min(cap, positions)
        levels = model.add_variables((positions + 1) * touches.shape[1], 0, highest).reshape(positions + 1, -1)
        z = self.z[:, : self.num_gates]
        for qubit, source in itertools.product(range(touches.shape[1]), repeat=2):
            shared = touches[:, qubit] & touches[:, source]
            slack = 0 if qubit == source else highest  # levels pass to another qubit only through a shared gate
            if shared.any():
                variables = np.column_stack([levels[1:, qubit], levels[:-1, source], z])
                model.add_constraints(variables, np.append([1, -1], -(durations + slack) * shared), lower=-slack)
        deepest = model.add_variable(0, highest, integer=True, name="t_depth")
        model.add_constraints(np.column_stack([levels[-1], np.full(levels.shape[1], deepest)]), [1, -1], upper=0)
        return {deepest: 1.0}


def solve_selection(selection: Selection, *, branch_only: bool, scale: float = 1.0) -> float:
    """Offer the model's best circuit to the search. Returns a bound on the loss of all others, infinite if solved.

    A circuit that fails the check by matrix, thanks to a probe or to the solver's tolerances, is cut off.
    """
    search = selection.search
    while True:
        solution = search.run_solver(selection.model, branch_only=branch_only)
        if solution.values is not None and not search.offer(selection.word(solution)):
            selection.exclude(solution)
        elif solution.status in ("optimal", "infeasible"):
            return math.inf
        elif solution.bound is None:
            return -math.inf
        else:
            bound = solution.bound / scale - 1e-6
            return math.ceil(bound) if search.problem.is_exact and selection.least_gain() else bound
