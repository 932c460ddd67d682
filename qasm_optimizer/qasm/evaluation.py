"""The value of an expression, as far as it is known before the program runs."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from qasm_optimizer.qasm.expressions import Node
from qasm_optimizer.qasm.reals import PI, Real, Uninterpretable
from qasm_optimizer.qasm.tokens import Scanner, quoted


class RuntimeInteger(NamedTuple):
    """`base + offset`, where `base` is the text of an integer that is safe to use as a factor."""

    base: str
    offset: int = 0

    def text(self) -> str:
        return f"{self.base} {'+' if self.offset > 0 else '-'} {abs(self.offset)}" if self.offset else self.base


class Array(NamedTuple):
    name: str
    holds_integers: bool


Value: TypeAlias = int | Real | RuntimeInteger | Array

_TAU = PI.times(Real.of(2))
CONSTANTS: dict[int, dict[str, Real]] = {
    2: {"pi": PI, "π": PI},
    3: {"pi": PI, "π": PI, "tau": _TAU, "τ": _TAU, "euler": Real.of(math.e), "ℇ": Real.of(math.e)},
}
_COMMON_FUNCTIONS = {"sin": math.sin, "cos": math.cos, "tan": math.tan, "exp": math.exp, "sqrt": math.sqrt}
_REAL_FUNCTIONS: dict[int, dict[str, Callable[[float], float]]] = {
    2: {**_COMMON_FUNCTIONS, "ln": math.log, "asin": math.asin, "acos": math.acos, "atan": math.atan},
    3: {
        **_COMMON_FUNCTIONS,
        **{"log": math.log, "arcsin": math.asin, "arccos": math.acos, "arctan": math.atan},
        **{"floor": math.floor, "ceiling": math.ceil},
    },
}
FUNCTIONS = {
    2: frozenset(_REAL_FUNCTIONS[2]),
    3: frozenset((*_REAL_FUNCTIONS[3], "mod", "popcount", "rotl", "rotr", "real", "imag", "sizeof", "pow")),
}
_INTEGER_OPERATORS: dict[str, Callable[[int, int], int]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv, "%": operator.mod},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor, "<<": operator.lshift, ">>": operator.rshift},
    "**": operator.pow,
}
_REAL_OPERATORS: dict[str, Callable[[Real, Real], Real]] = {
    "+": Real.plus,
    "-": lambda left, right: left.plus(right.negated()),
    "*": Real.times,
    "/": Real.over,
    "**": Real.to_the,
}


class _TooManyBits(Exception):
    pass


class Evaluator:
    """Evaluates expressions of `scanner`'s file. `lookup` gives the value of a name, or raises.

    Whatever has more than one defensible meaning, such as division of a negative integer, is `Uninterpretable`.
    """

    def __init__(self, scanner: Scanner, lookup: Callable[[Node], Value]) -> None:
        self._scanner = scanner
        self._version = scanner.version
        self._lookup = lookup

    def value(self, node: Node) -> Value:
        return self._located(node, real=False)

    def real(self, node: Node) -> Real:
        return _as_real(self._located(node, real=True))

    def integer(self, node: Node) -> int | RuntimeInteger:
        if node.kind == "integer":
            return integer_of(node.text)
        value = self.value(node)
        if isinstance(value, int | RuntimeInteger):
            return value
        if self._version == 2 or (isinstance(value, Real) and value.constant is not None):
            raise self._scanner.source.error("expected a whole number", node.start)
        raise Uninterpretable

    def constant_integer(self, node: Node) -> int | None:
        try:
            value = self.integer(node)
        except Uninterpretable:
            return None
        return value if isinstance(value, int) else None

    def _located(self, node: Node, *, real: bool) -> Value:
        try:
            value = self._value(node)
            return _as_real(value) if real else value
        except ZeroDivisionError:
            cause = "division by zero"
        except _TooManyBits:
            cause = self._scanner.limits.refusal("number_bits", "this number is too large")
        except OverflowError:
            cause = self._scanner.limits.refusal("number_bits", "this number is too large for a double")
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            cause = "this expression has no real value"
        raise self._scanner.source.error(cause, node.start)

    def _value(self, node: Node) -> Value:
        kind, children = node.kind, node.children
        if kind == "real":
            return Real.of_literal(node.text)
        if kind == "integer":
            return integer_of(node.text) if self._version == 3 else Real.of(integer_of(node.text))
        if kind == "name":
            return self._lookup(node)
        if kind == "chain":
            result = self._value(children[0])
            for symbol, operand in zip(node.text.split(), children[1:], strict=True):
                result = self._combined(result, symbol, self._value(operand))
            return result
        if kind == "power":
            return self._combined(self._value(children[0]), "**", self._value(children[1]))
        if kind == "unary" and node.text in "+-":
            value = self._value(children[0])
            if node.text == "+":
                return value
            if isinstance(value, RuntimeInteger):
                return RuntimeInteger(f"(-{_factor_text(value)})")
            return -value if isinstance(value, int) else _as_real(value).negated()
        if kind == "call":
            return self._called(node)
        if kind == "cast":
            size = self.constant_integer(children[1]) if len(children) > 1 else 64
            return converted(self._value(children[0]), node.text, size)
        if kind == "index" and isinstance(array := self._value(children[0]), Array):
            indices = [self.integer(index) for index in children[1:]]
            text = f"{array.name}[{', '.join(str(i) if isinstance(i, int) else i.text() for i in indices)}]"
            return RuntimeInteger(text) if array.holds_integers else Real.of_symbol(text)
        raise Uninterpretable

    def _called(self, node: Node) -> Value:
        name, arguments = node.text, node.children
        if name in ("pow", "mod") and len(arguments) == 2 and self._version == 3:
            return self._combined(self._value(arguments[0]), "**" if name == "pow" else "%", self._value(arguments[1]))
        function = _REAL_FUNCTIONS[self._version].get(name)
        if function is None:
            if self._version == 2:
                raise self._scanner.source.error(f"unknown function {quoted(name)}", node.start)
            raise Uninterpretable
        if len(arguments) != 1:
            raise self._scanner.source.error(f"'{name}' takes one argument", node.start)
        argument = _as_real(self._value(arguments[0]))
        if (constant := argument.constant) is None:
            return Real.of_symbol(f"{name}({argument.text()})")
        return Real.of(float(function(constant)))

    def _combined(self, left: Value, symbol: str, right: Value) -> Value:
        if isinstance(left, int | RuntimeInteger) and isinstance(right, int | RuntimeInteger):
            if symbol not in _INTEGER_OPERATORS:
                raise Uninterpretable
            if isinstance(left, int) and isinstance(right, int):
                return self._combined_integers(left, symbol, right)
            if isinstance(left, RuntimeInteger) and isinstance(right, int) and symbol in "+-":
                return RuntimeInteger(left.base, _INTEGER_OPERATORS[symbol](left.offset, right))
            if isinstance(left, int) and isinstance(right, RuntimeInteger) and symbol == "+":
                return RuntimeInteger(right.base, right.offset + left)
            return RuntimeInteger(f"({_factor_text(left)} {symbol} {_factor_text(right)})")
        if symbol not in _REAL_OPERATORS:
            raise Uninterpretable
        return _REAL_OPERATORS[symbol](_as_real(left), _as_real(right))

    def _combined_integers(self, left: int, symbol: str, right: int) -> int:
        most_bits = self._scanner.limits.number_bits
        if symbol in ("/", "%"):
            if (left < 0 or right < 0) and left % right:
                raise Uninterpretable
        elif symbol not in ("+", "-", "*") and (right < 0 or (left < 0 and symbol != "**")):
            raise Uninterpretable
        elif symbol == "**" and (abs(left).bit_length() - 1) * right > most_bits:
            raise _TooManyBits
        if symbol == "<<" and right > most_bits:
            raise _TooManyBits
        result = _INTEGER_OPERATORS[symbol](left, right)
        if result.bit_length() > most_bits:
            raise _TooManyBits
        return result


def integer_of(literal: str) -> int:
    if literal[1:2].isalpha():
        return int(literal, 0)
    return int(literal) if len(literal) < 100 else int(Decimal(literal))  # `int` refuses very long text


def converted(value: Value, type_name: str, size: int | None) -> Value:
    """The constant `value` as a `type_name[size]`, where that neither rounds nor wraps."""
    if size is not None and size > 0:
        if type_name == "uint" and isinstance(value, int) and value >= 0 and value.bit_length() <= size:
            return value
        if type_name == "int" and isinstance(value, int) and max(value, ~value).bit_length() < size:
            return value
        if type_name == "float" and size == 64 and isinstance(value, Real):
            return value
        if type_name == "float" and size == 64 and isinstance(value, int):
            return Real.of(value) if value.bit_length() < 1000 else _give_up()
    return _give_up()


def _give_up() -> Value:
    raise Uninterpretable


def _factor_text(value: int | RuntimeInteger) -> str:
    if isinstance(value, int):
        if value.bit_length() > 64:
            raise Uninterpretable
        return str(value) if value >= 0 else f"({value})"
    if len(value.base) > 1000 or value.offset.bit_length() > 64:
        raise Uninterpretable
    return f"({value.text()})" if value.offset else value.base


def _as_real(value: Value) -> Real:
    if isinstance(value, Real):
        return value
    if isinstance(value, int):
        return Real.of(value)
    if isinstance(value, RuntimeInteger):  # promoted inside the symbol, so that halving it does not truncate
        return Real.of_symbol(f"(1.0*{_factor_text(value)})")
    raise Uninterpretable
