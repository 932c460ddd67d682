"""Circuits and sets of parities for the T-count tests."""

from itertools import combinations_with_replacement

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import call


def signature(parities):
    """The products of up to three variables whose sum over `parities` is odd. It fixes them up to a Clifford."""
    odd = set()
    for parity in parities:
        variables = [bit for bit in range(parity.bit_length()) if parity >> bit & 1]
        odd ^= {frozenset(triple) for triple in combinations_with_replacement(variables, 3)}
    return odd


def multiplier(size, modulus=None, order=None):
    """Toffolis that add the product of two polynomials to a third. `order` lists the second operand's bits."""
    width = size if modulus else 2 * size - 1
    gates = []
    for i in range(size):
        for j, place in enumerate(order or range(size)):
            power = 1 << i + j
            while modulus and power >> size:
                power ^= modulus << power.bit_length() - modulus.bit_length()
            gates += [call("ccx", (i, size + place, 2 * size + k)) for k in range(width) if power >> k & 1]
    return Circuit.of(2 * size + width, gates)
