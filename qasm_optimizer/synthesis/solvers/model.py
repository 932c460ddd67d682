"""A mixed-integer model, independent of any solver."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A linear form: coefficients by variable, or (variable, coefficient) pairs in which a variable may repeat.
Terms = Mapping[int, float] | Iterable[tuple[int, float]]
Squares = Mapping[int, float]

_NEGLIGIBLE = 1e-13


class Coefficients(NamedTuple):
    """The constraint matrix, sorted by row and then by column, without repeats or zeros."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: NDArray[np.float64]


class Model:
    """Bounded variables, linear rows, and an objective that is linear plus a weighted sum of squares.

    This is the canonical form (4) of the paper. A variable is its number, counted from 0. `hint` may hold a
    value for some or all variables, as a warm start. SCIP and Gurobi branch first on high `priorities`.
    """

    def __init__(self) -> None:
        self.lower, self.upper, self.is_integer = array("d"), array("d"), array("b")
        self.row_lower, self.row_upper = array("d"), array("d")
        self._rows, self._columns, self._values = array("q"), array("q"), array("d")
        self.names: dict[int, str] = {}
        self.objective: dict[int, float] = {}
        self.squares: dict[int, float] = {}
        self.offset = 0.0
        self.maximizing = False
        self.hint: dict[int, float] = {}
        self.priorities: dict[int, int] = {}

    @property
    def num_variables(self) -> int:
        return len(self.lower)

    @property
    def num_constraints(self) -> int:
        return len(self.row_lower)

    @property
    def num_coefficients(self) -> int:
        return len(self._values)

    def add_variable(
        self, lower: float = 0.0, upper: float = math.inf, *, integer: bool = False, name: str | None = None
    ) -> int:
        """A new variable. `name` shows in exported models; it must be unique and an identifier."""
        if name is not None:
            self.names[len(self.lower)] = name
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_integer.append(integer)
        return len(self.lower) - 1

    def add_binary(self, name: str | None = None) -> int:
        return self.add_variable(0.0, 1.0, integer=True, name=name)

    def add_variables(
        self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, integer: bool = False
    ) -> NDArray[np.int64]:
        start = len(self.lower)
        self.lower.frombytes(_doubles(lower, count))
        self.upper.frombytes(_doubles(upper, count))
        self.is_integer.frombytes(bytes([integer]) * count)
        return np.arange(start, start + count, dtype=np.int64)

    def add_constraint(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        """`lower` ≤ `terms` ≤ `upper`."""
        row = len(self.row_lower)
        for variable, coefficient in terms.items() if isinstance(terms, Mapping) else terms:
            self._rows.append(row)
            self._columns.append(variable)
            self._values.append(coefficient)
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def add_constraints(
        self, variables: ArrayLike, coefficients: ArrayLike, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        """Many rows at once. `variables` and `coefficients` broadcast to one table of (row, term)."""
        columns, values = np.broadcast_arrays(np.asarray(variables, np.int64), np.asarray(coefficients, np.float64))
        rows, places = np.nonzero(np.abs(values) > _NEGLIGIBLE)
        self._rows.frombytes((rows + len(self.row_lower)).astype(np.int64).tobytes())
        self._columns.frombytes(columns[rows, places].tobytes())
        self._values.frombytes(values[rows, places].tobytes())
        self.row_lower.frombytes(_doubles(lower, len(values)))
        self.row_upper.frombytes(_doubles(upper, len(values)))

    def minimize(self, terms: Terms, *, offset: float = 0.0, squares: Squares | None = None) -> None:
        """Set the objective: `offset` + `terms` + Σ coefficient · variable² over `squares`."""
        self.objective = {}
        for variable, coefficient in terms.items() if isinstance(terms, Mapping) else terms:
            self.objective[int(variable)] = self.objective.get(int(variable), 0.0) + float(coefficient)
        self.squares = {int(variable): float(coefficient) for variable, coefficient in (squares or {}).items()}
        self.offset, self.maximizing = offset, False

    def maximize(self, terms: Terms, *, offset: float = 0.0, squares: Squares | None = None) -> None:
        self.minimize(terms, offset=offset, squares=squares)
        self.maximizing = True

    def coefficients(self) -> Coefficients:
        width = max(1, self.num_variables)
        keys = np.array(self._rows, dtype=np.int64) * width + np.array(self._columns, dtype=np.int64)
        distinct, ranks = np.unique(keys, return_inverse=True)
        sums = np.bincount(ranks, weights=np.array(self._values), minlength=len(distinct)).astype(np.float64)
        kept = np.abs(sums) > _NEGLIGIBLE
        return Coefficients(distinct[kept] // width, distinct[kept] % width, sums[kept])

    def value_of(self, values: NDArray[np.float64]) -> float:
        """The objective at `values`."""
        linear = sum(coefficient * values[variable] for variable, coefficient in self.objective.items())
        quadratic = sum(coefficient * values[variable] ** 2 for variable, coefficient in self.squares.items())
        return float(self.offset + linear + quadratic)


def _doubles(values: ArrayLike, count: int) -> bytes:
    return np.broadcast_to(np.asarray(values, dtype=np.float64), (count,)).tobytes()
