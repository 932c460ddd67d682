"""Every method, solver, objective and cut against brute force, and the paper's own problems."""

import cmath
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from qasm_optimizer.synthesis import states
from qasm_optimizer.synthesis.names import APPROXIMATE_OBJECTIVES, CUTS, EXACT_OBJECTIVES
from qasm_optimizer.synthesize_api import synthesize
from tests.synthesis.brute_force import (
    brute_force,
    matrix_of,
    measures,
    needs_gurobi,
    random_problem,
    same_up_to_phase,
    value_of,
)

PAPER = json.loads((Path(__file__).parent / "exact_targets.json").read_text())
METHODS = ["meet-in-the-middle", "state-graph", "milp"]
GUROBI = pytest.param("gurobi", marks=needs_gurobi)


@cache
def case(seed, objective, **sizes):
    problem = random_problem(seed, objective, **sizes)
    if objective.startswith("frobenius"):
        problem["epsilon"] = (0.6, 2)[seed % 2]
    return problem, brute_force(problem)


def assert_agrees(problem, best, **options):
    result = synthesize(problem, time_limit=300, **options)
    if best is None:
        assert (result.status, result.circuit) == ("infeasible", None)
        return result
    assert result.status == "optimal"
    expected = pytest.approx(best, rel=1e-8, abs=0 if problem["objective"] in EXACT_OBJECTIVES else 1e-6)
    assert result.objective == result.lower_bound == result.upper_bound == expected
    product = matrix_of(result.circuit, len(problem["target"]).bit_length() - 1)
    assert value_of(problem, result.circuit, product) == expected
    assert result.fidelity == pytest.approx(abs(np.vdot(problem["target"], product) / len(product)) ** 2)
    return result


@pytest.mark.parametrize("objective", EXACT_OBJECTIVES)
@pytest.mark.parametrize("method", METHODS)
def test_exact_objectives(method, objective):
    for seed in range(12):
        assert_agrees(*case(seed, objective), method=method)
    assert_agrees(*case(0, objective, num_qubits=3), method=method)


@pytest.mark.parametrize("objective", APPROXIMATE_OBJECTIVES)
@pytest.mark.parametrize("method", METHODS)
def test_approximate_objectives_with_side_constraints(method, objective):
    for seed in range(2 if method == "milp" else 8):
        assert_agrees(*case(seed, objective, size=4, max_gates=3), method=method)


@pytest.mark.parametrize("objective", EXACT_OBJECTIVES)
@pytest.mark.parametrize("solver", ["highs", "cp-sat", GUROBI])
def test_solvers(solver, objective):
    for seed in range(3):
        for method in ("state-graph", "milp"):
            assert_agrees(*case(seed, objective), method=method, solver=solver)


@pytest.mark.parametrize("cuts", ["none", "paper", *CUTS, *(f"no-{cut}" for cut in CUTS)])
def test_cuts(cuts):
    seed = sum(cuts.encode())
    for objective in EXACT_OBJECTIVES:
        assert_agrees(*case(seed % 7, objective, size=3, max_gates=3), method="milp", cuts=cuts)


def test_rounding_in_highs_loses_no_circuit():
    cuts = "no-long-ends,no-equivalent-pairs,no-equivalent-triplets"
    assert assert_agrees(*case(1010, "cost", num_qubits=1), method="milp", solver="highs", cuts=cuts).objective == 2.1


def test_a_redundant_sequence_stays_if_its_replacement_is_dearer():
    gates = [{"gate": "t", "weight": 1}, {"gate": "s", "weight": 3}]
    assert synthesize(target="s", gates=gates, max_gates=3, method="milp").objective == 2
    assert synthesize(target="s", gates=gates, max_gates=3, method="milp", max_t_count=1).objective == 3


@pytest.mark.parametrize("method", METHODS)
def test_the_counterexample_of_remark_2(method):
    gates = [{"gate": "t", "qubits": [0]}, {"gate": "cx", "qubits": [0, 1]}, {"gate": "t", "qubits": [1]}]
    result = synthesize(target=gates, gates=gates, max_gates=3, objective="depth", method=method)
    assert (result.status, result.objective) == ("optimal", 2)
    assert "commuting-pairs" not in (result.model or {"cuts": []})["cuts"]


def weaves():
    golden = (1 + 5**0.5) / 2
    exchange = cmath.exp(1j * np.pi / 10) * np.diag([cmath.exp(-4j * np.pi / 5), cmath.exp(3j * np.pi / 5)])
    fusion = np.array([[1 / golden, golden**-0.5], [golden**-0.5, -1 / golden]])
    braids = {"weave1": exchange, "weave2": fusion @ exchange @ fusion}
    powers = (("", 2), ("_inv", -2))
    return {name + end: np.linalg.matrix_power(braid, k) for name, braid in braids.items() for end, k in powers}


@pytest.mark.parametrize("objective", APPROXIMATE_OBJECTIVES)
@pytest.mark.parametrize(
    ("method", "solver"),
    [*((method, None) for method in METHODS), ("milp", "highs"), pytest.param("milp", "gurobi", marks=needs_gurobi)],
)
def test_short_weaves(method, solver, objective):
    target = matrix_of([{"gate": "h", "qubits": [0]}], 1)
    problem = {"target": target, "gates": "fibonacci-weaves", "max_gates": 4, "objective": objective, "epsilon": 0.5}
    best = brute_force(problem, [{"gate": name, "qubits": [0]} for name in weaves()], list(weaves().values()))
    cuts = "no-long-ends" if solver == "gurobi" else "all"  # its free licence takes 200 variables in an MIQP
    result = synthesize(problem, method=method, solver=solver, cuts=cuts, time_limit=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-6))


@pytest.mark.parametrize(("gate", "published"), [("h", 0.999957), ("x", 0.999990), ("t", 0.999916)])
def test_fifteen_weaves(gate, published):
    result = synthesize(target=gate, gates="fibonacci-weaves", max_gates=15, objective="fidelity", time_limit=300)
    product = np.eye(2)
    for entry in result.circuit:
        product = weaves()[entry["gate"]] @ product
    fidelity = abs(np.vdot(matrix_of([{"gate": gate, "qubits": [0]}], 1), product) / 2) ** 2
    assert result.status == "optimal"
    assert result.fidelity == pytest.approx(fidelity, abs=1e-11) == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize("problem", PAPER, ids=lambda problem: problem["name"])
def test_the_papers_problems(problem):
    target = np.array(problem["target_real"]) + 1j * np.array(problem["target_imag"])
    result = synthesize(problem, time_limit=300)
    assert (result.status, result.objective) == ("optimal", problem["fewest_gates"])
    assert all(entry in problem["gates"] for entry in result.circuit)
    assert same_up_to_phase(matrix_of(result.circuit, problem["qubits"]), target)
    assert synthesize(problem, max_gates=problem["fewest_gates"] - 1, time_limit=300).status == "infeasible"
    shallow = synthesize(problem, objective="depth", time_limit=300)
    assert shallow.status == "optimal"
    assert shallow.objective == measures(shallow.circuit, problem["qubits"])["depth"] <= result.counts["depth"]
    assert same_up_to_phase(matrix_of(shallow.circuit, problem["qubits"]), target)


@pytest.mark.parametrize("name", ["toffoli_two_qubit_gates", "controlled_hadamard", "cnot_1_3"])
def test_the_papers_model_on_its_small_problems(name):
    problem = next(each for each in PAPER if each["name"] == name)
    result = synthesize(problem, method="milp", time_limit=300)
    assert (result.status, result.objective) == ("optimal", problem["fewest_gates"])


@pytest.mark.parametrize("method", METHODS)
def test_a_probe_that_cannot_tell_circuits_apart(monkeypatch, method):
    for module in ("states", "milp.products"):
        monkeypatch.setattr(f"qasm_optimizer.synthesis.{module}.probe", lambda size: np.eye(size, 1, dtype=complex))
    for seed in range(4):
        assert_agrees(*case(seed, "cost", size=3, max_gates=3), method=method)


@pytest.mark.parametrize("method", METHODS)
def test_missed_merges_lose_nothing(monkeypatch, method):
    monkeypatch.setattr(states, "MERGE_DISTANCE", 1e-16)
    for seed in range(4):
        assert_agrees(*case(seed, "cost"), method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("error", "status"), [(1.9e-6, "optimal"), (2.1e-6, "infeasible")])
def test_the_edge_of_the_tolerance(method, error, status):
    target = [{"gate": "h"}, {"gate": "t"}, {"gate": "rz", "angles": [error]}]  # at a distance of error / 2
    assert synthesize(target=target, gates=["h", "t"], max_gates=3, method=method, time_limit=300).status == status


@pytest.mark.parametrize("method", ["meet-in-the-middle", "state-graph"])
def test_a_memory_cap_leaves_only_a_bound(method):
    result = synthesize(target="ccx", gates=["h", "t", "tdg", "cx"], max_gates=15, memory_limit=1, method=method)
    assert result.status == "unknown"
    assert 1 <= result.lower_bound < 15
    assert result.notes == ["the memory limit was reached"]


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start(method):
    known = [{"gate": "t"}] * 2 + [{"gate": "h"}] * 3
    problem = {"target": known, "gates": ["h", "t", "s"], "max_gates": 5, "warm_start": known}
    hurried = synthesize(problem, method=method, time_limit=0)
    assert (hurried.status, hurried.objective, hurried.lower_bound <= 1) == ("feasible", 5, True)
    assert synthesize(problem, method=method, time_limit=300).objective == 2
    wrong = synthesize(problem, method=method, warm_start=["h"], time_limit=300)
    assert (wrong.status, wrong.objective) == ("optimal", 2)
    assert "not used" in wrong.notes[0]
