"""The intermediate steps that let the checker follow an optimization. The checker trusts none of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.program import Body, Statement
from qasm_optimizer.circuit.rewrite import Rewrite


class Block(NamedTuple):
    """The circuit `start` as it was handed to the passes, and the `rewrites` that they left.

    `position` counts the statements of its body that come before it and wall off something (`walls != ()`), so
    that declarations may come and go.
    """

    position: int
    start: Circuit
    rewrites: tuple[Rewrite, ...] = ()


class Layout(NamedTuple):
    """The physical qubit that holds each input qubit at the start and at the end of the program.

    `initial` and `final` may go on to list the idle qubits of the device, which lets the checker refute more.
    `stops` holds the layout of the input qubits at each statement for which `needs_layout` holds, in the order of
    the text. A nested body starts and ends in the layout at its statement.
    """

    initial: tuple[int, ...]
    final: tuple[int, ...]
    stops: tuple[tuple[int, ...], ...] = ()


def needs_layout(statement: Statement) -> bool:
    """Whether the numbered qubits of an input `statement` fail to show where all that it acts on has gone."""
    if statement.kind == "qubits":
        return False
    parts = statement.parts
    return statement.walls is None or Body in map(type, parts) or not set(parts).issuperset(statement.walls)


@dataclass(frozen=True, eq=False)
class Evidence:
    """How a program became its optimized form: `blocks_before_routing`, then routing by `layout`, then `blocks`.

    Blocks are listed by the number of their body. The bodies of the original program are numbered in pre-order,
    from 0 for the program's own. A body without rewrites needs no entry; an entry holds all of the body's gates,
    in order. `epsilon` is the total error that the replacements may make.
    """

    blocks: Mapping[int, tuple[Block, ...]] = field(default_factory=dict)
    layout: Layout | None = None
    blocks_before_routing: Mapping[int, tuple[Block, ...]] = field(default_factory=dict)
    epsilon: float = 0.0

    def to_json(self) -> dict[str, Any]:
        """A versioned JSON object. Equal evidence gives an equal object."""
        from qasm_optimizer.checking.storage import encode

        return encode(self)

    @staticmethod
    def from_json(document: object) -> Evidence:
        """The inverse of `to_json`. Raises `InputError` for anything else."""
        from qasm_optimizer.checking.storage import decode

        return decode(document)
