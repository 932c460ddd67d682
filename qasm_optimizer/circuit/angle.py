"""Exact angles: a rational multiple of π, plus radians, plus a linear combination of symbols."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

# Enough digits to reduce the largest double modulo 2π without losing its last bit.
_PI_BITS = 1200


def _scaled_arctangent_of_inverse(x: int, scale: int) -> int:
    total, term, index = 0, scale // x, 0
    while term:
        total += term // (2 * index + 1) * (-1 if index % 2 else 1)
        term //= x * x
        index += 1
    return total


PRECISE_PI = Fraction(
    16 * _scaled_arctangent_of_inverse(5, 1 << _PI_BITS) - 4 * _scaled_arctangent_of_inverse(239, 1 << _PI_BITS),
    1 << _PI_BITS,
)

# An angle this close to a multiple of π/4 counts as that multiple: files spell π/2 as 1.5707963267948966.
SNAP_TOLERANCE = 1e-12


class Angle(NamedTuple):
    """The angle `pi`·π + `radians` + Σ coefficient·symbol. Arithmetic on it never rounds.

    A symbol is the text of a real-valued expression, safe to use as a factor: `theta`, `sin(a)`, `(a*b)`.
    `terms` is sorted by symbol and holds no zero coefficient.

    >>> (Angle(radians=1e15) + Angle(radians=0.001) - Angle(radians=1e15)).value
    0.001
    """

    pi: Fraction = Fraction(0)
    radians: float | Fraction = 0.0
    terms: tuple[tuple[str, Fraction], ...] = ()

    @staticmethod
    def of_pi(numerator: int, denominator: int = 1) -> Angle:
        return Angle(Fraction(numerator, denominator))

    @staticmethod
    def of_symbol(text: str) -> Angle:
        return Angle(terms=((text, Fraction(1)),))

    def __hash__(self) -> int:
        return hash((self.pi.numerator, self.pi.denominator, self.radians, self.terms))

    def __add__(self, other: Angle) -> Angle:  # type: ignore[override]
        radians = self.radians or other.radians
        if self.radians and other.radians:
            radians = _narrowed(Fraction(self.radians) + Fraction(other.radians))
        terms = self.terms or other.terms
        if self.terms and other.terms:
            merged = dict(self.terms)
            for symbol, coefficient in other.terms:
                merged[symbol] = merged.get(symbol, 0) + coefficient
            terms = tuple(sorted(term for term in merged.items() if term[1]))
        return Angle(self.pi + other.pi if other.pi else self.pi, radians, terms)

    def __neg__(self) -> Angle:
        return Angle(-self.pi, -self.radians or 0.0, tuple((symbol, -factor) for symbol, factor in self.terms))

    def __sub__(self, other: Angle) -> Angle:
        return self + -other

    def __mul__(self, factor: int | Fraction) -> Angle:  # type: ignore[override]
        if not factor:
            return Angle()
        radians = _narrowed(Fraction(self.radians) * factor) if self.radians else 0.0
        return Angle(self.pi * factor, radians, tuple((symbol, own * factor) for symbol, own in self.terms))

    def __truediv__(self, divisor: int | Fraction) -> Angle:
        return self * (1 / Fraction(divisor))

    @property
    def is_symbolic(self) -> bool:
        return bool(self.terms)

    @property
    def value(self) -> float:
        """The constant part in radians. A large angle is reduced modulo 4π, the period of every gate."""
        rough = float(self.radians)
        if abs(rough) <= 16 and abs(self.pi.numerator) <= 4 * self.pi.denominator:
            return rough + self.pi.numerator / self.pi.denominator * math.pi
        half_turns = (self.pi + Fraction(self.radians) / PRECISE_PI + 2) % 4 - 2
        return float(half_turns * PRECISE_PI)

    def quarters_of_pi(self) -> int | None:
        """The k in 0..15 for which this angle is k·π/4 modulo 4π, within `SNAP_TOLERANCE`, if there is one."""
        if self.terms:
            return None
        value = self.value
        nearest = round(value / (math.pi / 4))
        return nearest % 16 if abs(value - nearest * (math.pi / 4)) <= SNAP_TOLERANCE else None


def _narrowed(exact: Fraction) -> float | Fraction:
    """`exact` as a float where that loses nothing."""
    try:
        rounded = float(exact)
    except OverflowError:
        return exact
    return rounded if rounded == exact else exact


ZERO = Angle()
PI = Angle.of_pi(1)
