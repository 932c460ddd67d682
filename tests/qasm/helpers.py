"""Shared by the tests of the reader and the writer."""

from pathlib import Path

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.program import Body, Statement
from qasm_optimizer.qasm import read_program, write_program

PROGRAMS = Path(__file__).parent / "programs"
CASES = sorted((PROGRAMS / "cases").glob("*.qasm"))
EXPORTS = sorted((PROGRAMS / "exporters").glob("*.qasm"))
V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\ncreg c[4];\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\nbit[4] c;\n'


def gates(program):
    """Every gate of the program, those in bodies included."""
    return [gate for item in program.body.walk() if isinstance(item, Circuit) for gate in item]


def names(program):
    return [operation.gate.name for operation, _ in gates(program)]


def statements(program, kind=None):
    return [item for item in program.body.walk() if isinstance(item, Statement) and kind in (None, item.kind)]


def shape(body, angles=True):
    """A body as plain values that compare by content."""
    return [
        (item.kind, [shape(part, angles) if isinstance(part, Body) else part for part in item.parts])
        if isinstance(item, Statement)
        else [(operation if angles else operation.gate, qubits) for operation, qubits in item]
        for item in body.items
    ]


def rewritten(text, **options):
    """What the writer makes of `text`, after checking that it reads back as the same program."""
    program = read_program(text, **options)
    written = write_program(program)
    again = read_program(written, own_gates=options.get("own_gates", ()))
    assert shape(again.body, angles=False) == shape(program.body, angles=False)
    for before, after in zip(gates(program), gates(again), strict=True):
        for old, new in zip(before.operation.angles, after.operation.angles, strict=True):
            assert not (old - new).terms and abs((old - new).value) < 2e-15  # a sum may be rounded
    assert again.qubit_names == program.qubit_names
    assert write_program(again) == written
    return written
