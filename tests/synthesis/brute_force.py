"""Seeded small problems, and their optima by trying every word on Qiskit's matrices."""

import importlib.util
import itertools
import math
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

needs_gurobi = pytest.mark.skipif(importlib.util.find_spec("gurobipy") is None, reason="gurobipy is not installed")
_GATES = get_standard_gate_name_mapping() | {"u3": get_standard_gate_name_mapping()["u"]}
_NON_CLIFFORD = ("t", "tdg", "cs", "csx")


def matrix_of(entries, num_qubits):
    circuit = QuantumCircuit(num_qubits)
    for entry in entries:
        angles = [math.pi * angle for angle in entry.get("angles_over_pi", [])]
        gate = _GATES["csx"].inverse() if entry["gate"] == "csxdg" else _GATES[entry["gate"]].base_class(*angles)
        circuit.append(gate, entry["qubits"])
    return Operator(circuit).reverse_qargs().data


def same_up_to_phase(first, second):
    return abs(abs(np.vdot(first, second)) / len(first) - 1) < 1e-10


def random_problem(seed, objective, *, num_qubits=2, size=5, max_gates=4):
    """Weights may be zero or fractional, bounds may bind, and the target may be out of reach."""
    rng = random.Random(f"{seed} {objective}")
    pool = [(name, [q]) for name in ("h", "t", "tdg", "s", "x", "z") for q in range(num_qubits)]
    pairs = list(itertools.permutations(range(num_qubits), 2))
    pool += [(name, list(pair)) for name in ("cx", "cz") for pair in pairs]
    weights = rng.choice([[1], [0, 1, 2, 5], [0.3, 0.1, 0.2, 1.7], [1e-9, 3e-9]])
    gates = [{"gate": n, "qubits": q, "weight": rng.choice(weights)} for n, q in rng.sample(pool, size)]
    target = matrix_of(rng.choices(gates, k=rng.randint(max_gates - 1, max_gates + 1)), num_qubits)
    problem = {"target": target, "gates": gates, "max_gates": max_gates, "objective": objective}
    if rng.random() < 0.3:
        problem["phase"] = "exact"
    for key in ("max_cnots", "max_t_count", "max_depth", "max_t_depth"):
        if rng.random() < 0.2:
            problem[key] = rng.randint(0, 2) + (key == "max_depth")
    if rng.random() < 0.2:
        problem["max_cost"] = sum(rng.choices(weights, k=3))
    return problem


def measures(entries, num_qubits):
    depths, t_depths = [0] * num_qubits, [0] * num_qubits
    for entry in entries:
        for levels, step in ((depths, 1), (t_depths, entry["gate"] in _NON_CLIFFORD)):
            finish = step + max(levels[q] for q in entry["qubits"])
            for q in entry["qubits"]:
                levels[q] = finish
    return {
        "cost": sum(entry.get("weight", 1) for entry in entries),
        "cnots": sum(len(entry["qubits"]) > 1 for entry in entries),
        "t_count": sum(entry["gate"] in _NON_CLIFFORD for entry in entries),
        "depth": max(depths),
        "t_depth": max(t_depths),
    }


def value_of(problem, entries, product):
    """The objective of one circuit, straight from the paper's equations; None if it is not allowed."""
    target, objective = problem["target"], problem["objective"]
    size = len(target)
    used = measures(entries, size.bit_length() - 1)
    if any(amount > problem.get(f"max_{name}", math.inf) * (1 + 1e-9) for name, amount in used.items()):
        return None
    exact = problem.get("phase") == "exact"
    if objective in ("cost", "depth", "t-depth"):
        matches = np.abs(product - target).max() < 1e-9 if exact else same_up_to_phase(product, target)
        return used[objective.replace("-", "_")] if matches else None
    if objective == "fidelity":
        return abs(np.vdot(target, product) / size) ** 2
    products = [product]
    if not exact:
        target, product = (m * np.exp(-1j * np.angle(np.linalg.det(m)) / size) for m in (target, product))
        products = [product * np.exp(2j * np.pi * k / size) for k in range(size)]
    if objective == "real-part":
        return max(np.vdot(target, each).real / size for each in products)
    epsilon, values = problem["epsilon"], []
    for error in (each - target for each in products):
        encoded = np.block([[error.real, -error.imag], [error.imag, error.real]]).ravel()
        points = np.linspace(-epsilon, epsilon, problem.get("tangents", 5))[:, None]
        terms = encoded**2 if objective == "frobenius" else (2 * points * encoded - points**2).max(axis=0).clip(0)
        values += [terms.sum()] if np.abs(encoded).max() <= epsilon + 1e-9 else []
    return min(values, default=None)


def brute_force(problem, gates=None, matrices=None):
    size = len(problem["target"])
    gates = gates or problem["gates"]
    matrices = matrices or [matrix_of([gate], size.bit_length() - 1) for gate in gates]
    level, values = [((), np.eye(size, dtype=complex))], []
    for length in range(problem["max_gates"] + 1):
        if length:
            level = [((*word, g), m @ product) for word, product in level for g, m in zip(gates, matrices, strict=True)]
        values += [value for word, product in level if (value := value_of(problem, word, product)) is not None]
    return (max if problem["objective"] in ("fidelity", "real-part") else min)(values, default=None)
