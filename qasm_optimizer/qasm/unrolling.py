"""Write out loops and subroutine calls, so that their gates have fixed qubits and can be placed on a device.

Each copy is made as text and read like any other. Whatever a copy might not mean the same as is left as it stands.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from qasm_optimizer.errors import InputError
from qasm_optimizer.qasm import declarations
from qasm_optimizer.qasm.evaluation import converted
from qasm_optimizer.qasm.expressions import Node, parse_expression, parse_index, parse_operand
from qasm_optimizer.qasm.operands import qubits_of
from qasm_optimizer.qasm.reals import Uninterpretable
from qasm_optimizer.qasm.state import Reading, Subroutine, Symbol, Variable
from qasm_optimizer.qasm.templates import Template, names_in, skip_statement, take_body
from qasm_optimizer.qasm.tokens import SCALAR_TYPES, Scanner, Source, Token, spell

_MOST_PLACES_NAMED = 3
_COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}


class _Copy(NamedTuple):
    text: str
    where: str  # for errors


class _Parameter(NamedTuple):
    name: str
    type_name: str
    size: int | None


class _Routine(NamedTuple):
    """`body` lacks the final `return`, whose expression is `result`. `meanings` are those of its names at `def`."""

    parameters: Sequence[_Parameter]
    body: Sequence[Token]
    result: Sequence[Token]
    meanings: dict[str, Symbol | None]


class Unroller:
    """`read_statements` reads the copies. The program must be known to be valid."""

    def __init__(self, reading: Reading, read_statements: Callable[[], None]) -> None:
        self._reading = reading
        self._read_statements = read_statements
        self._routines: dict[Symbol | None, _Routine] = {}
        self._depth = 0

    def read(self) -> bool:
        """Read the statement at the cursor, if it can be written out."""
        scanner = self._reading.scanner
        first, end = scanner.token, scanner.end
        parsers = {"for": self._parse_loop, "if": self._parse_branch, "def": self._parse_definition}
        if first.text not in parsers and not self._routines:
            return False
        try:
            copies = parsers.get(first.text, self._parse_call)()
        except Uninterpretable:
            scanner.seek(end)
            return False
        for copy in copies:
            self._read_copy(copy)
        return True

    def _parse_loop(self) -> Iterable[_Copy]:
        scanner = self._reading.scanner
        scanner.take()
        is_typed = scanner.second().text != "in"
        variable = self._parse_parameter() if is_typed else _Parameter(scanner.name().text, "int", 64)
        scanner.expect("in")
        values = self._parse_values()
        body = Template(take_body(scanner))
        _require(variable.type_name in ("int", "uint") and variable.name in body.names)
        _require(body.is_all_tokens and body.only_reads(variable.name) and not body.has("break", "continue"))
        for value in values if isinstance(values, list) else (*values[:1], *values[-1:]):
            converted(value, variable.type_name, variable.size)
        self._charge(len(values[: self._reading.limits.statements + 1]) * len(body.tokens))
        return (
            _Copy(body.filled({variable.name: _literal(each)}), f"where {variable.name} is {each}") for each in values
        )

    def _parse_values(self) -> Sequence[int]:
        scanner = self._reading.scanner
        if scanner.token.text == "{":
            return [self._integer(member) for member in parse_index(scanner).children]
        _require(scanner.accept("["))
        first, stride, last = parse_index(scanner).children
        scanner.expect("]")
        step = 1 if stride.kind == "omitted" else self._integer(stride)
        _require(step != 0)
        return range(self._integer(first), self._integer(last) + (1 if step > 0 else -1), step)

    def _parse_branch(self) -> Iterable[_Copy]:
        """In a copy, a comparison of constants often guards an index that would be out of range."""
        scanner = self._reading.scanner
        _require(self._depth > 0)
        scanner.take()
        scanner.expect("(")
        condition = parse_expression(scanner)
        scanner.expect(")")
        holds = self._holds(condition)
        bodies = [take_body(scanner), take_body(scanner) if scanner.accept("else") else []]
        taken = Template(bodies[not holds])
        _require(taken.is_all_tokens)
        return [_Copy(taken.filled({}), "")]

    def _holds(self, condition: Node) -> bool:
        _require(condition.kind == "chain")
        (*symbols, last), (*operands, right) = condition.text.split(), condition.children  # a chain runs left to right
        left = condition._replace(text=" ".join(symbols), children=tuple(operands)) if symbols else operands[0]
        if last in ("&&", "||"):
            return (all if last == "&&" else any)([self._holds(left), self._holds(right)])
        _require(last in _COMPARISONS)
        return _COMPARISONS[last](self._integer(left), self._integer(right))

    def _parse_definition(self) -> Iterable[_Copy]:
        """It leaves no statement. A call that is not written out then counts as touching any qubit."""
        reading, scanner = self._reading, self._reading.scanner
        scanner.take()
        name = scanner.name()
        scanner.expect("(")
        parameters = scanner.separated(self._parse_parameter, ")")
        scanner.expect(")")
        result_type = scanner.second().text if scanner.token.text == "->" else None
        scanner.skip_to("{")
        scanner.take()
        statements = []
        while not scanner.accept("}"):
            start = scanner.token.start
            skip_statement(scanner)
            statements.append(scanner.since(start))
        reading.declare(name, subroutine := Subroutine(reaches_everywhere=True))

        result = statements.pop()[1:-1] if statements and statements[-1][0].text == "return" else []
        body = Template([token for statement in statements for token in statement])
        if result_type in (None, "bit") and body.is_all_tokens and not body.has("return"):
            free = (body.names | names_in(result)) - {each.name for each in parameters}
            self._routines[subroutine] = _Routine(
                parameters, body.tokens, result, {each: reading.find(each) for each in free}
            )
        return []

    def _parse_parameter(self) -> _Parameter:
        reading, keyword = self._reading, self._reading.scanner.token.text
        if keyword in ("qubit", "qreg"):
            name, size = declarations.parse_register(reading)
            return _Parameter(name.text, "qubit", declarations.register_size(reading, size))
        _require(keyword in SCALAR_TYPES)
        name, _, type_name, width = declarations.parse_variable(reading)
        return _Parameter(name.text, type_name, width)

    def _parse_call(self) -> Iterable[_Copy]:
        """`f(...);`, `target = f(...);` or `bit target = f(...);`."""
        reading, scanner = self._reading, self._reading.scanner
        first, declaration, target = scanner.token, "", []
        if first.text == "bit":
            target = [declarations.parse_variable(reading)[0]]
            declaration = f"{spell(scanner.since(first.start))};\n"
        elif isinstance(reading.find(first.text), Variable):
            parse_operand(scanner)
            target = scanner.since(first.start)
        _require(not target or scanner.accept("="))
        name = scanner.take().text
        routine = self._routines.get(reading.find(name))
        if routine is None or not scanner.accept("("):
            raise Uninterpretable
        arguments = scanner.separated(self._parse_argument, ")")
        _require(scanner.accept(")") and scanner.accept(";") and len(arguments) == len(routine.parameters))
        _require(bool(target) == bool(routine.result))

        slot, equals, semicolon = (Token("symbol", text, 0) for text in ("", "=", ";"))
        body = Template([*routine.body, *((slot, equals, *routine.result, semicolon) if target else ())])
        self._check_names(routine, body, names_in([*target, *(token for _, tokens in arguments for token in tokens)]))
        values = {slot.text: spell(target)}
        qubits: list[int] = []
        for parameter, (node, tokens) in zip(routine.parameters, arguments, strict=True):
            if parameter.type_name == "qubit":
                operand = qubits_of(reading, node)
                _require(operand.known and operand.is_single == (parameter.size is None))
                _require(len(operand.numbers or ()) == (parameter.size or 1) and parameter.name not in body.declared)
                qubits += operand.numbers or ()
                values[parameter.name] = spell(tokens)
            else:
                _require(body.only_reads(parameter.name))
                given = reading.evaluator().value(node)
                value = converted(given, parameter.type_name, parameter.size)
                real = f"(1.0 * {_literal(given)})" if isinstance(given, int) else f"({spell(tokens)})"
                values[parameter.name] = _literal(value) if isinstance(value, int) else real
        _require(len(set(qubits)) == len(qubits))
        self._charge(1 + len(body.tokens))
        return [_Copy(declaration + body.filled(values), f"in this call of {name}")]

    def _parse_argument(self) -> tuple[Node, list[Token]]:
        scanner = self._reading.scanner
        start = scanner.token.start
        return parse_expression(scanner), scanner.since(start)

    def _check_names(self, routine: _Routine, body: Template, in_call: set[str]) -> None:
        """The body's names must mean here what they did at `def`, and it may share only constants with the call."""
        for name, meaning in routine.meanings.items():
            is_local = name in body.declared
            _require(self._reading.find(name) is meaning or (is_local and meaning is None))
            is_fixed = meaning is None or (isinstance(meaning, Variable) and meaning.is_constant)
            _require(name not in in_call or (is_fixed and not is_local))

    def _integer(self, node: Node) -> int:
        value = self._reading.evaluator().value(node)
        if not isinstance(value, int):
            raise Uninterpretable
        return value

    def _charge(self, tokens: int) -> None:
        self._reading.check_room_for_statements(tokens)
        self._reading.statement_count += tokens

    def _read_copy(self, copy: _Copy) -> None:
        """Its statements, and any error in them, get the line of the statement that is written out."""
        reading, scanner = self._reading, self._reading.scanner
        start, outer_line = reading.statement_start, reading.include_line
        scanner.check_nesting(self._depth, "loops and calls")
        reading.include_line = outer_line or scanner.source.line(start)
        self._depth += 1
        try:
            reading.scanner = Scanner(Source(copy.text, None), reading.version, reading.limits)
            self._read_statements()
        except InputError as error:
            says_where = copy.where and self._depth <= _MOST_PLACES_NAMED
            raise scanner.source.error(f"{error.cause}, {copy.where}" if says_where else error.cause, start) from None
        finally:
            self._depth -= 1
        reading.scanner, reading.statement_start, reading.include_line = scanner, start, outer_line


def _require(condition: bool) -> None:
    if not condition:
        raise Uninterpretable


def _literal(value: int) -> str:
    return str(value) if value >= 0 else f"({value})"
