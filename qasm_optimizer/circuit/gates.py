"""The gate library. In a matrix, a gate's first qubit is the most significant bit, and controls come first."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.angle import PI, ZERO, Angle

Matrix = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Gate:
    """A kind of gate. Gates compare by identity.

    `matrix` maps radians to the unitary, with its phase. `body` maps angles to an equal circuit up to global
    phase. It is None for the primitives, in which every body ends: rx, ry, rz, h and cx.
    """

    name: str
    num_qubits: int
    num_angles: int
    matrix: Callable[..., Matrix] = field(repr=False)
    body: Callable[..., list[Instruction]] | None = field(repr=False, default=None)
    symmetric: bool = False  # the order of its qubits does not matter


class Operation(NamedTuple):
    """A gate with its angles."""

    gate: Gate
    angles: tuple[Angle, ...] = ()

    @property
    def is_symbolic(self) -> bool:
        return any(angle.terms for angle in self.angles)

    def matrix(self) -> Matrix:
        """The unitary. The operation must not be symbolic."""
        return self.gate.matrix(*(angle.value for angle in self.angles))


class Instruction(NamedTuple):
    """An operation on its qubits."""

    operation: Operation
    qubits: tuple[int, ...]


GATES: dict[str, Gate] = {}


def call(name: str, qubits: int | tuple[int, ...], *angles: Angle) -> Instruction:
    """The library gate `name` on `qubits`."""
    return Instruction(Operation(GATES[name], angles), (qubits,) if isinstance(qubits, int) else qubits)


def primitives(instruction: Instruction) -> Iterator[Instruction]:
    """`instruction` in rx, ry, rz, h and cx, up to global phase."""
    (gate, angles), qubits = instruction
    if gate.body is None:
        yield instruction
        return
    for operation, places in gate.body(*angles):
        yield from primitives(Instruction(operation, tuple(qubits[place] for place in places)))


def _array(rows: object) -> Matrix:
    return np.array(rows, dtype=np.complex128)


def _controlled(target: Matrix, controls: int = 1) -> Matrix:
    matrix = np.eye(len(target) << controls, dtype=np.complex128)
    matrix[-len(target) :, -len(target) :] = target
    return matrix


def _rotation(pauli: Matrix, angle: float) -> Matrix:
    return _array(math.cos(angle / 2) * np.eye(len(pauli)) - 1j * math.sin(angle / 2) * pauli)


def _phase(angle: float) -> Matrix:
    return _array([[1, 0], [0, cmath.exp(1j * angle)]])


def _u(theta: float, phi: float, lam: float) -> Matrix:
    return _phase(phi) @ _rotation(_Y, theta) @ _phase(lam)


def _define(
    name: str,
    matrix: Matrix | Callable[..., Matrix],
    body: Callable[..., list[Instruction]] | None,
    *,
    angles: int = 0,
    symmetric: bool = False,
) -> None:
    function: Callable[..., Matrix] = matrix if callable(matrix) else matrix.copy
    num_qubits = len(function(*[0.0] * angles)).bit_length() - 1
    GATES[name] = Gate(name, num_qubits, angles, function, body, symmetric)


def _between(before: list[Instruction], middle: Instruction, after: list[Instruction]) -> list[Instruction]:
    return [*before, middle, *after]


def _in_x_basis(middle: Instruction, *qubits: int) -> list[Instruction]:
    change = [call("h", qubit) for qubit in qubits]
    return _between(change, middle, change)


def _in_y_basis(middle: Instruction, *qubits: int) -> list[Instruction]:
    return _between([call("sx", qubit) for qubit in qubits], middle, [call("sxdg", qubit) for qubit in qubits])


def _cu_body(theta: Angle, phi: Angle, lam: Angle, gamma: Angle) -> list[Instruction]:
    return [
        call("rz", 0, gamma + (phi + lam) / 2),
        call("rz", 1, (lam - phi) / 2),
        call("cx", (0, 1)),
        call("rz", 1, -(phi + lam) / 2),
        call("ry", 1, -theta / 2),
        call("cx", (0, 1)),
        call("ry", 1, theta / 2),
        call("rz", 1, phi),
    ]


def _ccz_body() -> list[Instruction]:
    """A phase of ±π/4 on each of the seven parities of three bits."""
    return [
        *(call("cx", (1, 2)), call("tdg", 2), call("cx", (0, 2)), call("t", 2)),
        *(call("cx", (1, 2)), call("tdg", 2), call("cx", (0, 2)), call("t", 2)),
        *(call("cx", (0, 1)), call("tdg", 1), call("cx", (0, 1)), call("t", 0), call("t", 1)),
    ]


_X = _array([[0, 1], [1, 0]])
_Y = _array([[0, -1j], [1j, 0]])
_Z = _array([[1, 0], [0, -1]])
_H = _array((_X + _Z) / math.sqrt(2))
_SX = _array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
_SWAP = _array(np.eye(4)[[0, 2, 1, 3]])
PAULI_MATRICES = {"x": _X, "y": _Y, "z": _Z}

_define("rx", lambda a: _rotation(_X, a), None, angles=1)
_define("ry", lambda a: _rotation(_Y, a), None, angles=1)
_define("rz", lambda a: _rotation(_Z, a), None, angles=1)
_define("h", _H, None)
_define("cx", _controlled(_X), None)

_define("id", _array(np.eye(2)), list)
_define("x", _X, lambda: [call("rx", 0, PI)])
_define("y", _Y, lambda: [call("ry", 0, PI)])
_define("z", _Z, lambda: [call("rz", 0, PI)])
_define("s", _array([[1, 0], [0, 1j]]), lambda: [call("rz", 0, PI / 2)])
_define("sdg", _array([[1, 0], [0, -1j]]), lambda: [call("rz", 0, -PI / 2)])
_define("t", _phase(math.pi / 4), lambda: [call("rz", 0, PI / 4)])
_define("tdg", _phase(-math.pi / 4), lambda: [call("rz", 0, -PI / 4)])
_define("sx", _SX, lambda: [call("rx", 0, PI / 2)])
_define("sxdg", _SX.conj(), lambda: [call("rx", 0, -PI / 2)])
_define("p", _phase, lambda a: [call("rz", 0, a)], angles=1)
_define("u", _u, lambda t, f, m: [call("rz", 0, m), call("ry", 0, t), call("rz", 0, f)], angles=3)
_define("u2", lambda f, m: _u(math.pi / 2, f, m), lambda f, m: [call("u", 0, PI / 2, f, m)], angles=2)
_define(
    "r",  # phased X: a turn by the first angle about the axis at the second angle in the XY plane
    lambda t, f: _rotation(_array(math.cos(f) * _X + math.sin(f) * _Y), t),
    lambda t, f: [call("rz", 0, -f), call("rx", 0, t), call("rz", 0, f)],
    angles=2,
)

_define("cz", _controlled(_Z), lambda: _in_x_basis(call("cx", (0, 1)), 1), symmetric=True)
_define("cy", _controlled(_Y), lambda: [call("sdg", 1), call("cx", (0, 1)), call("s", 1)])
_define("ch", _controlled(_H), lambda: [call("ry", 1, PI / 4), call("cx", (0, 1)), call("ry", 1, -PI / 4)])
_define("swap", _SWAP, lambda: [call("cx", (0, 1)), call("cx", (1, 0)), call("cx", (0, 1))], symmetric=True)
_define(
    "iswap",
    _array([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]),
    lambda: [call("s", 0), call("s", 1), call("h", 0), call("cx", (0, 1)), call("cx", (1, 0)), call("h", 1)],
    symmetric=True,
)
_define(
    "ecr",
    _array((np.kron(_X, np.eye(2)) - np.kron(_Y, _X)) / math.sqrt(2)),
    lambda: [call("s", 0), call("sx", 1), call("cx", (0, 1)), call("x", 0)],
)
_define(
    "rzz",
    lambda a: _rotation(_array(np.kron(_Z, _Z)), a),
    lambda a: [call("cx", (0, 1)), call("rz", 1, a), call("cx", (0, 1))],
    angles=1,
    symmetric=True,
)
_define(
    "rxx",
    lambda a: _rotation(_array(np.kron(_X, _X)), a),
    lambda a: [call("cx", (0, 1)), call("rx", 0, a), call("cx", (0, 1))],
    angles=1,
    symmetric=True,
)
_define(
    "ryy",
    lambda a: _rotation(_array(np.kron(_Y, _Y)), a),
    lambda a: _in_y_basis(call("rzz", (0, 1), a), 0, 1),
    angles=1,
    symmetric=True,
)
_define(
    "rzx",
    lambda a: _rotation(_array(np.kron(_Z, _X)), a),
    lambda a: _in_x_basis(call("rzz", (0, 1), a), 1),
    angles=1,
)
_define(
    "crz",
    lambda a: _controlled(_rotation(_Z, a)),
    lambda a: [call("rz", 1, a / 2), call("rzz", (0, 1), -a / 2)],
    angles=1,
)
_define("crx", lambda a: _controlled(_rotation(_X, a)), lambda a: _in_x_basis(call("crz", (0, 1), a), 1), angles=1)
_define("cry", lambda a: _controlled(_rotation(_Y, a)), lambda a: _in_y_basis(call("crz", (0, 1), a), 1), angles=1)
_define(
    "cp",
    lambda a: _controlled(_phase(a)),
    lambda a: [call("rz", 0, a / 2), call("crz", (0, 1), a)],
    angles=1,
    symmetric=True,
)
_define("cs", _controlled(_phase(math.pi / 2)), lambda: [call("cp", (0, 1), PI / 2)], symmetric=True)
_define("csdg", _controlled(_phase(-math.pi / 2)), lambda: [call("cp", (0, 1), -PI / 2)], symmetric=True)
_define("csx", _controlled(_SX), lambda: _in_x_basis(call("cs", (0, 1)), 1))
_define("csxdg", _controlled(_SX.conj()), lambda: _in_x_basis(call("csdg", (0, 1)), 1))
_define("cu", lambda t, f, m, g: _controlled(cmath.exp(1j * g) * _u(t, f, m)), _cu_body, angles=4)
_define("cu3", lambda t, f, m: _controlled(_u(t, f, m)), lambda t, f, m: _cu_body(t, f, m, ZERO), angles=3)

_define("ccz", _controlled(_Z, 2), _ccz_body, symmetric=True)
_define("ccx", _controlled(_X, 2), lambda: _in_x_basis(call("ccz", (0, 1, 2)), 2))
_define("cswap", _controlled(_SWAP), lambda: [call("cx", (2, 1)), call("ccx", (0, 1, 2)), call("cx", (2, 1))])

# Other spellings of library gates that profiles and problem files may use.
ALIASES = {"u1": "p", "phase": "p", "u3": "u", "U": "u", "cu1": "cp", "cphase": "cp", "cnot": "cx", "CX": "cx"}
