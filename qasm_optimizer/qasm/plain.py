"""The fast path: runs of plain gate statements, read without tokens.

The text up to the next semicolon is looked up whole, and failing that as a head (`rz(0.5)`) and a tail
(` q[0]`). Each cache is keyed by raw text, white space included, and only ever receives text whose meaning is
certain. Anything else, errors included, is left to the general reader, which may teach us its result.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from qasm_optimizer.circuit.angle import ZERO, Angle
from qasm_optimizer.circuit.gates import Gate, Operation
from qasm_optimizer.qasm.gate_names import find_gate
from qasm_optimizer.qasm.records import RECORD_BYTES, WIDEST_GATE, pack_code, pack_qubits, placed
from qasm_optimizer.qasm.state import Qubits, Reading
from qasm_optimizer.qasm.tokens import KEYWORDS, MARKER

_LONGEST_STATEMENT = 400
_LONGEST_REMEMBERED = 64 * RECORD_BYTES
_MOST_ENTRIES = 200_000
_STRETCH = 1 << 20  # characters
_BATCH = 4096  # statements between checks of the limits
_SAMPLE = 256  # statements that tell whether angles are still new

_COMMENTS = re.compile(rf"(?:\s*+(?!{re.escape(MARKER)})//[^\n]*+)++")
_OPERAND = re.compile(r"\s*+(?:(\w++)\s*+(?:\[\s*+([0-9]{1,9})\s*+\])?|\$([0-9]{1,9}))\s*+")
_DECIMAL = r"[0-9]{1,20}(?:\.[0-9]{0,40})?(?:[eE][-+]?[0-9]{1,2})?"
_MULTIPLE_OF_PI = re.compile(
    rf"\s*+(-?)(?:({_DECIMAL}) ?\* ?pi|pi ?\* ?(-?{_DECIMAL})|pi)(?: ?/ ?([1-9][0-9]{{0,17}}))?\s*+"
)
_DECIMAL_TIMES_PI = re.compile(r"(-?[0-9]{1,20})\.([0-9]{0,40})\*pi")  # how pytket writes every angle
_POWERS_OF_TEN = [10**exponent for exponent in range(41)]
_NO_PI = ZERO.pi
_new = tuple.__new__  # makes a named tuple at a third of the cost of calling its class


class PlainReader:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._operations = reading.pool.operations
        self._statements: dict[str, bytes] = {}
        self._gates: dict[str, Gate] = {}
        self._heads: dict[str, tuple[bytes, int]] = {}  # a packed code, and the gate's number of qubits
        self._expansions: dict[str, tuple[bytes, int]] = {}  # heads that come to any number of records
        self._tails: tuple[dict[str, bytes], ...] = tuple({} for _ in range(WIDEST_GATE + 1))  # by that number
        self._qubits: dict[str, int] = {}
        self._caches: list[dict[str, Any]] = [self._statements, self._gates, self._heads, self._expansions]
        self._caches += [*self._tails, self._qubits]
        reading.caches += self._caches

    def read(self, position: int) -> int:
        """Add the plain statements from `position` on to the current block, and return where they end."""
        reading = self._reading
        text, records = reading.scanner.source.text, reading.block.records
        find, known, unknown = text.find, self._statements.get, self._records_of
        batch = _BATCH
        while True:
            before, stopped, operations_before = len(records), False, len(self._operations)
            for _ in range(batch):
                end = find(";", position, position + _LONGEST_STATEMENT)
                statement = text[position:end] if end >= 0 else ""
                found = known(statement)
                if found is None:
                    if "//" in statement and (comments := _COMMENTS.match(text, position)):
                        position = comments.end()
                        continue
                    if (found := unknown(statement)) is None:
                        stopped = True
                        break
                records += found
                position = end + 1
            reached = position
            if not stopped and len(self._operations) - operations_before > batch // 8:
                position = self._read_with_new_angles(position)
            batch = _SAMPLE if position - reached > _STRETCH // 2 else _BATCH  # a stretch that ends early was wasted
            if len(records) > before:
                reading.statement_start = position - 1
                reading.count_gates((len(records) - before) // RECORD_BYTES)
                self._trim()
            if stopped:
                return position

    def _read_with_new_angles(self, position: int) -> int:
        """For text in which most angles are new: a stretch split at once, with no attempt to find its rotations."""
        text, records = self._reading.scanner.source.text, self._reading.block.records
        known, gates, tails, operations = self._statements.get, self._gates.get, self._tails, self._operations
        stretch = text[position : position + _STRETCH]
        for statement in stretch.split(";")[:-1]:
            name, _, rest = statement.partition("(")
            arguments, _, tail = rest.partition(")")
            if (gate := gates(name)) and (qubits := tails[gate.num_qubits].get(tail)):
                angles = _angles(arguments)
                if angles and len(angles) == gate.num_angles:
                    records += pack_code(len(operations))
                    records += qubits
                    operations.append(_new(Operation, (gate, angles)))
                    position += len(statement) + 1
                    continue
            if (found := known(statement) or self._records_of(statement)) is None:
                break
            records += found
            position += len(statement) + 1
        return position

    def _trim(self) -> None:
        for cache in self._caches:
            if len(cache) > _MOST_ENTRIES:
                cache.clear()

    def learn(self, statement: str, head_length: int, expansion: bytes, num_qubits: int) -> None:
        """Remember that the start of `statement` comes to the records `expansion` on qubits 0, 1, ..."""
        head, has_angles = _split(statement)[0], ")" in statement
        is_whole_head = len(head) + has_angles == head_length and "//" not in head and "/*" not in head
        if is_whole_head and len(expansion) <= _LONGEST_REMEMBERED:
            if len(self._expansions) > _MOST_ENTRIES // 10:
                self._expansions.clear()
            self._expansions[head] = (expansion, num_qubits)

    def _records_of(self, statement: str) -> bytes | None:
        head, closing, tail = statement.rpartition(")")
        if not closing:
            head, tail = _split(statement)
            if "(" in head:
                return None
        elif "(" not in head:
            return None
        entry = self._heads.get(head)
        is_new = entry is None
        if entry is None and (entry := self._new_head(head)) is None:
            return self._expanded(statement, head, tail)
        code, count = entry
        qubits = self._tails[count].get(tail)
        if qubits is None:
            if (numbers := self._numbers(tail, count)) is None:
                return None
            qubits = self._tails[count][tail] = pack_qubits(numbers)
        if is_new:  # most new angles never come again
            return code + qubits
        record = self._statements[statement] = code + qubits
        return record

    def _expanded(self, statement: str, head: str, tail: str) -> bytes | None:
        entry = self._expansions.get(head.lstrip())
        if entry is None or (numbers := self._numbers(tail, entry[1])) is None:
            return None
        records = self._statements[statement] = placed(entry[0], numbers)
        return records

    def _new_head(self, head: str) -> tuple[bytes, int] | None:
        name, opening, arguments = head.partition("(")
        gate = self._gates.get(name) or self._new_gate(name)
        if gate is None:
            return None
        angles = _angles(arguments) if opening else ()
        if angles is None or len(angles) != gate.num_angles:
            return None
        operations = self._operations
        entry = self._heads[head] = (pack_code(len(operations)), gate.num_qubits)
        operations.append(_new(Operation, (gate, angles)))
        return entry

    def _new_gate(self, text: str) -> Gate | None:
        name, reading = text.strip(), self._reading
        if not name.isidentifier() or name in KEYWORDS[reading.version] or reading.find(name) is not None:
            return None
        definition = find_gate(reading, name)
        if definition is None or definition.gate is None:
            return None
        self._gates[text] = definition.gate
        return definition.gate

    def _numbers(self, tail: str, count: int) -> list[int] | None:
        numbers = []
        for text in tail.split(","):
            number = self._qubits.get(text)
            if number is None and (number := self._new_qubit(text)) is None:
                return None
            numbers.append(number)
        return numbers if len(numbers) == count == len(set(numbers)) else None

    def _new_qubit(self, text: str) -> int | None:
        reading = self._reading
        if (match := _OPERAND.fullmatch(text)) is None:
            return None
        name, index, physical = match.groups()
        if physical is not None:
            symbol: object = Qubits(reading.physical_qubits if reading.subroutine is None else ())
            index = physical
        elif reading.subroutine is None or not reading.is_global(name):
            symbol = reading.find(name)
        else:
            return None
        if not isinstance(symbol, Qubits) or symbol.is_alias or symbol.is_single != (index is None):
            return None
        if not symbol.known or symbol.numbers is None or int(index or 0) >= len(symbol.numbers):
            return None
        number = self._qubits[text] = symbol.numbers[int(index or 0)]
        return number


def _split(statement: str) -> tuple[str, str]:
    """The head, without its closing parenthesis, and the tail."""
    head, closing, tail = statement.rpartition(")")
    if closing:
        return head, tail
    words = statement.split(None, 1)
    if len(words) < 2:
        return "", ""
    return statement[: len(statement) - len(words[1])].rstrip(), words[1]


def _angles(arguments: str) -> tuple[Angle, ...] | None:
    """The angles, if all are plain numbers or multiples of pi."""
    if "_" in arguments or not arguments.isascii():  # `float` takes more than OpenQASM does
        return None
    angles: tuple[Angle, ...] = ()
    for argument in arguments.split(","):
        if "p" in argument:
            if (angle := _multiple_of_pi(argument)) is None:
                return None
            angles += (angle,)
            continue
        try:
            radians = float(argument)
        except ValueError:
            return None
        if not -1e15 < radians < 1e15:
            return None
        angles += (_new(Angle, (_NO_PI, radians or 0.0, ())),)
    return angles


def _multiple_of_pi(text: str) -> Angle | None:
    if decimal := _DECIMAL_TIMES_PI.fullmatch(text):
        whole, decimals = decimal.groups()
        return _new(Angle, (Fraction(int(whole + decimals), _POWERS_OF_TEN[len(decimals)]), 0.0, ()))
    match = _MULTIPLE_OF_PI.fullmatch(text)
    if match is None:
        return None
    sign, before, after, divisor = match.groups()
    mantissa, _, exponent = (before or after or "1").lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    shift = int(exponent or 0) - len(decimals)
    numerator, denominator = int(whole + decimals) * (-1 if sign else 1), int(divisor or 1)
    if shift >= 0:
        return _new(Angle, (Fraction(numerator * 10**shift, denominator), 0.0, ()))
    return _new(Angle, (Fraction(numerator, denominator * 10**-shift), 0.0, ()))
