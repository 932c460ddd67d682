"""Anneal the number of entanglers, with one-qubit Cliffords taken to be free.

The stream that is annealed has no signs, and no one-qubit Cliffords but at its end: they only rename axes. Each
entangler in it is the quarter turn about the product of its axes. Such a stream means its inverse when read backwards,
so every sweep runs forwards and the stream is reversed in between.
"""

from __future__ import annotations

import math

import numpy as np

from qasm_optimizer.budget import Budget
from qasm_optimizer.jit import lean_helper, lean_kernel
from qasm_optimizer.passes.skeleton.encoding import (
    QUARTERS_SHIFT,
    ROTATION_SHIFT,
    Bytes,
    Floats,
    Gates,
    Integers,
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
from qasm_optimizer.passes.skeleton.frames import Frames, Walk, find_walk, frame_tables, new_walk
from qasm_optimizer.passes.skeleton.hops import Pairs, hop, pair_cost
from qasm_optimizer.passes.skeleton.signs import with_signs
from qasm_optimizer.passes.skeleton.skeleton import Skeleton
from qasm_optimizer.passes.skeleton.windows import MAX_SCAN, Window, add_to_other_axes, gather, new_window, pose

PARAMS = np.array([0.05, 0.001, 0.6, 200, 0.3, 0.3, 300, 0.2, 12, 0, 0, 0], dtype=float)


def anneal_entanglers(skeleton: Skeleton, pairs: Pairs, budget: Budget, seed: int) -> Skeleton:
    n = skeleton.num_qubits
    names = np.zeros(4 * n, dtype=np.int64)
    gates, spare, best = np.zeros((3, 2 * len(skeleton.gates) + 2 * n + 256), dtype=np.int64)
    gates[: len(skeleton.gates)] = skeleton.gates
    length = _rename(gates, len(skeleton.gates), best, names, True)
    gates[:] = best
    state = np.array([length, length, 0], dtype=np.int64)
    least = np.array([math.inf])
    window, walk, random = new_window(n), new_walk(), np.array([seed], dtype=np.int64)
    pauli = np.zeros(n, dtype=np.uint8)
    while True:
        uphill = PARAMS[0] * (PARAMS[1] / PARAMS[0]) ** budget.progress
        work = _anneal(
            gates, spare, best, state, least, names, pairs, frame_tables(), window, walk, pauli, random, uphill, PARAMS
        )
        budget.spend(work * 1e-9)
        if budget.exhausted:
            break
    anneal_entanglers.info = (state[2], walk.counters[0], walk.counters[1], window.sizes[4])
    return with_signs(skeleton, spare[: _rename(best, state[1], spare, names, True)])


@lean_helper
def _absorb(names: Integers, qubit: int, axis: int) -> None:
    """Swallow a quarter turn: the wire's two other axes exchange their names."""
    add_to_other_axes(names, 4 * qubit + axis, names[4 * qubit + axis])


@lean_helper
def _renamed(gate: int, names: Integers) -> int:
    axes = names[4 * first_qubit(gate) + first_axis(gate)] | names[4 * second_qubit(gate) + second_axis(gate)] << 2
    return int(gate & ~15 | axes)


@lean_helper
def _close(target: Gates, length: int, names: Integers) -> int:
    """End `target` with the quarter turns that undo the renaming."""
    for qubit in range(len(names) >> 2):
        for axis in range(1, 3):
            name = names[4 * qubit + axis]
            if name != axis:
                target[length] = turn(qubit, name ^ axis, 1)
                length += 1
                for row in range(4 * qubit + 1, 4 * qubit + 4):
                    names[row] ^= (name ^ axis) * (names[row] != name ^ axis)
    return length


@lean_kernel
def _rename(source: Gates, length: int, target: Gates, names: Integers, twist: bool) -> int:
    """Copy a stream without its one-qubit Cliffords, exchanging entanglers and quarter turns about their products."""
    for row in range(len(names)):
        names[row] = row & 3
    written = 0
    for gate in source[:length]:
        if quarters_of(gate) & 1:
            _absorb(names, first_qubit(gate), first_axis(gate))
        elif gate and not quarters_of(gate):
            target[written] = _renamed(gate, names)
            written += 1
            if second_axis(gate):
                _absorb(names, first_qubit(gate), first_axis(gate))
                _absorb(names, second_qubit(gate), second_axis(gate))
    return _close(target, written, names)


@lean_helper
def _row_holding(rows: Integers, wire: int, product: int) -> int:
    return 4 * wire + 1 + (rows[4 * wire + 2] == product) + 2 * (rows[4 * wire + 3] == product)


@lean_helper
def _write_walk(
    target: Gates, length: int, steps: int, tables: Frames, window: Window, walk: Walk, names: Integers
) -> int:
    rows, wires = window.rows, window.wires
    for wire in range(2 + (wires[2] >= 0)):
        x, z = rows[4 * wire + 1], rows[4 * wire + 2]
        x_name, z_name = names[4 * wires[wire] + 1], names[4 * wires[wire] + 2]
        rows[4 * wire + x_name], rows[4 * wire + z_name], rows[4 * wire + (x_name ^ z_name)] = x, z, x ^ z
    written = 0
    for step in range(steps + 1):
        due = walk.done[step] & ~written
        written |= due
        each = 0
        while due:
            if due & 1:
                row = 1
                while rows[row] != walk.products[each]:
                    row += 1
                target[length] = rotation(wires[row >> 2], row & 3, rotation_of(window.rotations[each]))
                length += 1
            due >>= 1
            each += 1
        if step < steps:
            move, frame = walk.moves[step], walk.frames[step]
            first, second = int(move >= 18), 1 + (move >= 9)
            own = _row_holding(rows, first, tables.held[frame, 3 * first + move // 3 % 3])
            other = _row_holding(rows, second, tables.held[frame, 3 * second + move % 3])
            target[length] = entangler(wires[first], own & 3, wires[second], other & 3)
            length += 1
            add_to_other_axes(rows, own, rows[own] ^ rows[other])
            add_to_other_axes(rows, other, rows[own] ^ rows[other])
    for wire in range(2 + (wires[2] >= 0)):
        for axis in range(1, 4):
            names[4 * wires[wire] + (rows[4 * wire + axis] >> 2 * wire)] = axis
    return length


@lean_kernel
def _anneal(
    gates: Gates,
    spare: Gates,
    best: Gates,
    state: Integers,
    least: Floats,
    names: Integers,
    pairs: Pairs,
    tables: Frames,
    window: Window,
    walk: Walk,
    pauli: Bytes,
    random: Integers,
    uphill: float,
    params: Floats,
) -> int:
    length = state[0]
    work = 0
    scan = min(MAX_SCAN, 32 + 8 * len(pauli))
    heat = 0.02
    while work < 2_000_000 or state[2] & 1:
        before = 40 * walk.counters[1] + 100 * walk.counters[0] + 5 * window.sizes[4]
        for position in range(length - 1, -1, -1):
            gate = gates[position]
            if (
                gate
                and not quarters_of(gate)
                and random_fraction(random) < (params[4] if second_axis(gate) else params[5])
            ):
                work += 20 + 2 * hop(
                    gates, position, min(length, position + int(params[6])), pairs, heat, pauli, random
                )
        written = 0
        room = len(gates) - length - 2 * len(pauli) - 2
        for position in range(length):
            gate = gates[position]
            if quarters_of(gate):
                _absorb(names, first_qubit(gate), first_axis(gate))
                continue
            if not gate:
                continue
            steps = -1
            if second_axis(gate):
                size = 2
                while size < params[8] and random_fraction(random) < params[2]:
                    size += 1
                gather(gates, position, min(length, position + scan), size, window, random)
                size = window.sizes[3]
                if size > 1:
                    start = pose(gates, window, tables, walk, 3)
                    wires = window.wires
                    edges = 1
                    if wires[2] >= 0:
                        edges |= (pair_cost(pairs, wires[0], wires[2]) < math.inf) << 1
                        edges |= (pair_cost(pairs, wires[1], wires[2]) < math.inf) << 2
                    limit = size - 1
                    if room > 0 and random_fraction(random) < uphill:
                        limit = size + 1
                        room -= 1
                    while steps < 0 and limit <= size + 1:
                        steps = find_walk(tables, walk, start, window.sizes[2], edges, limit, int(params[3]), random)
                        limit += 1 + (limit == size)
            if steps < 0:
                spare[written] = _renamed(gate, names)
                written += 1
                continue
            for index in range(window.sizes[1]):
                gate = gates[window.ahead[index]]
                gates[window.ahead[index]] = 0
                if quarters_of(gate):
                    _absorb(names, first_qubit(gate), first_axis(gate))
                else:
                    spare[written] = _renamed(gate, names)
                    written += 1
            for index in range(window.sizes[0]):
                gates[window.members[index]] = 0
            written = _write_walk(spare, written, steps, tables, window, walk, names)
        length = _close(spare, written, names)
        cost = 0.0
        for position in range(length):
            gate = gates[length - 1 - position] = spare[position]
            if second_axis(gate):
                cost += pair_cost(pairs, first_qubit(gate), second_qubit(gate))
        state[2] += 1
        if cost <= least[0]:
            least[0], state[1] = cost, length
            for position in range(length):
                best[position] = spare[position] if state[2] & 1 else gates[position]
        work += 100 + 10 * length + 40 * walk.counters[1] + 100 * walk.counters[0] + 5 * window.sizes[4] - before
    state[0] = length
    return work
