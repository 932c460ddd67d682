import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import CXGate
from qiskit.synthesis import TwoQubitBasisDecomposer

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.euler import one_qubit_instructions
from qasm_optimizer.circuit.gates import GATES
from qasm_optimizer.circuit.kak import two_qubit_circuit
from tests.oracle import assert_same_unitary, random_circuit

CIRCUITS = {"seed": st.integers(0, 10**6), "length": st.integers(0, 8), "generic": st.sampled_from([0, 0.5])}


@settings(derandomize=True, deadline=None, max_examples=300)
@given(**CIRCUITS)
def test_kak_is_exact_and_needs_as_many_cnots_as_qiskit(seed, length, generic):
    circuit = random_circuit(seed, 2, length, GATES, generic=generic)
    result = two_qubit_circuit(circuit.unitary())
    assert_same_unitary(circuit, result)
    expected = TwoQubitBasisDecomposer(CXGate()).num_basis_gates(circuit.unitary())
    assert np.count_nonzero(result.qubits[:, 1] >= 0) == expected


@settings(derandomize=True, deadline=None)
@given(**CIRCUITS)
def test_euler_angles_are_exact(seed, length, generic):
    circuit = random_circuit(seed, 1, length, GATES, generic=generic)
    assert_same_unitary(circuit, Circuit.of(1, one_qubit_instructions(circuit.unitary())))
