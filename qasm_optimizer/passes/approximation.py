"""Clifford+T approximations of the rotations that a discrete gate set cannot express."""

from __future__ import annotations

import math
import threading
from functools import lru_cache

import numpy as np

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Instruction, Operation, call, primitives
from qasm_optimizer.circuit.rewrite import Replacement, Rewrite
from qasm_optimizer.errors import InputError
from qasm_optimizer.hardware.profile import Profile
from qasm_optimizer.passes.context import PassResult

# Errors are measured in double precision, which cannot confirm a much smaller one over hundreds of gates.
SMALLEST_ERROR_PER_ROTATION = 1e-11

# Part of each rotation's allowance is left for rounding in the measurement.
_USABLE_SHARE = 0.98

# pygridsynth keeps its random state and mpmath its precision in globals.
_GRIDSYNTH_LOCK = threading.Lock()

# The gates before and after a z rotation that turn it about another axis.
_AXIS_CHANGES = {"rz": ((), ()), "rx": (("h",), ("h",)), "ry": (("sdg", "h"), ("h", "s"))}


def count_rotations_to_approximate(circuit: Circuit, profile: Profile) -> int:
    """How many rotations `approximate` would replace. It takes linear time and does not need pygridsynth."""
    return len(_isolate_rotations(circuit, profile)[1])


def approximate(circuit: Circuit, profile: Profile, epsilon: float) -> PassResult:
    """`circuit` with a Clifford+T sequence for every rotation that is no multiple of π/4.

    The result is within `epsilon` of the input in operator norm, up to global phase. Rotations are merged first,
    and those that remain share `epsilon` equally. A profile with a parametrised gate needs no approximation and
    gets the circuit back as it is.
    """
    if not 0 < epsilon < math.inf:
        raise InputError(f"epsilon must be a positive number, not {epsilon}")
    source, positions = _isolate_rotations(circuit, profile)
    if not positions:
        return PassResult(circuit)
    rotations = list(source[np.array(positions)])
    for (gate, (angle,)), _ in rotations:
        if angle.is_symbolic:
            raise InputError(
                f"profile '{profile.name}' has no gate with a free angle, and an {gate.name} rotation that depends on "
                f"'{angle.terms[0][0]}' cannot be approximated: give the parameter a value"
            )
    share = epsilon / len(positions)
    if share < SMALLEST_ERROR_PER_ROTATION:
        raise InputError(
            f"epsilon is too small to certify: it leaves {share:.3g} for each of {len(positions)} rotations, "
            f"and each needs at least {SMALLEST_ERROR_PER_ROTATION:g}"
        )
    sequences = {operation: _sequence(operation, share * _USABLE_SHARE) for operation, _ in rotations}
    replacements = tuple(
        Replacement(position, position + 1, sequences[operation].relabelled(qubits, source.num_qubits))
        for position, (operation, qubits) in zip(positions, rotations, strict=True)
    )
    rewrite = Rewrite(source, replacements)
    return PassResult(rewrite.result(), (rewrite,))


def _isolate_rotations(circuit: Circuit, profile: Profile) -> tuple[Circuit, list[int]]:
    """The folded circuit with each inexpressible rotation as an rx, ry or rz of its own, and their positions."""
    if any(gate.num_angles for gate in profile.gates) or all(map(_is_exact, circuit.compacted().operations)):
        return circuit, []
    from qasm_optimizer.passes.folding import fold

    source = fold(circuit).expanded(lambda each: [each] if _is_exact(each.operation) else primitives(each))
    inexact = np.array([not _is_exact(operation) for operation in source.operations], dtype=np.bool_)
    return source, np.flatnonzero(inexact[source.codes]).tolist()


def _is_exact(operation: Operation) -> bool:
    parts = primitives(Instruction(operation, tuple(range(operation.gate.num_qubits))))
    return all(angle.quarters_of_pi() is not None for (_, angles), _ in parts for angle in angles)


def _sequence(rotation: Operation, error: float) -> Circuit:
    before, after = _AXIS_CHANGES[rotation.gate.name]
    names = (*before, *_z_rotation_gates(rotation.angles[0], error), *after)
    return Circuit.of(1, (call(name, 0) for name in names))


@lru_cache(maxsize=4096)
def _z_rotation_gates(angle: Angle, error: float) -> tuple[str, ...]:
    """Gate names in time order whose product is within `error` of rz(`angle`), by Ross and Selinger's method."""
    quarters = round(angle.value / (math.pi / 4))
    if 2 * math.sin(abs(angle.value - quarters * math.pi / 4) / 4) <= error:
        return ("z",) * (quarters >> 2 & 1) + ("s",) * (quarters >> 1 & 1) + ("t",) * (quarters & 1)
    try:
        import mpmath
        from pygridsynth.gridsynth import gridsynth_gates
    except ImportError as missing:
        raise InputError(
            "approximating rotations needs pygridsynth: install it with pip install 'qasm-optimizer[approximate]'"
        ) from missing
    # pygridsynth bounds the diamond distance, which is 2·sin(a) where the operator norm is 2·sin(a/2).
    diamond = 2 * math.sin(2 * math.asin(error / 2))
    with _GRIDSYNTH_LOCK:
        letters = gridsynth_gates(mpmath.mpf(angle.value), mpmath.mpf(diamond), up_to_phase=True, seed=0)
    return tuple(letter.lower() for letter in reversed(letters) if letter != "W")  # W is a global phase
