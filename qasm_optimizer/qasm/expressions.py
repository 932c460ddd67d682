"""The expressions of both versions, parsed by precedence climbing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qasm_optimizer.qasm.grammar import check_grammar
from qasm_optimizer.qasm.tokens import KEYWORDS, SCALAR_TYPES, Scanner

_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {
    3: {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()},
    2: {"+": 0, "-": 0, "*": 1, "/": 1},
}
_POWER = {2: ("^", "**"), 3: ("**",)}


class Node(NamedTuple):
    """A leaf has the kind of its token. The other kinds, with what `text` and `children` hold:

    chain    operators between spaces; operands, combined from left to right (flat, so long sums stay shallow)
    unary    the operator; the operand
    power    -; base and exponent
    call     the function; arguments
    cast     the type; the operand, then the type's size if it has one
    index    -; what is indexed, then one child per dimension
    range    -; start, step and stop, any of which may be `omitted`
    set      -; the members
    """

    kind: str
    text: str
    start: int
    children: tuple[Node, ...] = ()

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()


def parse_expression(scanner: Scanner, depth: int = 0, lowest: int = 0) -> Node:
    """The longest expression at the cursor whose operators bind at least as tightly as level `lowest`."""
    precedence = _PRECEDENCE[scanner.version]
    first = _parse_unary(scanner, depth)
    operators, operands = [], [first]
    while (level := precedence.get(scanner.token.text, -1)) >= lowest:
        operators.append(scanner.take().text)
        operands.append(parse_expression(scanner, depth, level + 1))
    return Node("chain", " ".join(operators), first.start, tuple(operands)) if operators else first


def parse_arguments(scanner: Scanner, depth: int = 0) -> list[Node]:
    """A parenthesised list of expressions, if one is at the cursor."""
    if not scanner.accept("("):
        return []
    arguments = scanner.separated(lambda: parse_expression(scanner, depth + 1), ")")
    scanner.expect(")")
    return arguments


def parse_operand(scanner: Scanner) -> Node:
    """A physical qubit, or a name with any indices."""
    token = scanner.take() if scanner.token.kind == "physical" else scanner.name("a qubit or register")
    return _parse_indices(scanner, Node(*token), 0)


def parse_index(scanner: Scanner, depth: int = 0) -> Node:
    """An expression, a range or a set."""
    start = scanner.token.start
    if scanner.accept("{"):
        members = scanner.separated(lambda: parse_expression(scanner, depth + 1), "}")
        scanner.expect("}")
        return Node("set", "", start, tuple(members))
    omitted = Node("omitted", "", start)
    bounds = [omitted if scanner.token.text == ":" else parse_expression(scanner, depth + 1)]
    while len(bounds) < 3 and scanner.version == 3 and scanner.accept(":"):
        bounds.append(omitted if scanner.token.text in (":", "]", ",") else parse_expression(scanner, depth + 1))
    if len(bounds) == 1:
        return bounds[0]
    return Node("range", "", start, (bounds[0], bounds[1] if len(bounds) == 3 else omitted, bounds[-1]))


def parse_size(scanner: Scanner, depth: int = 0) -> Node | None:
    """The expression between square brackets, if they are at the cursor."""
    if not scanner.accept("["):
        return None
    size = parse_expression(scanner, depth + 1)
    scanner.expect("]")
    return size


def _parse_unary(scanner: Scanner, depth: int) -> Node:
    scanner.check_nesting(depth, "expressions")
    token = scanner.token
    if token.text in ("-", "+", "!", "~"):
        scanner.take()
        return Node("unary", token.text, token.start, (_parse_unary(scanner, depth + 1),))
    base = _parse_indices(scanner, _parse_primary(scanner, depth), depth)
    if scanner.token.text not in _POWER[scanner.version]:
        return base
    scanner.take()
    return Node("power", "", token.start, (base, _parse_unary(scanner, depth + 1)))


def _parse_indices(scanner: Scanner, node: Node, depth: int) -> Node:
    while scanner.accept("["):
        depth += 1
        scanner.check_nesting(depth, "indices")
        indices = [parse_index(scanner, depth)]
        while scanner.accept(",") and scanner.token.text != "]":
            indices.append(parse_index(scanner, depth))
        scanner.expect("]")
        node = Node("index", "", node.start, (node, *indices))
    return node


def _parse_primary(scanner: Scanner, depth: int) -> Node:
    token = scanner.token
    if token.kind in ("integer", "real"):
        return Node(*scanner.take())
    if scanner.accept("("):
        inner = parse_expression(scanner, depth + 1)
        scanner.expect(")")
        return inner
    if token.kind == "name" and (token.text not in KEYWORDS[scanner.version] or token.text == "pow"):
        scanner.take()
        if scanner.token.text == "(":
            return Node("call", token.text, token.start, tuple(parse_arguments(scanner, depth)))
        return Node(*token)
    if scanner.version == 2:
        raise scanner.unexpected("an expression")
    if token.kind in ("measured", "string", "physical"):
        return Node(*scanner.take())
    if token.text in ("true", "false"):
        return Node("boolean", scanner.take().text, token.start)
    if token.text in ("durationof", "complex", "array"):
        scanner.take()
        while scanner.token.text == "[":
            scanner.skip_brackets()
        if scanner.token.text != "(":
            raise scanner.unexpected("'('")
        scanner.skip_brackets()
        check_grammar(scanner, token.start, ";")
        return Node("call", token.text, token.start)
    if token.text in SCALAR_TYPES:
        scanner.take()
        size = parse_size(scanner, depth)
        scanner.expect("(")
        operand = parse_expression(scanner, depth + 1)
        scanner.expect(")")
        return Node("cast", token.text, token.start, (operand,) if size is None else (operand, size))
    raise scanner.unexpected("an expression")
