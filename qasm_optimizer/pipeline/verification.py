"""Deciding from the files alone whether two programs are equivalent."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from qasm_optimizer import checking
from qasm_optimizer.certificate import find_certificate, load_certificate, read_layout
from qasm_optimizer.checking import Evidence, Layout, Verdict
from qasm_optimizer.errors import InputError
from qasm_optimizer.pipeline.settings import Settings
from qasm_optimizer.pipeline.sources import Source, SourceLike


@dataclass(frozen=True)
class Verification:
    """`equivalent` and `not_equivalent` are proved. It is true, as a condition, only if equivalent.

    `error_bound` bounds the operator-norm distance up to global phase. Unless `exact`, that is more than rounding.
    With a `layout`, input qubit q starts on qubit `initial[q]` of the optimized program and ends on `final[q]`.
    `notes` tell of anything amiss with the certificate, which never decides the verdict.
    """

    status: Literal["equivalent", "not_equivalent", "undecided"]
    exact: bool
    error_bound: float | None
    method: str
    reason: str
    layout: Layout | None = None
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "equivalent"


def verify(
    original: SourceLike,
    optimized: SourceLike,
    certificate: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    *,
    epsilon: float | None = None,
    settings: Settings | None = None,
    files: tuple[str | None, str | None] = (None, None),
) -> Verification:
    """Prove or refute that two programs are equivalent. Each is OpenQASM text, a file's bytes, or a `Path`.

    `certificate`, as data or as a path, supplies the layout and the steps between the two, all of which are checked.
    If `optimized` is a path, its certificate is found by its name. An approximation is accepted up to the error
    that the certificate declares, or up to `epsilon` if that is given. `files` name the programs in errors.

    >>> start = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1];'
    >>> verify(start + "t q; t q;", start + "s q;").status, verify(start + "t q;", start + "s q;").status
    ('equivalent', 'not_equivalent')
    """
    settings = settings or Settings()
    if epsilon is not None and not 0 <= epsilon < 1:
        raise InputError(f"epsilon must be at least 0 and below 1, not {epsilon!r}")
    first, second = Source.of(original, files[0], settings.limits), Source.of(optimized, files[1], settings.limits)
    evidence = Evidence()
    notes: list[str] = []
    if certificate is not None:
        evidence, notes = _evidence(certificate, first, second)
    elif isinstance(optimized, os.PathLike) and (beside := find_certificate(Path(optimized))):
        try:
            evidence, notes = _evidence(beside, first, second)
        except InputError as error:
            notes = [f"the certificate is not used: {error}"]
    if epsilon is not None:
        evidence = replace(evidence, epsilon=epsilon)

    if first.folder is not None:  # an input that was published unchanged still includes the files beside the original
        settings = replace(settings, include_folders=(*settings.include_folders, first.folder))
    programs = first.read(settings), second.read(settings)
    verdict = checking.check_programs(*programs, evidence)
    if not verdict.equivalent and not programs[0].is_relocatable and programs[1].is_relocatable:
        with suppress(InputError):
            if (unrolled := first.read(settings, unrolled=True)).is_relocatable:
                programs = unrolled, programs[1]
                closer = checking.check_programs(*programs, evidence)
                if closer.status != "undecided" or verdict.status == "undecided":  # a refutation stands
                    verdict = closer
    layout = evidence.layout
    if not verdict.equivalent and notes and layout is not None:  # the layout may be that of some other file
        plain = checking.check_programs(*programs, Evidence(epsilon=evidence.epsilon))
        if plain.equivalent:
            verdict, layout = plain, None
    if layout is not None:
        layout = Layout(layout.initial[: programs[0].num_qubits], layout.final[: programs[0].num_qubits])
    return _verification(verdict, layout, notes)


def _evidence(
    certificate: Mapping[str, Any] | str | os.PathLike[str], first: Source, second: Source
) -> tuple[Evidence, list[str]]:
    """The certificate's evidence, under the layout that it shows its reader, and notes on hashes that differ."""
    document = load_certificate(certificate)
    try:
        evidence = Evidence() if document.get("evidence") is None else Evidence.from_json(document["evidence"])
        layout = read_layout(document)
    except InputError as error:
        error.file = None if isinstance(certificate, Mapping) else os.fspath(certificate)
        raise
    notes = [
        f"{source.file or role} is not the {key} file that the certificate was issued for: its SHA-256 differs"
        for key, role, source in (("input", "the original", first), ("output", "the optimized program", second))
        if document[key]["sha256"] != source.sha256
    ]
    stops = evidence.layout.stops if evidence.layout else ()
    return replace(evidence, layout=layout and Layout(*layout, stops)), notes


def _verification(verdict: Verdict, layout: Layout | None, notes: list[str]) -> Verification:
    exact = verdict.equivalent and not verdict.epsilon
    return Verification(verdict.status, exact, verdict.error_bound, verdict.method, verdict.reason, layout, (*notes,))
