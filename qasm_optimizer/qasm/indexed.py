"""Gates on qubits whose index is known only at run time, such as `cx q[i], q[i + 1]` in a loop.

A run of such gates becomes a statement with a body, in which each of those operands is a local qubit. That is
sound only while no two of its qubits can be the same one, so a run ends where that cannot be shown. The writer
brackets the body with marker comments, because its gates alone no longer tell where it began and ended.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qasm_optimizer.qasm.drafts import Block, Draft
from qasm_optimizer.qasm.evaluation import RuntimeInteger
from qasm_optimizer.qasm.expressions import Node
from qasm_optimizer.qasm.operands import qubits_of
from qasm_optimizer.qasm.reals import Uninterpretable
from qasm_optimizer.qasm.state import Reading
from qasm_optimizer.qasm.tokens import MARKER

BEGIN = f"{MARKER} begin "
END = f"{MARKER} end"
_MOST_OPERANDS = 32


class Indexed(NamedTuple):
    register: str
    qubits: Sequence[int]
    position: RuntimeInteger

    @property
    def name(self) -> str:
        return f"{self.register}[{self.position.text()}]"

    def differs_from(self, other: Indexed | int) -> bool:
        if isinstance(other, int):
            return other not in self.qubits
        if self.register != other.register:
            return set(self.qubits).isdisjoint(other.qubits)
        distance = self.position.offset - other.position.offset  # modulo the size, since -1 is the last qubit
        return self.position.base == other.position.base and distance % len(self.qubits) != 0


def single_qubit(reading: Reading, node: Node) -> Indexed | int:
    """Raises `Uninterpretable` unless the operand is one qubit: a known one, or one of a known register."""
    operand = qubits_of(reading, node)
    if operand.known and operand.is_single and operand.numbers:
        return operand.numbers[0]
    if node.kind == "index" and node.children[0].kind == "name":
        register = qubits_of(reading, node.children[0])
        position = reading.evaluator().integer(node.children[1])
        if register.known and register.numbers and isinstance(position, RuntimeInteger) and position.offset**2 < 2**64:
            return Indexed(node.children[0].text, register.numbers, position)
    raise Uninterpretable


class IndexedRun:
    """A run that is `marked` also takes gates that are on known qubits alone."""

    def __init__(self, reading: Reading, *, marked: bool = False) -> None:
        self.marked = marked
        self.block = Block()
        self.draft = Draft("control", (), relocatable=False)
        self._reading = reading
        self._numbers: dict[Indexed | int, int] = {}

    def admit(self, operands: Sequence[Indexed | int]) -> list[int] | None:
        """The operands' numbers in the run; None, with nothing changed, if two of its qubits might then coincide."""
        members = list(self._numbers)
        for operand in operands:
            if operand not in members:
                if not all(_differ(operand, member) for member in members):
                    return None
                members.append(operand)
        indexed = [member for member in members if isinstance(member, Indexed)]
        if len(indexed) > _MOST_OPERANDS or len(set(map(members.index, operands))) < len(operands):
            return None
        for member in members[len(self._numbers) :]:
            self._numbers[member] = member if isinstance(member, int) else self._local(member)
        self.draft.parts = (BEGIN + ", ".join(member.name for member in indexed), self.block, END)
        return [self._numbers[operand] for operand in operands]

    def _local(self, operand: Indexed) -> int:
        self._reading.statement_count += len(operand.qubits) // 8
        self.draft.walls = {*(self.draft.walls or ()), *operand.qubits}
        return self._reading.new_qubits(operand.name, None, local=True)[0]


def _differ(first: Indexed | int, second: Indexed | int) -> bool:
    if isinstance(first, Indexed):
        return first.differs_from(second)
    return second.differs_from(first) if isinstance(second, Indexed) else first != second
