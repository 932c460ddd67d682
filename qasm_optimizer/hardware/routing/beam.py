"""A beam search for swaps. At width 1 it is a SABRE-like greedy router; wider beams find cheaper routes.

A state is a layout and a sliding window of the blocks that have not run. Each step gives every state one more
swap, runs all blocks that can then run, and keeps the states with the best cost so far plus an estimate of the
rest: a fixed charge per remaining block, and the detours of the window's blocks, fading with their depth.
A step costs time in proportion to the window, so the whole is linear in the length of the circuit.

A swap right after a block on the same pair merges with it: one CNOT more, or none if the block has three.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.budget import Budget
from qasm_optimizer.circuit.circuit import Indices
from qasm_optimizer.hardware.routing.device import Costs, Device, Hops
from qasm_optimizer.jit import lean_helper, lean_kernel

Floats = NDArray[np.float64]
Keys = NDArray[np.int64]

# The leading columns of `Blocks.rows`, restated because the kernel cache sees changes to this file only.
_QUBIT, _GROUP, _SEGMENT, _CNOTS = 0, 2, 4, 5
# A state is one row: this header; each qubit's site; the last two blocks of each qubit that a swap could merge
# with; and the window, as pairs of a block and its fixed-point weight, whose lowest bit says that it is ready.
_NEXT_BLOCK, _WINDOW_LENGTH, _IDLE_STEPS, _ORIGIN, _HEADER = 0, 1, 2, 3, 4
_WEIGHT_ONE = 1 << 20
_KEY_FACTOR, _KEY_MASK = 1_000_003, (1 << 42) - 1  # small enough never to overflow
# The settings: a `Heuristic`, then the cost of a swap.
_PER_BLOCK, _PER_DETOUR, _FADING, _FADING_IN_GROUP, _PER_WEIGHT, _FOR_MEETING, _PATIENCE, _SWAP_COST = range(8)

_SECONDS_PER_WORK = 1.2e-8
_HISTORY_ROWS = 1 << 19


class Heuristic(NamedTuple):
    """How a state's remaining cost is estimated, in entangling gates."""

    per_block: float  # for each block that has not run
    per_detour: float  # the factor on the detours in the window
    fading: float  # of a block's weight, for each block that must run before it
    fading_in_group: float  # likewise, for each earlier block that it commutes with
    per_weight: float  # the part of `per_block` that a block's detour stands in for
    for_meeting: float  # the bonus of a swap that lets a block run
    patience: float  # how many swaps may pass with no block run


class Route(NamedTuple):
    """`cost` is beyond that of the blocks on typical edges. A swap is two sites and the block it merges with or -1."""

    cost: float
    initial: Indices
    final: Indices
    swaps: Indices


def find_route(
    blocks: Indices, device: Device, layouts: Indices, width: int, heuristic: Heuristic, seed: int, budget: Budget
) -> Route:
    """The best route found from any of `layouts`. Once the budget is spent, the beam narrows to one state."""
    num_qubits = layouts.shape[1]
    width = max(width, len(layouts))
    starts = _start_states(layouts)
    settings = np.array([*heuristic, device.swap_cost])
    states = np.zeros((2, width, starts.shape[1]), dtype=np.int32)
    states[0, : len(starts)] = starts
    values = np.zeros((2, width, 2))
    most_moves = width * min(2 * _window(num_qubits), num_qubits) * device.neighbours.shape[1]
    moves, scores, heap = np.empty((most_moves, 5), np.int32), np.empty(most_moves), np.empty(most_moves, np.int32)
    seen_keys = np.zeros(1 << (32 * width).bit_length(), dtype=np.int64)
    room = (moves, scores, heap, seen_keys, np.zeros(len(seen_keys)), *_scratch(num_qubits, device))
    graph = (device.neighbours, device.edge_costs, device.hops, device.detours)
    count, pieces = len(starts), []
    while True:
        if budget.exhausted:
            width = count
        history = np.empty((min(_HISTORY_ROWS // width, 4096, 64 + 8 * len(blocks)), width, 4), dtype=np.int32)
        best = np.zeros(starts.shape[1], dtype=np.int32)
        arguments = (blocks, *graph, settings, seed, states, values, count, history, best, *room)
        steps, index, cost, work = _search(*arguments)
        budget.spend(1e-4 + work * _SECONDS_PER_WORK)
        pieces.append(np.empty((steps, 3), dtype=np.int32))
        _trace_back(history, index, pieces[-1])
        if best[_WINDOW_LENGTH] == 0:
            final = best[_HEADER : _HEADER + num_qubits].copy()
            return Route(cost, layouts[best[_ORIGIN]], final, np.concatenate(pieces))
        # The history is full: go on from the best state alone.
        states[0, 0], values[0, 0, 0], count = best, cost, 1
        seen_keys[:] = 0


def events_of(blocks: Indices, device: Device, route: Route) -> Indices:
    """The blocks and swaps of `route` in time order: a block or -1, two sites, and the segment.

    A block that a swap merges with is put off until just before that swap.
    """
    events = np.empty((len(blocks) + len(route.swaps), 4), dtype=np.int32)
    fading, group_now, _, _, _ = _scratch(len(route.initial), device)
    occupant = np.full(device.size, -1, dtype=np.int32)
    occupant[route.initial] = np.arange(len(route.initial))
    arrays = (
        blocks,
        device.hops,
        device.detours,
        np.ones(_SWAP_COST + 1),
        _start_states(route.initial[None])[0],
        fading,
        group_now,
    )
    _replay(*arrays, occupant, route.swaps, events)
    is_swap = events[:, 0] < 0
    time = 2 * np.arange(len(events))
    event_of = np.empty(len(blocks), dtype=np.int64)
    event_of[events[~is_swap, 0]] = np.flatnonzero(~is_swap)
    merges = route.swaps[:, 2] >= 0
    time[event_of[route.swaps[merges, 2]]] = time[is_swap][merges] - 1
    return events[np.argsort(time, kind="stable")]


def _window(num_qubits: int) -> int:
    return min(24 + 2 * num_qubits, 256)


def _start_states(layouts: Indices) -> Indices:
    num_qubits = layouts.shape[1]
    states = np.zeros((len(layouts), _HEADER + 3 * num_qubits + 2 * _window(num_qubits)), dtype=np.int32)
    states[:, _ORIGIN] = np.arange(len(layouts))
    states[:, _HEADER : _HEADER + num_qubits] = layouts
    states[:, _HEADER + num_qubits : _HEADER + 3 * num_qubits] = -1
    return states


def _scratch(num_qubits: int, device: Device) -> tuple[Floats, Indices, Indices, Indices, Indices]:
    """Each qubit's fading, groups and first window entry; the next entry of that qubit; each site's qubit."""
    return (
        np.empty(num_qubits),
        np.empty((num_qubits, 2), dtype=np.int32),
        np.empty(num_qubits, dtype=np.int32),
        np.empty(2 * _window(num_qubits), dtype=np.int32),
        np.full(device.size, -1, dtype=np.int32),
    )


@lean_kernel
def _advance(
    blocks: Indices,
    hops: Hops,
    detours: Costs,
    settings: Floats,
    state: Indices,
    fading: Floats,
    group_now: Indices,
    events: Indices,
) -> tuple[float, float, int, np.int64]:
    """Run every block that can run, and refill the window. Gives their cost, the estimate, their count and a hash.

    The blocks are logged in `events`, if it has any rows. `group_now` holds, for each qubit, the groups of its first
    and its latest waiting block.
    """
    num_qubits = len(fading)
    recent, window = _HEADER + num_qubits, _HEADER + 3 * num_qubits
    capacity = (len(state) - window) >> 1
    key = np.int64(0)
    for qubit in range(num_qubits):
        fading[qubit], group_now[qubit, 0] = 1.0, -1
        key = (key + state[_HEADER + qubit]) * _KEY_FACTOR & _KEY_MASK
    cost, estimate = 0.0, 0.0
    ran, kept, read, segment = 0, 0, 0, -1
    old_length, upcoming = state[_WINDOW_LENGTH], np.int64(state[_NEXT_BLOCK])
    while True:
        if read < old_length:
            block = np.int64(state[window + 2 * read])
            read += 1
        elif kept < capacity and upcoming < len(blocks):
            block = upcoming
            upcoming += 1
        else:
            break
        first, second = blocks[block, _QUBIT], blocks[block, _QUBIT + 1]
        here, there = state[_HEADER + first], state[_HEADER + second]
        ready = kept == 0 or blocks[block, _SEGMENT] == segment
        weight = 1.0
        for side in range(2):
            qubit, group = blocks[block, _QUBIT + side], blocks[block, _GROUP + side]
            if group_now[qubit, 0] >= 0:
                ready = ready and group_now[qubit, 0] == group
                faded = fading[qubit] * (
                    settings[_FADING_IN_GROUP] if group_now[qubit, 1] == group else settings[_FADING]
                )
                weight = faded if faded < weight else weight
        if ready and hops[here, there] == 1:
            cost += blocks[block, _CNOTS] * detours[here, there]
            for side in range(2):
                slot = recent + 2 * blocks[block, _QUBIT + side]
                last, group = state[slot], blocks[block, _GROUP + side]
                commutes = last >= 0 and (blocks[last, _GROUP] == group or blocks[last, _GROUP + 1] == group)
                state[slot], state[slot + 1] = block, last if commutes else -1
            if len(events):
                events[ran, 0], events[ran, 1], events[ran, 2] = block, here, there
                events[ran, 3] = blocks[block, _SEGMENT]
            ran += 1
            continue
        if kept == 0:
            segment = blocks[block, _SEGMENT]
        for side in range(2):
            qubit, group = blocks[block, _QUBIT + side], blocks[block, _GROUP + side]
            if group_now[qubit, 0] < 0:
                group_now[qubit, 0] = group
            fading[qubit], group_now[qubit, 1] = weight, group
        state[window + 2 * kept] = block
        state[window + 2 * kept + 1] = 2 * int(weight * _WEIGHT_ONE) + ready
        kept += 1
        estimate += weight * (
            settings[_PER_DETOUR] * detours[here, there] - settings[_PER_WEIGHT] * settings[_PER_BLOCK]
        )
        key = (key + block) * _KEY_FACTOR & _KEY_MASK
    state[_WINDOW_LENGTH], state[_NEXT_BLOCK] = kept, upcoming
    state[_IDLE_STEPS] = 0 if ran else state[_IDLE_STEPS] + 1
    return cost, estimate + settings[_PER_BLOCK] * (kept + len(blocks) - upcoming), ran, key ^ (key >> 21)


@lean_helper
def _sift_down(heap: Indices, scores: Floats, length: int, index: int) -> None:
    move = heap[index]
    while 2 * index + 1 < length:
        child = 2 * index + 1
        if child + 1 < length and scores[heap[child + 1]] < scores[heap[child]]:
            child += 1
        if scores[heap[child]] >= scores[move]:
            break
        heap[index] = heap[child]
        index = child
    heap[index] = move


@lean_kernel
def _list_moves(
    blocks: Indices,
    neighbours: Indices,
    edge_costs: Costs,
    hops: Hops,
    detours: Costs,
    settings: Floats,
    state: Indices,
    first_entry: Indices,
    next_entry: Indices,
    occupant: Indices,
    moves: Indices,
    scores: Floats,
) -> int:
    """List the swaps worth trying, with the change that each makes to cost plus estimate.

    A move is its parent (left to the caller), a qubit, its neighbour's slot, the qubit there, and the merged block.
    A swap must bring a ready block's qubits closer, or merge with a block. After too many steps in which nothing
    ran, it must bring the first block's qubits closer, which ensures an end.
    """
    num_qubits = len(first_entry)
    recent, window = _HEADER + num_qubits, _HEADER + 3 * num_qubits
    for qubit in range(num_qubits):
        first_entry[qubit] = -1
        occupant[state[_HEADER + qubit]] = qubit
    for entry in range(2 * state[_WINDOW_LENGTH]):
        qubit = blocks[state[window + (entry & -2)], _QUBIT + (entry & 1)]
        next_entry[entry] = first_entry[qubit]
        first_entry[qubit] = entry
    stuck = state[_IDLE_STEPS] > settings[_PATIENCE]
    segment = blocks[state[window], _SEGMENT]
    count = 0
    for qubit in range(num_qubits):
        if first_entry[qubit] < 0:
            continue
        here = state[_HEADER + qubit]
        for slot in range(neighbours.shape[1]):
            there = neighbours[here, slot]
            if there < 0:
                break
            other = occupant[there]
            if 0 <= other < qubit and first_entry[other] >= 0:
                continue
            change, helps, merged = 0.0, False, -1
            for side in range(1 if other < 0 else 2):
                entry = first_entry[other if side else qubit]
                old, new = (there, here) if side else (here, there)
                while entry >= 0:
                    block, weight = state[window + (entry & -2)], state[window + (entry | 1)]
                    partner = state[_HEADER + blocks[block, _QUBIT + 1 - (entry & 1)]]
                    if partner != new:
                        change += (weight >> 1) * (detours[new, partner] - detours[old, partner])
                        closer = hops[new, partner] < hops[old, partner]
                        if stuck:
                            helps = helps or (closer and entry < 2)
                        elif weight & 1:
                            helps = helps or closer or detours[new, partner] < detours[old, partner]
                        if weight & 1 and hops[new, partner] == 1:
                            change -= _WEIGHT_ONE * settings[_FOR_MEETING] / settings[_PER_DETOUR]
                    entry = next_entry[entry]
            for index in range(0 if other < 0 else 2):
                block = state[recent + 2 * qubit + index]
                shared = block == state[recent + 2 * other] or block == state[recent + 2 * other + 1]
                if block >= 0 and shared and blocks[block, _SEGMENT] == segment:
                    merged = block
            if helps or (merged >= 0 and not stuck):
                gates = settings[_SWAP_COST] if merged < 0 else 1.0 if blocks[merged, _CNOTS] < 3 else 0.0
                scores[count] = gates * edge_costs[here, slot] + change * settings[_PER_DETOUR] / _WEIGHT_ONE
                moves[count, 1], moves[count, 2], moves[count, 3], moves[count, 4] = qubit, slot, other, merged
                count += 1
    for qubit in range(num_qubits):
        occupant[state[_HEADER + qubit]] = -1
    return count


@lean_kernel
def _search(
    blocks: Indices,
    neighbours: Indices,
    edge_costs: Costs,
    hops: Hops,
    detours: Costs,
    settings: Floats,
    seed: int,
    states: Indices,
    values: Floats,
    count: int,
    history: Indices,
    best: Indices,
    moves: Indices,
    scores: Floats,
    heap: Indices,
    seen_keys: Keys,
    seen_costs: Floats,
    fading: Floats,
    group_now: Indices,
    first_entry: Indices,
    next_entry: Indices,
    occupant: Indices,
) -> tuple[int, int, float, int]:
    """Step from the `count` states of `states[0]` until no state can beat a finished one or `history` is full.

    `values` holds each state's cost and estimate, and `history` its parent and swap. The cheapest finished state,
    or else the most promising one, is left in `best`; gives its step, its index there, its cost, and the work done.
    """
    num_qubits, width = len(fading), history.shape[1]
    no_events = moves[:0]
    best_step, best_index, best_cost, work = -1, 0, 1e300, 0
    for index in range(count):
        cost, estimate, _, _ = _advance(blocks, hops, detours, settings, states[0, index], fading, group_now, no_events)
        values[0, index, 0], values[0, index, 1] = values[0, index, 0] + cost, estimate
    for step in range(len(history) + 1):
        now, then = step & 1, 1 - (step & 1)
        chosen, length = -1, 0
        for index in range(count):
            if states[now, index, _WINDOW_LENGTH] == 0 and values[now, index, 0] < best_cost:
                chosen, best_cost = index, values[now, index, 0]
        if step == len(history) and best_step < 0 and chosen < 0:
            chosen = 0
            for index in range(count):
                if values[now, index, 0] + values[now, index, 1] < values[now, chosen, 0] + values[now, chosen, 1]:
                    chosen = index
            best_cost = values[now, chosen, 0]
        if chosen >= 0:
            best_step, best_index = step, chosen
            for column in range(len(best)):
                best[column] = states[now, chosen, column]
        if step == len(history):
            break
        for index in range(count):
            if values[now, index, 0] < best_cost:
                found = _list_moves(
                    *(blocks, neighbours, edge_costs, hops, detours, settings, states[now, index]),
                    *(first_entry, next_entry, occupant, moves[length:], scores[length:]),
                )
                for move in range(length, length + found):
                    seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
                    scores[move] += values[now, index, 0] + values[now, index, 1] + seed * 1e-11
                    moves[move, 0], heap[move] = index, move
                length += found
                work += 4 * states[now, index, _WINDOW_LENGTH] + num_qubits
        if length == 0:
            break
        unsorted, count = length >> 1, 0
        while length > 0 and count < width:
            while unsorted >= 0:
                _sift_down(heap, scores, length, unsorted)
                unsorted -= 1
            move = heap[0]
            length, unsorted = length - 1, 0
            heap[0] = heap[length]
            parent, qubit, other, merged = moves[move, 0], moves[move, 1], moves[move, 3], moves[move, 4]
            state = states[then, count]
            for column in range(len(state)):
                state[column] = states[now, parent, column]
            here = state[_HEADER + qubit]
            there = neighbours[here, moves[move, 2]]
            for side in range(1 if other < 0 else 2):
                moved = other if side else qubit
                state[_HEADER + moved] = here if side else there
                state[_HEADER + num_qubits + 2 * moved], state[_HEADER + num_qubits + 2 * moved + 1] = -1, -1
            cost, estimate, _, key = _advance(blocks, hops, detours, settings, state, fading, group_now, no_events)
            gates = settings[_SWAP_COST] if merged < 0 else 1.0 if blocks[merged, _CNOTS] < 3 else 0.0
            cost += values[now, parent, 0] + gates * edge_costs[here, moves[move, 2]]
            work += 2 * state[_WINDOW_LENGTH] + num_qubits
            slot = key & (len(seen_keys) - 1)
            if seen_keys[slot] == key and seen_costs[slot] <= cost + 1e-6 and (count > 0 or length > 0):
                continue
            seen_keys[slot], seen_costs[slot] = key, cost
            values[then, count, 0], values[then, count, 1] = cost, estimate
            history[step, count, 0], history[step, count, 1] = parent, here
            history[step, count, 2], history[step, count, 3] = there, merged
            count += 1
    return best_step, best_index, best_cost, work


@lean_kernel
def _trace_back(history: Indices, index: int, swaps: Indices) -> None:
    for step in range(len(swaps) - 1, -1, -1):
        for column in range(3):
            swaps[step, column] = history[step, index, column + 1]
        index = history[step, index, 0]


@lean_kernel
def _replay(
    blocks: Indices,
    hops: Hops,
    detours: Costs,
    settings: Floats,
    state: Indices,
    fading: Floats,
    group_now: Indices,
    occupant: Indices,
    swaps: Indices,
    events: Indices,
) -> None:
    length = 0
    for step in range(len(swaps) + 1):
        length += _advance(blocks, hops, detours, settings, state, fading, group_now, events[length:])[2]
        if step < len(swaps):
            here, there = swaps[step, 0], swaps[step, 1]
            events[length, 0], events[length, 1], events[length, 2] = -1, here, there
            events[length, 3] = blocks[state[_HEADER + 3 * len(fading)], _SEGMENT]
            length += 1
            occupant[here], occupant[there] = occupant[there], occupant[here]
            for site in (here, there):
                if occupant[site] >= 0:
                    state[_HEADER + occupant[site]] = site
