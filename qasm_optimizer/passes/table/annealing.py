"""The annealer's schedule, and its division of a long circuit into stretches that stay in the processor's cache."""

from __future__ import annotations

import itertools
import math
import random

import numpy as np

from qasm_optimizer.budget import Budget
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.metrics import layers
from qasm_optimizer.passes.context import Context
from qasm_optimizer.passes.table.alphabet import alphabet_of
from qasm_optimizer.passes.table.automaton import Integers
from qasm_optimizer.passes.table.encoding import encode
from qasm_optimizer.passes.table.prices import rules_of
from qasm_optimizer.passes.table.sweeps import run_sweeps
from qasm_optimizer.passes.table.workspace import BEST_LENGTH, BOUNDARY, CEILING, PRESENT_COST, Climate, workspace

STRETCH = 6000  # gates
SECONDS_PER_STEP = 2e-8
STEPS_PER_GATE = 16  # in one sweep, roughly
GATES_PER_CALL = 6000  # swept between two looks at the budget
TUNE = dict(
    c0=0.3,
    c1=0.13,
    d0=0.1,
    d1=0.03,
    b0=1.5,
    b1=3.0,
    ge=0.05,
    ge1=0.05,
    tries=3,
    longest=8,
    defer=150,
    move=128,
    grow=60,
    flip=128,
    te=1.0,
    skip=10,
    ctries=1,
    clong=12,
    cdefer=50,
    cmove=128,
)
TUNE |= dict(tries=8, longest=12, b0=2.5, b1=4.0, ge=0.04, ge1=0.04, move=50, d0=0.12, d1=0.02)


def prepare(context: Context) -> None:
    """Have the table and the compiled kernel in memory."""
    space = workspace(np.zeros((0, 4), dtype=np.int32), np.zeros(1, dtype=np.int32), 0)
    run_sweeps(rules_of(context.profile, context.objective), space, _climate(context, 1.0, 1.0, None), 0, 0)


def anneal(circuit: Circuit, context: Context, temperature: float | None, max_cost: float) -> Circuit:
    """Anneal stretch after stretch, each between the layers before and after it, with an equal share of the budget."""
    budget, rng = context.budget, random.Random(context.seed)
    if budget.exhausted or len(circuit) < 2:
        return circuit
    if len(circuit) <= STRETCH:
        idle = np.zeros(circuit.num_qubits, dtype=np.int64)
        result = _anneal_stretch(circuit, context, budget, temperature, (idle, idle), max_cost, context.seed)
        return result if context.score(result) <= context.score(circuit) else circuit

    # A budget too small for one round on every stretch goes to a run of them that starts at random.
    affordable = int(budget.remaining / (4 * STEPS_PER_GATE * SECONDS_PER_STEP)) + STRETCH
    begin = rng.randint(0, max(0, len(circuit) - affordable))
    end = min(len(circuit), begin + affordable)
    cuts = [begin, *range(begin + rng.randint(STRETCH // 2, STRETCH), end - STRETCH // 4, STRETCH), end]
    stretches = [circuit[start:stop] for start, stop in itertools.pairwise(cuts)]
    by_depth = context.objective == "depth"
    before, after = np.zeros((2, circuit.num_qubits), dtype=np.int64)
    tails = []
    if by_depth:
        layers(circuit[:begin], before)
        layers(circuit[end:][::-1], after)
        for stretch in reversed(stretches):
            tails.append(after[stretch.active_qubits()])
            layers(stretch[::-1], after)
    spare_cost = max(0.0, max_cost - context.profile.cost(circuit)) if max_cost < math.inf else math.inf
    for number, stretch in enumerate(stretches):
        if budget.exhausted:
            break
        share = len(stretch) / (end - cuts[number])
        if by_depth:
            after[stretch.active_qubits()] = tails.pop()
        cost = context.profile.cost(stretch)
        part = budget.part(share * budget.remaining)
        ceiling = cost + share * spare_cost
        result = _anneal_stretch(stretch, context, part, temperature, (before, after), ceiling, rng.getrandbits(63))
        new_cost = context.profile.cost(result)
        if by_depth or (round(new_cost - cost, 9), len(result)) < (0, len(stretch)):
            stretches[number], spare_cost = result, max(0.0, spare_cost + cost - new_cost)
        if by_depth:
            layers(stretches[number], before)
    result = Circuit.joined(circuit.num_qubits, [circuit[:begin], *stretches, circuit[end:]]).compacted()
    return circuit if by_depth and context.score(result) > context.score(circuit) else result


def _anneal_stretch(
    circuit: Circuit,
    context: Context,
    budget: Budget,
    temperature: float | None,
    boundary: tuple[Integers, Integers],
    max_cost: float,
    seed: int,
) -> Circuit:
    """The best circuit met while cooling once. `boundary` holds the layers before and after it, by qubit."""
    rules = rules_of(context.profile, context.objective)
    encoding = encode(circuit, alphabet_of(context.profile))
    budget.spend(3e-4 + 3e-7 * len(circuit) + 5e-6 * len(encoding.source.operations))
    count = len(encoding.rows)
    space = workspace(encoding.rows, encoding.qubits, seed)
    for row, levels in enumerate(boundary, BOUNDARY):
        own = levels[encoding.qubits]
        space.wires[row] = (own - own.max()).clip(-4 * STRETCH) + 4 * STRETCH  # small enough for 32-bit logarithms
    ceiling = math.inf
    if max_cost < math.inf:
        ceiling = max(max_cost, context.profile.cost(circuit))
        fixed_cost = context.profile.cost(encoding.fixed_gates())
        space.record[CEILING] = (ceiling - fixed_cost) / rules.unit + 1e-8

    # Longer cooling than this finds nothing more in a small circuit.
    enough = 40 * count**2 * (count + 8) * STEPS_PER_GATE * SECONDS_PER_STEP
    cooling = budget.part(enough)
    sweeps = cooling.amount / (max(count, 1) * STEPS_PER_GATE * SECONDS_PER_STEP)
    rounds = max(1, min(GATES_PER_CALL // (2 * count + 16), int(sweeps / 64)))
    spent, thrift = 0.0, 1.0
    while count:
        progress = max(spent / enough, cooling.progress)
        climate = _climate(context, progress, sweeps, temperature)
        if context.objective == "depth":
            crowding = max(1.0, count / min(space.record[0] - 8 * STRETCH, count) / 1.5) ** -1
            climate = climate._replace(
                temperature=climate.temperature * crowding, gate_energy=climate.gate_energy * thrift * crowding**0.5
            )
        count, steps = run_sweeps(rules, space, climate, count, rounds)
        thrift = (
            min(thrift * 1.3, 100.0) if space.record[PRESENT_COST] > space.record[CEILING] else max(1.0, thrift / 1.1)
        )
        spent += steps * SECONDS_PER_STEP
        cooling.spend(steps * SECONDS_PER_STEP)
        if cooling.exhausted or spent >= enough:
            break
    result = encoding.decode(space.best[: int(space.record[BEST_LENGTH])])
    return circuit if ceiling < math.inf and context.profile.cost(result) > ceiling + 1e-9 else result


def _climate(context: Context, progress: float, sweeps: float, temperature: float | None) -> Climate:
    """The settings at `progress` through a run of about `sweeps` sweeps. A short run starts cooler."""
    T = TUNE
    patience = min(1.0, math.log10(max(sweeps, 1.0)) / 4)
    if context.objective == "depth":
        start = T["d1"] + (T["d0"] - T["d1"]) * patience if temperature is None else temperature
        return Climate(
            start + (min(start, T["d1"]) - start) * progress,
            T["b0"] + (T["b1"] - T["b0"]) * progress,
            T["ge"] + (T["ge1"] - T["ge"]) * progress,
            T["tries"],
            T["longest"],
            0,
            T["defer"],
            T["move"],
            T["grow"],
            T["flip"],
            T["te"],
        )
    start = T["c1"] + (T["c0"] - T["c1"]) * patience if temperature is None else temperature
    return Climate(
        start + (min(start, T["c1"]) - start) * progress,
        0.0,
        1.0,
        T["ctries"],
        T["clong"],
        T["skip"],
        T["cdefer"],
        T["cmove"],
        0,
        T["flip"],
        T["te"],
    )
