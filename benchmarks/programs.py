"""Optimize and verify every program in some folders, and have the tests' independent oracle confirm the results.

    python benchmarks/programs.py FOLDER... [--profile NAME] [--time-limit SECONDS]

A refusal is listed with its cause. The exit status is 1 if a job failed or warned, or if a result was refuted.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from qasm_optimizer import CheckFailed, InputError, optimize, verify
from qasm_optimizer.text import decode, is_qasm_file

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests.qasm.channel import TooLarge, channel_distance

FAULTS = ("failed", "warned", "not verified", "refuted")


def judge(path, options):
    """An outcome, and its details."""
    try:
        result = optimize(path, options.profile, time_limit=options.time_limit)
    except InputError as error:
        return "refused", f"line {error.line}: {error.cause}"
    except CheckFailed as error:
        return "failed", str(error)
    certificate = result.certificate
    details = f"{certificate['before']['gates']} → {certificate['after']['gates']} gates"
    if result.warnings:
        return "warned", "; ".join(result.warnings)
    if not verify(path, result.qasm, certificate):
        return "not verified", details
    if certificate["layout"] is not None:
        return "verified", f"{details}, routed"
    try:
        distance = channel_distance(decode(path.read_bytes()), result.qasm)
    except TooLarge:
        return "verified", f"{details}, beyond the oracle"
    return "confirmed" if distance < 1e-8 else "refuted", f"{details}, distance {distance:.0e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--profile")
    parser.add_argument("--time-limit", type=float, default=0)
    options = parser.parse_args()
    outcomes = Counter()
    for path in sorted(path for folder in options.folders for path in folder.iterdir() if is_qasm_file(path)):
        outcome, details = judge(path, options)
        outcomes[outcome] += 1
        print(f"{path.name:36}{outcome:14}{details}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    return int(any(outcomes[fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
