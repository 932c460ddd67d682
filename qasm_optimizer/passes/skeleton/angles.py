"""Angles in the form that kernels add exactly: two integers each.

*Ticks* count 2⁻⁶⁴ of a full turn and wrap around with it. A *tag* stands for the part that ticks cannot hold,
which is symbols and angles too small to resolve. Tags are linear modulo a prime, so they add as their angles do.
"""

from __future__ import annotations

import hashlib
import math
from fractions import Fraction
from functools import lru_cache

from qasm_optimizer.circuit.angle import PRECISE_PI, SNAP_TOLERANCE, ZERO, Angle

TAG_MODULUS = (1 << 61) - 1
QUARTER_TURN = 1 << 62
EIGHTH_TURN = 1 << 61
SNAP_TICKS = int(SNAP_TOLERANCE / (2 * math.pi) * 2**64)

_SCALE_BITS = 1100
_TICKS_PER_RADIAN = int((1 << 63 + _SCALE_BITS) / PRECISE_PI)
_RADIANS_PER_TICK = int(PRECISE_PI * (1 << 128))  # times 2⁶³⁺¹²⁸
_SMALL = 2.0**-8  # below it a double resolves more than ticks do


def signed(ticks: int) -> int:
    """`ticks` as a 64-bit two's complement number."""
    return (ticks + (1 << 63)) % (1 << 64) - (1 << 63)


def ticks_of(pi: Fraction, radians: float | Fraction) -> int:
    numerator, denominator = radians.as_integer_ratio()
    scaled = abs(numerator) * _TICKS_PER_RADIAN // denominator + (1 << _SCALE_BITS - 1) >> _SCALE_BITS
    from_pi = (abs(pi.numerator) << 63) // pi.denominator
    return signed((scaled if numerator > 0 else -scaled) + (from_pi if pi.numerator > 0 else -from_pi))


def radians_of(ticks: int) -> float:
    return ticks * _RADIANS_PER_TICK / (1 << 63 + 128)


@lru_cache(maxsize=4096)
def _tag_of_symbol(symbol: str) -> int:
    return int.from_bytes(hashlib.sha256(symbol.encode(errors="replace")).digest()[:8])


class AngleCodec:
    """Turns angles into (ticks, tag) and back, remembering enough to return an untouched angle to the last bit."""

    def __init__(self) -> None:
        self._tagged: dict[int, Angle] = {0: ZERO}
        self._originals: dict[int, Angle] = {}
        self._denominator = 1  # common to the multiples of π seen so far

    def encode(self, angle: Angle) -> tuple[int, int]:
        pi, radians, terms = angle
        ticks = ticks_of(pi, radians)
        offset = (ticks + EIGHTH_TURN // 2) % EIGHTH_TURN - EIGHTH_TURN // 2
        if abs(offset) > SNAP_TICKS:
            self._originals[ticks] = Angle(pi, radians) if terms else angle
            if self._denominator % pi.denominator and self._denominator < 1 << 32:
                self._denominator = math.lcm(self._denominator, pi.denominator)
            return ticks, self._tag(Angle(terms=terms)) if terms else 0
        if abs(float(radians)) > SNAP_TOLERANCE:  # a multiple of π/4 spelt in decimals
            return signed(ticks - offset), self._tag(Angle(terms=terms))
        return signed(ticks - offset), self._tag(Angle(pi - Fraction(round(pi * 4), 4), radians, terms))

    def record_sum(self, tag: int, other: int) -> None:
        """Learn the tag that a kernel made by adding two known ones, or their negatives."""
        self._tagged[(tag + other) % TAG_MODULUS] = self._untagged(tag) + self._untagged(other)

    def decode(self, ticks: int, tag: int) -> Angle:
        constant = self._constant(ticks)
        return constant + self._untagged(tag) if tag else constant

    def _tag(self, rest: Angle) -> int:
        tag = 0
        if any(rest):
            for symbol, factor in (("", Fraction(rest.radians)), (" pi", rest.pi), *rest.terms):
                tag += _tag_of_symbol(symbol) * factor.numerator * pow(factor.denominator, -1, TAG_MODULUS)
            tag %= TAG_MODULUS
            self._tagged[tag] = rest
        return tag

    def _untagged(self, tag: int) -> Angle:
        return self._tagged[tag] if tag in self._tagged else -self._tagged[TAG_MODULUS - tag]

    def _constant(self, ticks: int) -> Angle:
        denominator = math.lcm(self._denominator, 4)
        numerator = ticks * denominator + (1 << 62) >> 63
        if abs((numerator << 63) // denominator - ticks) <= 64:
            return Angle.of_pi(abs(numerator) if numerator == -denominator else numerator, denominator)
        if (original := self._original(ticks)) is not None:
            return original
        quarters = ticks + EIGHTH_TURN >> 62
        small = self._original(ticks - quarters * QUARTER_TURN)
        if small is not None and abs(small.value) < _SMALL:
            return small + Angle.of_pi(quarters, 2)
        radians = radians_of(ticks)
        short = float(f"{radians:.17f}")
        return Angle(radians=short if abs(short - radians) < 2e-18 else radians)

    def _original(self, ticks: int) -> Angle | None:
        if ticks in self._originals:
            return self._originals[ticks]
        return -self._originals[-ticks] if -ticks in self._originals else None
