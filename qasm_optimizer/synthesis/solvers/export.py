"""Models as MPS or LP files, for other solvers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qasm_optimizer.errors import InputError
from qasm_optimizer.synthesis.solvers.model import Model

_MPS_SENSES = {"=": "E", ">=": "G", "<=": "L"}


def check_model_path(path: str | Path) -> None:
    if Path(path).suffix.lower() not in (".mps", ".lp"):
        raise InputError("a model is exported as .mps or .lp", file=str(path))


def export_model(model: Model, path: str | Path) -> None:
    """Write `model` in free MPS or in CPLEX LP format, as the suffix of `path` says."""
    check_model_path(path)
    names = [model.names.get(variable, f"x{variable}") for variable in range(model.num_variables)]
    lines = _mps_lines(model, names) if Path(path).suffix.lower() == ".mps" else _lp_lines(model, names)
    try:
        with open(path, "w", encoding="ascii") as file:
            file.writelines(line + "\n" for line in lines)
    except OSError as error:
        raise InputError(f"cannot write the model: {error.strerror}", file=str(path)) from None


def _sides(model: Model, row: int) -> list[tuple[str, str, float]]:
    """Name, sense and right-hand side of the one-sided rows that make up `row`."""
    lower, upper = model.row_lower[row], model.row_upper[row]
    sides = [(f"c{row}", "=", lower)] if lower == upper else [(f"c{row}l", ">=", lower), (f"c{row}u", "<=", upper)]
    return [side for side in sides if math.isfinite(side[2])]


def _mps_lines(model: Model, names: list[str]) -> Iterator[str]:
    sides = [_sides(model, row) for row in range(model.num_constraints)]
    yield from ("NAME model", "OBJSENSE", "    MAX" if model.maximizing else "    MIN", "ROWS", " N  objective")
    yield from (f" {_MPS_SENSES[sense]}  {name}" for row in sides for name, sense, _ in row)
    yield "COLUMNS"
    rows, columns, values = model.coefficients()
    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(model.num_variables + 1))
    for variable, name in enumerate(names):
        if model.is_integer[variable]:
            yield "    MARKER 'MARKER' 'INTORG'"
        yield f"    {name} objective {model.objective.get(variable, 0.0)!r}"
        for entry in order[starts[variable] : starts[variable + 1]]:
            yield from (f"    {name} {row_name} {float(values[entry])!r}" for row_name, _, _ in sides[rows[entry]])
        if model.is_integer[variable]:
            yield "    MARKER 'MARKER' 'INTEND'"
    yield "RHS"
    if model.offset:
        yield f"    rhs objective {-float(model.offset)!r}"
    yield from (f"    rhs {name} {side!r}" for row in sides for name, _, side in row if side)
    yield "BOUNDS"
    for name, lower, upper in zip(names, model.lower, model.upper, strict=True):
        yield f" LO bound {name} {lower!r}" if math.isfinite(lower) else f" MI bound {name}"
        yield f" UP bound {name} {upper!r}" if math.isfinite(upper) else f" PL bound {name}"
    if model.squares:
        yield "QUADOBJ"  # the objective holds half of each entry
        yield from (f"    {names[each]} {names[each]} {2 * factor!r}" for each, factor in model.squares.items())
    yield "ENDATA"


def _lp_term(coefficient: float, text: str) -> str:
    return f"  {'-' if coefficient < 0 else '+'} {abs(float(coefficient))!r} {text}"


def _lp_lines(model: Model, names: list[str]) -> Iterator[str]:
    """One term a line, since readers limit the length of lines."""
    yield from ("Maximize" if model.maximizing else "Minimize", " objective:")
    yield from (_lp_term(model.objective.get(variable, 0.0), name) for variable, name in enumerate(names))
    if model.offset:
        yield _lp_term(model.offset, "one")  # not every reader takes a bare constant
    if model.squares:
        yield from ("  + [", *(_lp_term(2 * f, f"{names[each]} ^2") for each, f in model.squares.items()), "  ] / 2")
    yield "Subject To"
    rows, columns, values = model.coefficients()
    starts = np.searchsorted(rows, np.arange(model.num_constraints + 1))
    for row in range(model.num_constraints):
        terms = [_lp_term(values[entry], names[columns[entry]]) for entry in range(starts[row], starts[row + 1])]
        for name, sense, side in _sides(model, row):
            yield from (f" {name}:", *(terms or [_lp_term(0, first) for first in names[:1]]), f"  {sense} {side!r}")
    yield "Bounds"
    if model.offset:
        yield " one = 1"
    for name, lower, upper in zip(names, model.lower, model.upper, strict=True):
        yield f" {lower!r} <= {name} <= {upper:+}"
    yield "Generals"
    yield from (f" {name}" for name, integer in zip(names, model.is_integer, strict=True) if integer)
    yield "End"
