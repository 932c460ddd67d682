"""Circuits as rows of four integers for the kernels, and back.

A row is a kind, two wires (the second may be -1) and a detail. For a gate outside the alphabet the detail is its
position in the source circuit. For a rotation it is the angle: a multiple of π/4 in bits 0 to 2, plus the angle of
one of the source's operations, whose code plus one starts at bit 4 and which bit 3 negates.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit, Indices
from qasm_optimizer.circuit.gates import Operation
from qasm_optimizer.passes.table.alphabet import FAMILY, FIRST_WALL, GENERIC, SPACER, Alphabet, Spelling, wall_kind


@dataclass(frozen=True, eq=False)
class Encoding:
    """`rows` stands for `source`, whose wire w is the device's qubit `qubits[w]`."""

    alphabet: Alphabet
    source: Circuit
    qubits: Indices
    num_qubits: int
    rows: Indices

    def decode(self, rows: Indices) -> Circuit:
        """The circuit of `rows`, which a kernel made from this encoding's, on the device's qubits."""
        rows = rows[rows[:, 0] != SPACER]
        walls = (rows[:, 0] >= FIRST_WALL) & (rows[:, 0] < SPACER)
        keys, ranks = np.unique(rows[~walls, 3].astype(np.int64) << 16 | rows[~walls, 0], return_inverse=True)
        spellings = [self._spelling(key & 0xFFFF, key >> 16) for key in keys.tolist()]
        operations = self.source.operations + tuple(itertools.chain.from_iterable(spellings))
        lengths = np.array([len(spelling) for spelling in spellings], dtype=np.int64)
        first_codes, sizes = np.ones((2, len(rows)), dtype=np.int64)
        first_codes[walls] = self.source.codes[rows[walls, 3]]
        first_codes[~walls] = (len(self.source.operations) + np.cumsum(lengths) - lengths)[ranks]
        sizes[~walls] = lengths[ranks]
        codes = (np.repeat(first_codes - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())).astype(np.int32)
        rows, walls = np.repeat(rows, sizes, axis=0), np.repeat(walls, sizes)
        wires = np.full((len(rows), self.source.qubits.shape[1]), -1, dtype=np.int32)
        wires[:, :2] = rows[:, 1:3]
        wires[walls] = self.source.qubits[rows[walls, 3]]
        return Circuit(len(self.qubits), operations, codes, wires).compacted().relabelled(self.qubits, self.num_qubits)

    def fixed_gates(self) -> Circuit:
        """The gates outside the alphabet, which every decoded circuit has too."""
        return self.decode(self.rows[(self.rows[:, 0] >= FIRST_WALL) & (self.rows[:, 0] < SPACER)])

    def _spelling(self, kind: int, detail: int) -> Spelling:
        if detail < 16:
            return self.alphabet.spellings[kind]
        angle = self.source.operations[(detail >> 4) - 1].angles[0]
        angle = -angle if detail & 8 else angle
        if detail & 7:
            angle += Angle.of_pi(detail & 7, 4)
            angle = angle._replace(pi=1 - (1 - angle.pi) % 2)
        return (Operation(self.alphabet.spellings[kind][0].gate, (angle,)),)


def encode(circuit: Circuit, alphabet: Alphabet) -> Encoding:
    """`circuit` on its active qubits, without its rotations by zero."""
    source, qubits = circuit.compacted().narrowed()
    described = [_describe(code, operation, alphabet) for code, operation in enumerate(source.operations)]
    rows = np.empty((len(source), 4), dtype=np.int32)
    rows[:, [0, 3]] = np.array(described, dtype=np.int32).reshape(-1, 2)[source.codes]
    rows[:, 1:3] = source.qubits[:, :2]
    rows[:, 3] = np.where(rows[:, 3] < 0, np.arange(len(source)), rows[:, 3])
    if source.qubits.shape[1] > 2:
        rows = _with_spacers(rows, source)
    rows = rows[alphabet.kinds[rows[:, 0], FAMILY] != rows[:, 0]]
    return Encoding(alphabet, source, qubits, circuit.num_qubits, rows)


def _describe(code: int, operation: Operation, alphabet: Alphabet) -> tuple[int, int]:
    """The operation's kind and detail, which is -1 outside the alphabet."""
    kind = alphabet.kind_of_gate.get(operation.gate)
    if kind is None:
        return wall_kind(operation.gate), -1
    if operation.angles:
        quarters = operation.angles[0].quarters_of_pi()
        return (kind + GENERIC, code + 1 << 4) if quarters is None else (kind + quarters % 8, quarters % 8)
    family = int(alphabet.kinds[kind, FAMILY])
    return kind, kind - family if family >= 0 else 0


def _with_spacers(rows: Indices, source: Circuit) -> Indices:
    """A gate on k qubits becomes a row on its first two, between two chains of k - 2 spacers that reach the rest."""
    extra = ((source.qubits >= 0).sum(axis=1) - 2).clip(0)
    sizes = 2 * extra + 1
    owners = np.repeat(np.arange(len(rows)), sizes)
    distance = np.abs(np.arange(len(owners)) - (np.cumsum(sizes) - 1 - extra)[owners])
    result = rows[owners]
    result[distance > 0, 0] = SPACER
    result[:, 1], result[:, 2] = source.qubits[owners, distance], source.qubits[owners, distance + 1]
    return result
