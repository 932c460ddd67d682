"""Find the line of a gate that a profile cannot express. Circuits keep no line numbers, so the text is read again."""

from __future__ import annotations

import re
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.errors import InputError
from qasm_optimizer.passes.skeleton.spelling import GateTest, InexpressibleError
from qasm_optimizer.pipeline.settings import Settings
from qasm_optimizer.pipeline.sources import Source
from qasm_optimizer.text import decode

_MOST_OPEN_BLOCKS = 4


def point_at_gate(error: InexpressibleError, source: Source, settings: Settings) -> None:
    """Give `error` the line of the first gate that it suspects, trying its closest description first."""
    text = re.sub(r"\r\n?", "\n", decode(source.data, source.file))
    ends = [match.end() for match in re.finditer(r"[^\n]*\n?", text) if ";" in match[0] or "}" in match[0]]

    def blocks_before(end: int) -> list[Circuit]:
        for depth in range(_MOST_OPEN_BLOCKS + 1):
            with suppress(InputError):
                program = replace(source, data=(text[:end] + "\n" + "}" * depth).encode()).read(settings)
                return [item.compacted() for item in program.body.walk() if isinstance(item, Circuit)]
        return []

    suspects, error.suspects = error.suspects, ()  # without them the error can cross to another process
    for is_suspect in suspects:

        def has_suspect(end: int, is_suspect: GateTest = is_suspect) -> bool:
            return any(is_suspect(operation) for block in blocks_before(end) for operation in block.operations)

        if ends and has_suspect(ends[-1]):
            before = text[: ends[bisect_left(ends, True, key=has_suspect)]].removesuffix("\n")
            error.line, error.source_line = before.count("\n") + 1, before.rpartition("\n")[2]
            error.column = len(error.source_line) - len(error.source_line.lstrip()) + 1
            return
