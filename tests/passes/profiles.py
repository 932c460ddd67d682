"""Profiles of every kind of gate set, and the check that all pass tests share."""

import math

from qasm_optimizer.checking import check_circuits
from tests.oracle import assert_same_unitary, profile_of

LINE = [(0, 1), (2, 1), (2, 3), (4, 3)]
NAM = profile_of(h=1, x=1, rz=1, cx=1)
CONTINUOUS = [
    NAM,
    profile_of(rz=0, sx=1, x=1, cz=100),
    profile_of(rz=0, sx=1, ecr=10),
    profile_of(rx=1, ry=1, rz=1, rzz=5),
    profile_of(rx=1, ry=2, cy=5),
    profile_of(u=1, cx=3),
    profile_of(u2=1, cz=3),
    profile_of(r=1, rz=0, rxx=3),
    profile_of(r=1, cz=0),
    profile_of(rz=0, sx=1, x=1, iswap=10),
    profile_of(h=1, p=1, t=1, cp=4, surcharge=50),
    profile_of(h=1, x=1, s=1, t=1, rz=1, ry=1, u=1, cx=10, cz=10, cp=18, swap=25, ccx=40),
]
ON_A_LINE = [
    profile_of(LINE, rz=0, sx=1, x=1, cz=100),
    profile_of(LINE, directed=True, rz=0, sx=1, x=1, ecr=100),
    profile_of(LINE, directed=True, h=1, rz=1, cx=1),
    profile_of(LINE, directed=True, u=1, iswap=5),
    profile_of(LINE, directed=True, u=1, rzx=5),
]
DISCRETE = [
    profile_of(h=1, x=1, z=1, s=1, sdg=1, cx=1, t=1000, tdg=1000),
    profile_of(h=1, t=1, tdg=1, cx=1),
    profile_of(h=1, t=1, cz=1),
    profile_of(h=1, s=1, t=5, iswap=3),
]
CLIFFORD_T = ["h", "x", "y", "s", "sdg", "t", "tdg", "sx", "cx", "cz", "swap", "iswap", "cs", "ch", "ccx"]
EITHER_WAY = [*LINE, *((b, a) for a, b in LINE)]


def assert_sound(before, result, profile=None, values=None):
    """Qiskit finds the result equal, our checker proves it from the rewrites, and it fits."""
    assert_same_unitary(before, result.circuit, values)
    assert check_circuits(before, result.circuit, result.rewrites).status == "equivalent"
    assert set(result.circuit.active_qubits()) <= set(before.active_qubits())
    assert profile is None or profile.cost(result.circuit) < math.inf
