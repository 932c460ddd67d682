"""Prices for circuits that do not fit a profile yet, or that have no fixed place on its device."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from itertools import permutations

import numpy as np

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import Gate, Instruction, Operation
from qasm_optimizer.hardware.profile import Coupling, Profile
from qasm_optimizer.passes.lowering import lower


def exceeds(cost: float, limit: float) -> bool:
    """Whether `cost` is above `limit` by more than the rounding of a long sum."""
    return cost > limit * (1 + 1e-12)


@lru_cache(maxsize=64)
def uncoupled(profile: Profile) -> Profile:
    """`profile` with every pair connected and every qubit alike."""
    if profile.coupling is None and not profile.local_weights:
        return profile
    return replace(profile, coupling=None, local_weights={})


def profile_for_block(profile: Profile, circuit: Circuit, first_local: int) -> Profile:
    """The profile to optimize `circuit` under, given that qubits from `first_local` on are known only at run time.

    A block with such qubits keeps to the pairs that it uses, so it fits the device wherever it did before.
    """
    if uncoupled(profile) is profile or circuit.qubits.max(initial=-1) < first_local:
        return profile
    pairs: set[tuple[int, int]] = set()
    for _, qubits in circuit:
        pairs.update([(qubits[0], qubits[1])] if len(qubits) == 2 else permutations(qubits, 2))
    return _on_pairs(profile, frozenset(pairs), first_local, circuit.num_qubits)


@lru_cache(maxsize=64)
def _on_pairs(profile: Profile, pairs: frozenset[tuple[int, int]], first_local: int, num_qubits: int) -> Profile:
    local_weights = {key: weight for key, weight in profile.local_weights.items() if max(key[1]) < first_local}
    if (device := profile.coupling) is None:
        return replace(profile, local_weights=local_weights)
    both_ways = pairs | {(second, first) for first, second in pairs}
    allowed = {pair for pair in both_ways if max(pair) < first_local and pair in device.pairs}
    allowed |= {pair for pair in (pairs if device.directed else both_ways) if max(pair) >= first_local}
    coupling = Coupling(num_qubits, frozenset(allowed), device.directed)
    return replace(profile, coupling=coupling, local_weights=local_weights)


def translated_cost(circuit: Circuit, profile: Profile) -> float:
    """The cost once each gate that does not fit is translated on its own, as if its qubits were coupled.

    It is infinite if the profile cannot express some gate.
    """
    weights = profile.weights(circuit)
    misfits = np.isinf(weights)
    if not misfits.any():
        return float(weights.sum())
    rest, anywhere = circuit[misfits].compacted(), uncoupled(profile)
    prices = np.array([_translated_weight(operation, anywhere) for operation in rest.operations])
    return float(weights[~misfits].sum() + prices[rest.codes].sum())


def _translated_weight(operation: Operation, profile: Profile) -> float:
    if operation.gate in profile.gates:
        return profile.weight(operation)
    return _weight_of_kind(operation.gate, tuple(angle.quarters_of_pi() for angle in operation.angles), profile)


@lru_cache(maxsize=4096)
def _weight_of_kind(gate: Gate, quarters: tuple[int | None, ...], profile: Profile) -> float:
    """All angles that are no multiple of π/4 cost alike, so an arbitrary one stands for them."""
    angles = [Angle(radians=0.3 * 1.7**i) if k is None else Angle.of_pi(k, 4) for i, k in enumerate(quarters)]
    alone = Circuit.of(gate.num_qubits, [Instruction(Operation(gate, tuple(angles)), tuple(range(gate.num_qubits)))])
    try:
        return profile.cost(lower(alone, profile).circuit)
    except Exception:  # the figure is only reported, and the search says why a gate cannot be lowered
        return math.inf
