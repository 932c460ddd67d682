"""The annealer's kernels: a sweep of table windows, and a sweep that merges and moves rotations about Z.

A window sweep moves a cut through the circuit in a random topological order. The gates ahead of the cut are a linked
list on each wire. A window is a run of gates on three wires that can be pulled to the cut one after the other, past
gates with which they commute, so it is always convex.

For depth, the energy is a smooth maximum over all paths: log Σ exp(sharpness · length) / sharpness. Every path
crosses the cut on one wire, so the sum is Σ arrival[wire] · tail[wire], and a window at the cut changes only its
own three terms. Arrivals and tails are stored as logarithms in units of 1/FIXED.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.circuit import Indices
from qasm_optimizer.jit import inline_kernel, kernel
from qasm_optimizer.passes.table.alphabet import (
    ADDS_CONTROL,
    AXIS,
    COMMUTES,
    DURATION,
    FAMILY,
    FIRST,
    FLIPS,
    GENERIC,
    KIND,
    PARITY,
    ROTATION_SHAPE,
    SCRAMBLES,
    SECOND,
    SHAPE,
    SPACER,
    SYMMETRIC,
)
from qasm_optimizer.passes.table.automaton import Integers
from qasm_optimizer.passes.table.prices import FIRST_SITE, TYPICAL, UNLISTED_PAIR, Reals, Rules

FIXED = 256
MAX_WINDOW = 12
_SOFT_EXCESS = np.round(FIXED * np.log1p(np.exp(-np.arange(7 * FIXED) / FIXED))).astype(np.int16)
_NEVER = -(1 << 40)

# Columns of a node after the four of its row. A terminal is 2 * node + (0 or 1), a gate's end on one of its wires.
_NEXT, _TAIL, _SKIPPED = 4, 6, 7
# Rows of `Workspace.wires`. BOUNDARY is two rows: the layers before the circuit, and those after it.
QUBIT, BOUNDARY, _TOP, _ARRIVAL, _LEVEL, _PARITY = 0, 1, 3, 4, 5, 6
# Rows of `Workspace.window`: by wire of the window, by gate of the window, and by gate of its replacement.
_WIRE, _CURSOR, _LAST_SKIPPED, _PASSES, _TIME = 0, 1, 2, 3, 4
_NODE, _BEFORE, _AXES, _ANGLES = 5, 6, 8, 9
_NEW_ROW, _NEW_AXES = 10, 14


class Climate(NamedTuple):
    """The annealer's settings for a few sweeps. Energy is in layers if `sharpness` is positive, else in gates."""

    temperature: float
    sharpness: float
    gate_energy: float
    tries: int  # replacements offered to each window
    longest: int  # window lengths are drawn from 2 up to this
    skip_chance: int  # all chances are out of 256
    defer_chance: int
    move_chance: int
    grow_chance: int


class Workspace(NamedTuple):
    rows: Indices
    spare: Indices
    best: Indices
    nodes: Indices
    wires: Integers
    window: Integers
    terminals: Integers  # per terminal: its parity, its tail, its path mass, and the rotation that moves behind it
    slots: Indices  # a hash table from parities to rotations
    generator: NDArray[np.uint64]
    record: Reals  # the best score: depth, cost, and the length of `best`


def workspace(rows: Indices, qubits: Indices, seed: int) -> Workspace:
    capacity = len(rows) * 3 // 2 + 32
    wires = np.zeros((7, len(qubits)), dtype=np.int64)
    wires[QUBIT] = qubits
    space = Workspace(
        *np.zeros((3, capacity, 4), dtype=np.int32),
        nodes=np.zeros((capacity + len(qubits), 8), dtype=np.int32),
        wires=wires,
        window=np.zeros((15, 16), dtype=np.int64),
        terminals=np.zeros((2 * capacity + len(qubits), 4), dtype=np.int64),
        slots=np.zeros(2 << capacity.bit_length(), dtype=np.int32),
        generator=np.random.SeedSequence(seed % 2**64).generate_state(1, np.uint64),
        record=np.array([np.inf, np.inf, len(rows)]),
    )
    space.rows[: len(rows)] = space.best[: len(rows)] = rows
    return space


@inline_kernel
def _random(generator: NDArray[np.uint64]) -> int:
    """63 random bits, by SplitMix64."""
    generator[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (generator[0] ^ generator[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(1))  # type: ignore[return-value]


@inline_kernel
def _soft_max(first: int, second: int) -> int:
    return max(first, second) + _SOFT_EXCESS[min(abs(first - second), 7 * FIXED - 1)]  # type: ignore[no-any-return]


@inline_kernel
def _column(sites: Integers, wires: Integers, first: int, second: int) -> int:
    """The column of weights for a gate on these wires."""
    key = (wires[QUBIT, first] << 32) + (wires[QUBIT, second] + 1 if second >= 0 else 0)
    low, high = 0, len(sites)
    while low < high:
        middle = (low + high) >> 1
        if sites[middle] == key:
            return FIRST_SITE + middle
        if sites[middle] < key:
            low = middle + 1
        else:
            high = middle
    return UNLISTED_PAIR if second >= 0 else TYPICAL


@inline_kernel
def _negated(angle: int) -> int:
    return (angle & ~7 ^ (8 if angle >= 16 else 0)) | -angle & 7


@inline_kernel
def _rotation_kind(family: int, angle: int) -> int:
    return family + (GENERIC if angle >= 16 else angle)


@inline_kernel
def _push(nodes: Indices, wires: Integers, node: int, duration: int) -> None:
    """Put a node in front of the gates ahead of the cut."""
    first, second = nodes[node, 1], nodes[node, 2]
    tail = nodes[wires[_TOP, first] >> 1, _TAIL] + 0
    nodes[node, _NEXT] = wires[_TOP, first]
    wires[_TOP, first] = 2 * node
    if second >= 0:
        if duration:
            tail = _soft_max(tail, nodes[wires[_TOP, second] >> 1, _TAIL])
        else:
            tail = max(tail, nodes[wires[_TOP, second] >> 1, _TAIL])
        nodes[node, _NEXT + 1] = wires[_TOP, second]
        wires[_TOP, second] = 2 * node + 1
    nodes[node, _TAIL] = tail + duration
    nodes[node, _SKIPPED] = 0


@inline_kernel
def _all_paths(nodes: Indices, wires: Integers) -> int:
    total = _NEVER
    for wire in range(wires.shape[1]):
        total = _soft_max(total, wires[_ARRIVAL, wire] + nodes[wires[_TOP, wire] >> 1, _TAIL])
    return total


@kernel
def sweep_windows(rules: Rules, space: Workspace, climate: Climate, count: int, backwards: int) -> tuple[int, int]:
    """Try a window at each gate of `space.rows`, and write the outcome to `space.spare`. Returns its length and work."""
    kinds, letters, actions, energies, sites = rules.kinds, rules.letters, rules.actions, rules.energies, rules.sites
    letter_at, transitions, starts, words = rules.letter_at, rules.transitions, rules.starts, rules.words
    word_energies, letter_energies, uniform = rules.word_energies, rules.letter_energies, rules.uniform
    rows, output, nodes, wires, window = space.rows, space.spare, space.nodes, space.wires, space.window
    generator = space.generator
    width = wires.shape[1]
    step = int(climate.sharpness * FIXED)
    for wire in range(width):  # the first nodes end the wires
        nodes[wire, 0], nodes[wire, 1], nodes[wire, 2] = SPACER, wire, -1
        nodes[wire, _TAIL] = step * wires[BOUNDARY + 1 - backwards, wire]
        wires[_TOP, wire] = 2 * wire
        wires[_ARRIVAL, wire] = step * wires[BOUNDARY + backwards, wire]
    for index in range(count - 1, -1, -1):
        for column in range(4):
            nodes[width + index, column] = rows[index, column]
        _push(nodes, wires, width + index, step * kinds[rows[index, 0], DURATION])
    unused, free = width + count, -1
    total, drift = _all_paths(nodes, wires), 0.0
    written, stamp, work = 0, 0, 0
    wire = _random(generator) % width
    tried = False
    while written < count:
        work += 1
        node = wires[_TOP, wire] >> 1
        if node < width:
            wire = wire + 1 if wire + 1 < width else 0
            continue
        first, second = nodes[node, 1], nodes[node, 2]
        if second >= 0 and wires[_TOP, first + second - wire] >> 1 != node:
            wire = first + second - wire
            continue
        bits = _random(generator)
        side = bits & 1 if second >= 0 else 0
        if tried:  # the cut passes this gate
            tried = False
            for column in range(4):
                output[written, column] = nodes[node, column]
            written += 1
            arrival, duration = wires[_ARRIVAL, first], step * kinds[nodes[node, 0], DURATION]
            if second >= 0:
                other = wires[_ARRIVAL, second]
                arrival = _soft_max(arrival, other) if duration else max(arrival, other)
                wires[_ARRIVAL, second], wires[_TOP, second] = arrival + duration, nodes[node, _NEXT + 1]
            wires[_ARRIVAL, first], wires[_TOP, first] = arrival + duration, nodes[node, _NEXT]
            wire = nodes[node, 1 + side]
            nodes[node, _NEXT], free = free, node
            continue
        if bits >> 1 & 255 < climate.defer_chance:  # let the next gate's other wire catch up, so both fit a window
            terminal = nodes[node, _NEXT + side]
            if nodes[terminal >> 1, 2] < 0 and terminal >> 1 >= width:
                terminal = nodes[terminal >> 1, _NEXT]
            other = nodes[terminal >> 1, 2 - (terminal & 1)]
            if other >= 0 and other != first and other != second and wires[_TOP, other] != terminal ^ 1:
                wire = other
                continue
        tried = True

        # Gather a window. _PASSES holds the commutations with which a gate passes all that were skipped on a wire.
        stamp += 1
        limit = 2 + ((bits >> 9 & 255) * (climate.longest - 1) >> 8)
        open_angles = bits >> 17 & 1  # whether Clifford rotations count as rotations
        window[_WIRE, 0], window[_CURSOR, 0], window[_LAST_SKIPPED, 0], window[_PASSES, 0] = first, 2 * node, -1, 15
        used, size, rotations, state, place, live = 1, 0, 0, 0, 0, 1
        listed_energy, old_energy = 0.0, 0.0
        for _ in range(3 * MAX_WINDOW):
            work += 1
            terminal = window[_CURSOR, place]
            node, slot = terminal >> 1, terminal & 1
            kind, other = nodes[node, 0], nodes[node, 2 - slot]
            shape = kinds[kind, SHAPE]
            if shape < 0 or (open_angles and kinds[kind, ROTATION_SHAPE] >= 0):
                shape = kinds[kind, ROTATION_SHAPE]
            commutes = kinds[kind, COMMUTES + slot]
            bits = _random(generator)
            fits = shape >= 0 and commutes & window[_PASSES, place] != 0 and nodes[node, _SKIPPED] != stamp
            fits &= size == 0 or commutes > 7 or bits & 255 >= climate.skip_chance
            partner = -1
            if fits and other >= 0:
                partner = 0
                while partner < used and window[_WIRE, partner] != other:
                    partner += 1
                needed = kinds[kind, COMMUTES + 1 - slot]
                if partner < used:
                    fits = needed & window[_PASSES, partner] != 0
                    if fits and window[_CURSOR, partner] != terminal ^ 1:
                        place = partner
                        continue
                elif used == 3:
                    fits = False
                else:
                    ahead, last = wires[_TOP, other], -1
                    for _ in range(0 if step else 8):
                        if (
                            ahead == terminal ^ 1
                            or not kinds[nodes[ahead >> 1, 0], COMMUTES + (ahead & 1)] & needed & 7
                        ):
                            break
                        nodes[ahead >> 1, _SKIPPED] = stamp
                        ahead, last = nodes[ahead >> 1, _NEXT + (ahead & 1)], ahead
                    fits = ahead == terminal ^ 1
                    window[_WIRE, used], window[_LAST_SKIPPED, used] = other, last
                    window[_PASSES, used] = 15 if last < 0 else needed
            letter = -1
            if fits:
                letter = letter_at[shape, 4 * partner + place + 1 if slot else 4 * place + partner + 1]
            if letter >= 0 and transitions[state, letter] >= 0:
                state = transitions[state, letter]
                window[_NODE, size], window[_BEFORE + slot, size] = node, window[_LAST_SKIPPED, place]
                window[_CURSOR, place] = nodes[node, _NEXT + slot]
                if partner >= 0:
                    window[_BEFORE + 1 - slot, size] = window[_LAST_SKIPPED, partner]
                    window[_CURSOR, partner] = nodes[node, _NEXT + 1 - slot]
                    if partner == used:
                        live |= 1 << used
                        used += 1
                for index in range(rotations):
                    window[_AXES, index] = actions[letter, window[_AXES, index]]
                window[_AXES, rotations], window[_ANGLES, rotations] = letters[letter, AXIS], nodes[node, 3]
                rotations += letters[letter, AXIS] != 0
                listed_energy += letter_energies[letter]
                old_energy += energies[kind, 0 if uniform else _column(sites, wires, nodes[node, 1], nodes[node, 2])]
                size += 1
                if size == limit:
                    break
            else:
                window[_PASSES, place] &= 0 if step else commutes & 7
                if window[_PASSES, place]:
                    nodes[node, _SKIPPED] = stamp
                    window[_LAST_SKIPPED, place], window[_CURSOR, place] = terminal, nodes[node, _NEXT + slot]
                else:
                    live &= ~(1 << place)
                    if not live:
                        break
            place = (bits >> 8 & 255) * used >> 8
            while not live >> place & 1:
                place = place + 1 if place < 2 else 0

        # Draw the energy that the move may cost, and find the words within reach.
        begin, end = starts[state], starts[state + 1]
        if size < 2 or end == begin or (end == begin + 1 and word_energies[begin] > listed_energy - 1e-3):
            continue
        bits = _random(generator)
        allowance = -climate.temperature * math.log(((bits >> 8 & 0xFFFFFF) + 1) / 0x1000000) + 1e-9
        reach = listed_energy * (1 + 1e-6) + (allowance if not step else 1.6 if bits & 255 < climate.grow_chance else 0)
        choices = 0
        while begin + choices < end and word_energies[begin + choices] <= reach:
            choices += 1
        if choices == 0 or (choices == 1 and word_energies[begin] > listed_energy - 1e-3):
            continue
        old_mass = 0.0
        if step:
            paths = _NEVER
            for place in range(used):
                other = window[_WIRE, place]
                paths = _soft_max(paths, wires[_ARRIVAL, other] + nodes[wires[_TOP, other] >> 1, _TAIL])
            old_mass = math.exp(min(paths - total, 0) / FIXED)
        choice = (bits >> 32 & 0xFFFF) * choices >> 16
        for _ in range(min(choices, climate.tries)):
            work += 3
            choice = choice + 1 if choice + 1 < choices else 0
            word, length, found = words[begin + choice], 0, 0
            for place in range(used):
                window[_TIME, place] = wires[_ARRIVAL, window[_WIRE, place]]
            while word:
                letter = (word & 255) - 1
                place, partner = letters[letter, FIRST], letters[letter, SECOND]
                if max(place, partner) >= used:
                    break
                window[_NEW_ROW, length], window[_NEW_ROW + 1, length] = letter, window[_WIRE, place]
                window[_NEW_ROW + 2, length] = window[_WIRE, partner] if partner >= 0 else -1
                if step:
                    window[_TIME, place] += step
                    if partner >= 0:
                        window[_TIME, place] = _soft_max(window[_TIME, place], window[_TIME, partner] + step)
                        window[_TIME, partner] = window[_TIME, place]
                word >>= 8
                length += 1
            if word or count + length - size > len(output):
                continue
            growth = 0.0
            if step:
                paths = _NEVER
                for place in range(used):
                    paths = _soft_max(paths, window[_TIME, place] + nodes[window[_CURSOR, place] >> 1, _TAIL])
                growth = math.log(1 - old_mass + math.exp(max(-30.0, min((paths - total) / FIXED, 30.0))))
                if growth / climate.sharpness + climate.gate_energy * (length - size) > allowance:
                    continue

            # Each angle follows its axis to its place in the new word.
            for index in range(length):
                letter = window[_NEW_ROW, index]
                for earlier in range(found):
                    window[_NEW_AXES, earlier] = actions[letter, window[_NEW_AXES, earlier]]
                window[_NEW_AXES, found] = letters[letter, AXIS]
                found += letters[letter, AXIS] != 0
            found, taken, new_energy = 0, 0, 0.0
            for index in range(length):
                letter = window[_NEW_ROW, index]
                kind = letters[letter, KIND]
                angle = kind - kinds[kind, FAMILY] if kinds[kind, FAMILY] >= 0 else 0
                if letters[letter, AXIS]:
                    source = 0
                    while taken >> source & 1 or (window[_AXES, source] ^ window[_NEW_AXES, found]) & 63:
                        source += 1
                    angle = window[_ANGLES, source]
                    if window[_AXES, source] != window[_NEW_AXES, found]:
                        angle = _negated(angle)
                    kind = _rotation_kind(kind, angle)
                    taken |= 1 << source
                    found += 1
                window[_NEW_ROW, index], window[_NEW_ROW + 3, index] = kind, angle
                energy = energies[kind, TYPICAL]
                if not uniform:
                    place, partner = window[_NEW_ROW + 1, index], window[_NEW_ROW + 2, index]
                    energy = energies[kind, _column(sites, wires, place, partner)]
                    if kinds[kind, SYMMETRIC] and energies[kind, _column(sites, wires, partner, place)] < energy:
                        energy = energies[kind, _column(sites, wires, partner, place)]
                        window[_NEW_ROW + 1, index], window[_NEW_ROW + 2, index] = partner, place
                new_energy += energy
            change = climate.gate_energy * (new_energy - old_energy) + (growth / climate.sharpness if step else 0.0)
            if not change <= allowance:
                continue

            work += length
            for index in range(size):
                node = window[_NODE, index]
                for slot in range(2 if nodes[node, 2] >= 0 else 1):
                    last = window[_BEFORE + slot, index]
                    if last < 0:
                        wires[_TOP, nodes[node, 1 + slot]] = nodes[node, _NEXT + slot]
                    else:
                        nodes[last >> 1, _NEXT + (last & 1)] = nodes[node, _NEXT + slot]
                nodes[node, _NEXT], free = free, node
            for index in range(length - 1, -1, -1):
                if free >= 0:
                    node, free = free, nodes[free, _NEXT]
                else:
                    node, unused = unused, unused + 1
                for column in range(4):
                    nodes[node, column] = window[_NEW_ROW + column, index]
                _push(nodes, wires, node, step)
            count += length - size
            total += round(growth * FIXED)
            drift += abs(growth)
            if drift > 0.5:  # a running total loses its precision as it shrinks
                total, drift = _all_paths(nodes, wires), 0.0
                work += width >> 3
            break
    return count, work


@kernel
def move_rotations(rules: Rules, space: Workspace, climate: Climate, count: int, backwards: int) -> int:
    """Merge the rotations about Z in `space.spare` that see the same parity, move some, and write `space.rows`.

    A parity is a random 62-bit hash, with a lowest bit for negation. A rotation may go behind any terminal that has
    its parity. It picks one by the energy there, with noise. Returns the new length.
    """
    kinds, energies, sites, uniform = rules.kinds, rules.energies, rules.sites, rules.uniform
    rows, output, wires, terminals, slots = space.spare, space.rows, space.wires, space.terminals, space.slots
    moves, generator = space.nodes, space.generator  # per rotation: energy, chosen terminal, next rotation there
    width, mask = wires.shape[1], len(slots) - 1
    step = int(climate.sharpness * FIXED)
    for slot in range(len(slots)):
        slots[slot] = -1
    total = _NEVER
    for wire in range(width):
        wires[_LEVEL, wire] = step * wires[BOUNDARY + 1 - backwards, wire]
    for index in range(count - 1 if step else -1, -1, -1):
        first, second = rows[index, 1], rows[index, 2]
        tail = terminals[2 * index, 1] = wires[_LEVEL, first]
        if second >= 0:
            terminals[2 * index + 1, 1] = wires[_LEVEL, second]
            tail = _soft_max(tail, wires[_LEVEL, second])
            wires[_LEVEL, second] = tail + step * kinds[rows[index, 0], DURATION]
        wires[_LEVEL, first] = tail + step * kinds[rows[index, 0], DURATION]
    for wire in range(width):  # the starts of the wires are terminals too
        wires[_ARRIVAL, wire] = step * wires[BOUNDARY + backwards, wire]
        terminals[2 * count + wire, 0] = wires[_PARITY, wire] = _random(generator) & ~1
        terminals[2 * count + wire, 2] = wires[_ARRIVAL, wire] + wires[_LEVEL, wire]
        total = _soft_max(total, terminals[2 * count + wire, 2])

    for index in range(count):
        kind, first, second = rows[index, 0], rows[index, 1], rows[index, 2]
        arrival = wires[_ARRIVAL, first]
        if second >= 0 and step:
            arrival = _soft_max(arrival, wires[_ARRIVAL, second])
        for side in range(2 if second >= 0 else 1):
            wire, effect = rows[index, 1 + side], kinds[kind, PARITY + side]
            if effect == SCRAMBLES:
                wires[_PARITY, wire] = _random(generator) & ~1
            elif effect == FLIPS:
                wires[_PARITY, wire] ^= 1
            elif effect == ADDS_CONTROL:
                wires[_PARITY, wire] ^= wires[_PARITY, first]
            wires[_ARRIVAL, wire] = arrival + step * kinds[kind, DURATION]
            terminals[2 * index + side, 0] = wires[_PARITY, wire]
            terminals[2 * index + side, 2] = wires[_ARRIVAL, wire] + terminals[2 * index + side, 1]
        moves[index, 1] = -1
        if kind > GENERIC:
            continue
        parity = wires[_PARITY, first]
        slot = parity >> 1 & mask
        while slots[slot] >= 0 and (terminals[2 * slots[slot], 0] ^ parity) > 1:
            slot = slot + 1 & mask
        twin = slots[slot]
        if twin >= 0:
            own = rows[index, 3] if terminals[2 * twin, 0] == parity else _negated(rows[index, 3])
            held = rows[twin, 3]
            if min(own, held) < 16 or (own ^ held) >> 3 == 1:
                angle = ((own | held) & ~7 if min(own, held) < 16 else 0) | (own + held) & 7
                column = 0 if uniform else _column(sites, wires, rows[twin, 1], -1)
                apart = (
                    energies[rows[twin, 0], column] + energies[kind, 0 if uniform else _column(sites, wires, first, -1)]
                )
                if energies[_rotation_kind(0, angle), column] <= apart:
                    rows[twin, 0], rows[twin, 3], rows[index, 0] = _rotation_kind(0, angle), angle, 0
                    continue
        if twin < 0 or _random(generator) & 1:
            slots[slot] = index
            moves[index, 0] = 1 << 30 if _random(generator) & 255 < climate.move_chance else -(1 << 30)

    # One more gate on a share m of the paths adds log(1 + (exp(sharpness) - 1) · m) to the logarithm of their sum.
    lift = int(FIXED * math.log(math.expm1(climate.sharpness))) - total if step else 0
    for terminal in range(2 * count + width):
        terminals[terminal, 3] = -1
        wire = rows[terminal >> 1, 1 + (terminal & 1)] if terminal < 2 * count else terminal - 2 * count
        if wire < 0:
            continue
        parity = terminals[terminal, 0]
        slot = parity >> 1 & mask
        while slots[slot] >= 0 and (terminals[2 * slots[slot], 0] ^ parity) > 1:
            slot = slot + 1 & mask
        index = slots[slot]
        if index < 0 or moves[index, 0] == -(1 << 30):
            continue
        angle = rows[index, 3] if terminals[2 * index, 0] == parity else _negated(rows[index, 3])
        energy = energies[_rotation_kind(0, angle), 0 if uniform else _column(sites, wires, wire, -1)]
        energy -= energies[rows[index, 0], 0 if uniform else _column(sites, wires, rows[index, 1], -1)]
        energy = climate.gate_energy * energy + climate.temperature * (_random(generator) & 1023) / 256
        if step:
            mass = terminals[terminal, 2] - (step if terminal == 2 * index else 0)
            energy += _soft_max(0, mass + lift) / step
        if energy < 1000 and energy * 65536 < moves[index, 0]:
            moves[index, 0], moves[index, 1] = int(max(energy, -1000.0) * 65536), terminal
    for index in range(count):
        if moves[index, 1] >= 0:
            moves[index, 2], terminals[moves[index, 1], 3] = terminals[moves[index, 1], 3], index

    written = 0
    for position in range(-width, 2 * count):
        terminal = position if position >= 0 else 2 * count + width + position
        if position >= 0 and not position & 1 and rows[position >> 1, 0] and moves[position >> 1, 1] < 0:
            for column in range(4):
                output[written, column] = rows[position >> 1, column]
            written += 1
        index = terminals[terminal, 3]
        while index >= 0:
            angle = rows[index, 3] if terminals[2 * index, 0] == terminals[terminal, 0] else _negated(rows[index, 3])
            output[written, 0], output[written, 2], output[written, 3] = _rotation_kind(0, angle), -1, angle
            output[written, 1] = rows[position >> 1, 1 + (position & 1)] if position >= 0 else width + position
            written += angle != 0
            index = moves[index, 2]
    return written


@kernel
def keep_if_best(rules: Rules, space: Workspace, rows: Indices, count: int, backwards: int, by_depth: bool) -> None:
    """Score `rows`, and copy them to `space.best` in time order if they beat `space.record`."""
    kinds, weights, sites, wires, record, best = (
        rules.kinds,
        rules.weights,
        rules.sites,
        space.wires,
        space.record,
        space.best,
    )
    cost, depth = 0.0, 0
    for wire in range(wires.shape[1]):
        wires[_LEVEL, wire] = wires[BOUNDARY + backwards, wire]
    for index in range(count):
        kind, first, second = rows[index, 0], rows[index, 1], rows[index, 2]
        cost += weights[kind, 0 if rules.uniform else _column(sites, wires, first, second)]
        second = second if second >= 0 else first
        level = max(wires[_LEVEL, first], wires[_LEVEL, second]) + kinds[kind, DURATION]
        wires[_LEVEL, first] = wires[_LEVEL, second] = level
    for wire in range(wires.shape[1] if by_depth else 0):
        depth = max(depth, wires[_LEVEL, wire] + wires[BOUNDARY + 1 - backwards, wire])
    cheaper = cost < record[1] - 1e-7 or (cost < record[1] + 1e-7 and count <= record[2])
    if depth < record[0] or (depth == record[0] and cheaper):
        record[0], record[1], record[2] = depth, cost, count
        for index in range(count):
            for column in range(4):
                best[count - 1 - index if backwards else index, column] = rows[index, column]


@kernel
def run_sweeps(rules: Rules, space: Workspace, climate: Climate, count: int, sweeps: int) -> tuple[int, int]:
    """Anneal `space.rows`, forwards and backwards in turn. Returns their new length and the work done."""
    work, rows = 0, space.rows
    for sweep in range(2 * sweeps):
        backwards = sweep & 1 if rules.reversible else 0
        count, steps = sweep_windows(rules, space, climate, count, backwards)
        keep_if_best(rules, space, space.spare, count, backwards, climate.sharpness > 0)
        count = move_rotations(rules, space, climate, count, backwards)
        work += steps + 3 * count + 2 * space.wires.shape[1] + 16
        for index in range(count >> 1 if rules.reversible else 0):
            for column in range(4):
                rows[index, column], rows[count - 1 - index, column] = (
                    rows[count - 1 - index, column],
                    rows[index, column],
                )
    keep_if_best(rules, space, rows, count, work & 0, climate.sharpness > 0)
    return count, work
