"""What a gate name means, and the library gates that a call of it comes to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from qasm_optimizer.circuit.gates import Gate, Operation
from qasm_optimizer.qasm import modifiers
from qasm_optimizer.qasm.evaluation import Evaluator, Value
from qasm_optimizer.qasm.expressions import Node
from qasm_optimizer.qasm.modifiers import MOST_STEPS, UNKNOWN_PHASE, Step
from qasm_optimizer.qasm.reals import Real, Uninterpretable
from qasm_optimizer.qasm.records import Pool, pack_qubits, placed
from qasm_optimizer.qasm.tokens import Scanner

_LARGEST_REMEMBERED = 1 << 20  # bytes of one expansion
_MOST_REMEMBERED = 1 << 25  # bytes of all


class Modifier(NamedTuple):
    """`controls` counts the qubits that `ctrl` or `negctrl` adds; `exponent` belongs to `pow`."""

    name: str
    controls: int = 0
    exponent: Node | None = None


class Call(NamedTuple):
    """A gate call without its operands."""

    definition: Definition
    modifiers: tuple[Modifier, ...]
    arguments: tuple[Node, ...]

    @property
    def num_qubits(self) -> int:
        return self.definition.num_qubits + sum(modifier.controls for modifier in self.modifiers)


@dataclass(eq=False)
class Definition:
    """A gate name is a library `gate`, a `body` of calls on its qubits, or both. With neither it is opaque.

    `size` bounds the gates of an expansion and the work for it, and `depth` counts the definitions nested in it.
    """

    name: str
    num_angles: int
    num_qubits: int
    gate: Gate | None = None
    body: list[tuple[Call, tuple[int, ...]]] | None = None
    parameters: tuple[str, ...] = ()
    constants: dict[str, Value] = field(default_factory=dict)
    scanner: Scanner | None = None  # of the file that holds the body
    phase_is_known: bool = True
    reaches_everywhere: bool = False  # its body names qubits besides its arguments
    size: int = 1
    depth: int = 0

    @property
    def is_opaque(self) -> bool:
        return self.gate is None and self.body is None

    @property
    def expanded_size(self) -> int:
        return self.size if self.gate is None else 1

    def evaluator(self, arguments: Sequence[Real]) -> Evaluator:
        """For the expressions of the body. The arguments enter as values, never as text."""
        if self.scanner is None:
            raise Uninterpretable
        values = self.constants | dict(zip(self.parameters, arguments, strict=True))
        return Evaluator(self.scanner, lambda node: values[node.text])


GLOBAL_PHASE = Definition("gphase", 1, 0, body=[])


class Expander:
    """Expands calls, remembering each definition's expansion per list of arguments.

    `check_size` is told how many gates an expansion has reached, and raises if they are too many.
    """

    def __init__(self, pool: Pool, check_size: Callable[[int], None]) -> None:
        self._pool = pool
        self._check_size = check_size
        self._records: dict[tuple[Definition, tuple[Real, ...]], bytes] = {}
        self._steps: dict[tuple[Definition, tuple[Real, ...]], list[Step]] = {}
        self._remembered = 0

    def records(self, call: Call, evaluator: Evaluator) -> bytes:
        """The call on qubits 0, 1, ..., up to global phase."""
        if call.modifiers:
            return self._pool.records(modifiers.instructions_of(self.steps(call, evaluator)))
        definition, arguments = call.definition, tuple(map(evaluator.real, call.arguments))
        if definition.gate is not None:
            operation = Operation(definition.gate, tuple(argument.angle() for argument in arguments))
            return self._pool.code(operation) + pack_qubits(range(definition.num_qubits))
        if definition.body is None:
            raise Uninterpretable
        if (known := self._records.get((definition, arguments))) is not None:
            return known
        self._check_size(definition.size)
        collected = bytearray()
        if definition.body:
            inner = definition.evaluator(arguments)
            for nested, qubits in definition.body:
                collected += placed(self.records(nested, inner), qubits)
                self._check_size(len(collected) >> 4)
        records = bytes(collected)
        if len(records) <= _LARGEST_REMEMBERED:
            self._make_room(len(records))
            self._records[definition, arguments] = records
        return records

    def steps(self, call: Call, evaluator: Evaluator) -> list[Step]:
        """The call on qubits 0, 1, ..., with its phase."""
        steps = self.unmodified_steps(call.definition, tuple(map(evaluator.real, call.arguments)))
        first = call.num_qubits - call.definition.num_qubits
        targets = tuple(range(first, call.num_qubits))
        steps = [step.placed(targets) for step in steps] if first else steps
        for name, controls, exponent in reversed(call.modifiers):
            if name == "inv":
                steps = modifiers.powered(steps, Fraction(-1))
            elif exponent is None:
                first -= controls
                steps = modifiers.controlled(steps, tuple(range(first, first + controls)), name == "ctrl")
            elif (power := evaluator.real(exponent).rational) is not None:
                steps = modifiers.powered(steps, power)
            else:
                raise Uninterpretable
        return steps

    def unmodified_steps(self, definition: Definition, arguments: tuple[Real, ...]) -> list[Step]:
        if definition.is_opaque or definition.size > MOST_STEPS:
            raise Uninterpretable
        if definition is GLOBAL_PHASE:
            return [Step("gphase", (arguments[0].angle(),))]
        if (known := self._steps.get((definition, arguments))) is not None:
            return known
        steps = [] if definition.phase_is_known else [UNKNOWN_PHASE]
        if definition.body is not None:  # the program's own body, since a recognised gate may differ by a phase
            inner = definition.evaluator(arguments)
            for nested, qubits in definition.body:
                steps += [step.placed(qubits) for step in self.steps(nested, inner)]
                if len(steps) > MOST_STEPS:
                    raise Uninterpretable
        elif definition.gate is not None:
            steps.append(modifiers.step_of(definition.gate.name, tuple(argument.angle() for argument in arguments)))
        self._make_room(200 * len(steps))
        self._steps[definition, arguments] = steps
        return steps

    def _make_room(self, size: int) -> None:
        self._remembered += size + 500
        if self._remembered > _MOST_REMEMBERED:
            self._records.clear()
            self._steps.clear()
            self._remembered = size
