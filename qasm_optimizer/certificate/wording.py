"""A certificate in plain words, for the terminal and for the report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

_LABELS = {"gates": "gates", "two_qubit": "two-qubit", "non_clifford": "non-Clifford", "depth": "depth", "cost": "cost"}


class Figure(NamedTuple):
    """One count, as text. `ratio` and `change` compare it with the input in the profile's gates, `translated`."""

    label: str
    before: str
    translated: str
    after: str
    change: str
    ratio: float | None


def number(value: float | None) -> str:
    """
    >>> number(1234567), number(0.123456789), number(None)
    ('1,234,567', '0.123457', '-')
    """
    if value is None:
        return "-"
    return f"{value:,.0f}" if value == int(value) or abs(value) >= 1e5 else f"{value:,.6g}"


def upper_bound(value: float) -> str:
    """Two digits, rounded up so that it is still a bound.

    >>> upper_bound(1.204e-3), upper_bound(0)
    ('0.0013', '0')
    """
    if (nearest := float(f"{value:.1e}")) < value:
        nearest += 10 ** (math.floor(math.log10(nearest)) - 1)
    return f"{nearest:.2g}"


def figures(certificate: Mapping[str, Any]) -> Iterator[Figure]:
    for key, label in _LABELS.items():
        before, after = certificate["before"][key], certificate["after"][key]
        translated = (certificate["translated"] or certificate["before"])[key]
        ratio = after / translated if translated else None
        change = "" if ratio is None or ratio == 1 else f"{ratio - 1:+.1%}"
        yield Figure(label, number(before), number(translated), number(after), change, ratio)


def table(certificate: Mapping[str, Any]) -> list[str]:
    """The `figures` as lines for a terminal."""
    rows = [("", "before", "translated", "after", "change"), *(figure[:5] for figure in figures(certificate))]
    layout = "{0:<13}{1:>14}{2:>14}{3:>14}{4:>9}" if certificate["translated"] else "{0:<13}{1:>14}{3:>14}{4:>9}"
    return [layout.format(*row).rstrip() for row in rows]


def findings(certificate: Mapping[str, Any], *, brief: bool = False) -> Iterator[tuple[str, str]]:
    """Topics and sentences on what was and was not proved. `brief` leaves out what holds for every job."""
    profile, fit = certificate["profile"], certificate["fit"]
    if certificate["profile_was_given"]:
        text = f"{profile['name']}."
    else:
        text = f"None was given, so '{profile['name']}' is used. {profile.get('description', '')}".strip()
    if not fit["input"] and certificate["before"]["cost"] is not None:
        text += " The input did not fit, so it is compared as translated gate by gate"
        text += "." if certificate["layout"] is None else ", without any routing."
    if certificate["input"]["unrolled"]:
        text += " Its loops and subroutines were written out, to give each gate fixed qubits."
    yield "Profile", text
    yield "Equivalence", _equivalence(certificate, brief)
    yield "Optimality", _optimality(claim := certificate["optimality"], brief)
    if not brief and (claim["windows_optimal"] or claim["windows_timed_out"]):
        counts = f"{number(claim['windows_optimal'])} optimal, {number(claim['windows_timed_out'])} timed out."
        yield "Windows", f"{counts} {claim['window_scope']}"
    if (layout := certificate["layout"]) is not None:
        if len(layout["initial"]) <= 16:
            yield "Layout", f"The qubits start on {layout['initial']} of the device and end on {layout['final']}."
        else:
            yield "Layout", "The qubits were moved: the certificate's 'layout' says where each starts and ends."
    if not fit["output"] or not brief:
        yield "Fit", _fit(certificate)
    if certificate["interrupted"]:
        yield "Interrupted", "The search was stopped early, and the best circuit so far was checked."


def _equivalence(certificate: Mapping[str, Any], brief: bool) -> str:
    claim = certificate["equivalence"]
    bound = upper_bound(claim["error_bound"])
    if claim["method"] == "identical-text":
        return "The output is the input, unchanged."
    if not claim["exact"]:
        text = f"APPROXIMATE: proved within {bound} of the input in operator norm, up to global phase."
    elif claim["error_bound"]:
        text = f"Proved equal to the input up to global phase and a rounding error of {bound}."
    else:
        text = "Proved equal to the input up to global phase."
    if brief:
        return text
    text += f" The written text was read back and checked, independently of the search, by {claim['method']}."
    if certificate["layout"] is not None:
        text += " This holds with the qubits placed as the layout says."
    return text


def _optimality(claim: Mapping[str, Any], brief: bool) -> str:
    objective, bound = claim["objective"], number(claim["lower_bound"])
    if claim["status"] == "optimal":
        text = f"The {objective} is optimal within this scope: {claim['scope']}"
    elif claim["status"] == "bounded":
        text = f"Not proved. The {objective} cannot be below {bound}"
        text += ", within the certificate's scope." if brief else f", within this scope: {claim['scope']}"
    else:
        text = "Not proved: a better circuit may exist."
    return text


def _fit(certificate: Mapping[str, Any]) -> str:
    fit, exceptions = certificate["fit"], []
    if count := fit["statements_passed_through"]:
        lines = [str(entry["line"]) for entry in certificate["passed_through"][:5]] + ["..."] * (count > 5)
        what = "1 statement that was" if count == 1 else f"{count:,} statements that were"
        exceptions.append(f"{what} passed through uninterpreted (line {', '.join(lines)})")
    if count := fit["gates_without_a_fixed_place"]:
        exceptions.append(f"the placement of {count:,} gates on qubits that are known only at run time")
    if not exceptions:
        return "Every gate of the output is one of the profile's, on qubits where the profile allows it."
    return f"The output fits the profile, except that nothing is known about {', or about '.join(exceptions)}."
