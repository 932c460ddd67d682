"""How fast plain gate statements are read and written, beside Qiskit's version 2 reader in the same run.

    python benchmarks/reader.py [--gates N] [FILE ...]

Rates are statements per second of CPU time, the best of three runs. The peak memory is that of the whole run.
"""

import argparse
import random
import resource
import time
from pathlib import Path

from qasm_optimizer.qasm import read_program, write_program

HEADERS = {
    2: 'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate own a,b {{ h a; cx a,b; }}\nqreg q[{}];\n',
    3: 'OPENQASM 3.0;\ninclude "stdgates.inc";\ngate own a,b {{ h a; cx a,b; }}\nqubit[{}] q;\n',
}
# name → (qubits, a statement on two distinct random qubits)
WORKLOADS = {
    "Clifford+T": (50, lambda rng, a, b: rng.choice([f"h q[{a}];", f"t q[{a}];", f"cx q[{a}],q[{b}];"])),
    "10,000 qubits": (10_000, lambda rng, a, b: rng.choice([f"h q[{a}];", f"t q[{a}];", f"cx q[{a}],q[{b}];"])),
    "all angles distinct": (50, lambda rng, a, b: f"rz({rng.uniform(-3, 3)!r}) q[{a}];"),
    "distinct multiples of pi": (50, lambda rng, a, b: f"rz({rng.uniform(0, 4)!r}*pi) q[{a}];"),
    "u3, all distinct": (50, lambda rng, a, b: f"u3({rng.random()!r},{rng.random()!r},{rng.random()!r}) q[{a}];"),
    "a defined gate": (50, lambda rng, a, b: f"own q[{a}],q[{b}];"),
    "a comment on each line": (50, lambda rng, a, b: f"cx q[{a}],q[{b}]; // step {rng.random()}"),
    "distinct, with comments": (50, lambda rng, a, b: f"rz({rng.uniform(-3, 3)!r}) q[{a}]; // step {rng.random()}"),
}


def seconds(function, argument, runs):
    best = float("inf")
    for _ in range(runs):
        start = time.process_time()
        result = function(argument)
        best = min(best, time.process_time() - start)
    return best, result


def report(name, text, options):
    count = text.count(";")
    reading, program = seconds(read_program, text.encode(), options.runs)
    writing, _ = seconds(write_program, program, options.runs)
    ratio = ""
    if program.version == 2 and not options.no_peer:
        from qiskit import qasm2

        ratio = f"{seconds(qasm2.loads, text, options.runs)[0] / reading:.1f}"
    print(f"{name:26}{program.version:8}{count / reading:12,.0f}{count / writing:12,.0f}{ratio:>16}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="measure these instead of generated programs")
    parser.add_argument("--gates", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--no-peer", action="store_true", help="leave Qiskit out, to see our own peak memory")
    options = parser.parse_args()
    print(f"{'program':26}{'version':>8}{'read/s':>12}{'written/s':>12}{'times Qiskit':>16}")
    for path in options.files:
        report(path.name, path.read_text(), options)
    for name, (qubits, statement) in () if options.files else WORKLOADS.items():
        rng = random.Random(0)
        body = "".join(f"{statement(rng, *rng.sample(range(qubits), 2))}\n" for _ in range(options.gates))
        for header in HEADERS.values():
            report(name, header.format(qubits) + body, options)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    main()
