"""What a certificate keeps of a program so that a report can picture it without the program's file."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.program import Program, Statement

MOST_DRAWN_GATES = 240
MOST_DRAWN_QUBITS = 20
MOST_PAIRS = 2000

_UNDRAWN = ("qubits", "declaration", "classical")


def picture_data(program: Program, gates: Circuit) -> dict[str, Any]:
    """How often each gate and each qubit pair occurs among the program's `gates`, and a drawing if they are few."""
    by_name: dict[str, int] = {}
    for operation, count in zip(gates.operations, np.bincount(gates.codes).tolist(), strict=False):
        by_name[operation.gate.name] = by_name.get(operation.gate.name, 0) + count
    return {"gates": dict(sorted(by_name.items())), "pairs": _pairs(gates), "drawing": _drawing(program, gates)}


def _pairs(gates: Circuit) -> list[list[int]] | None:
    """The smaller qubit, the larger one and the number of two-qubit gates, for each pair that has any."""
    rows = gates.qubits[(gates.qubits[:, 1] >= 0) & (gates.qubits[:, 2:] < 0).all(axis=1)].astype(np.int64)
    low, high = np.minimum(rows[:, 0], rows[:, 1]), np.maximum(rows[:, 0], rows[:, 1])
    keys, counts = np.unique(low << 32 | high, return_counts=True)
    return np.stack([keys >> 32, keys & 0xFFFFFFFF, counts], axis=1).tolist() if len(keys) <= MOST_PAIRS else None


def _drawing(program: Program, gates: Circuit) -> dict[str, Any] | None:
    """Wires, and elements as [name, angles, wires]. A statement shows as its kind, with null for its angles."""
    if len(gates) > MOST_DRAWN_GATES:
        return None
    labels: dict[Angle, str] = {}
    elements: list[tuple[str, str | None, tuple[int, ...] | None]] = []
    for item in program.body.items:
        if isinstance(item, Statement):
            if item.kind not in _UNDRAWN and item.walls != ():
                elements.append((item.kind, None, item.walls))
        else:
            for (gate, angles), qubits in item:
                texts = [labels.get(angle) or labels.setdefault(angle, angle_label(angle)) for angle in angles]
                elements.append((gate.name, ", ".join(texts), qubits))
        if len(elements) > 2 * MOST_DRAWN_GATES:
            return None
    declared = program.num_qubits - program.num_local_qubits
    shown = {qubit for name, _, qubits in elements if name != "barrier" for qubit in qubits or () if qubit < declared}
    if len(shown) > MOST_DRAWN_QUBITS:
        return None
    wire_of = {qubit: wire for wire, qubit in enumerate(sorted(shown))}
    return {
        "wires": [program.qubit_names[qubit] for qubit in wire_of],
        "elements": [
            [name, angles, [wire_of[q] for q in (wire_of if qubits is None else qubits) if q in wire_of]]
            for name, angles, qubits in elements
        ],
    }


def angle_label(angle: Angle) -> str:
    """A short, rounded label.

    >>> angle_label(Angle.of_pi(-3, 4)), angle_label(Angle(radians=0.123456) - Angle.of_symbol("a") / 2)
    ('-3π/4', '-a/2+0.123')
    """
    parts = [_multiple(factor, symbol) for symbol, factor in angle.terms]
    value = angle.value
    half_turns = Fraction(round(value / math.pi * 192), 192)
    if abs(value - float(half_turns) * math.pi) > 1e-9:
        parts.append(f"{value:.3g}")
    elif half_turns or not parts:
        parts.append(_multiple(half_turns, "π") if half_turns else "0")
    label = "+".join(parts).replace("+-", "-")
    return label if len(label) <= 16 else f"{label[:15]}…"


def _multiple(factor: Fraction, unit: str) -> str:
    if max(abs(factor.numerator), factor.denominator) > 999:
        return f"{float(factor):.3g}{unit}" if abs(factor) < 1e300 else f"…{unit}"
    numerator = {1: "", -1: "-"}.get(factor.numerator, str(factor.numerator))
    return f"{numerator}{unit}" + (f"/{factor.denominator}" if factor.denominator > 1 else "")
