"""MQT QCEC as an outside judge of our outputs, routed ones included."""

from counting import load
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

CONFIRMED = ("equivalent", "equivalent_up_to_global_phase", "equivalent_up_to_phase")
REFUTED = ("not_equivalent", "measurements_differ")

# QCEC's ZX checker is incomplete and ends the run when it is stuck. Simulation alone gives "probably_equivalent".
ATTEMPTS = ({}, {"run_zx_checker": False}, {"run_zx_checker": False, "run_alternating_checker": False})


def confirm(original, optimized, layout, timeout):
    """QCEC's verdict on two files whose measurements come last, given the certificate's `layout`."""
    from mqt import qcec

    first, second = load(original), load(optimized)
    width = max(first.num_qubits, second.num_qubits)
    initial = final = list(range(width))
    if layout is not None:
        initial, final = layout["initial"] + layout["idle_initial"], layout["final"] + layout["idle_final"]
    expected, expected_bits = _gates_and_measurements(first, initial)
    found, found_bits = _gates_and_measurements(second, range(width))
    if expected_bits is None or found_bits is None:
        return "skipped_as_not_unitary"
    moved_to = dict(zip(initial, final, strict=True))
    if {bit: moved_to[qubit] for bit, qubit in expected_bits.items()} != found_bits:
        return "measurements_differ"
    expected += _swaps(moved_to)

    active = sorted({qubit for _, qubits in expected + found for qubit in qubits})
    if not active:
        return "equivalent"
    circuits = [_circuit(gates, active) for gates in (expected, found)]
    for checkers in ATTEMPTS:
        verdict = qcec.verify(*circuits, timeout=timeout, **checkers).equivalence.name
        if verdict not in ("no_information", "probably_not_equivalent"):
            break
    return verdict


def _gates_and_measurements(circuit, names):
    """The gates on renamed qubits, and the qubit that each bit records; None if anything else happens."""
    gates, bits, measured = [], {}, set()
    for instruction in circuit.data:
        qubits = [names[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if instruction.name == "measure":
            bits[circuit.find_bit(instruction.clbits[0]).index] = qubits[0]
            measured.add(qubits[0])
        elif isinstance(instruction.operation, Gate) and measured.isdisjoint(qubits):
            gates.append((instruction.operation, qubits))
        elif instruction.name != "barrier":
            return gates, None
    return gates, bits


def _swaps(moved_to):
    """Swaps that carry the state of each qubit q to `moved_to[q]`."""
    from qiskit.circuit.library import SwapGate

    bound_for, swaps = dict(moved_to), []
    for qubit in bound_for:
        while (target := bound_for[qubit]) != qubit:
            swaps.append((SwapGate(), [qubit, target]))
            bound_for[qubit], bound_for[target] = bound_for[target], target
    return swaps


def _circuit(gates, active):
    rank = {qubit: index for index, qubit in enumerate(active)}
    circuit = QuantumCircuit(len(active))
    for gate, qubits in gates:
        circuit.append(gate, [rank[qubit] for qubit in qubits])
    return circuit
