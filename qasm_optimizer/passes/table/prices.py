"""What each kind of gate costs at each site of a device, and the table's words in order of cost."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.circuit import Indices
from qasm_optimizer.circuit.gates import Operation
from qasm_optimizer.hardware.profile import Objective, Profile
from qasm_optimizer.passes.table.alphabet import AXIS, FIRST_WALL, KIND, SPACER, alphabet_of
from qasm_optimizer.passes.table.automaton import MAX_WORD, Integers, table_of

Reals = NDArray[np.float64]

# Columns of `Rules.weights`: a qubit or pair without a weight of its own, an uncoupled pair, then the listed sites.
TYPICAL, UNLISTED_PAIR, FIRST_SITE = 0, 1, 2
# The annealer's energy for a gate is its weight, but free gates must not pile up, and under the depth objective
# no gate may be so dear that the search never adds one.
LEAST_ENERGY = 0.4
GREATEST_ENERGY = {"cost": math.inf, "depth": 1.5}


class Rules(NamedTuple):
    """Everything that the kernels need to know about a profile. Weights are in units of the cheapest paid gate."""

    kinds: Indices
    letters: Indices
    letter_at: Indices
    actions: Indices
    transitions: Indices
    starts: Indices
    words: Integers  # within a class by rising energy
    word_energies: NDArray[np.float32]
    letter_energies: Reals
    sites: Integers  # sorted keys, see `site_key`
    weights: Reals  # [kind, column]
    energies: Reals  # [kind, column]
    unit: float
    reversible: bool


def site_key(qubits: tuple[int, ...]) -> int:
    return (qubits[0] << 32) + (qubits[1] + 1 if len(qubits) > 1 else 0)


@lru_cache(maxsize=8)
def rules_of(profile: Profile, objective: Objective) -> Rules:
    alphabet = alphabet_of(profile)
    table = table_of(alphabet)
    sites, weights = _weights(profile)
    paid = weights[:, TYPICAL][np.isfinite(weights[:, TYPICAL]) & (weights[:, TYPICAL] > 0)]
    unit = float(paid.min()) if len(paid) else 1.0
    weights /= unit
    energies = np.where(np.isinf(weights), np.inf, weights.clip(LEAST_ENERGY, GREATEST_ENERGY[objective]))
    energies[0] = energies[FIRST_WALL : SPACER + 1] = 0.0

    # All words of a class have the same rotations, so those need no price.
    letter_energies = np.where(alphabet.letters[:, AXIS], 0.0, energies[alphabet.letters[:, KIND], TYPICAL])
    by_byte = np.append(0.0, letter_energies)
    word_energies = sum((by_byte[table.words >> 8 * place & 255] for place in range(MAX_WORD)), np.zeros(1))
    owners = np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))
    # Non-negative floats sort like their bits.
    narrow = word_energies.astype(np.float32)
    order = np.argsort(owners << 32 | narrow.view(np.int32), kind="stable")
    return Rules(
        *(alphabet.kinds, alphabet.letters, alphabet.letter_at, alphabet.actions),
        *(table.transitions, table.starts),
        table.words[order],
        narrow[order],
        letter_energies,
        sites,
        weights,
        energies,
        unit=unit,
        reversible=alphabet.reversible,
    )


def _weights(profile: Profile) -> tuple[Integers, Reals]:
    """The sites that have a column, and the weights. Gates that the search cannot change count as free."""
    spellings = alphabet_of(profile).spellings
    listed = {qubits for _, qubits in profile.local_weights if len(qubits) <= 2}
    listed |= {(0,)} if profile.coupling else set()  # no sites at all would mean that every pair is coupled
    sites = sorted(listed | (profile.coupling.pairs if profile.coupling else set()), key=site_key)
    weights = np.full((len(spellings), FIRST_SITE + len(sites)), np.inf)
    weights[0] = weights[FIRST_WALL : SPACER + 1] = 0.0
    for kind, spelling in enumerate(spellings):
        if not spelling:
            continue
        if len(spelling[0].angles) < spelling[0].gate.num_angles:
            spelling = (Operation(spelling[0].gate, (Angle(radians=1.0),)),)
        weights[kind] = sum(profile.weight(operation) for operation in spelling)
        if profile.coupling is not None:
            weights[kind, UNLISTED_PAIR] = np.inf
        for column, qubits in enumerate(sites, FIRST_SITE):
            if len(qubits) == spelling[0].gate.num_qubits:
                weights[kind, column] = sum(profile.weight(operation, qubits) for operation in spelling)
    return np.array([site_key(qubits) for qubits in sites], dtype=np.int64), weights
