import itertools
import random

import pytest

from qasm_optimizer.circuit.angle import Angle
from qasm_optimizer.circuit.blocks import regrouped, sites, with_circuits
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.gates import call
from qasm_optimizer.circuit.program import Body, Statement

WIDTH = 4


def gate(label, *qubits):
    """A circuit of one gate that its angle identifies."""
    return Circuit.of(WIDTH, [call("rz" if len(qubits) == 1 else "crz", qubits, Angle(radians=float(label)))])


def wall(label, walls, *bodies):
    return Statement("barrier", (label, *bodies), walls)


def outline(body):
    return [
        [int(operation.angles[0].radians) for operation, _ in item] if isinstance(item, Circuit) else item.parts[0]
        for item in body.items
    ]


def wires(body):
    """What each qubit meets, in order. Two bodies mean the same if these and their statements agree."""
    met = [[] for _ in range(WIDTH)]
    for item in body.items:
        events = (
            list(item) if isinstance(item, Circuit) else [(item, range(WIDTH) if item.walls is None else item.walls)]
        )
        for event, qubits in events:
            for qubit in qubits:
                met[qubit].append(event)
    return met


def test_gates_gather_across_statements_on_other_qubits():
    body = Body((gate(1, 0), gate(2, 1), wall("m0", (0,)), gate(3, 1, 2), wall("m1", (1,)), gate(4, 2)))
    assert outline(regrouped(body)) == [[1, 2, 3, 4], "m0", "m1"]


def test_gates_wait_for_later_resets():
    body = Body((wall("r0", (0,)), gate(1, 0), wall("r1", (1,)), gate(2, 1), gate(3, 0, 1)))
    assert outline(regrouped(body)) == ["r0", "r1", [1, 2, 3]]


def test_final_measurements_stay_final_and_declarations_first():
    body = Body((wall("creg", ()), gate(1, 1), wall("note", ()), gate(2, 1), wall("m0", (0,)), wall("m1", (1,))))
    assert outline(regrouped(body)) == ["creg", [1, 2], "note", "m0", "m1"]


def test_a_wall_on_every_qubit_stops_every_gate():
    body = Body((gate(1, 0), wall("all", None), gate(2, 1), Circuit.of(WIDTH)))
    assert outline(regrouped(body)) == [[1], "all", [2]]


def test_nested_bodies_are_regrouped_numbered_and_refilled():
    inner = Body((gate(2, 0), wall("m1", (1,)), gate(3, 0)))
    branch = wall("if", (0, 1), Body(()), inner)
    body = regrouped(Body((wall("creg", ()), gate(1, 0), branch, gate(4, 0))))
    assert [(site.body, site.position, len(site.enclosing), len(site.circuit)) for site in sites(body)] == [
        (0, 0, 0, 1),
        (2, 0, 1, 2),
        (0, 1, 0, 1),
    ]
    refilled = with_circuits(body, iter([gate(7, 0), gate(8, 0), gate(9, 0)]))
    assert outline(refilled) == ["creg", [7], "if", [9]]
    assert outline(refilled.items[2].parts[2]) == [[8], "m1"]


@pytest.mark.parametrize("seed", range(150))
def test_order_on_every_wire_is_kept_in_the_fewest_blocks(seed):
    rng = random.Random(seed)
    items = [
        gate(label, *rng.sample(range(WIDTH), rng.choice((1, 1, 2))))
        if label % 2 == rng.choice((0, 1)) or label < 2
        else wall(str(label), rng.choice([None, *[tuple(rng.sample(range(WIDTH), n)) for n in (0, 1, 1, 1, 1, 2)]]))
        for label in range(10)
    ]
    rng.shuffle(items)
    body, statements = Body(tuple(items)), [item for item in items if isinstance(item, Statement)]
    result = regrouped(body)
    assert wires(result) == wires(body)
    assert [item for item in result.items if isinstance(item, Statement)] == statements

    def is_possible(slots):
        """Whether putting each gate into the first of `slots` that it can take keeps the order."""
        earliest, passed = [0] * WIDTH, 0
        for item in items:
            if isinstance(item, Statement):
                for qubit in range(WIDTH) if item.walls is None else item.walls:
                    if earliest[qubit] > passed:
                        return False
                    earliest[qubit] = passed + 1
                passed += 1
                continue
            ((_, qubits),) = item
            if not (later := [slot for slot in slots if slot >= max(earliest[qubit] for qubit in qubits)]):
                return False
            for qubit in qubits:
                earliest[qubit] = later[0]
        return True

    blocks, slots = len(sites(result)), range(len(statements) + 1)
    assert any(map(is_possible, itertools.combinations(slots, blocks)))
    assert not any(map(is_possible, itertools.combinations(slots, blocks - 1)))
