"""Gurobi through gurobipy, which is an optional dependency."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qasm_optimizer.synthesis.solvers.model import Model
from qasm_optimizer.synthesis.solvers.solution import Request, Solution, SolverUnavailable, Status


def solve_with_gurobi(model: Model, request: Request) -> Solution:
    """Raises `SolverUnavailable` if gurobipy or a large enough licence is missing."""
    try:
        import gurobipy
    except ImportError:
        raise SolverUnavailable("Gurobi is not installed (pip install gurobipy)") from None
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as native:
            return _solve(gurobipy, native, model, request)
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            size = f"{model.num_variables:,} variables and {model.num_constraints:,} constraints"
            raise SolverUnavailable(f"the Gurobi licence is too small for a model of {size}") from None
        if error.errno == gurobipy.GRB.Error.NO_LICENSE:
            raise SolverUnavailable(f"Gurobi has no valid licence ({error})") from None
        raise SolverUnavailable(f"Gurobi failed ({error})") from None


def _solve(gurobipy: Any, native: Any, model: Model, request: Request) -> Solution:
    codes = gurobipy.GRB
    variables = [
        native.addVar(lower, upper, vtype=codes.INTEGER if integer else codes.CONTINUOUS)
        for lower, upper, integer in zip(model.lower, model.upper, model.is_integer, strict=True)
    ]
    rows, columns, coefficients = model.coefficients()
    starts = np.searchsorted(rows, np.arange(model.num_constraints + 1)).tolist()
    for row, (lower, upper) in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
        span = slice(starts[row], starts[row + 1])
        form = gurobipy.LinExpr(coefficients[span].tolist(), [variables[column] for column in columns[span].tolist()])
        sides = [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]
        for sense, side in sides:
            if math.isfinite(side):
                native.addLConstr(form, sense, side)
    objective = gurobipy.quicksum(factor * variables[each] for each, factor in model.objective.items()) + model.offset
    for each, factor in model.squares.items():
        objective = objective + factor * variables[each] * variables[each]
    native.setObjective(objective, codes.MAXIMIZE if model.maximizing else codes.MINIMIZE)
    for each, value in model.hint.items():
        variables[each].Start = value
    for each, priority in model.priorities.items():
        variables[each].BranchPriority = priority

    native.setParam("WorkLimit" if request.counted else "TimeLimit", request.seconds)
    native.setParam("Seed", request.seed % 2**30)
    native.setParam("Threads", request.threads)
    native.setParam("MIPGap", request.relative_gap)
    native.setParam("DualReductions", 0)  # so that "infeasible" is never "infeasible or unbounded"
    native.optimize()

    if native.Status == codes.INFEASIBLE:
        return Solution("infeasible", "gurobi", nominal_seconds=native.Work)
    bound = getattr(native, "ObjBound", math.inf)
    bound = bound if abs(bound) < codes.INFINITY else None
    if not native.SolCount or native.Status == codes.UNBOUNDED:
        return Solution("unknown", "gurobi", bound=bound, nominal_seconds=native.Work)
    values = np.array(native.getAttr("X", variables), dtype=np.float64)
    values = np.where(np.array(model.is_integer, dtype=bool), np.rint(values), values)
    status: Status = "optimal" if native.Status == codes.OPTIMAL else "feasible"
    return Solution(status, "gurobi", values, model.value_of(values), bound, native.Work)
