"""The arguments of plain gate statements: decimal numbers and rational multiples of pi."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice, repeat

from qasm_optimizer.circuit.angle import ZERO, Angle

_DECIMAL = r"[0-9]{1,20}(?:\.[0-9]{0,40})?(?:[eE][-+]?[0-9]{1,2})?"
_MULTIPLE_OF_PI = re.compile(
    rf"\s*+(-?)(?:({_DECIMAL}) ?\* ?pi|pi ?\* ?(-?{_DECIMAL})|pi)(?: ?/ ?([1-9][0-9]{{0,17}}))?\s*+"
)
_DECIMAL_TIMES_PI = re.compile(r"(-?[0-9]{1,20})\.([0-9]{0,40})\*pi")  # how pytket writes every angle
_DECIMALS_TIMES_PI = re.compile(r"(?: ?+-?+[0-9]{1,20}+\.[0-9]{0,40}+\*pi(?:,(?!\Z)|\Z))++")
_FRACTIONAL_PART = re.compile(r"\.([0-9]*+)")
_POWERS_OF_TEN = [10**exponent for exponent in range(41)]
_NO_PI = ZERO.pi
_LARGEST = 1e15
_new = tuple.__new__  # makes a named tuple at a third of the cost of calling its class


def read_many_angles(lists: list[str], counts: list[int]) -> Iterable[tuple[Angle, ...]] | None:
    """The angles of each list of arguments, if all are plain and as many as `counts` says.

    Where all are written alike they are read by columns, which spares most of the work in Python.
    """
    if [text.count(",") + 1 for text in lists] != counts:
        return None
    joined = ",".join(lists)
    angles = _decimals_times_pi(joined) if "p" in joined else _decimals(joined)
    if angles is None:
        distinct = {text: read_angles(text) or () for text in set(lists)}
        return map(distinct.__getitem__, lists) if all(distinct.values()) else None
    if min(counts) == max(counts):
        return zip(*[angles] * counts[0], strict=True)
    return map(tuple, map(islice, repeat(angles), counts))


def _decimals(joined: str) -> Iterator[Angle] | None:
    if "_" in joined or "n" in joined or "N" in joined or not joined.isascii():  # as in 1_0, inf and NaN
        return None
    try:
        radians = [float(text) or 0.0 for text in joined.split(",")]
    except ValueError:
        return None
    if not -_LARGEST < min(radians) <= max(radians) < _LARGEST:
        return None
    return map(_new, repeat(Angle), zip(repeat(_NO_PI), radians, repeat(())))


def _decimals_times_pi(joined: str) -> Iterator[Angle] | None:
    if not _DECIMALS_TIMES_PI.fullmatch(joined):
        return None
    numbers = joined.replace("*pi", "")
    numerators = map(int, numbers.replace(".", "").split(","))
    denominators = [_POWERS_OF_TEN[len(text)] for text in _FRACTIONAL_PART.findall(numbers)]
    return map(_new, repeat(Angle), zip(map(Fraction, numerators, denominators), repeat(0.0), repeat(())))


def read_angles(arguments: str) -> tuple[Angle, ...] | None:
    """The angles, if all are plain numbers or multiples of pi."""
    if "_" in arguments or not arguments.isascii():  # `float` takes more than OpenQASM does
        return None
    angles: tuple[Angle, ...] = ()
    for argument in arguments.split(","):
        if "p" in argument:
            if (angle := _multiple_of_pi(argument)) is None:
                return None
            angles += (angle,)
            continue
        try:
            radians = float(argument)
        except ValueError:
            return None
        if not -_LARGEST < radians < _LARGEST:
            return None
        angles += (_new(Angle, (_NO_PI, radians or 0.0, ())),)
    return angles


def _multiple_of_pi(text: str) -> Angle | None:
    if decimal := _DECIMAL_TIMES_PI.fullmatch(text):
        whole, decimals = decimal.groups()
        return _new(Angle, (Fraction(int(whole + decimals), _POWERS_OF_TEN[len(decimals)]), 0.0, ()))
    match = _MULTIPLE_OF_PI.fullmatch(text)
    if match is None:
        return None
    sign, before, after, divisor = match.groups()
    mantissa, _, exponent = (before or after or "1").lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    shift = int(exponent or 0) - len(decimals)
    numerator, denominator = int(whole + decimals) * (-1 if sign else 1), int(divisor or 1)
    if shift >= 0:
        return _new(Angle, (Fraction(numerator * 10**shift, denominator), 0.0, ()))
    return _new(Angle, (Fraction(numerator, denominator * 10**-shift), 0.0, ()))
