"""A synthesis problem, (3) in the paper, and how any one circuit scores on it.

A circuit is a word: the numbers of its gates in time order, so the first gate is the rightmost factor.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Instruction, Matrix
from qasm_optimizer.synthesis.matrices import distances, extended
from qasm_optimizer.synthesis.names import EXACT_OBJECTIVES

Word = tuple[int, ...]


@dataclass(frozen=True)
class Choice:
    """An element of the gate set 𝔾, with its weight w_g. `entry` is how the problem's author wrote it."""

    instruction: Instruction
    weight: float = 1.0
    entry: Mapping[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, eq=False)
class Problem:
    """The best circuit of at most `max_gates` of `gates` for `target`.

    Under an exact objective a circuit must be within `tolerance` of the target, as `matrices.distances` measures.
    `max_cnots` bounds the gates on two or more qubits, and `max_t_count` the non-Clifford gates. `epsilon` and
    `tangents` are the ε of (25) and the K of (28).
    """

    target: Matrix
    gates: tuple[Choice, ...]
    max_gates: int
    objective: str = "cost"
    exact_phase: bool = False
    tolerance: float = 1e-6
    max_cost: float = math.inf
    max_cnots: float = math.inf
    max_t_count: float = math.inf
    max_depth: float = math.inf
    max_t_depth: float = math.inf
    epsilon: float = 2.0
    tangents: int = 5
    warm_start: Word | None = None

    @property
    def dimension(self) -> int:
        return len(self.target)

    @property
    def num_qubits(self) -> int:
        return self.dimension.bit_length() - 1

    @property
    def is_exact(self) -> bool:
        return self.objective in EXACT_OBJECTIVES

    @property
    def phase_matters(self) -> bool:
        return self.exact_phase and self.objective != "fidelity"

    @cached_property
    def matrices(self) -> Matrix:
        """Every gate on all qubits, stacked."""
        stack = [extended(choice.instruction, self.num_qubits) for choice in self.gates]
        return np.array(stack, dtype=np.complex128).reshape(-1, self.dimension, self.dimension)

    def product(self, word: Word) -> Matrix:
        result = np.eye(self.dimension, dtype=np.complex128)
        for gate in word:
            result = self.matrices[gate] @ result
        return result

    def is_met_by(self, word: Word) -> bool:
        """(16), or (17) for an exact phase."""
        pair = (matrix.reshape(1, -1) / math.sqrt(self.dimension) for matrix in (self.product(word), self.target))
        return bool(distances(*pair, phase_matters=self.phase_matters)[0] <= self.tolerance)

    def circuit(self, word: Word) -> Circuit:
        return Circuit.of(self.num_qubits, (self.gates[gate].instruction for gate in word))
