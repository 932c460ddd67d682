"""The output reads back as the same program, here and in the tool that wrote the input."""

from dataclasses import replace
from fractions import Fraction

import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator

from qasm_optimizer.circuit.angle import PI, Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, Gate, Instruction, Operation, call
from qasm_optimizer.circuit.program import Body, Statement
from qasm_optimizer.errors import InputError
from qasm_optimizer.qasm import on_device, read_program, write_circuit, write_program
from tests.oracle import random_circuit, to_qiskit
from tests.qasm.channel import assert_same_channel
from tests.qasm.helpers import CASES, EXPORTS, V2, V3, gates, names, rewritten, shape, statements

EVERY_GATE = Circuit.of(
    3,
    [
        call(name, (2, 0, 1)[: g.num_qubits], *[Angle(radians=0.3 + k) for k in range(g.num_angles)])
        for name, g in GATES.items()
    ],
)


def followed_by(text, circuit):
    program = read_program(text)
    return write_program(replace(program, body=Body((*program.body.items, circuit))))


@pytest.mark.parametrize("path", CASES + EXPORTS, ids=lambda path: path.stem)
def test_every_sample_reads_back_as_written(path):
    assert read_program(rewritten(path.read_bytes())).version == read_program(path.read_bytes()).version


@pytest.mark.parametrize(("version", "load"), [(2, lambda text: qasm2.loads(text, strict=True)), (3, qasm3.loads)])
def test_qiskit_reads_every_gate(version, load):
    text = write_circuit(EVERY_GATE, version)
    assert Operator(load(text)).equiv(Operator(to_qiskit(EVERY_GATE)))
    assert gates(read_program(text)) == list(EVERY_GATE)
    assert rewritten(text) == text


def test_qiskit_reads_every_gate_in_its_legacy_mode():
    loaded = qasm2.loads(write_circuit(EVERY_GATE), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    assert Operator(loaded).equiv(Operator(to_qiskit(EVERY_GATE)))


@pytest.mark.parametrize("include", ["qelib1.inc", "hqslib1.inc"])
def test_pytket_reads_every_gate(include):
    from pytket.qasm import circuit_from_qasm_str

    text = followed_by(f'OPENQASM 2.0; include "{include}"; qreg q[3];', EVERY_GATE)
    assert Operator(circuit_from_qasm_str(text).get_unitary()).equiv(EVERY_GATE.unitary())


@pytest.mark.parametrize(
    "text",
    [
        "OPENQASM 2.0; qreg h[3]; creg cx[1]; creg rz[1]; opaque sx a;",
        "OPENQASM 3; qubit[3] h; int cx; int rx; gate x a { U(1, 0, 0) a; } pow(0.5) @ x h[0];",
        'OPENQASM 3; include "stdgates.inc"; qubit[3] q; for int t in [0:1] { } bit r;',
    ],
)
def test_names_of_the_program_are_never_captured(text):
    written = followed_by(text, EVERY_GATE)
    assert gates(read_program(written)) == list(EVERY_GATE)
    assert rewritten(written) == written
    if "OPENQASM 2" in text:
        assert Operator(qasm2.loads(written, strict=True)).equiv(Operator(to_qiskit(EVERY_GATE)))
    else:
        assert "include" not in written or "include" in text
        register = "h" if "] h;" in text else "q"
        plain = "\n".join(line for line in write_circuit(EVERY_GATE, 3).splitlines()[2:] if "qubit" not in line)
        if register == "q":
            assert_same_channel(written, text + plain)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("qubit[3] q; h q[0];", ["cnot q[0], q[1];", "si q[0];", "phaseshift(pi) q[0];"]),
        (V3, ["cx q[0], q[1];", "sdg q[0];", "p(pi) q[0];"]),
        (V2, ["cx q[0],q[1];", "sdg q[0];", "u1(pi) q[0];"]),
        (V2 + "p(1) q[0]; CX q[0],q[1];", ["CX q[0],q[1];", "sdg q[0];", "p(pi) q[0];"]),
    ],
)
def test_gates_are_spelt_in_the_dialect_of_the_input(text, expected):
    written = followed_by(text, Circuit.of(3, [call("cx", (0, 1)), call("sdg", 0), call("p", 0, PI)]))
    assert written.splitlines()[-3:] == expected
    assert ("include" in written) == ("include" in text)
    assert "gate " not in written


def test_a_kept_definition_is_used_and_not_repeated():
    text = V3 + "gate rzz(w) a, b { cx a, b; rz(w) b; cx a, b; } rzz(1) q[0], q[1]; pow(0.5) @ rzz(1) q[0], q[1];"
    assert rewritten(text).count("gate ") == 1


@pytest.mark.parametrize("name", ["native", "X90", "h", "measure", "two-part", "c3x"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_gate_of_a_profile_gets_a_definition(name, version):
    body = [call("rx", 0, PI / 2), call("t", 0)]
    gate = Gate(name, 1, 0, Circuit.of(1, body).unitary, lambda: body)
    circuit = Circuit.of(1, [Instruction(Operation(gate), (0,)), call("h", 0)])
    text = write_circuit(circuit, version)
    assert gates(read_program(text, own_gates=[gate])) == list(circuit)
    assert names(read_program(text)) == ["rx", "t", "h"]
    assert Operator((qasm2 if version == 2 else qasm3).loads(text)).equiv(circuit.unitary())


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.fractions(-1000, 1000, max_denominator=10**30),
    st.floats(-1000, 1000),
    st.fractions(-100, 100, max_denominator=10**12),
)
def test_angles_read_back_to_the_last_bit(pi, radians, factor):
    constant = [Angle(pi), Angle(radians=radians), Angle(radians=radians * 1e300)]
    sums = [Angle(pi, radians), Angle(pi, radians) + Angle.of_symbol("w") * factor]
    for version, angles in ((2, constant), (3, constant + sums)):
        circuit = Circuit.of(1, [call("rz", 0, angle) for angle in angles])
        assert gates(read_program(write_circuit(circuit, version))) == list(circuit)


@pytest.mark.parametrize(
    "angle",
    [
        Angle(radians=0.1) + Angle(radians=0.2),
        Angle(radians=1e15) + Angle(radians=0.001),
        Angle(Fraction(1, 4), 1e15),
        Angle(10**20 + Fraction(1, 3)),
    ],
)
def test_a_reader_that_computes_in_doubles_gets_the_angle(angle):
    circuit = Circuit.of(1, [call("rz", 0, angle)])
    assert Operator(qasm2.loads(write_circuit(circuit))).equiv(circuit.unitary(), atol=1e-14, rtol=0)


@pytest.mark.parametrize("angle", [Angle(Fraction(-1, 3), 0.2), Angle(radians=1e-5), Angle(Fraction(123, 1000)), -PI])
def test_pyzx_gets_the_angle(angle):
    import pyzx

    [gate] = pyzx.Circuit.from_qasm(write_circuit(Circuit.of(1, [call("rz", 0, angle)]))).gates
    assert Angle(Fraction(gate.phase)).value == pytest.approx(angle.value, abs=1e-5)


@pytest.mark.parametrize("version", [2, 3])
def test_long_circuits_read_back(version):
    circuit = random_circuit(version, 40, 9000, list(GATES))
    assert gates(read_program(write_circuit(circuit, version))) == list(circuit)


def test_leading_comments_survive():
    written = rewritten("// © Licence\n/* more\n   text */\nOPENQASM 3.1;\n// about\nqubit q; // gone\n")
    assert written.startswith("// © Licence\n/* more\n   text */\nOPENQASM 3.1;\n// about\n")
    assert "gone" not in written


@pytest.mark.parametrize("header", [V2, V3])
def test_guarded_gates_form_one_branch_and_keep_it(header):
    program = read_program(header + "if(c==1) x q[0]; if(c==1) h q; t q[0]; if(c==1) y q[0]; if(c==2) z q[0];")
    first, _, second, third = program.body.items[2:]
    assert len(first.parts[1].items[0]) == 5
    emptied = replace(third, parts=(third.parts[0], Body(()), third.parts[2]))
    changed = replace(program, body=Body((*program.body.items[:2], first, second, emptied)))
    text = write_program(changed)
    assert "{" not in text
    assert shape(read_program(text).body) == shape(changed.body)
    assert len(qasm2.loads(text) if header == V2 else qasm3.loads(text)) == 6


def test_a_guarded_measurement_is_not_expanded():
    assert rewritten(V2 + "if(c==1) measure q -> c; if(c==1) reset q[0];").count("if") == 2


@pytest.mark.parametrize(
    "marker", ["if (c[0]) { x q; } if (c[1])", "if (nothing)", "begin q[0], q[0]", "begin q[i], q[j]"]
)
def test_a_false_marker_changes_nothing(marker):
    text = f"{V3}int i; int j; if (c[0]) {{ }}\n// qasm-optimizer: {marker}\nh q[i]; x q[j];"
    assert_same_channel(text, rewritten(text))
    assert len(statements(read_program(text))[-1].parts[1].items[0]) == 1


def test_statements_that_pass_through_stay_valid():
    text = V3 + (
        "array[int[8], 2, 2] a = {{1, -2}, {3, 4}}; complex[float[64]] z = 1.0 + 2.5 im; stretch g; a[0, 1] = - -1;"
        'duration d = durationof({x q[0]; y q[1];}) + 2 * g; bit[2] b = "01"; b <<= 1; output int n; nop q[0];'
        'defcalgrammar "openpulse"; defcal rz(angle[20] w) $0 { shift {phase} ; } extern e(int[8]) -> bit; e(1);'
        "box[d] { delay[g] q[0]; }\n@a.b c d\n@e\nfor int i in {1, 2} {\n@f\nx q[0];\n}\npragma any text; here\n"
    )
    text = text.replace("nop q[0];", "")
    before, after = (openqasm3.dumps(openqasm3.parse(each)) for each in (text, rewritten(text)))
    assert before == after


@pytest.mark.parametrize(
    ("declarations", "expected"),
    [
        ("qreg a[2]; creg q[1]; qreg b[1];", "qreg q_1[5];\ncreg q[1];\ncx q_1[4],q_1[0];\n"),
        ("qreg a[2];", "qreg a[5];\ncx a[4],a[0];\n"),
        ("qreg a[7];", "qreg a[7];\ncx a[4],a[0];\n"),
        ("OPENQASM 3; qubit a; bit b;", "qubit[5] a;\nbit b;\ncx a[4], a[0];\n"),
        ('include "stdgates.inc"; barrier $1;', "barrier $1;\ncx $4, $0;\n"),
    ],
)
def test_a_routed_program_declares_the_device(declarations, expected):
    program = read_program(declarations)
    body = Body((*program.body.items, Circuit.of(5, [call("cx", (4, 0))])))
    assert write_program(on_device(program, body, 5)).endswith(f'.inc";\n{expected}')


def test_registers_that_a_statement_names_are_not_replaced():
    program = read_program(V3 + "qubit r; let a = q;")
    assert any(isinstance(item, Statement) and not item.relocatable for item in program.body.items)
    with pytest.raises(InputError, match="cannot be moved"):
        on_device(program, program.body, 9)
