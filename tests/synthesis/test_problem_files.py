"""Problem files, the Python API and the command."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator, random_unitary

from qasm_optimizer import InputError, synthesize
from qasm_optimizer.cli import main
from qasm_optimizer.synthesis.matrices import real_columns, real_encoding
from tests.synthesis.brute_force import matrix_of, needs_gurobi, same_up_to_phase

EXAMPLES = sorted((Path(__file__).parents[2] / "examples" / "synthesis").glob("*.json"))
SWAP = {"target": "swap", "gates": ["h", "cx"], "max_gates": 3}
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'


def unitary_of(qasm):
    circuit = qasm2.loads(qasm, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return Operator(circuit).reverse_qargs().data


def test_the_real_encoding_is_a_homomorphism():
    first, second = (random_unitary(4, seed=seed).data for seed in (1, 2))
    assert np.allclose(real_encoding(first @ second), real_encoding(first) @ real_encoding(second))
    assert np.allclose(real_encoding(first.conj().T), real_encoding(first).T)
    assert np.allclose(real_columns(first), real_encoding(first)[:, ::2].T)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples(path):
    result = synthesize(path, time_limit=300)
    target = json.loads(path.read_text())["target"]
    product = unitary_of(result.qasm)
    num_qubits = len(product).bit_length() - 1
    entry = {"gate": target, "qubits": list(range(num_qubits))} if isinstance(target, str) else target
    assert result.status == "optimal"
    assert abs(np.vdot(matrix_of([entry], num_qubits), product) / len(product)) ** 2 == pytest.approx(result.fidelity)


def test_targets_from_files_beside_the_problem(tmp_path):
    expected = matrix_of([{"gate": "h", "qubits": [0]}, {"gate": "cx", "qubits": [0, 1]}], 2)
    np.save(tmp_path / "bell.npy", expected)
    (tmp_path / "bell.qasm").write_text(HEADER + "h q[0]; barrier q; h q[1]; cz q[0],q[1]; h q[1];")
    for target in ("bell.npy", "bell.qasm"):
        (tmp_path / "problem.json").write_bytes(json.dumps(SWAP | {"target": target}).encode("utf-16"))
        result = synthesize(tmp_path / "problem.json")
        assert result.objective == 2
        assert same_up_to_phase(unitary_of(result.qasm), expected)


def test_a_profile_as_the_gate_set(tmp_path):
    (tmp_path / "device.toml").write_text(
        "[gates]\nrz = 0\nsx = 1\ncx = 100\n[coupling]\nqubits = 2\ndirected = true\nedges = [[1, 0]]\n"
    )
    result = synthesize(target="cz", profile=tmp_path / "device.toml", grid_over_pi=[0.5, -0.5, 1], max_gates=7)
    assert (result.status, result.objective) == ("optimal", 102)
    assert [entry["qubits"] for entry in result.circuit if entry["gate"] == "cx"] == [[1, 0]]
    assert same_up_to_phase(matrix_of(result.circuit, 2), np.diag([1, 1, 1, -1]))


def test_gates_sit_on_coupling_edges():
    result = synthesize(target={"gate": "cx", "qubits": [0, 2]}, gates=["cx"], coupling=[[0, 1], [1, 2]], max_gates=5)
    assert result.objective == 4
    assert all(1 in entry["qubits"] for entry in result.circuit)


def test_a_gate_given_by_its_matrix():
    root = random_unitary(4, seed=3).data
    gates = [{"gate": "mine", "real": root.real, "imag": root.imag}, "h"]
    result = synthesize(target=root @ root, gates=gates, max_gates=3)
    assert result.circuit == [{"gate": "mine", "qubits": [0, 1]}] * 2
    assert same_up_to_phase(unitary_of(result.qasm), root @ root)


def test_a_grid_loses_its_duplicates():
    grid = {"gate": "u", "grid_over_pi": [-1, -0.5, 0, 0.5, 1]}
    assert "23 distinct" in synthesize(target="h", gates=[grid], max_gates=1).scope  # the Clifford group less one


def test_an_exact_phase():
    problem = {"target": -np.eye(2), "gates": ["x", "z"], "max_gates": 4}
    assert synthesize(problem).circuit == []
    assert synthesize(problem, phase="exact").objective == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": [[1, 1], [0, 1]]}, "not unitary"),
        ({"target": [[0.7071, 0.7071], [0.7071, -0.7071]]}, "more digits"),
        ({"target": [[1, 0], [0, float("nan")]]}, "not a number"),
        ({"target": np.eye(3)}, "3×3, but must be square"),
        ({"target": np.eye(4), "qubits": 3}, "4×4, but 3 qubit.s. need 8×8"),
        ({"target": [[1, 0], [0]]}, "differ in length"),
        ({"target": [["1", "0"], ["0", "1"]]}, "matrix of numbers"),
        ({"target": "tofoli"}, "unknown gate 'tofoli'"),
        ({"target": "rz"}, "needs its 1 angle"),
        ({"target": "missing.npy"}, "cannot read"),
        ({"target": "missing.qasm"}, "cannot read"),
        ({"target": HEADER + "measure q[0] -> c[0];"}, "5: synthesis needs a unitary circuit"),
        ({"target": HEADER + "h q[0];", "phase": "exact"}, "up to global phase"),
        ({"target": "OPENQASM 2.0; qreg q[40];"}, "40 qubits"),
        ({"qubits": 30}, "from 1 to 8"),
        ({"max_gate": 3}, "did you mean 'max_gates'"),
        ({"max_gates": -1}, "whole number"),
        ({"gates": ["cxx"]}, "unknown gate 'cxx'; did you mean"),
        ({"gates": "fibonacci-weave"}, "did you mean 'fibonacci-weaves'"),
        ({"gates": [{"gate": "cx", "qubits": [0, 0]}]}, "2 different qubit"),
        ({"gates": [{"gate": "h", "qubits": [2]}]}, "from 0 to 1"),
        ({"gates": [{"gate": "h", "weight": -1}]}, "weight"),
        ({"gates": [{"gate": "cx", "qubits": [1, 0]}], "coupling": [[0, 1]], "directed": True}, "not on an edge"),
        ({"gates": [{"gate": "mine", "real": [[1, 1], [1, 1]]}]}, "not unitary"),
        ({"gates": [{"gate": "u", "grid_over_pi": list(range(100))}]}, "the limit is 50,000"),
        ({"warm_start": ["swap"]}, "not in the gate set"),
        ({"objective": "dept"}, "did you mean 'depth'"),
        ({"method": "mip"}, "did you mean 'milp'"),
        ({"cuts": "hc3"}, "unknown cut"),
        ({"solver": "cplex"}, "unknown solver"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"qubits": 7, "max_gates": 30, "method": "milp", "cuts": "none"}, "would need about .* MiB"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        synthesize(**SWAP | changes)


def test_a_refusal_points_at_its_line(tmp_path, capsys):
    path = tmp_path / "problem.json"
    path.write_text('{"target": "swap", "max_gates": 3,\n "gates": ["h",\n   {"gate": "cx", "qbits": [0, 1]}]}')
    assert main(["synthesize", str(path)]) == 2
    assert "problem.json:3:19: unknown key 'qbits'; did you mean 'qubits'?" in capsys.readouterr().err
    path.write_text('{"target": "swap",\n}')
    assert main(["synthesize", str(path)]) == 2
    assert "problem.json:2:1: not valid JSON" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "status", "exit_status"),
    [([], "optimal", 0), (["--max-gates", "2"], "infeasible", 1), (["--time-limit", "0"], "unknown", 3)],
)
def test_the_command(capsys, options, status, exit_status):
    assert main(["synthesize", "--target", "swap", "--gates", "h,cx", "--max-gates", "3", *options]) == exit_status
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == status
    assert {"circuit", "objective", "lower_bound", "fidelity", "seconds", "qasm"} <= set(answer)


def test_one_problem_of_a_list(tmp_path, capsys):
    problems, output = str(Path(__file__).parent / "exact_targets.json"), tmp_path / "answer.json"
    assert main(["synthesize", problems]) == 2
    assert "list of 17 problems" in capsys.readouterr().err
    assert main(["synthesize", problems, "--name", "iswap", "-o", str(output)]) == 0
    assert json.loads(output.read_text())["objective"] == 5


@needs_gurobi
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    import gurobipy

    gates = [{"gate": "h", "weight": 0.5}, {"gate": "cx", "weight": 4}]
    result = synthesize(target="cz", gates=gates, max_gates=3, export_model=tmp_path / f"model{suffix}")
    with gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}) as environment:
        model = gurobipy.read(str(tmp_path / f"model{suffix}"), environment)
        model.optimize()
        assert model.ObjVal == pytest.approx(result.objective) == 5
