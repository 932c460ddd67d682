"""The search over one unitary circuit."""

from __future__ import annotations

import math

from qasm_optimizer.circuit.circuit import Circuit
from qasm_optimizer.passes.context import Context, Outcome, PassResult, Stage
from qasm_optimizer.passes.lowering import finish, lower
from qasm_optimizer.passes.skeleton.entanglers import anneal_entanglers
from qasm_optimizer.passes.skeleton.fold import fold_skeleton
from qasm_optimizer.passes.skeleton.hops import pairs_of
from qasm_optimizer.passes.skeleton.natives import natives_of
from qasm_optimizer.passes.skeleton.skeleton import skeleton_of


def optimize_circuit(circuit: Circuit, context: Context) -> Outcome:
    """Lower `circuit` to the profile's gates and improve it. Its gates must already sit on coupled qubits."""
    profile = context.profile
    milestones = [lower(circuit, profile)]
    natives = natives_of(profile)
    if not context.budget.exhausted and natives.entanglers and len(milestones[0].circuit):
        skeleton = fold_skeleton(skeleton_of(milestones[0].circuit))
        skeleton = anneal_entanglers(skeleton, pairs_of(skeleton, natives), context.budget.part(0.5), context.seed)
        result = milestones[0].then(finish(skeleton, profile))
        if context.score(result.circuit) < context.score(milestones[0].circuit):
            milestones.append(result)
    cost = profile.cost(milestones[-1].circuit)
    return Outcome(tuple(milestones), (Stage("fold", min(profile.cost(circuit), cost), cost, 0.0),))
