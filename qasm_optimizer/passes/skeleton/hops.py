"""Move single gates of a sign-free skeleton a long way.

Every gate is a rotation about a Pauli product, an entangler being the quarter turn about the product of its axes. It
can be carried through any Clifford, which changes the product, and past the rotations that commute with it. It may be
set down wherever the product lies on one qubit again or, for an entangler, on a coupled pair. An entangler that
arrives on one qubit is an entangler no more. Unlike a window, a hop may pass through any number of qubits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qasm_optimizer.jit import lean_helper
from qasm_optimizer.passes.skeleton.encoding import (
    Bytes,
    Floats,
    Gates,
    Integers,
    anticommute,
    entangler,
    first_axis,
    first_qubit,
    quarters_of,
    random_below,
    random_fraction,
    rotation,
    rotation_of,
    second_axis,
    second_qubit,
    turn,
)
from qasm_optimizer.passes.skeleton.natives import Natives
from qasm_optimizer.passes.skeleton.skeleton import Skeleton

_MAX_WEIGHT = 5


class Pairs(NamedTuple):
    """What an entangler costs: `costs[q, k]` from q to `partners[q, k]`, and `other` on any pair not listed."""

    partners: Integers
    costs: Floats
    other: float
    unit: float  # the weight that a cost of 1 stands for


def pairs_of(skeleton: Skeleton, natives: Natives) -> Pairs:
    """The costs between the skeleton's qubits, in units of a typical entangler."""
    profile = natives.profile
    operations = [each.operation for each in natives.entanglers]
    number_of = {place: number for number, place in enumerate(skeleton.places.tolist())}
    listed = profile.coupling.pairs if profile.coupling else {qubits for _, qubits in profile.local_weights}
    rows: list[list[tuple[int, float]]] = [[] for _ in number_of]
    for pair in sorted(pair for pair in listed if len(pair) == 2 and pair[0] in number_of and pair[1] in number_of):
        cost = min(profile.weight(operation, pair) for operation in operations) + natives.tie_break
        rows[number_of[pair[0]]].append((number_of[pair[1]], cost))
    unit = profile.weight(operations[0]) + natives.tie_break
    if profile.coupling and any(rows):
        unit = float(np.median([cost for row in rows for _, cost in row]))
    width = max(map(len, rows), default=0)
    table = np.array([row + [(-1, 0.0)] * (width - len(row)) for row in rows]).reshape(len(rows), width, 2)
    return Pairs(table[..., 0].astype(np.int64), table[..., 1] / unit, math.inf if profile.coupling else 1.0, unit)


@lean_helper
def directed_cost(pairs: Pairs, first: int, second: int) -> float:
    for index in range(pairs.partners.shape[1]):
        if pairs.partners[first, index] == second:
            return float(pairs.costs[first, index])
    return pairs.other


@lean_helper
def pair_cost(pairs: Pairs, first: int, second: int) -> float:
    return min(directed_cost(pairs, first, second), directed_cost(pairs, second, first))


@lean_helper
def hop(gates: Gates, origin: int, stop: int, pairs: Pairs, heat: float, pauli: Bytes, random: Integers) -> int:
    """Move the gate at `origin` to a random place before `stop`. Returns how many gates it looked at.

    Entanglers are quarter turns about their product here. `pauli` is all zero before and after.
    """
    moving = gates[origin]
    pauli[second_qubit(moving)] = second_axis(moving)
    pauli[first_qubit(moving)] = first_axis(moving)
    weight, support, allowance = 1, first_qubit(moving), 0.0  # `support` is the XOR of the product's qubits
    if second_axis(moving):
        weight, support = 2, support ^ second_qubit(moving)
        allowance = pair_cost(pairs, first_qubit(moving), second_qubit(moving))
        allowance -= heat * math.log(random_fraction(random))
    destination, landed, places = origin, moving, 1
    position = origin + 1
    while position < stop and weight <= _MAX_WEIGHT:
        gate = gates[position]
        position += 1
        first, second = first_qubit(gate), second_qubit(gate)
        here, there = np.int64(pauli[first]), np.int64(pauli[second])
        if not here | there or not gate:
            continue
        own, other = first_axis(gate), second_axis(gate)
        if not other:
            if here != own:
                if rotation_of(gate):
                    break
                pauli[first] = here ^ own * quarters_of(gate)
        elif anticommute(here, own) ^ anticommute(there, other):
            pauli[first], pauli[second] = here ^ own, there ^ other
            weight += (here == 0) + (there == 0) - (here == own) - (there == other)
            support ^= first * (here == 0 or here == own) ^ second * (there == 0 or there == other)
        elif weight == 2 and here == own and there == other and second_axis(moving):
            gates[position - 1] = 0
            destination, landed = origin, 0
            break
        if weight == 1 and second_axis(moving):
            destination, landed = position - 1, turn(support, np.int64(pauli[support]), 1)
            break
        if weight == 1:
            candidate = rotation(support, np.int64(pauli[support]), rotation_of(moving))
        elif weight == 2 and second_axis(moving):
            first = first if pauli[first] else second
            if pair_cost(pairs, first, first ^ support) > allowance:
                continue
            candidate = entangler(first, np.int64(pauli[first]), first ^ support, np.int64(pauli[first ^ support]))
        else:
            continue
        places += 1
        if random_below(random, places) == 0:
            destination, landed = position - 1, candidate
    pauli[first_qubit(moving)] = pauli[second_qubit(moving)] = 0
    if len(pauli) < 2 * (position - origin):
        for qubit in range(len(pauli)):
            pauli[qubit] = 0
    else:
        for passed in range(origin, position):
            pauli[first_qubit(gates[passed])] = pauli[second_qubit(gates[passed])] = 0
    for passed in range(origin, destination):
        gates[passed] = gates[passed + 1]
    gates[destination] = landed
    return position - origin
