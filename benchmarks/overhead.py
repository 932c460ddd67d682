"""What a small job costs at --time-limit 0: in a warm process, and as a command, beside Qiskit level 3 and tzap.

python benchmarks/overhead.py [CIRCUIT.qasm] [--profile NAME]
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import qasm_optimizer


def random_program(gates=100, qubits=5):
    rng = random.Random(0)
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";', f"qreg q[{qubits}];"]
    for name in rng.choices(("h", "t", "tdg", "s", "x", "cx", "cx"), k=gates):
        lines.append(f"{name} {','.join(f'q[{q}]' for q in rng.sample(range(qubits), 1 + (name == 'cx')))};")
    return "\n".join(lines) + "\n"


def show(label, action, repeats, clock):
    """Print the median time of `action`, after one run that does not count."""
    action()
    times = []
    for _ in range(repeats):
        started = clock()
        action()
        times.append(clock() - started)
    print(f"{label:<44}{1000 * statistics.median(times):9.1f} ms", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("circuit", nargs="?", type=Path, help="default: 100 random Clifford+T gates")
    parser.add_argument("--profile", default="gate-count")
    arguments = parser.parse_args()
    text = arguments.circuit.read_text() if arguments.circuit else random_program()
    profile = qasm_optimizer.load_profile(arguments.profile)

    def job():
        qasm_optimizer.optimize(text, profile, time_limit=0).certificate_bytes()

    show("optimize() in a warm process, CPU", job, 50, time.process_time)
    print(f"{'OR-Tools imported':<44}{'ortools' in sys.modules!s:>9}")

    from peers import tzap_command
    from qiskit import QuantumCircuit, qasm2, transpile

    def level_three():
        basis = [gate.name for gate in profile.gates]
        qasm2.dumps(transpile(QuantumCircuit.from_qasm_str(text), basis_gates=basis, optimization_level=3))

    show("Qiskit level 3 in a warm process, CPU", level_three, 20, time.process_time)
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.qasm"), Path(folder, "out.qasm")
        source.write_text(text)
        ours = [sys.executable, "-m", "qasm_optimizer"]
        options = ["-o", output, "--profile", arguments.profile, "--time-limit", "0"]
        commands = {
            "qasm-optimizer --help": [*ours, "--help"],
            "qasm-optimizer optimize": [*ours, "optimize", source, *options],
            "tzap": tzap_command(source, output),
        }
        for label, command in commands.items():
            show(label, lambda words=command: subprocess.run(words, capture_output=True, check=True), 5, time.monotonic)


if __name__ == "__main__":
    main()
