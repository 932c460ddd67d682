"""Lowering the T count of one stretch of a circuit, layer after layer, with restarts.

Most rotations could belong to several layers, and rewriting one layer changes what the next can hold. So a descent
draws random layers, makes the best edits among them, and repeats until none helps; then it starts afresh.
"""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qasm_optimizer.budget import Budget
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.rewrite import Rewrite
from qasm_optimizer.passes.t_count.layer_search import LayerSearch
from qasm_optimizer.passes.t_count.layers import Order
from qasm_optimizer.passes.t_count.paulis import Frame, Rotation, rotation_positions, with_single_rotations
from qasm_optimizer.passes.t_count.span import Span, bits, combine
from qasm_optimizer.passes.t_count.splice import Edit, Neighbours, packed, splice

_MAX_REMEMBERED_PARITIES = 200_000
_SECONDS_PER_GATE = 1.5e-6
_SECONDS_PER_ROTATION = 8e-6
_SECONDS_TO_SPLICE_ROTATION = 1.5e-4


@dataclass(frozen=True, eq=False)
class Version:
    """A circuit whose gates all have an `Action`, and the steps that led to it."""

    circuit: Circuit
    steps: tuple[Rewrite, ...] = ()

    @cached_property
    def rotations(self) -> list[Rotation]:
        return Frame(self.circuit.num_qubits).advance(self.circuit)

    @cached_property
    def order(self) -> Order:
        return Order(self.rotations)

    @cached_property
    def size(self) -> tuple[int, int]:
        """Non-Clifford rotations, then two-qubit gates."""
        return len(rotation_positions(self.circuit)), int(np.count_nonzero(self.circuit.qubits[:, 1] >= 0))


class Descent:
    def __init__(self, neighbours: Neighbours | None, max_steps: int, seed: str) -> None:
        self._neighbours = neighbours
        self._max_steps = max_steps
        self._rng = random.Random(seed)
        self._searches: dict[frozenset[int], tuple[LayerSearch, list[int]]] = {}
        self._remembered = 0

    def run(self, root: Version, budget: Budget, allowance: float) -> Version:
        """The best version found in `allowance` seconds, or earlier if the gains have dried up.

        Edits that were found in time are still made afterwards, as long as `budget` lasts.
        """
        count = len(root.rotations)
        searching = budget.part(
            min(allowance, budget.remaining - min(_SECONDS_TO_SPLICE_ROTATION * count, 0.6 * budget.remaining))
        )
        budget.spend(_SECONDS_PER_GATE * len(root.circuit) + _SECONDS_PER_ROTATION * count)
        patience = 3e-4 * count**2
        best, deadline = root, patience / 30
        while True:
            version = root
            while len(version.steps) < self._max_steps and not searching.exhausted:
                edits = self._find_edits(version, searching)
                left = version.size[0] - sum(edit.gain for edit in edits)
                if not edits or (version.order.all_commute and left >= best.size[0]):
                    break
                before = budget.used
                step = splice(version.circuit, version.rotations, version.order, edits, self._neighbours, budget)
                if step is None:
                    break
                version = Version(with_single_rotations(_tidied(step.result())), (*version.steps, step))
                budget.spend(1e-3 + 3 * _SECONDS_PER_GATE * len(version.circuit) + 3 * _SECONDS_PER_ROTATION * left)
                if budget.counted:
                    searching.amount -= budget.used - before
            if version.size[0] < best.size[0]:
                deadline = 2 * budget.used + patience
            best = min(best, version, key=lambda each: each.size)
            if searching.exhausted or budget.used > deadline:
                return best

    def _find_edits(self, version: Version, budget: Budget) -> list[Edit]:
        """Edits that gain and do not interleave, from a sample of layers, in the order of the circuit."""
        order, rng = version.order, self._rng
        seen, found = set(), []
        draws = 1 if order.all_commute else 4 + len(order.quarter_turns) // 2
        enough = rng.choice((1, 3, 8)) if self._max_steps > 8 else draws
        for _ in range(draws):
            if budget.exhausted or len(found) >= enough:
                break
            layer = order.random_layer(rng)
            budget.spend(2e-5 + 6e-6 * layer.bit_count())
            if layer not in seen:
                seen.add(layer)
                edit = self._improve(version, list(bits(layer)), budget)
                if edit.gain > 0:
                    found.append(edit)
        chosen: list[Edit] = []
        for edit in sorted(found, key=lambda each: -each.gain):
            if all(edit.removed[-1] < other.removed[0] or other.removed[-1] < edit.removed[0] for other in chosen):
                chosen.append(edit)
        return sorted(chosen)

    def _improve(self, version: Version, layer: list[int], budget: Budget) -> Edit:
        owners: dict[int, int] = {}
        doubles = []
        for index in layer:
            product = packed(version.rotations[index], version.circuit.num_qubits)
            if product in owners:
                doubles += [owners.pop(product), index]
            else:
                owners[product] = index
        search, basis = self._search_of(list(owners), budget)
        started = budget.used
        search.attempt(budget)
        # Splicing costs more than an attempt, so a layer that gains gets a few.
        while len(search.best) < len(owners) and not (search.is_settled or budget.exhausted):
            if budget.used - started > _SECONDS_TO_SPLICE_ROTATION * len(owners) * version.order.all_commute * 4:
                break
            search.attempt(budget)
        if len(search.best) == len(owners):
            return Edit(sorted(doubles), [])
        products = dict.fromkeys(combine(basis, parity) for parity in search.best)
        removed = [index for product, index in owners.items() if product not in products]
        return Edit(sorted(removed + doubles), [product for product in products if product not in owners])

    def _search_of(self, products: list[int], budget: Budget) -> tuple[LayerSearch, list[int]]:
        key = frozenset(products)
        if key not in self._searches:
            if self._remembered > _MAX_REMEMBERED_PARITIES:
                self._searches.clear()
                self._remembered = 0
            span = Span(products)
            self._searches[key] = LayerSearch(span.coordinates(products), self._rng), span.basis()
            self._remembered += len(products)
            budget.spend(3e-5 + 4e-6 * len(products))
        return self._searches[key]


def _tidied(circuit: Circuit) -> Circuit:
    try:
        from qasm_optimizer.passes.folding import fold
    except ImportError:
        return circuit
    return fold(circuit)
