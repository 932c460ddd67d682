"""Rewrites that are honest, forged or damaged, and their stored form."""

import base64
import json
import random
import zlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from qasm_optimizer.checking import Block, Evidence, Layout, check_circuits, check_programs, storage
from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, Gate, Instruction, Operation, call, primitives
from qasm_optimizer.circuit.program import Body, Program
from qasm_optimizer.circuit.rewrite import Replacement, Rewrite
from qasm_optimizer.errors import InputError
from tests.checking.mutants import KINDS, mutant
from tests.checking.test_circuits import spider_nest, true_distance
from tests.oracle import random_circuit, to_qiskit

WIDTH = 40


def program(circuit):
    return Program(2, tuple(f"q[{qubit}]" for qubit in range(circuit.num_qubits)), Body((circuit,)))


def rewritten(seed=0, steps=40):
    """A wide circuit, and a rewrite with Euler merges and phase-polynomial identities on up to twelve qubits."""
    rng, gates, replacements = random.Random(seed), [], []
    for step in range(steps):
        gates += random_circuit(rng.random(), WIDTH, 8, ["ccx", "cx", "h", "t"])
        if step % 4:
            run, qubit = random_circuit(rng.random(), 1, 5, ["rx", "rz", "ry"], generic=1), rng.randrange(WIDTH)
            angles = OneQubitEulerDecomposer("U").angles(Operator(to_qiskit(run)).data)
            old = list(run.relabelled([qubit], WIDTH))
            new = [call("u", qubit, *(Angle(radians=float(angle)) for angle in angles))]
        else:
            old, new = [gate for _ in range(3) for gate in spider_nest(rng.sample(range(WIDTH), 4))], []
        replacements.append(Replacement(len(gates), len(gates) + len(old), Circuit.of(WIDTH, new)))
        gates += old
    source = Circuit.of(WIDTH, gates)
    return source, Rewrite(source[:], tuple(replacements))


def test_honest_rewrites_are_followed_and_a_later_change_is_refuted():
    a, rewrite = rewritten()
    b = rewrite.result().expanded(primitives)
    verdict = check_circuits(a, b, [rewrite])
    assert (verdict.status, verdict.method) == ("equivalent", "pauli-normal-form+phase-polynomial+matrix")
    assert verdict.error_bound < 1e-11
    for kind in KINDS:
        for seed in range(3):
            assert check_circuits(a, mutant(b, kind, seed), [rewrite]).status == "not_equivalent"


@pytest.mark.parametrize("index", [0, 1, 2])
def test_a_wrong_replacement_is_not_accepted(index):
    a, rewrite = rewritten(steps=6)
    replacements = list(rewrite.replacements)
    start, stop, circuit = replacements[index]
    replacements[index] = Replacement(start, stop, Circuit.of(WIDTH, [*circuit, call("rx", 0, Angle(radians=3e-8))]))
    forged = Rewrite(rewrite.source, tuple(replacements))
    assert check_circuits(a, forged.result(), [forged]).status == "not_equivalent"


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.lists(st.tuples(st.integers(-2, 9), st.integers(-2, 9)), max_size=3))
def test_arbitrary_rewrites_never_change_a_verdict(seed, ranges):
    rng = random.Random(seed)
    a, other = (random_circuit(seed + offset, 2, 6, ["h", "t", "cx", "rx"]) for offset in range(2))
    fillers = [random_circuit(rng.random(), rng.choice([2, 2, 3]), rng.randrange(2), ["h", "t"]) for _ in ranges]
    rewrite = Rewrite(rng.choice([a, other]), tuple(Replacement(*r, c) for r, c in zip(ranges, fillers, strict=True)))
    result = rewrite.result()
    for b in (a[:], other, result if result.qubits.max(initial=0) < 2 else a):
        expected = "equivalent" if true_distance(a, b) < 1e-10 else "not_equivalent"
        assert check_circuits(a, b, [rewrite]).status == expected


def test_two_wrong_steps_that_undo_each_other_refute_nothing():
    a = random_circuit(0, WIDTH, 200, ["ccx", "h", "t"])
    there = Rewrite(a, (Replacement(5, 5, Circuit.of(WIDTH, [call("h", 0)])),))
    back = Rewrite(there.result(), (Replacement(5, 6, Circuit.of(WIDTH)),))
    assert check_circuits(a, a[:], [there, back]).equivalent


def test_approximation_is_measured_reported_and_capped():
    a = Circuit.of(30, [call("rz", qubit, Angle(radians=0.002)) for qubit in range(30)])
    b = Circuit.of(30)
    rewrite = Rewrite(a, tuple(Replacement(index, index + 1, b) for index in range(30)))

    def check(epsilon, **options):
        evidence = Evidence({0: (Block(0, a, (rewrite,)),)}, epsilon=epsilon)
        return check_programs(program(a), program(b), Evidence.from_json(evidence.to_json()), **options)

    verdict = check(0.05)
    assert (verdict.status, verdict.epsilon) == ("equivalent", 0.05)
    assert verdict.error_bound == pytest.approx(60 * np.sin(0.0005))
    assert "only approximately" in verdict.reason
    assert not check(0.029).equivalent
    assert check(0.0).status == check(0.05, max_epsilon=0).status == "not_equivalent"
    assert check_programs(program(a), program(a), Evidence(epsilon=0.5)).epsilon == 0


def test_evidence_survives_json():
    own = Gate("mine", 3, 0, None, lambda: [call("ccx", (2, 0, 1)), call("rz", 0, Angle(radians=0.1))])
    angle = Angle(Fraction(-3, 7), Fraction(1, 3), (("(a*b)", Fraction(-2, 5)), ("θ", Fraction(1))))
    start = Circuit.of(4, [Instruction(Operation(own), (3, 1, 0)), call("rx", 2, angle)])
    middle = random_circuit(0, 4, 50, GATES)
    rewrite = Rewrite(middle, (Replacement(1, 1, start[1:]), Replacement(4, 9, Circuit.of(4))))
    layout = Layout((2, 0), (0, 1), ((1, 2), (0, 2)))
    evidence = Evidence({3: (Block(2, start, (rewrite,)), Block(5, middle))}, layout, {0: (Block(0, middle),)}, 0.25)
    document = evidence.to_json()
    again = Evidence.from_json(json.loads(json.dumps(document)))
    assert (again.layout, again.epsilon, again.to_json()) == (layout, 0.25, document)
    block = again.blocks[3][0]
    assert block.position == 2
    assert list(block.start.expanded(primitives)) == list(start.expanded(primitives))
    assert list(block.rewrites[0].result()) == list(rewrite.result())
    assert Evidence.from_json(Evidence().to_json()).blocks == {}


def packed(payload):
    return {"format_version": 1, "epsilon": 0, "data": base64.b64encode(zlib.compress(payload)).decode()}


@pytest.mark.parametrize(
    "document",
    [
        None,
        [],
        {"format_version": 2},
        {"format_version": 1},
        {**Evidence().to_json(), "epsilon": float("nan")},
        {**Evidence().to_json(), "epsilon": "1"},
        {**Evidence().to_json(), "data": "not base64"},
        {**Evidence().to_json(), "data": Evidence().to_json()["data"][:-8]},
        {**Evidence().to_json(), "data": 7},
        packed(b""),
        packed((100_000).to_bytes(8, "little") + b"[" * 100_000),
    ],
)
def test_damaged_evidence_is_an_input_error(document):
    with pytest.raises(InputError, match="evidence"):
        Evidence.from_json(document)


def test_unpacking_is_bounded(monkeypatch):
    monkeypatch.setattr(storage, "MOST_PAYLOAD_BYTES", 1000)
    with pytest.raises(InputError, match="more than 1,000 bytes"):
        Evidence.from_json(packed(bytes(10**6)))


def test_no_damage_to_the_payload_gives_a_wrong_verdict_or_a_crash():
    a = Circuit.of(2, [call("rx", 0, Angle(radians=0.5)), call("h", 0), call("h", 0), call("cx", (0, 1))])
    rewrite = Rewrite(a, (Replacement(1, 3, Circuit.of(2, [call("id", 1)])),))
    document = Evidence({0: (Block(0, a, (rewrite,)),)}).to_json()
    payload, rng, loaded = zlib.decompress(base64.b64decode(document["data"])), random.Random(0), 0
    for _ in range(700):
        damaged = bytearray(payload)
        damaged[rng.randrange(len(damaged))] = rng.choice([0, 1, 2, 3, 49, 127])
        try:
            evidence = Evidence.from_json(packed(bytes(damaged)))
        except InputError:
            continue
        loaded += 1
        assert check_programs(program(a), program(rewrite.result()), evidence).equivalent
        assert check_programs(program(a), program(a[1:]), evidence).status == "not_equivalent"
    assert loaded > 40


def test_a_definition_that_expands_too_far_is_set_aside():
    bomb = Operation(Gate("bomb", 2, 0, None, lambda: [call("cs", (0, 1))] * 10_000))
    a = Circuit.of(2, [call("h", 0)])
    source = Circuit.of(2, [Instruction(bomb, (0, 1))] * 100_000)
    assert check_circuits(source, a).reason.endswith("the definitions of gates expand too far.")
    assert check_circuits(a, a[:], [Rewrite(source, ())]).equivalent
