"""Gates as they are collected: four 32-bit integers each, the operation's code and three qubits padded with -1."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from qasm_optimizer.circuit.circuit import Circuit, Indices, distinct
from qasm_optimizer.circuit.gates import Instruction, Operation

RECORD_BYTES = 16
WIDEST_GATE = 3
pack_code = struct.Struct("i").pack
_pack_qubits = struct.Struct("3i").pack
_unpack_records = struct.Struct("4i").iter_unpack
_PADDING = ((-1, -1, -1), (-1, -1), (-1,), ())
_FEW_BYTES = 24 * RECORD_BYTES  # below this, plain Python beats the overhead of NumPy


def pack_qubits(qubits: Sequence[int]) -> bytes:
    return _pack_qubits(*qubits, *_PADDING[len(qubits)])


def placed(records: bytes, qubits: Sequence[int]) -> bytes:
    """`records` with qubit q renamed to `qubits[q]`."""
    table = [*qubits, -1]
    if len(records) <= _FEW_BYTES // 4:
        rows = _unpack_records(records)
        return b"".join([pack_code(code) + _pack_qubits(table[a], table[b], table[c]) for code, a, b, c in rows])
    renamed = _rows(records).copy()
    renamed[:, 1:] = np.array(table, dtype=np.int32)[renamed[:, 1:]]
    return renamed.tobytes()


class Pool:
    """The operations of a program, by code."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self._codes: dict[Operation, int] = {}

    def code(self, operation: Operation) -> bytes:
        code = self._codes.setdefault(operation, len(self.operations))
        if code == len(self.operations):
            self.operations.append(operation)
        return pack_code(code)

    def records(self, instructions: Iterable[Instruction]) -> bytes:
        return b"".join([self.code(operation) + pack_qubits(qubits) for operation, qubits in instructions])

    def circuit(self, records: bytes | bytearray, num_qubits: int) -> Circuit:
        """A circuit that holds only the operations that it uses."""
        rows = _rows(records)
        if len(records) <= _FEW_BYTES:
            ranks: dict[int, int] = {}
            codes = np.array([ranks.setdefault(code, len(ranks)) for code in rows[:, 0].tolist()], dtype=np.int32)
            used = list(ranks)
        else:
            found, codes = distinct(rows[:, 0], len(self.operations))
            used = found.tolist()
        operations = tuple(map(self.operations.__getitem__, used))
        width = 3 if rows[:, 3].max(initial=-1) >= 0 else 2
        return Circuit(num_qubits, operations, codes, rows[:, 1 : 1 + width].copy())


def _rows(records: bytes | bytearray) -> Indices:
    return np.frombuffer(records, dtype=np.int32).reshape(-1, 4)
