"""Which files `optimize` reads and writes. Everything that would lose a file is refused before the work starts."""

from __future__ import annotations

import argparse
import os
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

from qasm_optimizer.certificate import SUFFIX, certificate_path, find_certificate
from qasm_optimizer.cli.files import STANDARD_STREAM, identity, is_stream, require_writable
from qasm_optimizer.errors import InputError
from qasm_optimizer.text import is_qasm_file


class Target(NamedTuple):
    """The names of one job's files. `-` is a standard stream."""

    input: str
    output: str
    certificate: str | None


def plan_targets(arguments: argparse.Namespace) -> list[Target]:
    """The jobs that the command line asks for. The folders for their outputs exist afterwards."""
    inputs, output = arguments.inputs, arguments.output
    several = len(inputs) > 1 or (inputs[0] != STANDARD_STREAM and os.path.isdir(inputs[0]))
    into_folder = output not in (None, STANDARD_STREAM) and (several or os.path.isdir(output) or output[-1:] == os.sep)
    if several and arguments.certificate is not None:
        raise InputError("--certificate names one file; with several inputs each certificate goes beside its output")
    if STANDARD_STREAM in inputs and (several or into_folder or arguments.in_place):
        raise InputError("standard input has no name, so it must be the only input, and -o must name a file")
    if several and not into_folder and not arguments.in_place:
        raise InputError("several inputs need a folder for their outputs: give -o FOLDER")

    if arguments.in_place:
        pairs = [(name, name) for name, _ in _expanded(inputs, None)]
    elif into_folder:
        if os.path.exists(output) and not os.path.isdir(output):
            raise InputError("-o must be a folder here, but this is a file", file=output)
        pairs = [(name, os.path.join(output, relative)) for name, relative in _expanded(inputs, output)]
    else:
        pairs = [(inputs[0], output or STANDARD_STREAM)]
    targets = list(_with_certificates(pairs, arguments.certificate))
    _refuse_clashes(targets, arguments)
    for target in targets:
        if into_folder:
            os.makedirs(os.path.dirname(target.output), exist_ok=True)
        for name in filter(None, (target.output, target.certificate)):
            require_writable(name)
    return targets


def _expanded(inputs: list[str], output_folder: str | None) -> Iterator[tuple[str, str]]:
    """Each file, and its name within the output folder. A folder gives its OpenQASM files, at any depth."""
    skipped = output_folder and identity(output_folder)
    for name in inputs:
        if not os.path.isdir(name):
            yield name, os.path.basename(name)
            continue
        found = []
        for folder, subfolders, files in os.walk(name, onerror=_raise):
            subfolders[:] = [each for each in subfolders if each[0] != "." and identity(Path(folder, each)) != skipped]
            found += [os.path.join(folder, each) for each in files if each[0] != "." and is_qasm_file(each)]
        if not (found := sorted(filter(os.path.isfile, found))):
            raise InputError("there are no .qasm, .qasm2 or .qasm3 files in this folder", file=name)
        yield from ((path, os.path.relpath(path, name)) for path in found)


def _raise(error: OSError) -> None:
    raise error


def _with_certificates(pairs: list[tuple[str, str]], chosen: str | None) -> Iterator[Target]:
    taken: set[Path] = set()
    for name, output in pairs:
        if chosen is not None or is_stream(output):
            yield Target(name, output, chosen)
            continue
        path = find_certificate(Path(output)) or certificate_path(Path(output))
        if path in taken:  # by a.qasm, and this is a.qasm3
            path = Path(output + SUFFIX)
        taken.add(path)
        yield Target(name, output, str(path))


def _refuse_clashes(targets: list[Target], arguments: argparse.Namespace) -> None:
    roles: dict[Hashable, str] = {identity(target.input): "an input" for target in targets}
    if arguments.profile is not None and os.path.isfile(arguments.profile):
        roles[identity(arguments.profile)] = "the profile"
    for target in targets:
        if target.output == target.certificate == STANDARD_STREAM:
            raise InputError("the circuit and the certificate cannot both go to standard output")
        for name, role in ((target.output, "the output"), (target.certificate, "the certificate")):
            if name is None or is_stream(name):
                continue
            earlier = roles.get(key := identity(name))
            if earlier is not None and not (arguments.in_place and (earlier, role) == ("an input", "the output")):
                advice = "; --in-place allows that" if (earlier, role) == ("an input", "the output") else ""
                raise InputError(f"{role} of {target.input} would overwrite {earlier}{advice}", file=name)
            roles[key] = f"{role} of {target.input}"
