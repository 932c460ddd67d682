"""The objectives of section II.7 for given matrices, as losses: lower is better."""

from __future__ import annotations

import math

import numpy as np

from qasm_optimizer.circuit.gates import Matrix
from qasm_optimizer.synthesis.matrices import Reals, centre, real_columns, special
from qasm_optimizer.synthesis.problem import Problem

MAXIMIZED = ("fidelity", "real-part")  # their loss is minus their value


def overlaps(target: Matrix, products: Matrix) -> Matrix:
    """α + iβ of (21) and (22), for one product or a stack."""
    return np.asarray(np.einsum("ij,...ij->...", target.conj(), products) / len(target), dtype=np.complex128)


def fidelity(target: Matrix, product: Matrix) -> float:
    """(20)."""
    return min(1.0, float(np.abs(overlaps(target, product)) ** 2))


def is_normalised(problem: Problem) -> bool:
    """Whether a surrogate is taken in SU(n), at the best element of its centre. Unlike (20), surrogates see phases."""
    return not problem.is_exact and problem.objective != "fidelity" and not problem.exact_phase


def tangent_points(problem: Problem) -> Reals:
    """The grid a_k of (28)."""
    return np.linspace(-problem.epsilon, problem.epsilon, problem.tangents)


def losses(problem: Problem, products: Matrix) -> Reals:
    """The loss of each product in a stack. It is infinite where an entry of E in (25) exceeds ε."""
    if not is_normalised(problem):
        return _losses_as_given(problem, problem.target, products)
    target, products = special(problem.target), special(products)
    return np.min([_losses_as_given(problem, target, phase * products) for phase in centre(problem.dimension)], axis=0)


def _losses_as_given(problem: Problem, target: Matrix, products: Matrix) -> Reals:
    if problem.objective == "fidelity":  # (23)
        return -(np.abs(overlaps(target, products)) ** 2)
    if problem.objective == "real-part":  # (24)
        return -overlaps(target, products).real
    errors = real_columns(products - target).reshape(len(products), 2 * target.size)  # (25)
    if problem.objective == "frobenius":  # (26)
        terms = errors**2
    else:  # (28)
        terms = np.zeros_like(errors)
        for point in tangent_points(problem):
            np.maximum(terms, 2 * point * errors - point**2, out=terms)
    # ℛ holds every real and imaginary part twice.
    return np.where(np.abs(errors).max(axis=1) <= problem.epsilon + 1e-9, 2 * terms.sum(axis=1), math.inf)


def least_loss(problem: Problem) -> float:
    return -1.0 if problem.objective in MAXIMIZED else 0.0


def least_overlap(problem: Problem, loss: float) -> float:
    """A lower bound on |α + iβ| for every product whose loss is finite and at most `loss`."""
    size = problem.dimension
    if problem.objective == "fidelity":
        return math.sqrt(max(0.0, -loss))
    if problem.objective == "real-part":
        return max(0.0, -loss)
    if problem.objective == "frobenius-tangents":  # a tangent falls short of x² by at most (half the spacing)²
        loss += 4 * size**2 * (problem.epsilon / (problem.tangents - 1)) ** 2
    squared_error = min(loss, 4 * size**2 * (problem.epsilon + 1e-9) ** 2)
    return max(0.0, 1 - squared_error / (4 * size))  # Proposition 4 (i), and (27)
