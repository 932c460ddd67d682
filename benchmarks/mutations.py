"""Does `verify` accept our results, and reject each once a gate is changed, dropped or moved illegally?

    python -m benchmarks.mutations CIRCUITS --profile gate-count --time-limit 1

Every result and mutant is verified twice, with the certificate and without. The exit status is 1 if a verdict is
wrong, or if one with the certificate is undecided.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from qasm_optimizer import optimize, verify
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.program import Body
from qasm_optimizer.qasm import read_program, write_program
from tests.checking.mutants import KINDS, mutant


def mutated_text(program, kind, seed):
    items = list(program.body.items)
    longest = max(range(len(items)), key=lambda index: len(items[index]) if isinstance(items[index], Circuit) else 0)
    items[longest] = mutant(items[longest], kind, seed)
    return write_program(replace(program, body=Body(tuple(items))))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("circuits", nargs="+", type=Path, help="folders of OpenQASM files, or single files")
    parser.add_argument("--profile", required=True)
    parser.add_argument("--time-limit", type=float, default=1.0)
    parser.add_argument("--mutants", type=int, default=5, help="of each kind, for each circuit (default: %(default)s)")
    arguments = parser.parse_args()
    files = [file for path in arguments.circuits for file in (sorted(path.glob("*.qasm")) if path.is_dir() else [path])]

    totals = Counter()
    for file in files:
        source = file.read_text()
        result = optimize(source, arguments.profile, time_limit=arguments.time_limit)
        program = read_program(result.qasm)
        cases = [("result", "equivalent", result.qasm)]
        for kind in KINDS:
            cases += [(kind, "not_equivalent", mutated_text(program, kind, seed)) for seed in range(arguments.mutants)]
        counts, slowest = Counter(), 0.0
        for kind, expected, text in cases:
            for way, certificate in (("with", result.certificate), ("without", None)):
                started = time.process_time()
                status = verify(source, text, certificate).status
                slowest = max(slowest, time.process_time() - started)
                counts[way, kind, "right" if status == expected else status if status == "undecided" else "WRONG"] += 1
        misses = ", ".join(f"{count} {' '.join(key)}" for key, count in counts.items() if key[2] != "right")
        method = result.certificate["equivalence"]["method"]
        print(f"{file.stem:28} {program.num_qubits:4} qubits  slowest {slowest:5.2f} s  {method}  {misses}", flush=True)
        for warning in result.warnings:
            print("  ", warning)
        totals += counts
    for (way, kind, outcome), count in sorted(totals.items()):
        print(f"{way:7} certificate  {kind:8} {outcome:10} {count:5}")
    return any(outcome == "WRONG" or (way, outcome) == ("with", "undecided") for way, _, outcome in totals)


if __name__ == "__main__":
    sys.exit(main())
