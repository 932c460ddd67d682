"""`qasm-optimizer synthesize`: the best circuit for a small unitary, as JSON."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from qasm_optimizer.synthesis.names import CUTS, METHODS, OBJECTIVES

_EXIT_STATUSES = {"optimal": 0, "feasible": 0, "infeasible": 1, "unknown": 3}
_OPTIONS = (
    *("name", "target", "gates", "profile", "max_gates", "objective", "phase", "warm_start"),
    *("method", "solver", "time_limit", "memory_limit", "seed", "threads", "cuts", "redundancy_length", "export_model"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", nargs="?", metavar="PROBLEM.json", help="the problem; - is standard input")
    parser.add_argument("--name", help="which problem to solve, if the file holds a list of them")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="for the answer (default: standard output)")
    add = parser.add_argument_group("the problem (these override the file, or stand in for one)").add_argument
    add("--target", metavar="GATE_OR_FILE", help="the name of a gate, an OpenQASM file or a .npy file")
    add("--gates", metavar="NAMES", help="such as h,t,cx; or clifford+t, fibonacci-braids or fibonacci-weaves")
    add("--profile", metavar="NAME_OR_FILE", help="take gates, weights and coupling from a hardware profile")
    add("--max-gates", type=int, metavar="N", help="the most gates that the circuit may have")
    add("--objective", metavar="NAME", help=f"{', '.join(OBJECTIVES)} (default: cost)")
    add("--phase", metavar="global|exact", help="whether the global phase must match too (default: global)")
    add("--warm-start", metavar="FILE", help="a known circuit for the target, in OpenQASM")
    add = parser.add_argument_group("the search").add_argument
    add("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: auto, the fastest)")
    add("--solver", metavar="NAME", help="for the MILP methods: scip (default), highs, cp-sat, gurobi or auto")
    add("--time-limit", type=float, metavar="SECONDS", help="default: 10")
    add("--memory-limit", type=int, metavar="MIB", help="default: 2048")
    add("--seed", type=int, metavar="N", help="of the solver (default: 0)")
    add("--threads", type=int, metavar="N", help="for Gurobi and CP-SAT (default: 1)")
    add = parser.add_argument_group("the paper's model").add_argument
    add("--cuts", metavar="NAMES", help=f"all (default), paper, none, or a list of NAME and no-NAME: {', '.join(CUTS)}")
    add("--redundancy-length", type=int, metavar="K", help="of the longest redundant sequence to cut, 2 to 5")
    add("--export-model", metavar="FILE", help="also write the model, as .mps or .lp")


def run(arguments: argparse.Namespace) -> int:
    from qasm_optimizer.hardware.own_gates import library_gate
    from qasm_optimizer.synthesize_api import MOST_FILE_BYTES, synthesize

    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if arguments.gates and ("," in arguments.gates or library_gate(arguments.gates)):
        options["gates"] = [name.strip() for name in arguments.gates.split(",")]
    problem = arguments.problem and Path(arguments.problem)
    result = synthesize(sys.stdin.buffer.read(MOST_FILE_BYTES) if arguments.problem == "-" else problem, **options)
    text = _formatted(result.to_json())
    try:
        if arguments.output is not None:
            arguments.output.write_text(text, encoding="utf-8")
            text = ""
    finally:
        sys.stdout.write(text)  # an answer that cannot be saved is still not lost
    return _EXIT_STATUSES[result.status]


def _formatted(answer: dict[str, object]) -> str:
    """One line for each key, and one for each gate."""
    lines = []
    for key, value in answer.items():
        text = json.dumps(value)
        if key == "circuit" and isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
        lines.append(f"  {json.dumps(key)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"
