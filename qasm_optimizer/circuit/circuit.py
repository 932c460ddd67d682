"""A unitary circuit, stored as flat arrays so that millions of gates stay cheap."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.gates import Instruction, Matrix, Operation

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates in time order, meant up to global phase. Nobody changes the arrays.

    Gate i is `operations[codes[i]]` on `qubits[i]`. A row of `qubits` is at least two wide and padded with -1.
    `operations` may hold unused or repeated entries; `compacted` drops the unused ones.
    """

    num_qubits: int
    operations: tuple[Operation, ...]
    codes: Indices
    qubits: Indices

    @staticmethod
    def of(num_qubits: int, instructions: Iterable[Instruction] = ()) -> Circuit:
        pool: dict[Operation, int] = {}
        codes, rows = [], []
        for operation, qubits in instructions:
            codes.append(pool.setdefault(operation, len(pool)))
            rows.append(qubits)
        width = max(2, max(map(len, rows), default=0))
        padded = np.array([row + (-1,) * (width - len(row)) for row in rows], dtype=np.int32).reshape(-1, width)
        return Circuit(num_qubits, tuple(pool), np.array(codes, dtype=np.int32), padded)

    @staticmethod
    def of_templates(
        num_qubits: int, bodies: Sequence[Sequence[Instruction]], choices: NDArray[np.integer], qubits: Indices
    ) -> Circuit:
        """For each i, `bodies[choices[i]]` with its qubit k standing for `qubits[i, k]`."""
        flat = Circuit.of(0, (instruction for body in bodies for instruction in body))
        sizes = np.array([len(body) for body in bodies], dtype=np.int32)
        counts = sizes[choices]
        owner = np.repeat(np.arange(len(choices), dtype=np.int32), counts)
        shift = (np.cumsum(sizes, dtype=np.int32) - sizes)[choices] - (np.cumsum(counts, dtype=np.int32) - counts)
        rows = np.arange(len(owner), dtype=np.int32) + shift[owner]
        places = flat.qubits[rows]
        placed = np.where(places < 0, np.int32(-1), qubits[owner[:, None], places])
        return Circuit(num_qubits, flat.operations, flat.codes[rows], placed)

    @staticmethod
    def joined(num_qubits: int, parts: Sequence[Circuit]) -> Circuit:
        """`parts`, one after the other."""
        total = sum(map(len, parts))
        codes = np.empty(total, dtype=np.int32)
        qubits = np.full((total, max((part.qubits.shape[1] for part in parts), default=2)), -1, dtype=np.int32)
        pool: dict[Operation, int] = {}
        renumberings: dict[int, Indices] = {}  # slices of one circuit share their operations
        start = 0
        for part in parts:
            if id(part.operations) not in renumberings:
                numbers = [pool.setdefault(operation, len(pool)) for operation in part.operations]
                renumberings[id(part.operations)] = np.array(numbers, dtype=np.int32)
            codes[start : start + len(part)] = renumberings[id(part.operations)][part.codes]
            qubits[start : start + len(part), : part.qubits.shape[1]] = part.qubits
            start += len(part)
        return Circuit(num_qubits, tuple(pool), codes, qubits)

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Instruction]:
        for code, row in zip(self.codes.tolist(), self.qubits.tolist(), strict=True):
            operation = self.operations[code]
            yield Instruction(operation, tuple(row[: operation.gate.num_qubits]))

    def __getitem__(self, selection: slice | NDArray[np.integer] | NDArray[np.bool_]) -> Circuit:
        """The gates picked by a slice, an index array or a mask."""
        return Circuit(self.num_qubits, self.operations, self.codes[selection], self.qubits[selection])

    def compacted(self) -> Circuit:
        """The same circuit without unused operations."""
        used, codes = distinct(self.codes, len(self.operations))
        if len(used) == len(self.operations):
            return self
        return Circuit(self.num_qubits, tuple(self.operations[code] for code in used.tolist()), codes, self.qubits)

    def active_qubits(self) -> Indices:
        """The qubits that some gate touches, in rising order."""
        return distinct(self.qubits[self.qubits >= 0], self.num_qubits)[0]

    def relabelled(self, new_names: Sequence[int] | NDArray[np.integer], num_qubits: int) -> Circuit:
        """The circuit with qubit q renamed to `new_names[q]`."""
        table = np.append(np.asarray(new_names), -1).astype(np.int32)
        return Circuit(num_qubits, self.operations, self.codes, table[self.qubits])

    def narrowed(self) -> tuple[Circuit, Indices]:
        """The circuit on its active qubits alone, and those qubits. `relabelled` undoes it."""
        touched = self.qubits >= 0
        active, ranks = distinct(self.qubits[touched], self.num_qubits)
        qubits = self.qubits.copy()
        qubits[touched] = ranks
        return Circuit(len(active), self.operations, self.codes, qubits), active

    def expanded(self, template: Callable[[Instruction], Iterable[Instruction]]) -> Circuit:
        """Every gate replaced by `template` of it, which is asked once per operation, on qubits 0, 1, ..."""
        source = self.compacted()
        bodies = [list(template(Instruction(each, tuple(range(each.gate.num_qubits))))) for each in source.operations]
        return Circuit.of_templates(self.num_qubits, bodies, source.codes, source.qubits)

    def unitary(self) -> Matrix:
        """The matrix, with qubit 0 as the most significant bit. For a few qubits and no symbols only."""
        size = 1 << self.num_qubits
        state = np.eye(size, dtype=np.complex128).reshape((2,) * self.num_qubits + (size,))
        for operation, qubits in self:
            front = range(len(qubits))
            moved = np.moveaxis(state, qubits, front)
            product = operation.matrix() @ moved.reshape(1 << len(qubits), -1)
            state = np.moveaxis(product.reshape(moved.shape), front, qubits)
        return state.reshape(size, size)


def distinct(values: NDArray[np.integer], limit: int) -> tuple[Indices, Indices]:
    """The distinct `values`, all in range(limit), in rising order, and the rank of each value among them."""
    if limit > 8 * len(values):
        found, ranks = np.unique(values, return_inverse=True)
        return found.astype(np.int32), ranks.astype(np.int32)
    present = np.zeros(limit, dtype=np.bool_)
    present[values] = True
    return np.flatnonzero(present).astype(np.int32), (np.cumsum(present, dtype=np.int32) - np.int32(1))[values]
