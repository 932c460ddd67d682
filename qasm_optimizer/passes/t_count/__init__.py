"""Fewer T gates without ancillas, by rewriting sets of commuting π/4 rotations."""

from qasm_optimizer.passes.t_count.layer_search import warm_up
from qasm_optimizer.passes.t_count.reduction import reduce_t_count

__all__ = ["reduce_t_count", "warm_up"]
