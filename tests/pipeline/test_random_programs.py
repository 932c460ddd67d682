"""Whole jobs on random programs and random profiles, judged by oracles that share no code with the product."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mqt import qcec
from qiskit import transpile
from qiskit.circuit.library import get_standard_gate_name_mapping

from qasm_optimizer.hardware import profile_from_json
from tests.pipeline.helpers import EXAMPLES, distance, expected_and_found, load, run
from tests.qasm.channel import assert_same_channel

QISKIT_GATES = get_standard_gate_name_mapping()
CLIFFORD_T = ["h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx", "cx", "cx", "cz", "cy", "swap", "ccx", "cswap"]
ANY_ANGLE = [*CLIFFORD_T, "rx", "ry", "rz", "rz", "p", "u3", "cp", "crz", "crx", "ch"]
DISCRETE_SETS = [["h", "t", "tdg"], ["h", "s", "sdg", "t", "tdg", "x", "z"]]
CONTINUOUS_SETS = [["rz", "sx", "x"], ["h", "x", "rz"], ["rx", "ry", "rz"], ["u"], ["r", "rz"], ["rx", "rz"]]
ENTANGLERS = ["cx", "cx", "cz", "ecr", "iswap", "rzz", "rxx"]


def random_gate(rng, names, width, pairs=None):
    gates = [QISKIT_GATES[name] for name in names if QISKIT_GATES[name].num_qubits <= width]
    gate = rng.choice(gates)
    qubits = rng.choice(pairs) if pairs and gate.num_qubits == 2 else rng.sample(range(width), gate.num_qubits)
    angles = [rng.choice([f"{rng.randint(-8, 8)}*pi/4", repr(rng.uniform(-7, 7))]) for _ in gate.params]
    return f"{gate.name}{'(' + ','.join(angles) + ')' if angles else ''} {','.join(f'q[{q}]' for q in qubits)};"


def header(version, width):
    if version == 2:
        return f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{width}];\ncreg c[{width}];\n'
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{width}] q;\nbit[{width}] c;\n'


def random_profile(rng, width, *, discrete=False, coupled=None):
    entangler = rng.choice(ENTANGLERS[:3] if discrete else ENTANGLERS)
    gates = {
        name: rng.choice([0, 1, 1, 2.5, 10]) for name in rng.choice(DISCRETE_SETS if discrete else CONTINUOUS_SETS)
    }
    document = {"name": "random", "gates": {**gates, entangler: rng.choice([1, 7, 100])}}
    document |= {"objective": rng.choice(["cost", "cost", "depth"]), "non_clifford_surcharge": rng.choice([0, 0, 30])}
    if rng.random() < 0.6 if coupled is None else coupled:
        size = width + rng.randint(0, 1)
        edges = {(rng.randrange(qubit), qubit) for qubit in range(1, size)}
        edges |= {pair for pair in itertools.combinations(range(size), 2) if rng.random() < 0.15}
        edges = [list(edge)[:: rng.choice([1, -1])] for edge in sorted(edges)]
        document["coupling"] = {
            "qubits": size,
            "edges": edges,
            "directed": entangler in ("cx", "ecr") and rng.random() < 0.5,
        }
        if rng.random() < 0.4:
            document["weights"] = {entangler: {f"{a}-{b}": rng.randint(1, 200) for a, b in edges}}
    return document


def allowed_pairs(document):
    if (coupling := document.get("coupling")) is None:
        return None
    pairs = [tuple(edge) for edge in coupling["edges"]]
    return pairs if coupling["directed"] else pairs + [pair[::-1] for pair in pairs]


def assert_fits(circuit, document):
    pairs = allowed_pairs(document)
    for instruction in circuit.data:
        assert {"U": "u", "u3": "u"}.get(instruction.name, instruction.name) in document["gates"]
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        assert pairs is None or len(qubits) == 1 or qubits in pairs


@settings(max_examples=45)
@given(st.integers(0, 2**32))
def test_any_circuit_under_any_profile_agrees_with_qiskit(seed):
    rng = random.Random(seed)
    width, discrete = rng.randint(2, 5), rng.random() < 0.3
    document = random_profile(rng, width, discrete=discrete)
    gates = [random_gate(rng, CLIFFORD_T if discrete else ANY_ANGLE, width) for _ in range(rng.randint(0, 25))]
    text = header(rng.choice([2, 2, 2, 3]), width) + "\n".join(gates)
    result = run(text, profile_from_json(document), work=rng.choice([0, 0, 0.03]), seed=seed)
    assert distance(text, result) < 1e-8
    output = load(result.qasm)
    assert_fits(output, document)
    assert (result.certificate["after"]["gates"], result.certificate["after"]["depth"]) == (len(output), output.depth())


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_a_circuit_that_fits_keeps_its_qubits_and_costs_no_more(seed):
    rng = random.Random(seed)
    document = random_profile(rng, 4, discrete=rng.random() < 0.3)
    width = document.get("coupling", {"qubits": 4})["qubits"]
    names = [name for name in document["gates"] if name not in ("r", "ecr", "iswap")]
    gates = [random_gate(rng, names, width, allowed_pairs(document)) for _ in range(30)]
    text = header(2, width) + "\n".join(gates)
    result = run(text, profile_from_json(document), work=rng.choice([0, 0, 0.03]), seed=seed)
    before, after = result.certificate["before"], result.certificate["after"]
    assert result.certificate["fit"]["input"]
    assert result.certificate["layout"] is None
    assert after["cost"] <= before["cost"]
    assert document["objective"] == "cost" or after["depth"] <= before["depth"]
    assert distance(text, result) < 1e-8


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_without_a_profile_no_gates_are_added(seed):
    rng = random.Random(seed)
    names = rng.sample(ANY_ANGLE, rng.randint(2, 8))
    text = header(2, 4) + "\n".join(random_gate(rng, names, 4) for _ in range(20))
    result = run(text, work=rng.choice([0, 0, 0.03]), seed=seed)
    assert len(load(result.qasm)) <= 20
    assert distance(text, result) < 1e-8


@pytest.mark.parametrize("names", ["cx", "x cx", "rz cx", "sx cx", "rz cz", "rx cz", "rz sx"])
@pytest.mark.parametrize("seed", range(2))
def test_programs_whose_own_gates_lack_some_cliffords_are_searched_soundly(names, seed):
    rng = random.Random(seed)
    text = header(2, 4) + "\n".join(random_gate(rng, names.split(), 4) for _ in range(20))
    result = run(text, work=0.03, seed=seed)
    assert set(load(result.qasm).count_ops()) <= set(names.split())
    assert distance(text, result) < 1e-8


def random_dynamic_lines(rng, width, length, nesting=2):
    for _ in range(length):
        qubit, kind = rng.randrange(width), rng.random()
        if kind < 0.75:
            yield random_gate(rng, ["h", "t", "s", "x", "rz", "cx", "cx", "cz"], width)
        elif kind < 0.88 or not nesting:
            yield rng.choice([f"c[{qubit}] = measure q[{qubit}];", f"barrier q[{qubit}];", f"reset q[{qubit}];"])
        else:
            opening = rng.choice([f"if (c[{qubit}])", f"for int i{nesting} in [0:1]"])
            yield " ".join([opening, "{", *random_dynamic_lines(rng, width, 4, nesting - 1), "}"])


@settings(max_examples=12)
@given(st.integers(0, 2**32))
def test_dynamic_programs_keep_their_channel(seed):
    rng = random.Random(seed)
    text = header(3, 3) + "\n".join(random_dynamic_lines(rng, 3, 20))
    profile = rng.choice([None, "gate-count", "cnot-cost"])
    result = run(text, profile, work=rng.choice([0, 0, 0.03]), seed=seed, objective=rng.choice(["cost", "depth"]))
    assert_same_channel(text, result.qasm)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_routed_dynamic_programs_are_proved(seed):
    rng = random.Random(seed)
    text = header(3, 4) + "\n".join(random_dynamic_lines(rng, 4, 25))
    result = run(text, profile_from_json(random_profile(rng, 4, coupled=True)), seed=seed)
    assert result.certificate["fit"]["output"]
    assert result.qasm.count("measure") == text.count("measure")


@pytest.mark.parametrize(
    ("example", "profile"),
    [
        ("toffoli_adder", "gate-count"),
        ("toffoli_adder", "t-count"),
        ("toffoli_adder", EXAMPLES / "lab_device.toml"),
        ("fourier", "cnot-cost"),
        ("fourier", EXAMPLES / "lab_device.toml"),
    ],
)
def test_qcec_confirms_the_examples(example, profile):
    text = (EXAMPLES / f"{example}.qasm").read_text()
    result = run(text, profile, work=0.1)
    expected, found = expected_and_found(text, result)
    expected = transpile(expected, basis_gates=["u", "cx"], optimization_level=0)
    verdict = qcec.verify(expected, found, run_zx_checker=False, run_simulation_checker=False, parallel=False)
    assert verdict.equivalence.name in ("equivalent", "equivalent_up_to_global_phase")
