import numpy as np
import pytest
from qiskit.quantum_info import Operator

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import GATES, call, primitives
from tests.oracle import assert_same_unitary, random_circuit, to_qiskit


@pytest.mark.parametrize("name", GATES)
def test_matrix_and_body_agree_with_qiskit(name):
    gate = GATES[name]
    angles = [Angle(radians=value) for value in (0.3, -1.1, 7.4, 2.9)[: gate.num_angles]]
    circuit = Circuit.of(gate.num_qubits, [call(name, tuple(range(gate.num_qubits)), *angles)])
    assert np.allclose(circuit.unitary(), Operator(to_qiskit(circuit).reverse_bits()).data, atol=1e-14)
    assert_same_unitary(circuit, circuit.expanded(primitives))


def test_expansion_and_joining_keep_the_unitary():
    circuit = random_circuit(1, 4, 60, GATES)
    assert_same_unitary(circuit, Circuit.joined(4, [circuit[:20].expanded(primitives), circuit[20:]]))
