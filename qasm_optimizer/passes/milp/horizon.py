"""Rolls a horizon along a circuit: propose, select, accept the first part, and take in more gates."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, field

import numpy as np

from qasm_optimizer.budget import Budget
from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.circuit.metrics import layers
from qasm_optimizer.passes.context import Context, PassResult, SolverReport
from qasm_optimizer.passes.milp.proposals import Proposal, Row, propose
from qasm_optimizer.passes.milp.selection import Horizon, advance, replaced, selection_model, wires_of
from qasm_optimizer.passes.table.alphabet import DURATION, alphabet_of
from qasm_optimizer.passes.table.automaton import Integers
from qasm_optimizer.passes.table.encoding import encode
from qasm_optimizer.passes.table.prices import Rules, rules_of
from qasm_optimizer.synthesis.solvers import Model, Solution, solve

HORIZON = 160  # gates; `WINDOW_SCOPE` states it
KEPT_OPEN = 40  # the last gates of a horizon, which the next one takes over
MOST_PROPOSALS = 48
SECONDS_PER_MODEL = 0.15
LEAST_SECONDS = 0.02  # no horizon is begun with less
GATES_PER_SECOND = 25_000  # when no horizon needs a model
PREFERRED_SOLVER = "cp-sat"


def prepare(context: Context) -> None:
    """Have the table, the compiled kernel and the solver in memory."""
    nothing = np.zeros((0, 4), dtype=np.int32), np.zeros((1, 1), dtype=np.int64), np.zeros((0, 2, 2), dtype=np.int64)
    propose(_rules(context), *nothing, 0, 0.0)
    model = Model()
    model.maximize({model.add_binary(): 1})
    solve(model, Budget(5), solver=context.solver, prefer=PREFERRED_SOLVER, isolated=False)


def roll(circuit: Circuit, context: Context, max_cost: float) -> PassResult:
    """Roll through as much of `circuit` as the budget allows, and again while that gains."""
    run = _Run(context)
    while len(circuit) and context.budget.remaining > LEAST_SECONDS:
        affordable = int(context.budget.remaining * GATES_PER_SECOND) + HORIZON
        begin = random.Random(context.seed).randint(0, max(0, len(circuit) - affordable))
        head, middle, rest = circuit[:begin], circuit[begin : begin + affordable], circuit[begin + affordable :]
        before, after = np.zeros((2, circuit.num_qubits), dtype=np.int64)
        layers(head, before)
        layers(rest[::-1], after)
        if context.objective == "depth":
            spare = max(0.0, max_cost - context.profile.cost(circuit)) if max_cost < math.inf else math.inf
        else:
            spare = 0.0
        new_middle = run.roll_through(middle, before, after, spare)
        if new_middle is None:
            break
        cost_change = round(context.profile.cost(new_middle) - context.profile.cost(middle), 9)
        old_score, new_score = ((_depth_between(each, before, after), len(each)) for each in (middle, new_middle))
        changes = new_score[0] - old_score[0], cost_change, new_score[1] - old_score[1]
        if cost_change > spare or (changes if context.objective == "depth" else changes[1:] + changes[:1]) >= (0, 0, 0):
            break
        circuit = Circuit.joined(circuit.num_qubits, [head, new_middle, rest]).compacted()
    return PassResult(circuit, (), run.report(), run.optimal, run.timed_out)


def _rules(context: Context) -> Rules:
    """The table's rules, with the true weights for energies."""
    rules = rules_of(context.profile, context.objective == "depth")
    return rules._replace(energies=rules.weights)


def _depth_between(circuit: Circuit, before: Integers, after: Integers) -> int:
    levels = before.copy()
    layers(circuit, levels)
    return int((levels + after).max())


@dataclass
class _Run:
    """The counts of one call of the pass."""

    context: Context
    optimal: int = 0
    timed_out: int = 0
    solved: list[tuple[int, int, Solution]] = field(default_factory=list)  # variables, constraints, answer

    def roll_through(self, circuit: Circuit, before: Integers, after: Integers, spare: float) -> Circuit | None:
        """One roll, with the given layers before and after `circuit`. None if it changed nothing."""
        budget, rules = self.context.budget, _rules(self.context)
        encoding = encode(circuit, alphabet_of(self.context.profile))
        budget.spend(3e-4 + 3e-6 * len(circuit))
        rows: list[Row] = list(map(tuple, encoding.rows.tolist()))
        durations = rules.kinds[:, DURATION].tolist()
        levels = dict(enumerate(before[encoding.qubits].tolist()))
        tails = dict(enumerate(after[encoding.qubits].tolist()))
        later_tails = []  # for each gate, from the last: the tails just after it
        for row in reversed(rows):
            later_tails.append({wire: tails[wire] for wire in wires_of(row)})
            advance(tails, (row,), durations)
        untouched = np.delete(before + after, encoding.qubits).max(initial=0)
        wires = encoding.qubits.astype(np.int64).reshape(1, -1)
        spare /= rules.unit

        accepted: list[Row] = []
        present: list[Row] = []
        position, changed = 0, False
        while position < len(rows) and budget.remaining > LEAST_SECONDS:
            for row in rows[position : position + HORIZON - len(present)]:
                tails |= later_tails.pop()
                present.append(row)
                position += 1
            own = {wire: None for row in present for wire in wires_of(row)}
            horizon = Horizon(present, {w: levels[w] for w in own}, {w: tails[w] for w in own}, durations)
            # Weight is spent on depth only where that can shorten the whole circuit.
            others = (level + tails[wire] for wire, level in levels.items() if wire not in own)
            decisive = spare > 0 and max(untouched, max(others, default=0)) < horizon.longest_path(present)
            taken = self._select(rules, horizon, wires, spare if decisive else 0.0)
            if taken and (result := replaced(present, taken)) is not None:
                present, changed = result, True
                spare += sum(each.saving for each in taken) if self.context.objective == "depth" else 0.0
            advance(levels, present[:-KEPT_OPEN], durations)
            accepted += present[:-KEPT_OPEN]
            present = present[-KEPT_OPEN:]
        if not changed:
            return None
        return encoding.decode(np.array(accepted + present + rows[position:], dtype=np.int32).reshape(-1, 4))

    def _select(self, rules: Rules, horizon: Horizon, wires: Integers, spare: float) -> list[Proposal]:
        """The best set of proposals. Under the cost objective, a horizon that cannot get cheaper may get shallower."""
        context, budget = self.context, self.context.budget
        longest = horizon.longest_path(horizon.rows)
        rows = np.array(horizon.rows, dtype=np.int32)
        proposals, work = propose(rules, rows, wires, _times(horizon), longest, spare)
        budget.spend(1e-8 * work + 5e-6 * len(rows))
        cheaper = [each for each in proposals if each.saving > 0]
        by_depth = context.objective == "depth" or not cheaper
        if by_depth:
            proposals.sort(key=lambda each: -each.relief - min(each.saving, 1.0) / 2)
        else:
            proposals = sorted(cheaper, key=lambda each: -each.saving)
        if context.objective == "cost":
            proposals = [each for each in proposals if not by_depth or len(each.rows) <= len(each.positions)]
        proposals = proposals[:MOST_PROPOSALS]
        if not proposals:
            self.optimal += 1
            return []
        model = selection_model(horizon, proposals, by_depth=by_depth, spare_weight=spare)
        budget.spend(4e-6 * model.num_coefficients)
        part = budget.part(SECONDS_PER_MODEL)
        solution = solve(model, part, solver=context.solver, prefer=PREFERRED_SOLVER, isolated=False, seed=context.seed)
        self.solved.append((model.num_variables, model.num_constraints, solution))
        self.optimal += solution.status == "optimal"
        self.timed_out += solution.status != "optimal"
        if solution.objective is None or solution.objective > -1e-7:
            return []
        return [proposal for choice, proposal in enumerate(proposals) if solution.is_set(choice)]

    def report(self) -> SolverReport:
        if not self.solved:
            name = PREFERRED_SOLVER if self.context.solver in (None, "auto") else str(self.context.solver)
            if self.optimal:
                return SolverReport(name, 0, 0, 0, "optimal", 0.0, "no horizon had a replacement to choose")
            return SolverReport(name, 0, 0, 0, "unknown", None, "no horizon was examined")
        variables, constraints, largest = max(self.solved, key=lambda each: each[:2])
        solutions = [solution for _, _, solution in self.solved]
        statuses = {solution.status for solution in solutions}
        status = next(each for each in ("infeasible", "unknown", "feasible", "optimal") if each in statuses)
        gaps = [solution.gap for solution in solutions if solution.gap is not None]
        note = next((solution.note for solution in solutions if solution.note), None)
        gap = max(gaps) if len(gaps) == len(solutions) else None
        return SolverReport(largest.solver, len(solutions), variables, constraints, status, gap, note)


def _times(horizon: Horizon) -> Integers:
    """[gate, side]: the layers before the gate and after it, on that wire."""
    sides = []
    for levels, rows in ((dict(horizon.before), horizon.rows), (dict(horizon.after), horizon.rows[::-1])):
        found = []
        for row in rows:
            found.append((levels[row[1]], levels.get(row[2], 0)))
            advance(levels, (row,), horizon.durations)
        sides.append(found)
    return np.stack([np.array(sides[0], dtype=np.int64), np.array(sides[1][::-1], dtype=np.int64)], axis=2)
