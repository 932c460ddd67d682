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
from qasm_optimizer.hardware.profile import Profile
from qasm_optimizer.passes.table.alphabet import AXIS, DURATION, FIRST_WALL, KIND, SPACER, alphabet_of
from qasm_optimizer.passes.table.automaton import Integers, Table, table_of

Reals = NDArray[np.float64]

# Columns of `Rules.weights`: a qubit or pair without a weight of its own, an uncoupled pair, then the listed sites.
TYPICAL, UNLISTED_PAIR, FIRST_SITE = 0, 1, 2
# The annealer's energy for a gate is its weight, but free gates must not pile up. To leave a local minimum, or to buy
# depth, it uses flattened energies, in which no gate is so dear that the search never adds one.
LEAST_ENERGY = 0.4
FLATTENED_ENERGY = 1.5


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


@lru_cache(maxsize=4)
def rules_of(profile: Profile, flattened: bool) -> Rules:
    """The profile's rules. If `flattened`, all gates have nearly the same energy, whatever their weights."""
    if flattened and not is_steep(profile):
        return rules_of(profile, False)
    alphabet = alphabet_of(profile)
    table = table_of(alphabet)
    sites, weights, unit = _weights(profile)
    ceilings = FLATTENED_ENERGY * alphabet.kinds[:, DURATION, None] if flattened else math.inf
    energies = np.where(np.isinf(weights), np.inf, weights.clip(LEAST_ENERGY, ceilings))
    energies[0] = energies[FIRST_WALL : SPACER + 1] = 0.0

    # All words of a class have the same rotations, so those need no price.
    letter_energies = np.where(alphabet.letters[:, AXIS], 0.0, energies[alphabet.letters[:, KIND], TYPICAL])
    return Rules(
        *(alphabet.kinds, alphabet.letters, alphabet.letter_at, alphabet.actions),
        *(table.transitions, table.starts),
        *_words_by_energy(table, tuple(letter_energies.tolist())),
        letter_energies,
        sites,
        weights,
        energies,
        unit=unit,
        reversible=alphabet.reversible,
    )


@lru_cache(maxsize=4)
def _words_by_energy(table: Table, letter_energies: tuple[float, ...]) -> tuple[Integers, NDArray[np.float32]]:
    """The table's words, sorted within each class, and their energies. Profiles that differ in sites share them."""
    by_byte = np.zeros(256, dtype=np.float32)
    by_byte[1 : len(letter_energies) + 1] = letter_energies
    by_two_bytes, halves = np.add.outer(by_byte, by_byte).ravel(), table.words.view(np.uint16)
    word_energies = sum((by_two_bytes[halves[place::4]] for place in range(4)), np.zeros(1, dtype=np.float32))
    owners = np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))
    order = np.argsort(owners << 32 | word_energies.view(np.int32), kind="stable")  # such floats sort like their bits
    return table.words[order], word_energies[order]


def is_steep(profile: Profile) -> bool:
    """Whether flattening changes the profile's energies."""
    weights = _weights(profile)[1][:, TYPICAL] / alphabet_of(profile).kinds[:, DURATION].clip(1)
    return bool(weights[np.isfinite(weights)].max() > FLATTENED_ENERGY)


@lru_cache(maxsize=8)
def _weights(profile: Profile) -> tuple[Integers, Reals, float]:
    """The sites that have a column, the weights, and their unit. Gates that the search cannot change count as free."""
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
    unit = min((weight for weight in weights[:, TYPICAL].tolist() if 0 < weight < math.inf), default=1.0)
    return np.array([site_key(qubits) for qubits in sites], dtype=np.int64), weights / unit, unit
