"""Limits on what the reader takes, so that no file can exhaust memory or time."""

from __future__ import annotations

from dataclasses import dataclass, fields

from qasm_optimizer.errors import InputError


@dataclass(frozen=True)
class Limits:
    """Every default is far above real use. A refusal names the limit that was passed."""

    file_bytes: int = 512 * 2**20  # the program and everything that it includes
    qubits: int = 100_000
    gates: int = 20_000_000  # after definitions, modifiers and broadcasts are expanded
    statements: int = 2_000_000  # everything but gates, after broadcasts are expanded
    nesting: int = 100  # of brackets, blocks, gate definitions and includes
    number_bits: int = 8192
    name_length: int = 500
    includes: int = 1000  # local files, counted each time that one is included

    def __post_init__(self) -> None:
        for limit in fields(self):
            value = getattr(self, limit.name)
            if isinstance(value, bool) or not isinstance(value, int) or value < 1:
                raise InputError(f"the limit '{limit.name}' must be a positive whole number, not {value!r}")

    def refusal(self, name: str, what: str) -> str:
        """The cause to report when `what` passes the limit called `name`."""
        return f"{what}: the limit '{name}' is {getattr(self, name):,}"
