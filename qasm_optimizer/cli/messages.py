"""Errors as a person reads them on a terminal."""

from __future__ import annotations

import os

from qasm_optimizer.errors import InputError

_EXCERPT_WIDTH = 120


def printable(text: str) -> str:
    r"""`text` with everything escaped that could steer a terminal or forge a line of a log.

    >>> printable("θ\x1b[2J\n")
    'θ\\x1b[2J\\n'
    """
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode("ascii") for each in text)


def describe_error(error: InputError | OSError) -> str:
    """The place and the cause, then the offending line with a caret under the column."""
    if isinstance(error, OSError):
        name = error.filename2 or error.filename
        place = f"{os.fsdecode(name)}: " if isinstance(name, str | bytes | os.PathLike) else ""
        return printable(f"error: {place}{error.strerror or error}")
    lines = [printable(f"error: {error}")]
    if error.source_line:
        text = error.source_line.rstrip("\r\n").replace("\t", " ")
        offset = min(max((error.column or 1) - 1, 0), len(text))
        start = max(0, offset - _EXCERPT_WIDTH // 2) if len(text) > _EXCERPT_WIDTH else 0
        stop = start + _EXCERPT_WIDTH
        before = ("..." if start else "") + printable(text[start:offset])
        lines.append(f"    {before}{printable(text[offset:stop])}{'...' if stop < len(text) else ''}")
        if error.column:
            lines.append(f"    {' ' * len(before)}^")
    return "\n".join(lines)
