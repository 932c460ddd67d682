"""The objectives of section II.7, on the variables of the last cumulative product."""

from __future__ import annotations

import numpy as np

from qasm_optimizer.circuit.gates import Matrix
from qasm_optimizer.synthesis.fidelity import tangent_points
from qasm_optimizer.synthesis.matrices import Numbers, real_columns
from qasm_optimizer.synthesis.problem import Problem
from qasm_optimizer.synthesis.solvers import Model


def add_fidelity_objective(model: Model, problem: Problem, target: Matrix, product: Numbers) -> None:
    """Minimize the loss of `fidelity.losses`. `product` holds the variables of Ĝ_P, and `target` is T."""
    entries = product.ravel()

    def trace_with(matrix: Matrix, name: str) -> int:
        """Re Tr(matrix† · Ĝ_P) / 2^Q, by Proposition 2."""
        variable = model.add_variable(-1, 1, name=name)
        coefficients = np.append(real_columns(matrix).ravel() / problem.dimension, -1)
        model.add_constraints(np.append(entries, variable)[None], coefficients, 0, 0)
        return variable

    if problem.objective == "fidelity":
        alpha, beta = trace_with(target, "alpha"), trace_with(1j * target, "beta")  # (21), (22)
        model.minimize({}, squares={alpha: -1, beta: -1})  # (23)
        return
    if problem.objective == "real-part":
        model.minimize({trace_with(target, "alpha"): -1})  # (24)
        return

    # ℛ holds each of these entries twice, hence the factors of 2.
    errors, goal = model.add_variables(len(entries), -problem.epsilon, problem.epsilon), real_columns(target).ravel()
    model.add_constraints(np.column_stack([entries, errors]), [1, -1], goal, goal)  # (25)
    if problem.objective == "frobenius":
        model.minimize({}, squares=dict.fromkeys(errors.tolist(), 2))  # (26)
        return
    estimates = model.add_variables(len(errors), 0, problem.epsilon**2)
    for point in tangent_points(problem):  # (28)
        model.add_constraints(np.column_stack([estimates, errors]), [1, -2 * point], lower=-(point**2))
    model.minimize(dict.fromkeys(estimates.tolist(), 2))
