"""The reference parser, `openqasm3`, judges the version 3 statements that we do not take apart ourselves.

It is slow to import and reads a few hundred statements a second, so it is asked once per shape of statement: the
statement with every name and number replaced by the same one.
"""

from __future__ import annotations

import contextlib
import io
import re
from functools import lru_cache

from qasm_optimizer.qasm.tokens import KEYWORDS, Scanner, Token, quoted

_STAND_INS = {"integer": "1", "real": "1.0", "physical": "$0", "calibration": "{}"}


def check_grammar(scanner: Scanner, start: int, completion: str = "") -> None:
    """Raise unless the tokens taken since `start`, followed by `completion`, are a statement."""
    tokens = scanner.since(start)
    try:
        fault = _first_fault(tuple(map(_stand_in, tokens)), completion)
    except RecursionError:
        raise scanner.source.error(scanner.limits.refusal("nesting", "too deeply nested"), start) from None
    if fault is not None:
        position, cause = fault
        token = tokens[min(position, len(tokens) - 1)]
        raise scanner.source.error(cause or f"{quoted(token.text)} is not valid OpenQASM 3 here", token.start)


def _stand_in(token: Token) -> str:
    if token.kind == "name" and token.text not in KEYWORDS[3] and token.text != "sizeof":
        return "x"
    return _STAND_INS.get(token.kind, token.text)


@lru_cache(maxsize=4096)
def _first_fault(words: tuple[str, ...], completion: str) -> tuple[int, str] | None:
    """The index of the word at fault, and a cause if the parser gives one. Each word gets a line to itself."""
    from openqasm3 import parser

    try:
        with contextlib.redirect_stderr(io.StringIO()):  # ANTLR prints its own messages
            parser.parse("\n".join((*words, completion)))
    except parser.QASM3ParsingError as error:
        if located := re.match(r"L(\d+):C\d+: (.*)", str(error)):
            return int(located[1]) - 1, located[2]
        cancelled = error.__cause__
        token = getattr(cancelled.args[0], "offendingToken", None) if cancelled and cancelled.args else None
        return (token.line - 1 if token else 0), ""
    return None
