"""Solving a problem by the method of one's choice."""

from __future__ import annotations

import math
from dataclasses import replace

from qasm_optimizer.budget import Budget
from qasm_optimizer.errors import InputError
from qasm_optimizer.synthesis.meet_in_the_middle import meet_in_the_middle
from qasm_optimizer.synthesis.milp.cuts import ForbiddenWords, valid_cuts
from qasm_optimizer.synthesis.milp.paper_model import build_model, solve_paper_model
from qasm_optimizer.synthesis.milp.selection import ModelTooLarge
from qasm_optimizer.synthesis.milp.state_graph import solve_state_graph
from qasm_optimizer.synthesis.problem import Problem
from qasm_optimizer.synthesis.search import Options, Search, Stopped
from qasm_optimizer.synthesis.solvers import Model

_METHODS = {
    "auto": meet_in_the_middle,  # exact for every objective and constraint, and the fastest
    "meet-in-the-middle": meet_in_the_middle,
    "state-graph": solve_state_graph,
    "milp": solve_paper_model,
}


def solve_problem(problem: Problem, budget: Budget, options: Options, *, refuse_large: bool = True) -> Search:
    """The finished search, with its best word, bound and status.

    If not even the first of the paper's models fits in memory and `refuse_large` is set, raises `InputError`.
    """
    search = Search(problem, budget, options)
    search.offer(())
    if problem.warm_start is not None and not search.offer(problem.warm_start):
        search.note("the warm start misses the target or breaks a bound, so it was not used")
    try:
        if problem.gates and problem.max_gates and not (problem.is_exact and search.word == ()):
            _METHODS[options.method](search)
        else:
            search.prove(math.inf)
    except Stopped as reason:
        search.note(str(reason))
    except MemoryError:
        search.note("the machine ran out of memory")
    except ModelTooLarge as error:
        if refuse_large and not search.models:
            raise _refusal(error, options) from None
        search.note("the next model would not fit within the memory limit")
    return search


def whole_model(problem: Problem, options: Options) -> Model:
    """The paper's model as one exact MILP or MIQP. The cost is in the problem's own weights."""
    if not problem.max_gates:
        raise InputError("a problem that allows no gates has no model to export")
    search = Search(problem, Budget(math.inf), replace(options, cuts=options.cuts - {"probe", "deepening"}))
    try:
        model = build_model(search, ForbiddenWords(search, valid_cuts(search)), problem.max_gates, padded=True).model
    except ModelTooLarge as error:
        raise _refusal(error, options) from None
    if problem.objective == "cost":
        model.minimize({variable: weight * search.resources.unit for variable, weight in model.objective.items()})
    return model


def _refusal(error: ModelTooLarge, options: Options) -> InputError:
    return InputError(
        f"the model would need about {error.args[0] / 2**20:,.0f} MiB, above the memory limit of "
        f"{options.memory_bytes / 2**20:,.0f} MiB; use fewer qubits or gates, another method, or a higher limit"
    )
