"""Profiles from a device's own description: a Qiskit `Target`, or IBM's configuration and properties JSON."""

from __future__ import annotations

import re
import statistics
from collections.abc import Mapping
from typing import Any, NamedTuple

from qasm_optimizer.circuit.gates import GATES
from qasm_optimizer.errors import InputError
from qasm_optimizer.hardware.document import MOST_QUBITS, weight_of_error
from qasm_optimizer.hardware.loading import profile_from_json
from qasm_optimizer.hardware.own_gates import library_gate
from qasm_optimizer.hardware.profile import Profile

Errors = dict[tuple[int, ...], float | None]  # the places of a gate, and its error rate there if that is known

_NOT_GATES = ("id", "measure", "reset", "delay", "barrier", "global_phase")
_VIRTUAL_GATES = ("rz", "p")  # a change of the drive's phase, which takes no time
_WORST_ERROR = 0.999


class Offer(NamedTuple):
    """A gate of the device. `places` is None if it runs everywhere; `definition` is set for a gate of its own."""

    name: str
    num_qubits: int
    has_free_angles: bool
    places: Errors | None
    definition: Mapping[str, Any] = {}


class Imported(NamedTuple):
    """`notes` say what was left out and why. `native_names` gives the device's name for each gate of the profile."""

    profile: Profile
    notes: tuple[str, ...]
    native_names: Mapping[str, str]


def import_target(target: Any, name: str | None = None, *, max_error: float = 1.0) -> Imported:
    """The profile of a Qiskit `Target` or backend. Edges with an error rate of `max_error` or more are left out."""
    if hasattr(target, "target"):
        name, target = name or target.name, target.target
    offers, notes = {}, []
    for native in sorted(target.operation_names):
        operation = target.operation_from_name(native)
        if isinstance(operation, type) or native in _NOT_GATES or not hasattr(operation, "to_matrix"):
            continue
        places = {qubits: getattr(entry, "error", None) for qubits, entry in target[native].items()}
        if getattr(target, "gate_has_angle_bounds", lambda _: False)(native):
            notes.append(f"{native} is left out: it takes only some angles")
        elif (offer := _offer_of(native, operation, None if None in places else places)) is None:
            notes.append(f"{native} is left out: it is neither a known gate nor a fixed one on one or two qubits")
        else:
            offers[native] = offer
    return _assemble(name or "qiskit-target", target.num_qubits, offers, notes, max_error)


def import_ibm_json(
    configuration: Any, properties: Any = None, name: str | None = None, *, max_error: float = 1.0
) -> Imported:
    """The profile that an IBM backend's configuration describes, weighted by the error rates in its properties."""
    if isinstance(properties, Mapping) and "basis_gates" in properties:
        configuration, properties = properties, configuration
    if not isinstance(configuration, Mapping) or not {"basis_gates", "n_qubits"} <= configuration.keys():
        raise InputError("this is not an IBM backend configuration: it needs 'basis_gates' and 'n_qubits'")
    if properties is not None and not (isinstance(properties, Mapping) and "gates" in properties):
        raise InputError("the second file is not IBM backend properties: it needs 'gates'")
    if not isinstance(size := configuration["n_qubits"], int) or not 1 <= size <= MOST_QUBITS:
        raise InputError(f"'n_qubits' must be a whole number from 1 to {MOST_QUBITS}")
    try:
        offers, notes = _ibm_offers(configuration, properties or {"gates": []})
        name = name or str(configuration.get("backend_name") or "ibm-backend")
        return _assemble(name, size, offers, notes, max_error)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the IBM backend description is malformed: {type(error).__name__}: {error}") from None


def _offer_of(native: str, operation: Any, places: Errors | None) -> Offer | None:
    from qiskit.circuit import Parameter
    from qiskit.circuit.exceptions import CircuitError
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard = get_standard_gate_name_mapping().get(operation.name)
    gate = library_gate(operation.name) if standard and standard.base_class is operation.base_class else None
    free = [isinstance(angle, Parameter) for angle in operation.params]
    if gate is not None and all(free):
        return Offer(gate.name, gate.num_qubits, bool(free), places)
    if operation.is_parameterized() or operation.num_qubits > 2:
        return None
    own_name = native if re.fullmatch(r"[a-z]\w*", native, re.ASCII) and not library_gate(native) else None
    own_name = own_name or "fixed_" + re.sub(r"\W", "_", native, flags=re.ASCII)
    if gate is not None:
        angles = [float(angle) for angle in operation.params]
        return Offer(own_name, gate.num_qubits, False, places, {"gate": gate.name, "angles": angles})
    try:
        matrix = operation.to_matrix()
    except CircuitError:
        return None
    if operation.num_qubits == 2:  # Qiskit's first qubit is the least significant bit
        matrix = matrix[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
    definition = {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    return Offer(own_name, operation.num_qubits, False, places, definition)


def _ibm_offers(configuration: Mapping[str, Any], properties: Mapping[str, Any]) -> tuple[dict[str, Offer], list[str]]:
    rates: dict[tuple[str, tuple[int, ...]], float] = {}
    for entry in properties["gates"]:
        values = {parameter["name"]: parameter["value"] for parameter in entry.get("parameters", ())}
        rate = values.get("gate_error") if values.get("operational", 1) else 1.0
        if rate is not None:
            rates[entry["gate"], tuple(entry["qubits"])] = float(rate)
    dead = {
        qubit
        for qubit, entries in enumerate(properties.get("qubits", ()))
        if any(entry["name"] == "operational" and not entry["value"] for entry in entries)
    }
    listed = {entry["name"]: entry.get("coupling_map") for entry in configuration.get("gates") or ()}
    offers, notes = {}, []
    for native in configuration["basis_gates"]:
        if native in _NOT_GATES:
            continue
        if (gate := library_gate(native)) is None:
            notes.append(f"{native} is left out: it is not a known gate")
            continue
        # Simulators list no coupling map, and their gates run everywhere.
        where = configuration.get("coupling_map") and (listed.get(native) or configuration["coupling_map"])
        if gate.num_qubits == 1:
            where = [[qubit] for qubit in range(configuration["n_qubits"])]
        places = None
        if where:
            places = {tuple(on): 1.0 if dead.intersection(on) else rates.get((native, tuple(on))) for on in where}
        offers[native] = Offer(gate.name, gate.num_qubits, gate.num_angles > 0, places)
    return offers, notes


def _assemble(name: str, size: int | None, offers: dict[str, Offer], notes: list[str], max_error: float) -> Imported:
    """A profile has one coupling graph for all its gates, so it keeps those that run wherever the main one does."""
    dead = {
        qubits[0]
        for offer in offers.values()
        for qubits, rate in (offer.places or {}).items()
        if offer.num_qubits == 1 and rate is not None and rate >= 1
    }
    if dead:
        notes.append(f"broken qubits lose their edges: {', '.join(map(str, sorted(dead)))}")

    def working(offer: Offer) -> set[tuple[int, ...]]:
        places = (offer.places or {}).items()
        return {pair for pair, rate in places if (rate is None or rate < max_error) and not dead.intersection(pair)}

    entanglers = {native: offer for native, offer in offers.items() if offer.num_qubits == 2 and offer.name != "swap"}
    fixed = [offer for offer in entanglers.values() if not offer.has_free_angles]
    main = max(fixed or entanglers.values(), key=lambda each: (not each.places, len(working(each))), default=None)
    pairs = working(main) if main is not None and main.places is not None else None
    document: dict[str, Any] = {"name": name, "gates": {}, "weights": {}}
    if size == 1:
        document["coupling"] = {"qubits": 1, "edges": []}
    if main is not None and pairs is not None:
        if broken := {tuple(sorted(pair)) for pair in main.places or ()} - {tuple(sorted(pair)) for pair in pairs}:
            kind = "broken" if max_error >= 1 else "broken or noisy"
            notes.append(f"{kind} edges are left out: {', '.join(f'{a}-{b}' for a, b in sorted(broken))}")
        directed = any(pair[::-1] not in pairs for pair in pairs)
        document["coupling"] = {"qubits": size, "directed": directed, "edges": sorted(pairs)}

    native_names: dict[str, str] = {}
    for native, offer in offers.items():
        wanted = pairs if offer.num_qubits > 1 else {(qubit,) for qubit in range(size or 0)} - {(q,) for q in dead}
        if offer.num_qubits > 2 and (pairs is not None or offer.places is not None):
            notes.append(f"{native} is left out: a profile cannot say where a gate on three qubits runs")
        elif offer.name == "rzz" and fixed and offer.places is not None:
            notes.append(f"{native} is left out: beside a fixed entangling gate, devices take only some of its angles")
        elif offer.places is not None and (wanted is None or not wanted <= offer.places.keys()):
            notes.append(f"{native} is left out: it runs on only part of the device")
        elif offer.name not in native_names:
            native_names[offer.name] = native
            typical, local = _weights(offer, pairs)
            document["gates"][offer.name] = {**offer.definition, "weight": typical}
            document["weights"][offer.name] = local
    if not document["gates"]:
        raise InputError(f"the device {name!r} has no gate that a profile can describe")
    if any(offer.places and any(offer.places.values()) for offer in offers.values()):
        document["description"] = "Weights are error rates: a cost of 100 is about a 1% chance of a fault."
    return Imported(profile_from_json(document), tuple(notes), native_names)


def _weights(offer: Offer, pairs: set[tuple[int, ...]] | None) -> tuple[float, dict[str, float]]:
    """The median weight, and the weights on particular qubits unless they are all alike."""
    places = {on: rate for on, rate in (offer.places or {}).items() if len(on) == 1 or on in (pairs or ())}
    known = {on: weight_of_error(min(rate, _WORST_ERROR)) for on, rate in places.items() if rate is not None}
    if not known or (offer.num_qubits > 1 and not any(known.values())):
        if offer.num_qubits == 1:
            return (0 if offer.name in _VIRTUAL_GATES else 1), {}
        return (300 if GATES.get(offer.name) is GATES["swap"] else 100 * 6 ** (offer.num_qubits - 2)), {}
    typical = statistics.median_low(known.values())
    if len(set(known.values())) == 1:
        return typical, {}
    return typical, {"-".join(map(str, on)): known.get(on, typical) for on in sorted(places)}
