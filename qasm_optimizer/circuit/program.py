"""A whole program: unitary circuits between the statements that no gate may cross."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from qasm_optimizer.circuit.circuit import Circuit

StatementKind = Literal[
    "qubits",  # declares qubits
    "declaration",  # an include, or any other declaration or definition
    "classical",
    "measure",
    "reset",
    "barrier",
    "delay",
    "control",  # a branch, loop, switch or box
    "opaque",  # acts on qubits in a way that we do not interpret
]


@dataclass(frozen=True, eq=False)
class Body:
    """A sequence of circuits and statements. All circuits of a program number their qubits alike."""

    items: tuple[Item, ...]


@dataclass(frozen=True, eq=False)
class Statement:
    """Anything but a plain gate. Statements keep their order and their text.

    `parts` spell it: text, a qubit by its number, or a nested body whose circuits may be optimized.
    `walls` are the qubits on which no gate may cross it, None for all; a gate on other qubits may, in either
    direction. It is `relocatable` if renaming the numbered qubits renames all that it acts on.
    """

    kind: StatementKind
    parts: tuple[str | int | Body, ...]
    walls: tuple[int, ...] | None
    line: int = 0
    relocatable: bool = True


Item: TypeAlias = Circuit | Statement


@dataclass(frozen=True, eq=False)
class Program:
    """`qubit_names[q]` is how the text spells qubit q. Declared qubits come first, in order; `$n` is qubit n."""

    version: Literal[2, 3]
    qubit_names: tuple[str, ...]
    body: Body
    physical: bool = False

    @property
    def num_qubits(self) -> int:
        return len(self.qubit_names)
