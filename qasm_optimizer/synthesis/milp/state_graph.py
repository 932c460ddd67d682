"""The state-graph MILP: a path through layers of distinct products, from the identity to the target.

Nodes are states and arcs are gates. One half of the graph grows from the identity and the other from the target.
Bridges join them, and only arcs on the way to a bridge enter the model. Alone this is a shortest path, whose
relaxation is exact; the paper's selection variables ride on the arcs and bring in counts and schedules.

Under an exact objective the bridges are all pairs of equal states. Otherwise each pair is a bridge with a loss, and
the model gets the best few: if the side constraints allow one of those, no bridge that was left out can be better.
"""

from __future__ import annotations

import math

import numpy as np

from qasm_optimizer.synthesis.matrices import Numbers, Reals
from qasm_optimizer.synthesis.milp.deepening import deepen
from qasm_optimizer.synthesis.milp.selection import Selection, solve_selection
from qasm_optimizer.synthesis.search import Search
from qasm_optimizer.synthesis.states import StateTable, meetings, table_pair

_FIRST_BRIDGES = 16
_LOSS_SCALE = 1e4  # lifts differences in fidelity well above the solvers' tolerances
_BYTES_PER_ARC = 4000  # in the solver


class _Half:
    """`layers[p]` holds the states after exactly p gates, and `arcs[p][i, g]` a place in the layer after."""

    def __init__(self, search: Search, table: StateTable) -> None:
        self.search, self.table = search, table
        self.layers = [np.zeros(1, dtype=np.int64)]
        self.arcs: list[Numbers] = []

    @property
    def num_bytes(self) -> int:
        return self.table.num_bytes + 4 * sum(arcs.nbytes for arcs in self.arcs)

    def grow(self, other: _Half) -> None:
        table, waiting = self.table, self.layers[-1]
        children: list[Numbers] = []
        while len(waiting):
            states, waiting = np.split(waiting, [table.batch])
            self.search.reserve(self.num_bytes + other.num_bytes + 4 * sum(each.nbytes for each in children))
            self.search.work(table.seconds_to_expand(len(states)))
            children.append(table.children(states))
        layer, places = np.unique(np.concatenate(children), return_inverse=True)
        self.layers.append(layer)
        self.arcs.append(places.reshape(-1, table.num_gates))

    def add_flow(self, selection: Selection, positions: range, bridges: Numbers, ends: Numbers) -> None:
        """One unit of flow from the root, through the gates at `positions`, to the `bridges` that leave at `ends`."""
        model, leaving, sources = selection.model, bridges, ends
        for arcs, position in zip(self.arcs[::-1], positions[::-1], strict=True):
            tails, gates = np.nonzero(np.isin(arcs, sources))
            self.search.reserve((model.num_variables + len(tails)) * _BYTES_PER_ARC)
            self.search.work(1e-5 * len(tails))
            entering = model.add_variables(len(tails), 0, 1, integer=True)
            balances: dict[int, dict[int, float]] = {}
            for nodes, variables, sign in ((arcs[tails, gates], entering, 1), (sources, leaving, -1)):
                for node, variable in zip(nodes.tolist(), variables.tolist(), strict=True):
                    balances.setdefault(node, {})[variable] = sign
            for terms in balances.values():
                model.add_constraint(terms, 0, 0)
            selection.link(position, entering, gates)
            leaving, sources = entering, tails


def solve_state_graph(search: Search) -> None:
    first, second = (_Half(search, table) for table in table_pair(search, probing=search.problem.is_exact))

    def solve_length(length: int) -> float:
        smaller, larger = sorted((first, second), key=lambda half: len(half.layers[-1]))
        smaller.grow(larger)
        most = math.inf if search.problem.is_exact else _FIRST_BRIDGES
        while True:
            left, right, losses = _best_bridges(search, first, second, length, most)
            if not len(losses):
                return math.inf
            search.reserve(len(losses) * _BYTES_PER_ARC)
            selection = Selection(search, length, padded=False)
            bridges = selection.model.add_variables(len(losses), 0, 1, integer=True)
            first.add_flow(selection, range(len(first.arcs)), bridges, left)
            second.add_flow(selection, range(length - 1, len(first.arcs) - 1, -1), bridges, right)
            if not search.problem.is_exact:
                selection.model.minimize(zip(bridges, (losses - losses.min()) * _LOSS_SCALE, strict=True))
                selection.model.offset = float(losses.min()) * _LOSS_SCALE
            bound = solve_selection(selection, branch_only=False, scale=1 if search.problem.is_exact else _LOSS_SCALE)
            if len(losses) < most or (bound == math.inf and search.loss <= losses.max() + 1e-11):
                return bound
            if bound < math.inf:
                return min(bound, float(losses.max()))
            most *= 8

    deepen(search, solve_length)


def _best_bridges(
    search: Search, first: _Half, second: _Half, length: int, most: float
) -> tuple[Numbers, Numbers, Reals]:
    """The places of their ends in the two last layers, and their losses."""
    left = right = np.zeros(0, dtype=np.int64)
    losses = np.zeros(0)

    def ceiling() -> float:
        return float(losses.max()) if len(losses) >= most else search.loss - 1e-11

    rows = [half.table.rows(half.layers[-1]) for half in (first, second)]
    for more_left, more_right, more_losses in meetings(search, rows[0], rows[1], length, ceiling):
        left, right, losses = np.append(left, more_left), np.append(right, more_right), np.append(losses, more_losses)
        if len(losses) > most:
            best = np.argsort(losses, kind="stable")[: int(most)]
            left, right, losses = left[best], right[best], losses[best]
    return left, right, losses
