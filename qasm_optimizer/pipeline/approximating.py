"""Sharing `epsilon` among the rotations of a whole program."""

from __future__ import annotations

import math
import re

from qasm_optimizer.circuit.program import Statement
from qasm_optimizer.passes.approximation import approximate, count_rotations_to_approximate
from qasm_optimizer.pipeline.journal import Journal
from qasm_optimizer.pipeline.plan import Plan

_RUNS_AT_MOST_ONCE = re.compile(r"^\s*(if|switch|box)\b", re.MULTILINE)


def approximate_blocks(plan: Plan, epsilon: float, journal: Journal) -> bool:
    """Start each block that needs it from an approximation, and tell whether any did.

    Errors add up over a run of the program, so a rotation takes one equal share of `epsilon` for each time that it
    can run: once in a branch, and once per round in a loop of known length. Where the number of runs is not known,
    it takes one share and the user is warned.
    """
    counts = {task: count_rotations_to_approximate(task.circuit, task.profile) for task in plan.tasks if not task.fits}
    total = 0
    for site, use in zip(plan.sites, plan.uses, strict=True):
        if count := counts.get(use.task):
            total += count * math.prod(_runs(statement, journal) for statement in site.enclosing)
    for task, count in counts.items():
        if count:
            task.start = approximate(task.circuit, task.profile, epsilon * count / total)
    return total > 0


def _runs(statement: Statement, journal: Journal) -> int:
    if statement.repeats is not None:
        return max(1, statement.repeats)
    if not _RUNS_AT_MOST_ONCE.search(str(statement.parts[0])):
        journal.warn(
            f"The error bound counts the statement on line {statement.line} once, because it is not known how often "
            "it runs. Each further run can add its error again."
        )
    return 1
