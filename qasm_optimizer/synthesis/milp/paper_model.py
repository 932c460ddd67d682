"""The paper's model, put together from its parts and solved."""

from __future__ import annotations

import math

from qasm_optimizer.synthesis.milp.approximation import add_fidelity_objective
from qasm_optimizer.synthesis.milp.cuts import ForbiddenWords, valid_cuts
from qasm_optimizer.synthesis.milp.deepening import deepen, least_loss_at
from qasm_optimizer.synthesis.milp.products import Products
from qasm_optimizer.synthesis.milp.selection import Selection, solve_selection
from qasm_optimizer.synthesis.search import Search, Stopped


def build_model(search: Search, forbidden: ForbiddenWords, positions: int, *, padded: bool) -> Selection:
    """Raises `ModelTooLarge` before it takes the memory."""
    selection = Selection(search, positions, padded=padded)
    products = Products(selection, forbidden)
    forbidden.add_to(selection)
    if not search.problem.is_exact:
        add_fidelity_objective(selection.model, search.problem, products.target, products.states[positions])
        if search.word is not None:
            letters = (*search.word, *[selection.num_gates] * (positions - len(search.word)))
            for row, chosen in zip(selection.z.tolist(), letters, strict=True):
                selection.model.hint.update({variable: gate == chosen for gate, variable in enumerate(row)})
    return selection


def solve_paper_model(search: Search) -> None:
    cuts = valid_cuts(search)
    search.cuts_used = set(cuts)
    forbidden = ForbiddenWords(search, cuts)

    def solve_length(positions: int, padded: bool = False) -> float:
        return solve_selection(build_model(search, forbidden, positions, padded=padded), branch_only=True)

    if "deepening" in cuts:
        deepen(search, solve_length)
        return
    search.prove(least_loss_at(search, 1))
    if search.bound < search.loss:
        search.prove(bound := solve_length(search.problem.max_gates, padded=True))
        if bound < math.inf:
            raise Stopped("the solver stopped before it had a proof")
