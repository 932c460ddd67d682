"""The MILP that picks a compatible set of proposals for one horizon.

A binary says whether a proposal is taken, and no gate may be replaced twice. The scheduling variables are the paper's
of constraints (15) in a compact form: one integer layer for each stretch of wire between two gates. Every
gate that stays, and every proposal that is taken, puts its exits later than its entries. That makes the last layer the
depth, and it rules out proposals that are each convex but form a cycle together.
"""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qasm_optimizer.passes.milp.proposals import Proposal, Row
from qasm_optimizer.synthesis.solvers import Model

# A stretch of wire is (wire, position of the gate before it), with -1 at the start of the horizon.
Stretch = tuple[int, int]
# (entry, exit, layers between them)
Delay = tuple[Stretch, Stretch, int]


class Horizon(NamedTuple):
    """Consecutive gates, with the layers before and after them on each of their wires."""

    rows: list[Row]
    before: dict[int, int]
    after: dict[int, int]
    durations: list[int]  # by kind

    def longest_path(self, rows: Iterable[Row]) -> int:
        """The longest path through the horizon, if it held `rows`."""
        levels = dict(self.before)
        advance(levels, rows, self.durations)
        return max(level + self.after[wire] for wire, level in levels.items())


def wires_of(row: Row) -> tuple[int, ...]:
    return row[1:3] if row[2] >= 0 else row[1:2]


def advance(levels: dict[int, int], rows: Iterable[Row], durations: list[int]) -> None:
    """Move each wire's last busy layer past `rows`."""
    for kind, first, second, _ in rows:
        second = second if second >= 0 else first
        levels[first] = levels[second] = max(levels[first], levels[second]) + durations[kind]


def selection_model(horizon: Horizon, proposals: Sequence[Proposal], *, by_depth: bool, spare_weight: float) -> Model:
    """Variable i takes proposal i. The taken ones add at most `spare_weight` together.

    `by_depth` minimizes the longest path and then the weight. Otherwise the weight alone counts.
    """
    model = Model()
    covering: dict[int, list[int]] = defaultdict(list)
    for proposal in proposals:
        choice = model.add_binary()
        for position in proposal.positions:
            covering[position].append(choice)
    for rivals in dict.fromkeys(tuple(choices) for choices in covering.values() if len(choices) > 1):
        model.add_constraint(dict.fromkeys(rivals, 1.0), upper=1)
    costs = {choice: -proposal.saving for choice, proposal in enumerate(proposals)}
    if sum(max(cost, 0.0) for cost in costs.values()) > spare_weight:
        model.add_constraint(costs, upper=spare_weight)

    previous = dict.fromkeys(horizon.before, -1)
    entries: list[dict[int, Stretch]] = []
    for position, row in enumerate(horizon.rows):
        entries.append({wire: (wire, previous[wire]) for wire in wires_of(row)})
        previous |= dict.fromkeys(wires_of(row), position)
    pieces: list[tuple[Sequence[int], Sequence[Row]]] = [([place], [row]) for place, row in enumerate(horizon.rows)]
    pieces += [(proposal.positions, proposal.rows) for proposal in proposals]
    delays = [_delays(entries, positions, rows, horizon.durations) for positions, rows in pieces]
    longest = horizon.longest_path(horizon.rows) + (0 if by_depth else sum(len(each.rows) for each in proposals))
    earliest = _least_sums({(wire, -1): layer for wire, layer in horizon.before.items()}, delays, forwards=True)
    tails = _least_sums(
        {(wire, previous[wire]): layer for wire, layer in horizon.after.items()}, delays, forwards=False
    )
    origin = min(earliest.values())
    layer = {
        stretch: model.add_variable(first - origin, longest - tails[stretch] - origin, integer=True)
        for stretch, first in earliest.items()
    }
    for piece, own in enumerate(delays):
        for entry, exit_, length in own:
            shortfall = model.upper[layer[entry]] + length - model.lower[layer[exit_]]  # the most that it can be
            if shortfall <= 0:
                continue
            terms = [(layer[exit_], 1.0), (layer[entry], -1.0)]
            if piece < len(horizon.rows):
                model.add_constraint(terms + [(choice, shortfall) for choice in covering.get(piece, ())], lower=length)
            else:
                model.add_constraint([*terms, (piece - len(horizon.rows), -shortfall)], lower=length - shortfall)
    if by_depth:
        gain = model.add_variable(0, len(horizon.rows), integer=True)
        for wire, position in previous.items():
            model.add_constraint({layer[wire, position]: 1, gain: 1}, upper=longest - horizon.after[wire] - origin)
        costs[gain] = -1.0 - round(sum(map(abs, costs.values())))
    model.minimize(costs)
    return model


def _delays(
    entries: list[dict[int, Stretch]], positions: Sequence[int], rows: Sequence[Row], durations: list[int]
) -> list[Delay]:
    """The longest paths from the entries to the exits of the gates at `positions`, if `rows` stood there."""
    first = {wire: entry for position in reversed(positions) for wire, entry in entries[position].items()}
    last = {wire: (wire, position) for position in positions for wire in entries[position]}
    reached = {wire: {entry: 0} for wire, entry in first.items()}
    for row in rows:
        merged: dict[Stretch, int] = {}
        for wire in wires_of(row):
            for entry, length in reached[wire].items():
                merged[entry] = max(merged.get(entry, 0), length + durations[row[0]])
        reached |= dict.fromkeys(wires_of(row), merged)
    return [(entry, last[wire], length) for wire in last for entry, length in reached[wire].items()]


def _least_sums(known: dict[Stretch, int], delays: list[list[Delay]], *, forwards: bool) -> dict[Stretch, int]:
    """For each stretch a lower bound, over all choices, on the layers before it (or after it), given those `known`."""
    ways: dict[Stretch, list[list[tuple[Stretch, int]]]] = defaultdict(list)
    for own in delays:
        sources: dict[Stretch, list[tuple[Stretch, int]]] = defaultdict(list)
        for entry, exit_, length in own:
            sources[exit_ if forwards else entry].append((entry if forwards else exit_, length))
        for stretch, way in sources.items():
            ways[stretch].append(way)
    bounds = dict(known)
    # The first way to each stretch is its own gate, so `ways` is in the order of the gates.
    for stretch in ways if forwards else reversed(ways):
        bounds[stretch] = min(
            max(bounds[source] + length for source, length in way if source in bounds) for way in ways[stretch]
        )
    return bounds


def replaced(rows: Sequence[Row], taken: Sequence[Proposal]) -> list[Row] | None:
    """`rows` with disjoint proposals put in, in an order that keeps each wire's; None if they form a cycle."""
    owner = {position: proposal for proposal in taken for position in proposal.positions}
    gates: list[Row] = []
    numbers: dict[int, range] = {}  # by the first position of a proposal
    queues: dict[int, list[int]] = defaultdict(list)
    begun = set()
    for position, row in enumerate(rows):
        positions, new = owner[position][:2] if position in owner else ((position,), (row,))
        if position == positions[0]:
            numbers[position] = range(len(gates), len(gates) + len(new))
            gates += new
        for wire in wires_of(row):
            if (positions[0], wire) not in begun:
                begun.add((positions[0], wire))
                queues[wire] += [number for number in numbers[positions[0]] if wire in wires_of(gates[number])]
    waiting = [0] * len(gates)
    followers: list[list[int]] = [[] for _ in gates]
    for queue in queues.values():
        for earlier, later in itertools.pairwise(queue):
            followers[earlier].append(later)
            waiting[later] += 1
    ready = [number for number, count in enumerate(waiting) if not count]
    result = []
    while ready:
        number = heapq.heappop(ready)
        result.append(gates[number])
        for later in followers[number]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, later)
    return result if len(result) == len(gates) else None
