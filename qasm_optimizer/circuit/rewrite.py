"""The steps that passes leave for the checker when they change a circuit's Pauli normal form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qasm_optimizer.circuit.circuit import Circuit


class Replacement(NamedTuple):
    """Gates `start` to `stop` (exclusive) give way to `circuit`, which numbers its qubits like the whole."""

    start: int
    stop: int
    circuit: Circuit


@dataclass(frozen=True, eq=False)
class Rewrite:
    """Local replacements in `source`, in rising order and without overlap.

    `source` has the Pauli normal form of the circuit before this step. Each replacement can be confirmed alone:
    it touches at most six qubits, or its non-Clifford rotations and those it replaces all commute.
    """

    source: Circuit
    replacements: tuple[Replacement, ...]

    def result(self) -> Circuit:
        parts, position = [], 0
        for start, stop, circuit in self.replacements:
            parts += [self.source[position:start], circuit]
            position = stop
        return Circuit.joined(self.source.num_qubits, [*parts, self.source[position:]]).compacted()
